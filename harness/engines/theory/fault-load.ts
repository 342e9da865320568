// The load in the state that a run's faults leave behind.
import { isSureToSurvive, Layout } from '../../../core/codes/layout.ts';
import { lostNodesOf } from '../../../core/faults.ts';
import { Placement } from '../../../core/placement.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { maxOf, sumOf } from '../../../core/sums.ts';
import { type Aftermath, aftermathOf, isRebuiltOnOthers } from './aftermath.ts';
import { openPartOf } from './closed-loops.ts';
import { type Flow, flowsOf } from './flows.ts';
import { forcedLoad, type Gives } from './forced-load.ts';
import { withCluster } from './hardware.ts';
import { everyPieceOf, loadOnNodes, nodeLoadsOf, pooledLoad, sumByNode } from './node-load.ts';
import { popularityOf, popularObjectsOf } from './piece-shares.ts';
import { hasFixedLayout } from './system.ts';

/**
 * A lower bound: for good, or with `isHealed` false until repair or writes have brought the lost pieces back. 0 where the
 * faults leave nothing. For a scenario that has a capacity.
 */
export function loadAfterFaults(scenario: Scenario, isHealed?: boolean): number {
  const aftermath = aftermathOf(scenario, isHealed);
  if (aftermath === null) return 0;
  const { speeds } = aftermath;
  const slowed = flowsOf(withCluster(openPartOf(scenario), { speeds }));
  const hasStopped = speeds.includes(0);
  const isWhole = !hasStopped && aftermath.wiped.size + aftermath.corrupt.size === 0;
  return Math.max(hasStopped ? 0 : loadOnNodes(slowed).load, isWhole ? 0 : loadOnSurvivors(slowed, aftermath));
}

/** Once every piece has a node again, those that are left do all the work. 0 where that never comes about. */
function loadOnceRebuilt(scenario: Scenario): number {
  const lost = new Set(lostNodesOf(scenario));
  const speeds = scenario.cluster.speeds.filter((_, node) => !lost.has(node));
  return isRebuiltOnOthers(scenario) && !speeds.includes(0) ? pooledLoad(withCluster(scenario, { speeds }), 0) : 0;
}

/** Requests that fail may bring no work, so those that might are left out. */
function loadOnSurvivors(flows: Flow[], aftermath: Aftermath): number {
  const { speeds, wiped, corrupt } = aftermath;
  const isLeft = (node: number): boolean => speeds[node] > 0 && !wiped.has(node);
  const gives: Gives = (node, object) => isLeft(node) && !corrupt.get(object)?.includes(node);
  const [left, missing] = [
    speeds.filter((_, node) => isLeft(node)),
    [...speeds.keys()].filter((node) => !isLeft(node)),
  ];
  const writeLoads = sumByNode(flows.map((flow) => sureWriteLoadsOf(flow, speeds)));
  const survived = flows.filter((flow) => isSureToSurvive(flow, missing));
  const rebuiltLoad = wiped.size + corrupt.size === 0 ? sumOf(survived.map(loadOnceRebuilt)) : 0;
  // The forced load of a fixed layout is the same bound or better, but knows of only one flow.
  const pooledLoads = survived
    .filter((flow) => flows.length > 1 || flow.fragmentShares || !hasFixedLayout(flow))
    .map(
      (flow) =>
        soundnessOf(flow, aftermath).soundShare *
        pooledLoad({ ...withCluster(flow, { speeds: left }), writes: null }, 0),
    );
  const forcedLoads = flows.map((flow) => {
    const { reads, fragmentShares } = flow;
    if (!reads || fragmentShares) return 0;
    if (!hasFixedLayout(flow))
      return forcedLoad(flow, reads, popularObjectsOf(flow, reads), { writeLoads, gives }).load;
    const [{ corrupted, soundShare }, nodes] = [soundnessOf(flow, aftermath), new Placement(flow).nodesOf(0)];
    const objects = [...corrupted, { object: -1, share: soundShare }].map((object) => ({ ...object, nodes }));
    return forcedLoad(flow, reads, objects, { writeLoads, gives }).load;
  });
  return Math.max(rebuiltLoad, maxOf(writeLoads), sumOf(pooledLoads), ...forcedLoads);
}

/** By node. Only under a fixed layout is it known whether writes still reach their quorum. */
function sureWriteLoadsOf(flow: Flow, speeds: number[]): number[] {
  const { storage, writes } = flow;
  const nodes = hasFixedLayout(flow) ? new Placement(flow).nodesOf(0) : null;
  const canWrite = writes && nodes && new Layout(storage).isQuorum(writes.quorum, (slot) => speeds[nodes[slot]] > 0);
  const offered = canWrite ? nodeLoadsOf(flow, writes, everyPieceOf(storage)) : null;
  return speeds.map((speed, node) => (offered && speed > 0 ? offered[node] : 0));
}

/** The flow's objects that have a corrupt piece, with their shares of its reads, and the share of all the others. */
function soundnessOf(
  flow: Flow,
  { corrupt }: Aftermath,
): { corrupted: { object: number; share: number }[]; soundShare: number } {
  const { firstObject = 0, objects } = flow.storage;
  const shareOf = flow.reads ? popularityOf(flow, flow.reads) : () => 0;
  const corrupted = [...corrupt.keys()]
    .filter((object) => object >= firstObject && object < firstObject + objects)
    .map((object) => ({ object, share: shareOf(object - firstObject) }));
  return { corrupted, soundShare: Math.max(0, 1 - sumOf(corrupted.map(({ share }) => share))) };
}
