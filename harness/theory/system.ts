// Facts about a scenario that several formulas and the capacity share, with equivalent settings made equal.
import { type Law, meanOf, varianceOf } from '../../core/distributions.ts';
import { isHashed } from '../../core/placement.ts';
import type { Operation, Reads, Scenario, Service, Storage, Workload } from '../../core/scenario.ts';

export interface Moments {
  mean: number;
  variance: number;
}

/** A workload at rate 0 sends nothing, so it disturbs nothing. */
export function withoutIdleWorkloads(scenario: Scenario): Scenario {
  const { reads, writes } = scenario;
  return {
    ...scenario,
    reads: reads && (reads.ratePerSecond > 0 || reads.arrivals === 'isolated') ? reads : null,
    writes: writes && writes.ratePerSecond > 0 ? writes : null,
  };
}

export function workloadsOf({ reads, writes }: Scenario): { op: Operation; workload: Workload }[] {
  return [
    ...(reads ? [{ op: 'read' as const, workload: reads }] : []),
    ...(writes ? [{ op: 'write' as const, workload: writes }] : []),
  ];
}

/** With k = 1 or k = n the two codes need the same pieces. */
export function behavesAs(code: Storage['code'], storage: Storage): boolean {
  return storage.code === code || storage.k === 1 || storage.k === storage.n;
}

/** Whether all objects share one layout, rather than each having its own from a hash of its key. */
export function hasFixedLayout(scenario: Scenario): boolean {
  return scenario.cluster.nodes === 1 || !isHashed(scenario);
}

export function hasOnePiecePerNode(scenario: Scenario): boolean {
  return hasFixedLayout(scenario) && scenario.cluster.nodes === scenario.storage.n * scenario.storage.groups;
}

/** Under a fixed layout. */
export function piecesOnNode({ storage, cluster }: Scenario, node: number): number {
  return Math.ceil((storage.n * storage.groups - node) / cluster.nodes);
}

/** With k = n there is no choice to make, so every policy is fork-join. */
export function asksEveryHolder(reads: Reads, storage: Storage): boolean {
  const hedgesAtOnce = reads.policy === 'hedged' && reads.hedgeAfterSeconds === 0 && reads.hedgeWith === null;
  return reads.policy === 'fork-join' || hedgesAtOnce || storage.k === storage.n;
}

export function areEqual(speeds: number[]): boolean {
  return speeds.every((speed) => speed === speeds[0]);
}

/** For a scenario that is known to emulate its service times. */
export function lawOf({ distribution }: Service): Law {
  if (distribution.kind === 'none') throw new TypeError('distribution none has no law');
  return distribution;
}

const momentsByLaw = new WeakMap<Law, Moments>();

/** Remembered, because many formulas ask and an empirical law can hold millions of samples. */
export function momentsOfLaw(law: Law): Moments {
  const moments = momentsByLaw.get(law) ?? { mean: meanOf(law), variance: varianceOf(law) };
  momentsByLaw.set(law, moments);
  return moments;
}

export function isExponential(law: Law): boolean {
  if (law.kind === 'shifted-exponential') return law.shiftSeconds === 0;
  if (law.kind === 'weibull') return law.shape === 1 && law.shiftSeconds === 0;
  return law.kind === 'exponential';
}

/** Whether tasks take independent exponential times. */
export function isMemoryless(service: Service): boolean {
  return isExponential(lawOf(service)) && service.setupSeconds === 0 && service.correlation === 0;
}

/** Whether all tasks of a request draw the same X. */
export function isLockstep(service: Service): boolean {
  return service.correlation === 1 || momentsOfLaw(lawOf(service)).variance === 0;
}

/** A weight of 0 silences even an infinite variance. */
function weightedVariance(weight: number, variance: number): number {
  return weight === 0 ? 0 : weight ** 2 * variance;
}

/** The moments of `setup + X / k / speed`. Pass `own` where the task's own draw is, say, the least of several. */
export function taskTime(service: Service, k: number, speed: number, own?: Moments): Moments {
  const shared = momentsOfLaw(lawOf(service));
  const { mean, variance } = own ?? shared;
  const sharedWeight = service.correlation / k / speed;
  const ownWeight = (1 - service.correlation) / k / speed;
  return {
    mean: service.setupSeconds + sharedWeight * shared.mean + ownWeight * mean,
    variance: weightedVariance(sharedWeight, shared.variance) + weightedVariance(ownWeight, variance),
  };
}

export function taskTimesAt(service: Service, k: number, speeds: number[]): Moments[] {
  return speeds.map((speed) => taskTime(service, k, speed));
}
