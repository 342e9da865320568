import { type Statistic, supportingShare } from '../../../core/percentiles.ts';
import type { Metric, Operation, Scenario } from '../../../core/scenario.ts';
import { isHashed, slotsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { sumOf } from '../../../core/sums.ts';
import { isMixed, shareOfFlow } from '../theory/flows.ts';
import { concentrationOf } from './placement-luck.ts';
import { MAX_RELAXING_LOAD, openLoadOf } from './relaxation.ts';
import {
  mergedClasses,
  type RequestKind,
  requestKindsOf,
  TAILS,
  type TaskClass,
  taskClassesOf,
} from './task-classes.ts';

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
  /** Whether its own request is among them. */
  isOwn: boolean;
}

/** The requests that a figure is of. */
export interface Covered extends Pick<Metric, 'op'> {
  /** Where it is of one size class alone. */
  sizeClass?: number;
}

/** What every figure of a scenario is judged by. */
interface Setting {
  scenario: Scenario;
  kinds: RequestKind[];
  classes: TaskClass[];
  load: number;
  /** The chance that two requests are for one object, where that decides their nodes. */
  sameObject: number;
}

function settingOf(scenario: Scenario, load: number): Setting {
  const kinds = requestKindsOf(scenario);
  const sameObject = kinds.some(({ flow }) => isHashed(flow)) ? concentrationOf(scenario) : 0;
  return { scenario, kinds, classes: taskClassesOf(scenario), load, sameObject };
}

function covers(covered: Covered, op: Operation, sizeClass: number | undefined): boolean {
  return (covered.op === 'all' || covered.op === op) && (covered.sizeClass ?? sizeClass) === sizeClass;
}

function victimsOf({ kinds }: Setting, covered: Covered): RequestKind[] {
  return kinds.filter(({ op, flow }) => covers(covered, op, flow.sizeClass));
}

/** For each length of task, the chance that tasks at least as long fill all the other servers of its node as well. */
function overlapsOf(scenario: Scenario, classes: TaskClass[]): Map<number, number> {
  const { nodes, concurrency } = scenario.cluster;
  const overlaps = new Map<number, number>();
  let workSeconds = 0;
  for (const each of classes.toSorted((a, b) => b.seconds - a.seconds)) {
    workSeconds += each.share * each.seconds * each.nodes;
    const servers = (totalRateOf(scenario) * workSeconds) / nodes;
    let chance = 1;
    for (let others = 1; others < concurrency; others++) chance *= servers / others;
    overlaps.set(each.seconds, Math.min(1, chance));
  }
  return overlaps;
}

/**
 * The most harmful first. A task of length s makes those that come meanwhile wait s / 2, and they make others wait in turn.
 * A closed loop sends no more once all its clients wait.
 */
function holdupsOf(setting: Setting, covered: Covered): Holdup[] {
  const { scenario, load, sameObject } = setting;
  const isOwn = (each: TaskClass): boolean => covers(covered, each.op, each.sizeClass);
  const classes = isMixed(scenario) ? mergedClasses(setting.classes, isOwn) : setting.classes;
  const { nodes, concurrency, priority, preempt } = scenario.cluster;
  const victims = victimsOf(setting, covered);
  const usualSeconds = sumOf(classes.map(({ share, seconds }) => share * seconds));
  // However many nodes there are, requests for one object meet on its holders.
  const meetingsOf = (each: TaskClass, { tasks, flow }: RequestKind): number =>
    each.nodes * tasks * ((1 - sameObject) / nodes + sameObject / slotsOf(flow.storage));
  const otherClientsOf = (each: TaskClass, { op, workload, flow }: RequestKind): number =>
    ((workload.clients ?? Number.POSITIVE_INFINITY) - Number(op === each.op)) * shareOfFlow(flow, op);

  /** With `passingSeconds`, the others only wait so long for the servers that are left. */
  const holdupOf = (each: TaskClass, passingSeconds?: number): Holdup => {
    let [perSecond, clients] = [0, 0];
    for (const victim of victims) {
      if (preempt && priority === victim.op && each.op !== victim.op) continue;
      perSecond += victim.workload.ratePerSecond * Math.min(1, meetingsOf(each, victim));
      clients += otherClientsOf(each, victim);
    }
    const coming = (perSecond * each.seconds) / (1 - load) / concurrency;
    const waiting = Math.min(coming, clients);
    const waitSeconds = Math.min(
      each.seconds * (1 - (waiting / coming || 1) / 2),
      passingSeconds ?? Number.POSITIVE_INFINITY,
    );
    const own = Number(isOwn(each));
    const met = Math.min(1, own + waiting);
    return {
      ...each,
      share: each.share * met,
      isOwn: own === 1,
      requests: (own + (passingSeconds === undefined ? waiting : 0)) / met,
      harmSeconds: (own * each.seconds + waiting * waitSeconds) / met,
    };
  };
  const loadOfRest = (load * concurrency) / (concurrency - 1);
  const overlaps = loadOfRest < PASSING_LOAD ? overlapsOf(scenario, classes) : null;
  return classes
    .flatMap((each) => {
      const overlap = overlaps?.get(each.seconds);
      if (overlap === undefined) return [holdupOf(each)];
      return [
        holdupOf({ ...each, share: each.share * overlap }),
        holdupOf({ ...each, share: each.share * (1 - overlap) }, usualSeconds / concurrency / 2 / (1 - loadOfRest)),
      ];
    })
    .filter(({ share, seconds }) => share > 0 && seconds > 0)
    .sort((a, b) => Number(b.isByChance) - Number(a.isByChance) || b.harmSeconds - a.harmSeconds);
}

