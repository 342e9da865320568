// A few long tasks can carry much of a figure: a log's outliers, a heavy tail, or a rare kind of request. A run that
// met too few of them reads wrong and yet looks sure of itself. So the run that a figure needs is worked out beforehand.
import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { stopsNode } from '../../../core/faults.ts';
import { binomialAtLeast } from '../../../core/laws/binomial.ts';
import { factsOf, type Law, timeExceededWith } from '../../../core/laws/laws.ts';
import { type Statistic, supportingShare } from '../../../core/percentiles.ts';
import type { Metric, Operation, Scenario, Workload } from '../../../core/scenario.ts';
import { faultEndSeconds, slotsOf, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { averageOf, minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { hasDistinctNodes, momentsOfLaw, partsOfTask, sparesOf, taskTime } from '../theory/system.ts';
import { MAX_RELAXING_LOAD } from './relaxation.ts';

/** Ten to each factor of ten, down to the rarest that a 32-bit draw can give. */
const TAILS = tabulate(98, (step) => 10 ** (-step / 10));
const MIDDLES = TAILS.slice(1).map((tail, i) => Math.sqrt(tail * TAILS[i]));
/** A run meets tasks too seldom if it expects up to `times` of them, and they are at most this share of the requests. */
const RARE = { times: 20, share: 0.01 };
/** Rare tasks matter where they vary this many times as much as all the others. An exponential tail stays below 1.2. */
const DOMINANT_VARIANCE = 1.56;
/** No run is asked to know a mean, or the share of requests beyond a percentile, better than this. */
const FINEST_ERROR = { mean: 0.008, percentile: 0.04 };
/** A queue whose other servers stay under this load passes a long task by. */
const PASSING_LOAD = 0.9;

/** Requests whose longest task takes about this long. */
interface TaskClass {
  op: Operation;
  /** Of all requests. */
  share: number;
  seconds: number;
  /** How many nodes have a task as long. */
  nodes: number;
  /** False for the body of a law in a trace, every play of which has the same requests. */
  isByChance: boolean;
}

/** A slow task does no harm only where a spare on another node can stand in for it, and it is then stopped. */
function sparesAt(scenario: Scenario, op: Operation): number {
  const { reads, storage } = scenario;
  const escapes = op === 'read' && reads?.cancel === 'all' && !reads.awaitPrimary && hasDistinctNodes(scenario);
  return escapes ? sparesOf(reads, storage) : 0;
}

/** For each number of nodes that are down, the share of the run in which they are. */
function outageSharesOf({ faults, run }: Scenario): number[] {
  const stops = faults.filter(stopsNode);
  const edges = [0, ...stops.flatMap((fault) => [fault.atSeconds, faultEndSeconds(fault)]), run.durationSeconds]
    .map((seconds) => Math.min(seconds, run.durationSeconds))
    .sort((a, b) => a - b);
  const shares: number[] = [];
  edges.slice(1).forEach((to, i) => {
    const down = stops.filter((fault) => fault.atSeconds <= edges[i] && faultEndSeconds(fault) >= to).length;
    shares[down] = (shares[down] ?? 0) + (to - edges[i]) / run.durationSeconds;
  });
  return Array.from(shares, (share) => share ?? 0);
}

function tasksPerRequest({ storage }: Scenario, op: Operation): number {
  return op === 'read' ? storage.k : slotsOf(storage);
}

function shareOf(scenario: Scenario, { ratePerSecond }: Workload): number {
  return scenario.reads?.arrivals === 'isolated' ? 1 : ratePerSecond / totalRateOf(scenario);
}

const middleTimesByLaw = new WeakMap<Law, number[]>();

/** Remembered, because a search asks before every round. */
function middleTimesOf(law: Law): number[] {
  const times = middleTimesByLaw.get(law) ?? MIDDLES.map((tail) => timeExceededWith(law, tail));
  middleTimesByLaw.set(law, times);
  return times;
}

function taskClassesOf(scenario: Scenario): TaskClass[] {
  const { storage, cluster, trace } = scenario;
  const [speed, outages] = [averageOf(cluster.speeds), outageSharesOf(scenario)];
  return workloadsOf(scenario).flatMap(({ op, workload }) => {
    const [tasks, spares] = [tasksPerRequest(scenario, op), sparesAt(scenario, op)];
    const asked = spares > 0 ? pieceSetsOf(storage).needed + spares : tasks;
    // It takes one slow task more than the spares, and a node that is down has used one up.
    const heldShareAt = (tail: number): number =>
      sumOf(outages.map((share, down) => share * binomialAtLeast(Math.max(1, spares + 1 - down), asked, tail)));
    const meanSeconds = taskTime(workload.service, storage, speed).mean;
    return partsOfTask(workload.service, storage, speed).draws.flatMap(({ law, weight, isShared }) => {
      const shares = isShared ? TAILS : TAILS.map(heldShareAt);
      const times = middleTimesOf(law);
      return TAILS.slice(1).map((tail, i): TaskClass => {
        return {
          op,
          share: shareOf(scenario, workload) * (shares[i] - shares[i + 1]),
          seconds: meanSeconds + weight * (times[i] - momentsOfLaw(law).mean),
          nodes: isShared || momentsOfLaw(law).variance === 0 ? tasks : Math.max(spares + 1, tasks * MIDDLES[i]),
          isByChance: trace === null || tail < RARE.share,
        };
      });
    });
  });
}

/** What the tasks of one class do to the requests that a figure covers. */
interface Holdup extends TaskClass {
  /** Held up by each, which is at least one: `share` leaves out the tasks that hold up none. */
  requests: number;
  /** The latency that each adds to those, in all. */
  harmSeconds: number;
}

/** Longest first. A task of length s makes those that come meanwhile wait s / 2, and they make others wait in turn. */
function holdupsOf(scenario: Scenario, classes: TaskClass[], covered: Metric['op'], load: number): Holdup[] {
  const { nodes, concurrency, priority, preempt } = scenario.cluster;
  const victims = workloadsOf(scenario).filter(({ op }) => covered === 'all' || op === covered);
  const usualSeconds = sumOf(classes.map(({ share, seconds }) => share * seconds));
  const canPass = load * concurrency < PASSING_LOAD * (concurrency - 1);
  return classes
    .map((each): Holdup => {
      const perSecond = victims.map(({ op, workload }) =>
        preempt && priority === op && each.op !== op
          ? 0
          : workload.ratePerSecond * Math.min(1, (each.nodes * tasksPerRequest(scenario, op)) / nodes),
      );
      const waiting = (sumOf(perSecond) * each.seconds) / (1 - load) / concurrency;
      const waitSeconds = (canPass ? Math.min(each.seconds, usualSeconds / concurrency) : each.seconds) / 2;
      const own = Number(victims.some(({ op }) => op === each.op));
      const met = Math.min(1, own + waiting);
      const requests = (own + (canPass ? 0 : waiting)) / met;
      return {
        ...each,
        share: each.share * met,
        requests,
        harmSeconds: (own * each.seconds + waiting * waitSeconds) / met,
      };
    })
    .filter(({ share }) => share > 0)
    .sort((a, b) => Number(b.isByChance) - Number(a.isByChance) || b.seconds - a.seconds);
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
function dominantFrom([rare, others]: Holdup[][], statistic: Statistic, coveredShare: number, load: number): number {
  const totalOf = (holdups: Holdup[], of: (holdup: Holdup) => number): number =>
    holdups.reduce((sum, holdup) => sum + holdup.share * of(holdup), 0);
  const isMean = statistic === 'mean';
  // A percentile moves only by requests that wait far longer than any ordinary task takes.
  const ordinarySeconds = 2 * (others[0]?.seconds ?? 0);
  const effect = totalOf(rare, ({ harmSeconds, requests, seconds }) =>
    isMean ? harmSeconds : requests * Math.max(0, 1 - ordinarySeconds / seconds),
  );
  const figure = isMean ? totalOf(others, ({ harmSeconds }) => harmSeconds) : coveredShare * supportingShare(statistic);
  const variance = isMean
    ? totalOf(others, ({ harmSeconds }) => harmSeconds ** 2) + (figure / (1 - load)) ** 2 / coveredShare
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
  const splits = new Map<Metric['op'], { share: number; parts: Holdup[][] }[]>();
  return ({ op, statistic }) => {
    const workload = op === 'all' ? null : scenario[`${op}s`];
    const coveredShare = op === 'all' ? 1 : workload ? shareOf(scenario, workload) : 0;
    if (!splits.has(op)) {
      const holdups = holdupsOf(scenario, classes, op, load);
      const shares = TAILS.filter((share) => share <= RARE.share * coveredShare);
      splits.set(
        op,
        shares.map((share) => ({ share, parts: split(holdups, share) })),
      );
    }
    // From the commonest. Each spoils the runs that expect it from once to too few times.
    let need: RareNeed | null = null;
    for (const { share, parts } of splits.get(op) ?? []) {
      if (1 / share > Math.max(nominalRequests, need?.requests ?? 0)) break;
      const requests = Math.min(RARE.times / share, dominantFrom(parts, statistic, coveredShare, load));
      if (requests > Math.max(1 / share, need?.requests ?? 0)) need = { requests, op: parts[0][0].op };
    }
    return need;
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

/** The power of time by which the tail of the latency's longest task falls. */
export function tailExponentOf(scenario: Scenario): number {
  return minOf(
    workloadsOf(scenario).flatMap(({ op, workload }) =>
      partsOfTask(workload.service, scenario.storage, 1).draws.map(({ law, isShared }) =>
        shareOf(scenario, workload) > 0
          ? factsOf(law).tailExponent(law) * (isShared ? 1 : sparesAt(scenario, op) + 1)
          : Infinity,
      ),
    ),
  );
}
