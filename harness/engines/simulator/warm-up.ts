// A cluster starts empty, and its queues take time to fill. Nothing is counted until they have.

import { binomialAtLeast } from '../../../core/laws/binomial.ts';
import type { Moments } from '../../../core/laws/order-statistics.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario, Trace } from '../../../core/scenario.ts';
import { isHashed, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { countAtMost, sumOf } from '../../../core/sums.ts';
import { taskMeanSeconds } from '../../../core/workload/service-times.ts';
import type { Capacity } from '../../result/schema.ts';
import { capacityOf } from '../theory/capacity.ts';
import { sparesOf, taskTime } from '../theory/system.ts';
import { runSteady } from './steady-run.ts';
import { TraceLoop, traceOf } from './trace-loop.ts';

const MAX_WARMUP_REQUESTS = 1_000_000;
/** After this many relaxation times, the mean queue is within about half a percent of its final length. */
const WINDOW_RELAXATIONS = 3;
const MAX_WARMUP_LOAD = 0.98;
const MAX_LEAD_IN_STRETCH = 10;
const TRUSTED = { relaxations: 10, maxLoad: 0.95, maxStretch: 10_000, stalls: 30 };
const PILOT = { least: 4000, most: 200_000, tasksPerNode: 200 };
/** A trace with this many times the rows of its lead-in hardly feels how it starts. */
const LONG_TRACE_IN_LEAD_INS = 100;

/** A queue at load ρ forgets its state after about 4 / (1 − ρ)² tasks, and once each further server has had its turn. */
function relaxationTasksOf({ cluster }: Scenario, load: number): number {
  return 4 / (1 - load) ** 2 + (cluster.concurrency - 1) * load;
}

/** Each node needs its own tasks. */
function relaxationRequestsOf(scenario: Scenario, load: number): number {
  const { storage, cluster } = scenario;
  return relaxationTasksOf(scenario, Math.min(MAX_WARMUP_LOAD, load)) * Math.max(1, cluster.nodes / storage.k);
}

/** What stalls add to the relaxation: one's backlog must drain, and near full load those of several run together. */
export function stallRelaxationRequestsOf(scenario: Scenario, load: number): number {
  const { stalls } = scenario.cluster;
  if (stalls === null) return 0;
  const { everySeconds, forSeconds } = stalls;
  const drainSeconds = forSeconds / (1 - Math.min(MAX_WARMUP_LOAD, load));
  return totalRateOf(scenario) * (drainSeconds + (2 * drainSeconds ** 2) / (everySeconds + forSeconds));
}

export function warmupRequestsOf(scenario: Scenario): number {
  const { run, reads } = scenario;
  if (reads?.arrivals === 'isolated') return 0;
  const capacity = capacityOf(scenario);
  const load = capacity?.exact ? capacity.load : Math.max(0.9, capacity?.load ?? 0);
  // Under overload the queues fill until requests time out.
  const filling =
    load >= 1 ? (2 * totalRateOf(scenario) * (run.timeoutSeconds ?? 0) * load) / Math.max(0.01, load - 1) : 0;
  const needed =
    relaxationRequestsOf(scenario, load) + WINDOW_RELAXATIONS * stallRelaxationRequestsOf(scenario, load) + filling;
  return Math.ceil(Math.max(1000, run.requests / 10, Math.min(needed, Math.max(run.requests, MAX_WARMUP_REQUESTS))));
}

function pilotRequestsOf({ cluster, storage }: Scenario): number {
  return Math.ceil(Math.min(PILOT.most, Math.max(PILOT.least, (PILOT.tasksPerNode * cluster.nodes) / storage.k)));
}

/** Every window pays for its warm-up, so where only a bound is known, a short run finds how busy the busiest part is. */
function loadOf(scenario: Scenario, capacity: Capacity | null): number {
  if (capacity?.exact) return capacity.load;
  const requests = pilotRequestsOf(scenario);
  const pilot = planned(scenario, { faults: [], run: { requests } });
  const { busiestShare } = runSteady(pilot, Math.floor(requests / 2), { backlogCeiling: Number.POSITIVE_INFINITY });
  return Math.max(capacity?.load ?? 0, busiestShare);
}

function leadInRequestsOf(scenario: Scenario, load: number): number {
  const relaxation =
    stretchOf(scenario, MAX_LEAD_IN_STRETCH) * relaxationRequestsOf(scenario, load) +
    stallRelaxationRequestsOf(scenario, load);
  return Math.ceil(Math.min(MAX_WARMUP_REQUESTS, WINDOW_RELAXATIONS * relaxation));
}

/** The scenario with a warm-up long enough for its load. Its faults and counted requests keep their places. */
export function warmed(scenario: Scenario): Scenario {
  if (scenario.trace !== null) return withLeadIn(scenario);
  const load = loadOf(scenario, capacityOf(planned(scenario, { faults: [] })));
  const warmupSeconds = Math.max(scenario.run.warmupSeconds, leadInRequestsOf(scenario, load) / totalRateOf(scenario));
  return planned(scenario, { run: { warmupSeconds } });
}

/**
 * A steady trace is presumably cut from more of the same, so it is led in by its own requests, up to a moment when its
 * backlog is the usual one. Nothing says what came before one with bursts or a trend, and a backlog must not be invented.
 */
function withLeadIn(scenario: Scenario): Scenario {
  const loop = TraceLoop.of(scenario);
  if (!loop?.isSteady || !scenario.trace?.isLedIn) return scenario;
  const { trace, run } = scenario as Scenario & { trace: Trace };
  const rows = leadInRequestsOf(
    scenario,
    loadOf(planned(scenario, { trace: loop.repeatedTo(2 * pilotRequestsOf(scenario)) }), loop.capacity),
  );
  const isWarmAlready = countAtMost(trace.dueSeconds, run.warmupSeconds) > rows && run.warmupSeconds > 0;
  if (isWarmAlready || loop.rows > LONG_TRACE_IN_LEAD_INS * rows) return scenario;
  const first = loop.usualRow() - rows;
  const leadSeconds = loop.secondsAt(first + rows) - loop.secondsAt(first);
  const ownRows = countAtMost(trace.dueSeconds, 2 * (run.warmupSeconds + run.durationSeconds));
  const joined = traceOf(trace, rows + ownRows, (row) =>
    row < rows
      ? [loop.rowAt(first + row), loop.secondsAt(first + row) - loop.secondsAt(first)]
      : [row - rows, leadSeconds + trace.dueSeconds[row - rows]],
  );
  return planned(scenario, { trace: joined, run: { warmupSeconds: leadSeconds + run.warmupSeconds } });
}

/** The fewest requests whose batches can be trusted: a shorter run may miss the long busy periods, and look steady. */
export function trustedRequestsOf(scenario: Scenario, load: number): number {
  if (scenario.reads?.arrivals === 'isolated') return 0;
  const capped = Math.min(TRUSTED.maxLoad, load);
  return TRUSTED.relaxations * stretchOf(scenario, TRUSTED.maxStretch) * relaxationTasksOf(scenario, capped);
}

/** A way in which stalls hold requests up. */
interface Holdup {
  /** Roughly, as a share of the mean latency. */
  effect: number;
  /** How many requests pass from one to the next. */
  requestsApart: number;
}

/** One stalled holder slows a read that has spares. It takes one more than the spares, all at once, to stop it. */
function holdupsOf(scenario: Scenario, load: number): Holdup[] {
  const { storage, cluster, reads } = scenario;
  const { stalls } = cluster;
  if (stalls === null) return [];
  const stalledShare = stalls.forSeconds / (stalls.everySeconds + stalls.forSeconds);
  return workloadsOf(scenario).flatMap(({ op, workload }) => {
    const spares = op === 'read' && reads && !reads.awaitPrimary && !stalls.together ? sparesOf(reads, storage) : 0;
    const holders = stalls.together ? 1 : Math.min(cluster.nodes, storage.k + spares);
    const spread = isHashed(scenario) ? Math.min(storage.objects, cluster.nodes / holders) : storage.groups;
    const waitInTasks = stalls.forSeconds / 2 / (1 - load) / taskMeanSeconds(workload.service, storage);
    return [1, Math.min(holders, spares + 1)].map((atOnce) => {
      const share = binomialAtLeast(atOnce, holders, stalledShare);
      const perSecond = ((share * atOnce) / stalls.forSeconds) * (stalls.together ? 1 : spread);
      return {
        effect: share * (atOnce < holders && atOnce <= spares ? Math.min(1, waitInTasks) : waitInTasks),
        requestsApart: totalRateOf(scenario) / perSecond,
      };
    });
  });
}

/**
 * The fewest requests, from `counted` up, that meet enough stalls for an interval. A run of N requests knows its mean to
 * 1 / √N at best, so it may miss stalls whose effect is less.
 */
export function requestsForStalls(scenario: Scenario, load: number, counted: number): number {
  const capped = Math.min(TRUSTED.maxLoad, load);
  const relaxation = stallRelaxationRequestsOf(scenario, capped);
  return holdupsOf(scenario, capped)
    .sort((a, b) => b.effect - a.effect)
    .reduce(
      (requests, { effect, requestsApart }) =>
        effect * Math.sqrt(requests) < 1
          ? requests
          : Math.max(requests, TRUSTED.stalls * requestsApart, TRUSTED.relaxations * relaxation),
      counted,
    );
}

/** Tasks that vary more than exponential ones, as when a few are very long, make a queue forget more slowly. */
function stretchOf(scenario: Scenario, most: number): number {
  const { n, k, groups } = scenario.storage;
  const kinds = workloadsOf(scenario).map(({ op, workload }) => ({
    weight: workload.ratePerSecond * (op === 'read' ? k : n * groups),
    ...taskTime(workload.service, scenario.storage, 1),
  }));
  const average = (of: (kind: Moments) => number): number =>
    sumOf(kinds.map((kind) => kind.weight * of(kind))) / sumOf(kinds.map(({ weight }) => weight));
  const stretch = average(({ mean, variance }) => variance + mean ** 2) / (2 * average(({ mean }) => mean) ** 2);
  // A tail without a variance has a warning of its own.
  return Math.min(Number.isFinite(stretch) ? most : MAX_LEAD_IN_STRETCH, Math.max(1, stretch || 1));
}
