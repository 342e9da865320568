import { type Statistic, supportingShare } from '../../../core/percentiles.ts';
import type { Metric, Operation, Scenario } from '../../../core/scenario.ts';
import { isHashed, slotsOf, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { sumOf } from '../../../core/sums.ts';
import { concentrationOf } from './placement-luck.ts';
import { MAX_RELAXING_LOAD } from './relaxation.ts';
import { shareOf, TAILS, type TaskClass, taskClassesOf, tasksPerRequest } from './task-classes.ts';

/** A run meets tasks too seldom if it expects up to `times` of them, and they are at most this share of the requests. */
const RARE = { times: 20, share: 0.01 };
/** Rare tasks matter where they vary this many times as much as all the others. An exponential tail stays below 1.2. */
const DOMINANT_VARIANCE = 1.56;
/** No run is asked to know a mean, or the share of requests beyond a percentile, better than this. */
const FINEST_ERROR = { mean: 0.008, percentile: 0.04 };
/** A queue whose other servers stay under this load passes a long task by. */
const PASSING_LOAD = 0.9;
/** Where this share of requests time out in the long run, a run that saw none must not pass for free of errors. */
export const NOTABLE_TIMEOUTS = 0.001;

/** What the tasks of one class do to the requests that a figure covers. */
interface Holdup extends TaskClass {
  /** Held up by each, which is at least one: `share` leaves out the tasks that hold up none. */
  requests: number;
  /** The latency that each adds to those, in all. */
  harmSeconds: number;
}

/** The chance that tasks at least as long fill all the other servers of its node as well. */
function overlapOf(scenario: Scenario, classes: TaskClass[], { seconds }: TaskClass): number {
  const { nodes, concurrency } = scenario.cluster;
  const longer = classes.filter((other) => other.seconds >= seconds);
  const servers = (totalRateOf(scenario) * sumOf(longer.map((each) => each.share * each.seconds * each.nodes))) / nodes;
  let chance = 1;
  for (let others = 1; others < concurrency; others++) chance *= servers / others;
  return Math.min(1, chance);
}

/** The most harmful first. A task of length s makes those that come meanwhile wait s / 2, and they make others wait in turn. */
function holdupsOf(scenario: Scenario, classes: TaskClass[], covered: Metric['op'], load: number): Holdup[] {
  const { nodes, concurrency, priority, preempt } = scenario.cluster;
  const victims = workloadsOf(scenario).filter(({ op }) => covered === 'all' || op === covered);
  const usualSeconds = sumOf(classes.map(({ share, seconds }) => share * seconds));
  // However many nodes there are, requests for one object meet on its holders.
  const sameObject = isHashed(scenario) ? concentrationOf(scenario) : 0;
  const meetingsOf = (each: TaskClass, op: Operation): number =>
    each.nodes * tasksPerRequest(scenario, op) * ((1 - sameObject) / nodes + sameObject / slotsOf(scenario.storage));

  /** With `passingSeconds`, the others only wait so long for the servers that are left. */
  const holdupOf = (each: TaskClass, passingSeconds?: number): Holdup => {
    const perSecond = victims.map(({ op, workload }) =>
      preempt && priority === op && each.op !== op ? 0 : workload.ratePerSecond * Math.min(1, meetingsOf(each, op)),
    );
    const waiting = (sumOf(perSecond) * each.seconds) / (1 - load) / concurrency;
    const waitSeconds = Math.min(each.seconds / 2, passingSeconds ?? Number.POSITIVE_INFINITY);
    const own = Number(victims.some(({ op }) => op === each.op));
    const met = Math.min(1, own + waiting);
    return {
      ...each,
      share: each.share * met,
      requests: (own + (passingSeconds === undefined ? waiting : 0)) / met,
      harmSeconds: (own * each.seconds + waiting * waitSeconds) / met,
    };
  };
  const loadOfRest = (load * concurrency) / (concurrency - 1);
  return classes
    .flatMap((each) => {
      if (!(loadOfRest < PASSING_LOAD)) return [holdupOf(each)];
      const overlap = overlapOf(scenario, classes, each);
      return [
        holdupOf({ ...each, share: each.share * overlap }),
        holdupOf({ ...each, share: each.share * (1 - overlap) }, usualSeconds / concurrency / 2 / (1 - loadOfRest)),
      ];
    })
    .filter(({ share, seconds }) => share > 0 && seconds > 0)
    .sort((a, b) => Number(b.isByChance) - Number(a.isByChance) || b.harmSeconds - a.harmSeconds);
}

/** Any error spoils every figure, so all of them need the run that meets the timeouts. */
function timeoutNeedOf(scenario: Scenario, classes: TaskClass[], load: number): RareNeed | null {
  const { timeoutSeconds } = scenario.run;
  if (timeoutSeconds === null) return null;
  const late = holdupsOf(scenario, classes, 'all', load).filter(({ seconds }) => seconds > timeoutSeconds);
  const timedOut = sumOf(late.map(({ share, requests, seconds }) => share * requests * (1 - timeoutSeconds / seconds)));
  const share = sumOf(late.map((each) => each.share));
  return timedOut >= NOTABLE_TIMEOUTS && share <= RARE.share ? { requests: RARE.times / share, op: late[0].op } : null;
}

/** The longest holdups that make up this share of all requests, and the others. */
function split(holdups: Holdup[], share: number): [rare: Holdup[], others: Holdup[]] {
  const [rare, others]: Holdup[][] = [[], []];
  let left = share;
  for (const holdup of holdups) {
    const taken = holdup.isByChance ? Math.min(left, holdup.share) : 0;
    left -= taken;
    if (taken > 0) rare.push(taken === holdup.share ? holdup : { ...holdup, share: taken });
    if (taken < holdup.share) others.push(taken === 0 ? holdup : { ...holdup, share: holdup.share - taken });
  }
  return [rare, others];
}

/** The longest run in which these rare holdups outweigh the error that the others leave. 0 where they never do. */
function dominantFrom(
  [rare, others]: Holdup[][],
  statistic: Statistic,
  coveredShare: number,
  { load, concurrency }: { load: number; concurrency: number },
): number {
  const totalOf = (holdups: Holdup[], of: (holdup: Holdup) => number): number =>
    holdups.reduce((sum, holdup) => sum + holdup.share * of(holdup), 0);
  const isMean = statistic === 'mean';
  const figure = isMean ? totalOf(others, ({ harmSeconds }) => harmSeconds) : coveredShare * supportingShare(statistic);
  const usualSeconds = figure / coveredShare;
  // A percentile moves only by requests that wait far longer than any ordinary task takes.
  const ordinarySeconds = 2 * (others[0]?.seconds ?? 0);
  const effect = totalOf(rare, ({ harmSeconds, requests, seconds }) =>
    isMean ? Math.max(0, harmSeconds - usualSeconds) : requests * Math.max(0, 1 - ordinarySeconds / seconds),
  );
  // The luck of arrivals adds to that of the tasks only where tasks wait. Sakasegawa's estimate of how often they do.
  const waitingShare = load ** (Math.sqrt(2 * (concurrency + 1)) - 1);
  const variance = isMean
    ? totalOf(others, ({ harmSeconds }) => harmSeconds ** 2) +
      figure * usualSeconds * (waitingShare / (1 - load) ** 2 - 1)
    : figure / (1 - load) ** 2;
  const spare = effect ** 2 / totalOf(rare, () => 1) / DOMINANT_VARIANCE - variance;
  return spare > 0 ? spare / (figure * FINEST_ERROR[isMean ? 'mean' : 'percentile']) ** 2 : 0;
}

/** What a figure needs of a run, and whose tasks are the cause. */
export interface RareNeed {
  requests: number;
  op: Operation;
}

/**
 * For each figure, the fewest requests that meet enough of the rare tasks that it rests on; null where it rests on
 * none. Tasks so rare that they would not show within the error of `nominalRequests` are left out.
 */
export function rareNeedsOf(
  scenario: Scenario,
  load: number,
  nominalRequests: number,
): (metric: Metric) => RareNeed | null {
  const classes = taskClassesOf(scenario);
  const forTimeouts = timeoutNeedOf(scenario, classes, load);
  const queue = { load, concurrency: scenario.cluster.concurrency };
  const holdups = memoized((op: Metric['op']) => holdupsOf(scenario, classes, op, load));
  const splits = memoized((op: Metric['op']) => memoized((share: number) => split(holdups(op), share)));
  const needOf = (op: Metric['op'], coveredShare: number, statistic: Statistic): RareNeed | null => {
    // From the commonest. Each spoils the runs that expect it from once to too few times.
    let need = coveredShare > 0 ? forTimeouts : null;
    for (const share of TAILS.filter((tail) => tail <= RARE.share * coveredShare)) {
      if (1 / share > Math.max(nominalRequests, need?.requests ?? 0)) break;
      const parts = splits(op)(share);
      const requests = Math.min(RARE.times / share, dominantFrom(parts, statistic, coveredShare, queue));
      if (requests > Math.max(1 / share, need?.requests ?? 0)) need = { requests, op: parts[0][0].op };
    }
    return need;
  };
  const needOfAll = memoized((statistic: Statistic) => needOf('all', 1, statistic));
  return ({ op, statistic }) => {
    if (op === 'all') return needOfAll(statistic);
    const workload = scenario[`${op}s`];
    const coveredShare = workload ? shareOf(scenario, workload) : 0;
    const isAll = coveredShare === 1 && workloadsOf(scenario).length === 1;
    return isAll ? needOfAll(statistic) : needOf(op, coveredShare, statistic);
  };
}

function memoized<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as Value;
  };
}

/** How many requests come while the longest task that the run meets in earnest is worked off. */
export function rareRelaxationRequestsOf(scenario: Scenario, uncappedLoad: number): number {
  const load = Math.min(MAX_RELAXING_LOAD, uncappedLoad);
  const holdups = holdupsOf(scenario, taskClassesOf(scenario), 'all', load);
  const [, others] = split(holdups, RARE.times / scenario.run.requests);
  const longestSeconds = others.reduce((longest, { seconds }) => Math.max(longest, seconds), 0);
  return (totalRateOf(scenario) * longestSeconds) / (1 - load);
}
