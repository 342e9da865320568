import { isSureToSurvive, Layout } from '../../../core/codes/layout.ts';
import { lostNodesOf } from '../../../core/faults.ts';
import { Placement } from '../../../core/placement.ts';
import { policyFactsOf } from '../../../core/policies/read-policies.ts';
import type { Reads, Scenario, Storage, Workload } from '../../../core/scenario.ts';
import { pieceBytesOf, slotsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { averageOf, maxOf, minOf, ROUNDING, sumOf, tabulate } from '../../../core/sums.ts';
import type { Capacity } from '../../result/schema.ts';
import { type Aftermath, aftermathOf, isRebuiltOnOthers } from './aftermath.ts';
import { forcedLoad, type Gives } from './forced-load.ts';
import { withCluster } from './hardware.ts';
import { capacityDoubtsIn } from './key-effects.ts';
import { chancesOf, leastPieceSharesOf, pieceSharesOf, popularityOf, popularObjectsOf } from './piece-shares.ts';
import { type Load, leastPieceSeconds, raceLoad, serversOf } from './race-load.ts';
import { areEqual, asksSpares, hasFixedLayout, hasOnePiecePerNode, taskTime, withoutIdleWorkloads } from './system.ts';

const UNKNOWN = Number.POSITIVE_INFINITY;
/** Rounding keeps a load that is 1 on paper from passing as just under it. */
const LOAD_DIGITS = 12;
/** A node whose load is this many times the average is named as the limit. */
const STANDS_OUT = 1.05;

/**
 * The capacity with no timeouts, in the state that the faults leave behind. A load of 1 or more proves overload; a lower one
 * proves the point stable only where `exact` is set. Null where the scenario gives no rate or no service time to go by.
 */
export function capacityOf(given: Scenario): Capacity | null {
  const scenario = withoutIdleWorkloads(given);
  const doubts = capacityDoubtsIn(scenario);
  if (doubts.includes('unknown')) return null;

  const [nodes, link] = [loadOnNodes(scenario), loadOnLink(scenario)];
  const load = Math.max(
    nodes.load,
    link.load,
    loadOnShared(scenario),
    loadOnHosts(scenario),
    loadAfterFaults(scenario),
  );
  const exact = Math.max(nodes.most, link.most) <= load * (1 + ROUNDING);
  const ratePerSecond = totalRateOf(scenario) / load;
  if (!Number.isFinite(load) || !Number.isFinite(ratePerSecond)) return null;

  return {
    load: Number(load.toPrecision(LOAD_DIGITS)),
    ratePerSecond: Number(ratePerSecond.toPrecision(LOAD_DIGITS)),
    exact: exact && doubts.length === 0,
  };
}

/** A read that meets a node which lags behind the quorum gets no piece from it, and asks another. */
function mayMissPieces({ storage, writes }: Scenario): boolean {
  return writes !== null && writes.quorum < storage.n;
}

/** Writes are never cancelled, so each reaches every piece of every group, whatever the quorum. */
function everyPieceOf({ n }: Storage): number[] {
  return tabulate(n, () => 1);
}

export function loadOnLink(scenario: Scenario): Load {
  const { storage, cluster, reads } = scenario;
  if (!reads || cluster.clientBytesPerSecond === null) return { load: 0, most: 0 };
  const loadAt = (pieces: number): number =>
    (reads.ratePerSecond * pieces * pieceBytesOf(storage)) / Number(cluster.clientBytesPerSecond);
  if (!asksSpares(reads, storage)) return { load: loadAt(storage.k), most: loadAt(storage.k) };
  const { least, most } = chancesOf(scenario, reads);
  const sendsAllServed = reads.latePieces === 'sent' && !mayMissPieces(scenario);
  return { load: loadAt(Math.max(storage.k, sendsAllServed ? sumOf(least) : 0)), most: loadAt(sumOf(most)) };
}

/** A lower bound: the busier way of the average host's link. */
export function loadOnHosts(scenario: Scenario): number {
  const { storage, cluster, reads, writes } = scenario;
  if (cluster.hostBytesPerSecond === undefined) return 0;
  const piecesPerSecond = Math.max(
    (reads?.ratePerSecond ?? 0) * storage.k,
    (writes?.ratePerSecond ?? 0) * slotsOf(storage),
  );
  return (piecesPerSecond * pieceBytesOf(storage)) / Number(cluster.hosts) / cluster.hostBytesPerSecond;
}

/** A lower bound, on the cores or disk that the nodes share. A task is the least work on the fastest node. */
export function loadOnShared(scenario: Scenario): number {
  const { cluster, reads } = scenario;
  if (cluster.sharedConcurrency === null) return 0;
  const sureTasks = reads ? sumOf(chancesOf(scenario, reads).least) : 0;
  return leastBusyServers(scenario, sureTasks, maxOf(cluster.speeds)) / cluster.sharedConcurrency;
}

export function loadOnNodes(scenario: Scenario): Load {
  const spread = loadAsSpread(scenario);
  if (spread.load >= spread.most || hasFixedLayout(scenario) || scenario.storage.isBalanced) return spread;
  const popular = loadOfPopular(scenario);
  return popular.load > spread.load * (1 + ROUNDING) ? { ...popular, most: spread.most } : spread;
}

/** A lower bound, from the nodes that hold the most popular objects. */
function loadOfPopular(scenario: Scenario): Load {
  const { storage, cluster, reads, writes } = scenario;
  const leastLoadsOf = (workload: Workload | null, tasksByPiece: number[]): number[] =>
    workload
      ? loadsAt(scenario, workload, leastPieceSharesOf(scenario, workload, tasksByPiece))
      : cluster.speeds.map(() => 0);
  const writeLoads = leastLoadsOf(writes, everyPieceOf(storage));
  if (!reads) return busiestOf(writeLoads);
  const sure = busiestOf(
    leastLoadsOf(reads, chancesOf(scenario, reads).least).map((load, node) => load + writeLoads[node]),
  );
  const forced = forcedLoad(scenario, reads, popularObjectsOf(scenario, reads), { writeLoads });
  return forced.load > sure.load ? forced : sure;
}

function loadAsSpread(scenario: Scenario): Load {
  const { storage, cluster, reads, writes } = scenario;
  const writeLoads = writes ? nodeLoadsOf(scenario, writes, everyPieceOf(storage)) : cluster.speeds.map(() => 0);
  if (!reads) return writeLoads ? busiestOf(writeLoads) : { load: pooledLoad(scenario, 0), most: UNKNOWN };

  const comparesGroups = storage.groups > 1 && reads.groupSample > 1;
  // A read that compares unequal groups favours the faster.
  if (writeLoads === null || (comparesGroups && !areEqual(cluster.speeds))) {
    const pooled = pooledLoad(scenario, sumOf(chancesOf(scenario, reads).least));
    return { load: Math.max(pooled, maxOf(writeLoads ?? [])), most: UNKNOWN };
  }
  const known = loadWithEvenGroups(scenario, reads, writeLoads);
  // The choice of group can fall into step with a policy that takes turns.
  const { sharesEqually, splitsAtRandom } = policyFactsOf(reads);
  const mayBeWorse = mayMissPieces(scenario) || (comparesGroups && sharesEqually && !splitsAtRandom);
  return mayBeWorse ? { ...known, most: UNKNOWN } : known;
}

/** Each node's load, where each piece of a request's object gets this many tasks on average. */
function nodeLoadsOf(scenario: Scenario, workload: Workload, tasksByPiece: number[]): number[] | null {
  const shares = pieceSharesOf(scenario, workload, tasksByPiece);
  return shares && loadsAt(scenario, workload, shares);
}

function loadsAt({ storage, cluster }: Scenario, workload: Workload, tasksByNode: number[]): number[] {
  const ratePerServer = workload.ratePerSecond / serversOf(cluster);
  return tasksByNode.map(
    (tasks, node) => ratePerServer * tasks * taskTime(workload.service, storage, cluster.speeds[node]).mean,
  );
}

function busiestOf(loads: number[]): Load {
  const load = maxOf(loads);
  return { load, most: load, node: load > STANDS_OUT * averageOf(loads) ? loads.indexOf(load) : undefined };
}

/**
 * A lower bound on the load in the state that the faults leave behind: for good, or with `isHealed` false until repair or
 * writes have brought the lost pieces back. 0 where they leave nothing. For a scenario that has a capacity.
 */
export function loadAfterFaults(scenario: Scenario, isHealed?: boolean): number {
  const aftermath = aftermathOf(scenario, isHealed);
  if (aftermath === null) return 0;
  const { speeds } = aftermath;
  const slowed = withCluster(withoutIdleWorkloads(scenario), { speeds });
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
function loadOnSurvivors(scenario: Scenario, { speeds, wiped, corrupt }: Aftermath): number {
  const { storage, reads, writes } = scenario;
  const nodes = hasFixedLayout(scenario) ? new Placement(scenario).nodesOf(0) : null;
  const canWrite = writes && nodes && new Layout(storage).isQuorum(writes.quorum, (slot) => speeds[nodes[slot]] > 0);
  const offered = (canWrite && nodeLoadsOf(scenario, writes, everyPieceOf(storage))) || [];
  const writeLoads = offered.map((load, node) => (speeds[node] > 0 ? load : 0));
  const isLeft = (node: number): boolean => speeds[node] > 0 && !wiped.has(node);
  const left = speeds.filter((_, node) => isLeft(node));
  const isSurvived = isSureToSurvive(
    scenario,
    [...speeds.keys()].filter((node) => !isLeft(node)),
  );
  const rebuiltLoad = isSurvived && wiped.size + corrupt.size === 0 ? loadOnceRebuilt(scenario) : 0;
  if (!reads) return Math.max(rebuiltLoad, maxOf(writeLoads));
  const gives: Gives = (node, object) => isLeft(node) && !corrupt.get(object)?.includes(node);
  const shareOf = popularityOf(scenario, reads);
  const corrupted = [...corrupt.keys()].map((object) => ({ object, share: shareOf(object) }));
  const soundShare = Math.max(0, 1 - sumOf(corrupted.map(({ share }) => share)));
  if (nodes !== null) {
    const objects = [...corrupted, { object: -1, share: soundShare }].map((object) => ({ ...object, nodes }));
    return Math.max(forcedLoad(scenario, reads, objects, { writeLoads, gives }).load, maxOf(writeLoads));
  }
  return Math.max(
    rebuiltLoad,
    isSurvived ? soundShare * pooledLoad({ ...withCluster(scenario, { speeds: left }), writes: null }, 0) : 0,
    forcedLoad(scenario, reads, popularObjectsOf(scenario, reads), { gives }).load,
  );
}

/** Where every group gets the same share of the reads. */
function loadWithEvenGroups(scenario: Scenario, reads: Reads, writeLoads: number[]): Load {
  const { storage, cluster } = scenario;
  const busiestAt = (chances: number[]): Load | null => {
    const perGroup = chances.map((chance) => chance / storage.groups);
    const readLoads = nodeLoadsOf(scenario, reads, perGroup);
    return readLoads && busiestOf(readLoads.map((load, node) => load + writeLoads[node]));
  };
  const { least, most } = chancesOf(scenario, reads);
  const sure = busiestAt(least);
  if (sure && least.every((chance, piece) => chance === most[piece])) return sure;

  const shared =
    hasOnePiecePerNode(scenario) && !mayMissPieces(scenario)
      ? raceLoad(scenario, reads, writeLoads)
      : { load: Math.max(pooledLoad(scenario, sumOf(least)), maxOf(writeLoads)), most: UNKNOWN };
  // A primary or the link can be the limit even if all that is asked is served. Elsewhere counting is a waste of time.
  const mayMeet = reads.awaitPrimary || cluster.clientBytesPerSecond !== null || hasOnePiecePerNode(scenario);
  const ceiling = Math.min(shared.most, (mayMeet ? busiestAt(most)?.load : null) ?? UNKNOWN);
  return { ...(sure && sumOf(least) > 0 && sure.load >= shared.load ? sure : shared), most: ceiling };
}

/** The least seconds of service that requests bring each second, if every node had this speed. */
function leastBusyServers(scenario: Scenario, sureTasksPerRead: number, speed: number): number {
  const { storage, reads, writes } = scenario;
  const readSeconds = reads
    ? reads.ratePerSecond * Math.max(storage.k, sureTasksPerRead) * leastPieceSeconds(scenario, reads, speed)
    : 0;
  const writeSeconds = writes
    ? writes.ratePerSecond * slotsOf(storage) * taskTime(writes.service, storage, speed).mean
    : 0;
  return readSeconds + writeSeconds;
}

/** The least work that requests bring, over the sum of the speeds: true wherever the tasks go. */
function pooledLoad(scenario: Scenario, sureTasksPerRead: number): number {
  const { cluster } = scenario;
  // Speed does not shorten a setup, so a task is the least work on the slowest node.
  const slowest = minOf(cluster.speeds);
  return (leastBusyServers(scenario, sureTasksPerRead, slowest) * slowest) / sumOf(cluster.speeds) / serversOf(cluster);
}
