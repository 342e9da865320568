import { binomialAtLeast } from '../../../core/laws/binomial.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { OPERATIONS_AND_ALL } from '../../../core/scenario.ts';
import { isHashed, statisticsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { taskMeanSeconds } from '../../../core/workload/service-times.ts';
import { caveat, type RareFigure } from '../../result/caveats.ts';
import { BATCHES } from '../../result/intervals.ts';
import type { Caveat } from '../../result/schema.ts';
import { isClosed } from '../theory/closed-loops.ts';
import { shareOfFlow } from '../theory/flows.ts';
import { sparesOf } from '../theory/system.ts';
import { rareNeedsOf } from './rare-tasks.ts';
import {
  hedgeRelaxationOf,
  loopRelaxationRequestsOf,
  openLoadOf,
  relaxationTasksOf,
  stallRelaxationRequestsOf,
  stretchOf,
} from './relaxation.ts';
import { requestKindsOf, tailExponentOf } from './task-classes.ts';
import { MAX_WARMUP_REQUESTS } from './warm-up.ts';

export const TRUSTED = { relaxations: 10, maxLoad: 0.95, maxStretch: 10_000, stalls: 30 };
/** Until its clients have moved, a loop's pace is that of all nodes, and varies less than the busiest one's. So each batch must outlast that. */
const LOOP_RELAXATIONS = 2 * BATCHES;
/** The length that is asked for has room for a load that the next run finds a little higher. */
export const LENGTH_MARGIN = 2;

/** A trace has its own length, and isolated reads meet no queue. */
function requestsForLoad(scenario: Scenario, load: number): number {
  if (scenario.trace !== null || scenario.reads?.arrivals === 'isolated') return 0;
  const tasks = relaxationTasksOf(scenario, Math.min(TRUSTED.maxLoad, openLoadOf(scenario, load)));
  const ofQueues = TRUSTED.relaxations * stretchOf(scenario, TRUSTED.maxStretch) * tasks;
  const hedge = hedgeRelaxationOf(planned(scenario, { faults: [] }));
  const ofHedge =
    hedge.load > TRUSTED.maxLoad
      ? Math.max(
          TRUSTED.relaxations * hedge.wanderingRequests,
          hedge.fillingRequests > MAX_WARMUP_REQUESTS ? hedge.fillingRequests : 0,
        )
      : 0;
  return ofQueues + ofHedge + LOOP_RELAXATIONS * loopRelaxationRequestsOf(scenario, load);
}

/** A way in which stalls hold requests up. */
interface StallPattern {
  /** Roughly, as a share of the mean latency. */
  effect: number;
  /** How many requests pass from one to the next. */
  requestsApart: number;
}

/** One stalled holder slows a read that has spares. It takes one more than the spares, all at once, to stop it. */
function stallPatternsOf(scenario: Scenario, load: number): StallPattern[] {
  const { cluster } = scenario;
  const { stalls } = cluster;
  if (stalls === null) return [];
  const stalledShare = stalls.forSeconds / (stalls.everySeconds + stalls.forSeconds);
  return requestKindsOf(scenario).flatMap(({ flow, op, workload }) => {
    const { storage, reads } = flow;
    const spares = op === 'read' && reads && !reads.awaitPrimary && !stalls.together ? sparesOf(reads, storage) : 0;
    const holders = stalls.together ? 1 : Math.min(cluster.nodes, storage.k + spares);
    const spread = isHashed(flow) ? Math.min(storage.objects, cluster.nodes / holders) : storage.groups;
    const waitInTasks =
      stalls.forSeconds / 2 / (1 - openLoadOf(scenario, load)) / taskMeanSeconds(workload.service, storage);
    return [1, Math.min(holders, spares + 1)].map((atOnce) => {
      const share = binomialAtLeast(atOnce, holders, stalledShare);
      const perSecond = ((share * atOnce) / stalls.forSeconds) * (stalls.together ? 1 : spread);
      return {
        effect:
          shareOfFlow(flow, op) *
          share *
          (atOnce < holders && atOnce <= spares ? Math.min(1, waitInTasks) : waitInTasks),
        requestsApart: totalRateOf(scenario) / perSecond,
      };
    });
  });
}

/**
 * The fewest requests, from `counted` up, that meet enough stalls for an interval. A run of N requests knows its mean to
 * 1 / √N at best, so it may miss stalls whose effect is less.
 */
function requestsForStalls(scenario: Scenario, load: number, counted: number): number {
  const relaxation = stallRelaxationRequestsOf(scenario, load);
  return stallPatternsOf(scenario, load)
    .sort((a, b) => b.effect - a.effect)
    .reduce(
      (requests, { effect, requestsApart }) =>
        effect * Math.sqrt(requests) < 1
          ? requests
          : Math.max(requests, TRUSTED.stalls * requestsApart, TRUSTED.relaxations * relaxation),
      counted,
    );
}

/**
 * A mean's interval needs the latency's second moment. Queueing costs one moment more for the mean itself, and two
 * for its interval, since one long task delays a number of requests in proportion to its length. In a closed loop it
 * delays no more than the clients.
 */
function powerTailCaveats(scenario: Scenario): Caveat[] {
  const [shape, isQueued] = [tailExponentOf(scenario), scenario.reads?.arrivals !== 'isolated' && !isClosed(scenario)];
  if (isQueued && shape <= 2) return caveat('infinite-mean');
  return shape <= (isQueued ? 4 : 2) ? caveat('power-tail') : [];
}

/** What a run of `counted` requests is too short for. `load` is that of the busiest node, or of the link. */
export function lengthCaveats(scenario: Scenario, load: number, counted: number): Caveat[] {
  const capped = Math.min(TRUSTED.maxLoad, load);
  const asked = (needed: number): number => Number((LENGTH_MARGIN * needed).toPrecision(2));
  const found = powerTailCaveats(scenario);

  const forLoad = requestsForLoad(scenario, load);
  const forAll = requestsForStalls(scenario, capped, Math.max(counted, forLoad));
  const cause = forAll > forLoad ? 'to meet enough stalls' : 'for its load and its longest tasks';
  if (forAll > counted) found.push(...caveat('short-simulation', { cause, requests: asked(forAll) }));

  const hasMean = !found.some(({ code }) => code === 'infinite-mean');
  const statistics = statisticsOf(scenario).filter((statistic) => hasMean || statistic !== 'mean');
  const needOf = rareNeedsOf(scenario, capped, Math.max(counted, scenario.run.requests));
  const figures = OPERATIONS_AND_ALL.flatMap((op) =>
    statistics.flatMap((statistic): RareFigure[] => {
      const need = needOf({ op, statistic });
      return need && need.requests > counted ? [{ op, statistic, of: need.op, requests: asked(need.requests) }] : [];
    }),
  );
  return figures.length > 0 ? [...found, ...caveat('rare-tasks', { figures })] : found;
}