/** Any error spoils every figure, so all of them need the run that meets the timeouts. */
function timeoutNeedOf(setting: Setting): RareNeed | null {
  const { timeoutSeconds } = setting.scenario.run;
  if (timeoutSeconds === null) return null;
  const late = holdupsOf(setting, { op: 'all' }).filter(({ seconds }) => seconds > timeoutSeconds);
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
  { load, concurrency, isMostlyWaiting }: { load: number; concurrency: number; isMostlyWaiting: boolean },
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
  const ofTasks = (): number =>
    isMostlyWaiting
      ? totalOf(others, ({ harmSeconds, isOwn }) => (harmSeconds - Number(isOwn) * usualSeconds) ** 2)
      : totalOf(others, ({ harmSeconds }) => harmSeconds ** 2) - figure * usualSeconds;
  const variance = isMean
    ? ofTasks() + (figure * usualSeconds * waitingShare) / (1 - load) ** 2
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
): (figure: Covered & Pick<Metric, 'statistic'>) => RareNeed | null {
  const setting = settingOf(scenario, load);
  const forTimeouts = timeoutNeedOf(setting);
  const needsOf = (covered: Covered): ((statistic: Statistic) => RareNeed | null) => {
    const victims = victimsOf(setting, covered);
    const coveredShare = victims.length === setting.kinds.length ? 1 : sumOf(victims.map(({ share }) => share));
    if (!(coveredShare > 0)) return () => null;
    // The arrivals of a closed loop have no luck of their own.
    const isClosed = victims.every(({ workload }) => workload.clients !== undefined);
    const queue = {
      load: isClosed ? openLoadOf(scenario, load) : load,
      concurrency: scenario.cluster.concurrency,
      // Where many short tasks of others bring much of a latency, the mean square of tasks may be less than its square.
      isMostlyWaiting: isClosed || covered.sizeClass !== undefined,
    };
    const holdups = holdupsOf(setting, covered);
    const splits = memoized((share: number) => split(holdups, share));
    return memoized((statistic) => {
      // From the commonest. Each spoils the runs that expect it from once to too few times.
      let need = forTimeouts;
      for (const share of TAILS.filter((tail) => tail <= RARE.share * coveredShare)) {
        if (1 / share > Math.max(nominalRequests, need?.requests ?? 0)) break;
        const parts = splits(share);
        const requests = Math.min(RARE.times / share, dominantFrom(parts, statistic, coveredShare, queue));
        if (requests > Math.max(1 / share, need?.requests ?? 0)) need = { requests, op: parts[0][0].op };
      }
      return need;
    });
  };
  const needs = memoized((sizeClass: number | undefined) => memoized((op: Metric['op']) => needsOf({ op, sizeClass })));
  const isOnly = (op: Metric['op']): boolean => setting.kinds.every((kind) => kind.op === op);
  return ({ op, sizeClass, statistic }) => needs(sizeClass)(isOnly(op) ? 'all' : op)(statistic);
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
  const holdups = holdupsOf(settingOf(scenario, load), { op: 'all' });
  const [, others] = split(holdups, RARE.times / scenario.run.requests);
  const longestSeconds = others.reduce((longest, { seconds }) => Math.max(longest, seconds), 0);
  return (totalRateOf(scenario) * longestSeconds) / (1 - openLoadOf(scenario, load));
}
