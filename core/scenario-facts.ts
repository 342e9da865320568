// What follows from a scenario's keys. Each fact has its one definition here, or in the row of its policy, law or code.

import { losesNode, recoveryOf } from './faults.ts';
import { type Percentile, percentilesAmong, type Statistic, USUAL_PERCENTILES } from './percentiles.ts';
import type { Cluster, Fault, Operation, Scenario, Service, Storage, Workload } from './scenario.ts';
import { ROUNDING } from './sums.ts';

export function workloadsOf({ reads, writes }: Scenario): { op: Operation; workload: Workload }[] {
  return [
    ...(reads ? [{ op: 'read' as const, workload: reads }] : []),
    ...(writes ? [{ op: 'write' as const, workload: writes }] : []),
  ];
}

export function withWorkloads(scenario: Scenario, change: (workload: Workload) => Partial<Workload>): Scenario {
  const { reads, writes, unsent } = scenario;
  return {
    ...scenario,
    ...(unsent && { unsent: { ...unsent, ...change(unsent) } }),
    reads: reads && { ...reads, ...change(reads) },
    writes: writes && { ...writes, ...change(writes) },
  };
}

/** Repair reads and writes, so an operation that the file leaves out borrows the other's service. */
export function repairServiceOf({ reads, writes, unsent }: Scenario, op: Operation): Service | undefined {
  return ((op === 'read' ? reads : writes) ?? unsent ?? reads ?? writes)?.service;
}

export function totalRateOf({ reads, writes }: Scenario): number {
  return (reads?.ratePerSecond ?? 0) + (writes?.ratePerSecond ?? 0);
}

/** Whether some requests are due only when others end, so that no run knows its arrivals beforehand. */
export function waitsForReplies(scenario: Scenario): boolean {
  return scenario.reads?.arrivals === 'isolated' || hasClosedLoop(scenario);
}

export function hasClosedLoop({ reads, writes }: Scenario): boolean {
  return reads?.clients !== undefined || writes?.clients !== undefined;
}

/** Of both closed loops. */
export function clientsOf({ reads, writes }: Scenario): number {
  return (reads?.clients ?? 0) + (writes?.clients ?? 0);
}

export function generatorsOf({ run }: Scenario): number {
  return run.generators ?? 1;
}

/** False where the real store decides how long tasks take. */
export function isEmulated({ reads, writes }: Scenario): boolean {
  return [reads, writes].every((workload) => workload?.service.distribution.kind !== 'none');
}

/**
 * The one-way delay that a live run of kofn's own nodes must show, and so its twin and its estimate too. A calibrated
 * delay is part of the model that the run emulates. Any other stands for the network, and a live run has a real one.
 */
export function liveDelaySecondsOf(scenario: Scenario): number {
  return scenario.calibration !== undefined && isEmulated(scenario) ? scenario.cluster.networkDelaySeconds : 0;
}

/** Faults and traces happen at set times. Such a run has no steady state, and its window cannot be shortened. */
export function hasFixedWindow({ faults, trace }: Scenario): boolean {
  return faults.length > 0 || trace !== null;
}

/** The pieces of one object, in all its groups. */
export function slotsOf({ n, groups }: Pick<Storage, 'n' | 'groups'>): number {
  return n * groups;
}

/** Whether objects differ in where they live. */
export function isHashed({
  storage,
  cluster,
}: {
  storage: Pick<Storage, 'placement' | 'n' | 'groups' | 'placementMap'>;
  cluster: Pick<Cluster, 'nodes'>;
}): boolean {
  return storage.placement !== 'even' || cluster.nodes > slotsOf(storage) || storage.placementMap !== undefined;
}

/** Whether every node holds exactly as many pieces as any other. Placement groups fall as they will, however many objects there are. */
export function isEvenlySpread({ isBalanced, placementGroups }: Storage): boolean {
  return isBalanced && placementGroups === undefined;
}

/** All that the store holds, of which requests may name only `storage.objects`. */
export function storedObjectsOf({ dataObjects, objects }: Storage): number {
  return dataObjects ?? objects;
}

/** The size of a request's pieces, padding included, over 1 / k of an object of the usual size. */
export function paddedSizeOf(storage: Storage, sizeFactor = storage.sizeFactor ?? 1): number {
  const { objectBytes, k, stripeUnitBytes } = storage;
  if (stripeUnitBytes === null) return sizeFactor;
  return (Math.ceil(bytesOf(storage, sizeFactor) / k / stripeUnitBytes) * stripeUnitBytes * k) / objectBytes;
}

/** Of a request or an object with this size factor. */
export function bytesOf({ objectBytes }: Pick<Storage, 'objectBytes'>, sizeFactor: number): number {
  return Math.round(objectBytes * sizeFactor);
}

export function pieceBytesOf(storage: Storage, sizeFactor?: number): number {
  return (storage.objectBytes / storage.k) * paddedSizeOf(storage, sizeFactor);
}

/** From the end of warm-up. Corruption is over at once; its piece is rebuilt when a read next meets it. */
export function faultEndSeconds(fault: Fault): number {
  return fault.atSeconds + ('forSeconds' in fault ? (fault.forSeconds ?? Number.POSITIVE_INFINITY) : 0);
}

/** Without `storage.objects`, a node that stores objects holds a piece of about this many. */
export const USUAL_OBJECTS = 64;

/** A balanced layout has objects without end. Where they must be stored or repaired, a few stand for them. */
export function withStoredObjects(scenario: Scenario): Scenario {
  const { storage, cluster } = scenario;
  if (!storage.isBalanced) return scenario;
  const usual = cluster.nodes * Math.ceil(USUAL_OBJECTS / Math.min(storage.n, cluster.nodes));
  const { placementGroups = 1, sizes } = storage;
  const objects = (sizes?.length ?? 1) * placementGroups * Math.ceil(usual / placementGroups);
  return { ...scenario, storage: { ...storage, objects } };
}

/**
 * Those that are not over by the end of the run, which so never shows a recovery. A rebuild may make one loss good before
 * the next comes, so of its losses these are the most that are sure to be missing at once.
 */
export function lastingFaultsOf(scenario: Scenario): Fault[] {
  const { faults, run } = scenario;
  const lasting = faults.filter((fault) => faultEndSeconds(fault) > run.durationSeconds * (1 + ROUNDING));
  const recovery = recoveryOf(scenario);
  if (recovery === null) return lasting;
  const waitingFrom = (seconds: number): Fault[] =>
    lasting.filter(
      (fault) =>
        !losesNode(fault) || (fault.atSeconds >= seconds && fault.atSeconds <= seconds + recovery.afterSeconds),
    );
  const starts = new Set(lasting.filter(losesNode).map(({ atSeconds }) => atSeconds));
  return [...starts].map(waitingFrom).reduce((most, others) => (others.length > most.length ? others : most));
}

/** The percentiles that each summary and each formula of this scenario gives. */
export function percentilesOf({ run }: Scenario): Percentile[] {
  const ofObjective = run.objective.map(({ statistic }) => statistic);
  return percentilesAmong([...USUAL_PERCENTILES, ...run.boundedPercentiles, ...ofObjective]);
}

export function statisticsOf(scenario: Scenario): Statistic[] {
  return ['mean', ...percentilesOf(scenario)];
}
