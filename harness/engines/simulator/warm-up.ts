// A cluster starts empty, and its queues take time to fill. Nothing is counted until they have.

import { planned } from '../../../core/run-plan.ts';
import type { Scenario, Trace } from '../../../core/scenario.ts';
import { hasClosedLoop, totalRateOf } from '../../../core/scenario-facts.ts';
import { countAtMost } from '../../../core/sums.ts';
import type { Capacity } from '../../result/schema.ts';
import { capacityOf } from '../theory/capacity.ts';
import { rareRelaxationRequestsOf } from './rare-tasks.ts';
import {
  fillingRequestsOf,
  hedgeRelaxationOf,
  MILD_STRETCH,
  relaxationRequestsOf,
  stallRelaxationRequestsOf,
  stretchOf,
} from './relaxation.ts';
import { runSteady } from './steady-run.ts';
import { requestsPerTaskOf } from './task-classes.ts';
import { TraceLoop, traceOf } from './trace-loop.ts';

export const MAX_WARMUP_REQUESTS = 1_000_000;
/** After this many relaxation times, the mean queue is within about half a percent of its final length. */
const WINDOW_RELAXATIONS = 3;
/** A window must be able to start in the backlog of a long task, and so its lead-in lasts this many of those. */
const LONG_TASKS_IN_LEAD_IN = 2;
const PILOT = { least: 4000, most: 200_000, tasksPerNode: 200 };
/** A trace with this many times the rows of its lead-in hardly feels how it starts. */
const LONG_TRACE_IN_LEAD_INS = 100;

export function warmupRequestsOf(scenario: Scenario): number {
  const { run, reads } = scenario;
  if (reads?.arrivals === 'isolated') return 0;
  const capacity = capacityOf(scenario);
  const load = capacity?.exact ? capacity.load : Math.max(0.9, capacity?.load ?? 0);
  // Under overload the queues fill until requests time out, or hedge.
  const filling =
    fillingRequestsOf(scenario, load, run.timeoutSeconds ?? 0) + hedgeRelaxationOf(scenario).fillingRequests;
  // A closed loop may well fill its busiest node.
  const relaxation = hasClosedLoop(scenario)
    ? WINDOW_RELAXATIONS * relaxationRequestsOf(scenario, 1)
    : relaxationRequestsOf(scenario, load);
  const needed = relaxation + WINDOW_RELAXATIONS * stallRelaxationRequestsOf(scenario, load) + filling;
  return Math.ceil(Math.max(1000, run.requests / 10, Math.min(needed, Math.max(run.requests, MAX_WARMUP_REQUESTS))));
}

function pilotRequestsOf(scenario: Scenario): number {
  return Math.ceil(Math.min(PILOT.most, Math.max(PILOT.least, PILOT.tasksPerNode * requestsPerTaskOf(scenario))));
}

/** Whether the capacity says how busy the busiest part is. It leaves out a closed loop. */
export function givesLoad(scenario: Scenario, capacity: Capacity | null): capacity is Capacity & { exact: true } {
  return capacity?.exact === true && !hasClosedLoop(scenario);
}

/** Every window pays for its warm-up, so where only a bound is known, a short run finds how busy the busiest part is. */
function loadOf(scenario: Scenario, capacity: Capacity | null): number {
  if (givesLoad(scenario, capacity)) return capacity.load;
  const requests = pilotRequestsOf(scenario);
  const pilot = planned(scenario, { faults: [], run: { requests } });
  const { busiestShare } = runSteady(pilot, Math.floor(requests / 2), { backlogCeiling: Number.POSITIVE_INFINITY });
  return Math.max(capacity?.load ?? 0, busiestShare);
}

function leadInRequestsOf(scenario: Scenario, load: number): number {
  const relaxation =
    stretchOf(scenario, MILD_STRETCH) * relaxationRequestsOf(scenario, load) +
    stallRelaxationRequestsOf(scenario, load);
  const filling = hedgeRelaxationOf(planned(scenario, { faults: [] })).fillingRequests;
  const outlasting = LONG_TASKS_IN_LEAD_IN * rareRelaxationRequestsOf(scenario, load);
  return Math.ceil(Math.min(MAX_WARMUP_REQUESTS, Math.max(WINDOW_RELAXATIONS * relaxation, outlasting, filling)));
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
