// Facts about a scenario that several formulas and the capacity share, with equivalent settings made equal.

import { behavesAs, pieceSetsOf } from '../../../core/codes/codes.ts';
import { factsOf, isExponential, type Law, lawOf, meanOf, varianceOf } from '../../../core/laws/laws.ts';
import type { Moments } from '../../../core/laws/order-statistics.ts';
import { cancels } from '../../../core/policies/read-policies.ts';
import type { Cluster, Reads, Scenario, Service, Storage } from '../../../core/scenario.ts';
import { isHashed, paddedSizeOf, slotsOf } from '../../../core/scenario-facts.ts';
import { nodesPerDomain } from '../../../core/topology.ts';
import { transferSecondsOf } from '../../../core/workload/service-times.ts';

/** A workload at rate 0 sends nothing, so it disturbs nothing. */
export function withoutIdleWorkloads(scenario: Scenario): Scenario {
  const { reads, writes } = scenario;
  return {
    ...scenario,
    reads: reads && (reads.ratePerSecond > 0 || reads.arrivals !== 'poisson') ? reads : null,
    writes: writes && (writes.ratePerSecond > 0 || writes.clients !== undefined) ? writes : null,
  };
}

/** Whether all objects share one layout, rather than each having its own from a hash of its key. */
export function hasFixedLayout(scenario: Scenario): boolean {
  return scenario.cluster.nodes === 1 || !isHashed(scenario);
}

/** Whether the failure domain has a say in which nodes an object gets. */
export function isPlacedByDomain({ storage, cluster }: Scenario): boolean {
  return nodesPerDomain(cluster, storage.failureDomain) > 1 && cluster.nodes > storage.n;
}

/** Whether no node holds two pieces of one object. */
export function hasDistinctNodes({ storage, cluster }: Scenario): boolean {
  return storage.n === 1 || (storage.placement !== 'random' && cluster.nodes >= storage.n);
}

/** Whether every node holds one piece of every object, and the same sets of nodes can rebuild each. */
export function hasOnePiecePerNode(scenario: Scenario): boolean {
  const { storage, cluster } = scenario;
  const isShuffledMds = storage.placement === 'shuffled' && behavesAs('mds', storage);
  return (hasFixedLayout(scenario) || isShuffledMds) && cluster.nodes === slotsOf(storage);
}

/** The most holders that a read asks in each piece set, beyond those that it waits for. */
export function sparesOf(reads: Reads, storage: Storage): number {
  const { size, needed } = pieceSetsOf(storage);
  return cancels(reads) && !reads.awaitAll ? Math.min(size - needed, reads.hedgeWith ?? size) : 0;
}

export function asksSpares(reads: Reads, storage: Storage): boolean {
  return sparesOf(reads, storage) > 0;
}

export function withoutHedge(scenario: Scenario): Scenario {
  return { ...scenario, reads: scenario.reads && unhedged(scenario.reads) };
}

export function unhedged({ hedgePercentile: _, hedgeSecondsByClass: __, ...reads }: Reads): Reads {
  const policy = reads.policy === 'hedged' ? 'random' : reads.policy;
  return { ...reads, policy, hedgeAfterSeconds: null, hedgeWith: null };
}

export function hasUnequalDistances({ delaysSeconds = [] }: Cluster): boolean {
  return !areEqual(delaysSeconds);
}

export function areEqual(speeds: number[]): boolean {
  return speeds.every((speed) => speed === speeds[0]);
}

const momentsByLaw = new WeakMap<Law, Moments>();

/** Remembered, because many formulas ask and an empirical law can hold millions of samples. */
export function momentsOfLaw(law: Law): Moments {
  const moments = momentsByLaw.get(law) ?? { mean: meanOf(law), variance: varianceOf(law) };
  momentsByLaw.set(law, moments);
  return moments;
}

/** Whether a task's time is exponential: a blend of two draws is not. */
export function isOneExponentialDraw(service: Service): boolean {
  const isBare = service.setupSeconds === 0 && service.setupLaw === null && service.bytesPerSecond === null;
  return isBare && isExponential(lawOf(service)) && [0, 1].includes(service.correlation);
}

/** Whether tasks take independent exponential times. */
export function isMemoryless(service: Service): boolean {
  return isOneExponentialDraw(service) && service.correlation === 0;
}

/** The laws from which each task draws a time that differs from the other tasks'. */
export function ownLawsOf(service: Service): Law[] {
  const laws = [service.correlation < 1 ? lawOf(service) : null, service.setupLaw];
  return laws.filter((law) => law !== null).filter((law) => momentsOfLaw(law).variance > 0);
}

/** Whether all tasks of a request take the same time on equal nodes. */
export function isLockstep(service: Service): boolean {
  return ownLawsOf(service).length === 0;
}

export interface Draw {
  law: Law;
  weight: number;
  /** By all tasks of a request. */
  isShared: boolean;
}

/** A task's time is a fixed time and a weighted sum of independent draws. */
export function partsOfTask(
  service: Service,
  storage: Storage,
  speed: number,
): { fixedSeconds: number; draws: Draw[] } {
  const { correlation, setupLaw } = service;
  const scaled = (ofObject: number): number => (ofObject * paddedSizeOf(storage)) / storage.k / speed;
  const draws: Draw[] = [];
  if (correlation > 0) draws.push({ law: lawOf(service), weight: scaled(correlation), isShared: true });
  if (correlation < 1) draws.push({ law: lawOf(service), weight: scaled(1 - correlation), isShared: false });
  if (setupLaw !== null) draws.push({ law: setupLaw, weight: 1, isShared: false });
  return { fixedSeconds: service.setupSeconds + scaled(transferSecondsOf(service, storage)), draws };
}

/** Pass `ofOwnDraw` where each draw that is the task's own stands for, say, the least of several. */
export function taskTime(
  service: Service,
  storage: Storage,
  speed: number,
  ofOwnDraw: (law: Law) => Moments = momentsOfLaw,
): Moments {
  const { fixedSeconds, draws } = partsOfTask(service, storage, speed);
  const time = { mean: fixedSeconds, variance: 0 };
  for (const { law, weight, isShared } of draws) {
    const { mean, variance } = isShared ? momentsOfLaw(law) : ofOwnDraw(law);
    time.mean += weight * mean;
    time.variance += weight ** 2 * variance;
  }
  return time;
}

const orderStatisticsByLaw = new WeakMap<Law, Map<string, Moments>>();

/** The k-th smallest of n independent draws. Remembered, because every race of a cluster asks. */
export function orderStatistic(law: Law, n: number, k: number): Moments {
  if (n === 1) return momentsOfLaw(law);
  const known = orderStatisticsByLaw.get(law) ?? new Map<string, Moments>();
  const moments = known.get(`${n} ${k}`) ?? factsOf(law).orderStatistic(law, n, k);
  orderStatisticsByLaw.set(law, known.set(`${n} ${k}`, moments));
  return moments;
}

/** Whether the nodes can have more tasks in service than they serve at full speed. */
export function slowsNodesDown({ cluster: { nodes, concurrency, sharedConcurrency } }: Scenario): boolean {
  return sharedConcurrency !== null && sharedConcurrency < nodes * concurrency;
}
