// A real disk holds millions of pieces, and takes days to rebuild. A simulation plays fewer objects, and scales the times.
// docs/rebuilds.md gives the reasons for these sizes.
import { losesNode, recoveryOf } from '../../../core/faults.ts';
import { OPERATIONS, type Recovery, type Scenario, type Size, type Storage } from '../../../core/scenario.ts';
import { faultEndSeconds, pieceBytesOf, repairServiceOf, storedObjectsOf } from '../../../core/scenario-facts.ts';
import { scenariosBySizeOf, sizesOf } from '../../../core/sizes.ts';
import { sumOf } from '../../../core/sums.ts';
import { taskMeanSeconds } from '../../../core/workload/service-times.ts';
import { formatCount } from '../../base/format.ts';
import type { KeyFlaw } from './problems.ts';

/** So few rebuilt objects are always played in full, and so many can be. */
const IN_FULL = { rebuilt: 5000, mostRebuilt: 400_000, mostStored: 20_000_000 };
/** Objects that each lane rebuilds in turn. Their luck must average out, or the unluckiest lane would set the length. */
const IN_A_LANE = { grouped: 384, ungrouped: 1024, least: 64 };
/** A group must last until the queues of its nodes have filled, and its last objects leave some of its `objectsAtOnce` idle. */
const IN_A_GROUP = { forEachAtOnce: 50, least: 32 };
/** Of the size that holds the bytes, however quick it is to rebuild. The sizes are dealt out evenly, so a few will do. */
const HOLDING_BYTES = { inAGroup: 2, inAPlay: 100 };
const UNGROUPED = { mostRebuilt: 100_000, mostStored: 8_000_000 };

/** How a scaled play stands for the store. */
export interface Sample {
  groups: number;
  objectsPerGroup: number;
}

/** The share of the groups that have a piece on a lost node, and how many can be under way at once. */
function reachOf(
  { storage, cluster, faults }: Scenario,
  { onto, groupsPerNode }: Recovery,
): { share: number; lanes: number } {
  const lost = faults.filter(losesNode).length;
  const reachOfSize = ({ n }: Size): number => 1 - Math.max(0, 1 - (n * storage.groups) / cluster.nodes) ** lost;
  const share = sumOf(sizesOf(storage).map((size) => size.share * reachOfSize(size)));
  return { share, lanes: groupsPerNode * Math.max(1, onto === 'spare' ? lost : cluster.nodes - lost) };
}

/** The mean square of an amount over its squared mean, among the objects that a loss strikes. 1 without a mix. */
function spreadOf(scenario: Scenario, amountOf: (size: Storage) => number): number {
  const { sizes } = scenario.storage;
  if (sizes === undefined) return 1;
  const amounts = scenariosBySizeOf(scenario).map(({ storage }) => amountOf(storage));
  const totalOf = (power: number): number =>
    sumOf(sizes.map(({ share, n }, size) => share * n * amounts[size] ** power));
  return (totalOf(0) * totalOf(2)) / totalOf(1) ** 2 || 1;
}

/** How many times as many objects of a mix it takes to even out the time that they take to rebuild. */
export function unevennessOf(scenario: Scenario): number {
  const { pauseSeconds = 0 } = recoveryOf(scenario) ?? {};
  return spreadOf(
    scenario,
    (size) => pauseSeconds + sumOf(OPERATIONS.map((op) => taskMeanSeconds(repairServiceOf(scenario, op), size))),
  );
}

/** A fault that ends, or that damages one object, is over long before a queue could forget it in scaled time. */
function canScale({ faults }: Scenario): boolean {
  return faults.every((fault) => faultEndSeconds(fault) === Number.POSITIVE_INFINITY);
}

/** Null where every object is played. `stretch` is how many times more than exponential ones the tasks vary. */
export function sampleOf(scenario: Scenario, stretch = 1): Sample | null {
  const recovery = recoveryOf(scenario);
  if (recovery === null || !canScale(scenario)) return null;
  const { share, lanes } = reachOf(scenario, recovery);
  const { placementGroups: groups } = scenario.storage;
  const { objectsAtOnce } = recovery;
  let sample: Sample;
  if (groups === undefined) {
    const rebuilt = Math.min(UNGROUPED.mostRebuilt, stretch * IN_A_LANE.ungrouped * lanes);
    sample = { groups: Math.ceil(Math.min(UNGROUPED.mostStored, rebuilt / share)), objectsPerGroup: 1 };
  } else {
    const least = objectsAtOnce > 1 ? IN_A_GROUP.forEachAtOnce * objectsAtOnce : IN_A_GROUP.least;
    const groupsInTurn = Math.max(1, (share * groups) / lanes);
    const struck = Math.max(1, share * groups);
    const forBytes =
      spreadOf(scenario, pieceBytesOf) * Math.max(HOLDING_BYTES.inAGroup, HOLDING_BYTES.inAPlay / struck);
    const objects = Math.max(
      least * Math.min(2 * stretch, unevennessOf(scenario)),
      (stretch * IN_A_LANE.grouped) / groupsInTurn,
      Math.min(forBytes, IN_FULL.mostRebuilt / struck),
    );
    sample = { groups, objectsPerGroup: Math.ceil(objects) };
  }
  const stored = storedObjectsOf(scenario.storage);
  const isWorthIt = stored > 2 * sample.groups * sample.objectsPerGroup && share * stored > IN_FULL.rebuilt;
  return isWorthIt || stored > IN_FULL.mostStored ? sample : null;
}

/** How many stored objects each played one stands for. */
export function scaleOf({ storage }: Scenario, sample: Sample | null): number {
  return sample === null ? 1 : storedObjectsOf(storage) / sample.groups / sample.objectsPerGroup;
}

/** The scenario with fewer objects to rebuild, and the times of its faults shortened to match. Requests stay as they are. */
export function scaledTo(scenario: Scenario, sample: Sample | null): Scenario {
  if (sample === null) return scenario;
  const { storage, cluster, faults } = scenario;
  const [scale, recovery] = [scaleOf(scenario, sample), cluster.recovery as Recovery];
  return {
    ...scenario,
    sampledObjectsPerGroup: sample.objectsPerGroup,
    storage: { ...storage, placementGroups: sample.groups },
    cluster: { ...cluster, recovery: { ...recovery, afterSeconds: recovery.afterSeconds / scale } },
    faults: faults.map((fault) => ({ ...fault, atSeconds: fault.atSeconds / scale })),
  };
}

/** Null unless the rebuild can be neither played in full nor scaled. */
export function scalingFlawOf(scenario: Scenario): KeyFlaw | null {
  const recovery = recoveryOf(scenario);
  if (recovery === null) return null;
  const [{ share, lanes }, sample] = [reachOf(scenario, recovery), sampleOf(scenario)];
  const stored = storedObjectsOf(scenario.storage);
  if (!canScale(scenario) && (share * stored > IN_FULL.mostRebuilt || stored > IN_FULL.mostStored)) {
    const message = `a rebuild of ${formatCount(Math.round(share * stored))} objects is too long to play in full, and a fault that ends cannot be scaled with it. Keep only faults without "for", or use fewer objects.`;
    return { key: 'faults', message };
  }
  if (sample === null || scenario.storage.placementGroups || share * sample.groups >= IN_A_LANE.least * lanes)
    return null;
  const message =
    'missing: on so many nodes, a rebuild of objects that are each placed on their own cannot be scaled. Give about 100 × nodes / n groups.';
  return { key: 'storage.placementGroups', message };
}
