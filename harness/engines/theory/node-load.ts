// The load on the busiest node of a healthy cluster.

import { policyFactsOf, READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type { Reads, Scenario, Storage, Workload } from '../../../core/scenario.ts';
import { slotsOf } from '../../../core/scenario-facts.ts';
import { averageOf, maxOf, minOf, ROUNDING, sumOf, tabulate } from '../../../core/sums.ts';
import { type Flow, neededPiecesOf } from './flows.ts';
import { forcedLoad } from './forced-load.ts';
import { chancesOf, isDetermined, leastPieceSharesOf, pieceSharesOf, popularObjectsOf } from './piece-shares.ts';
import { type Load, leastPieceSeconds, raceLoad, serversOf } from './race-load.ts';
import { areEqual, hasFixedLayout, hasOnePiecePerNode, taskTime } from './system.ts';

const UNKNOWN = Number.POSITIVE_INFINITY;
/** A node whose load is this many times the average is named as the limit. */
const STANDS_OUT = 1.05;

/** A read that meets a node which lags behind the quorum gets no piece from it, and asks another. */
function mayMissPieces({ storage, writes }: Scenario): boolean {
  return writes !== null && writes.quorum < storage.n;
}

/** Writes are never cancelled, so each reaches every piece of every group, whatever the quorum. */
export function everyPieceOf({ n }: Storage): number[] {
  return tabulate(n, () => 1);
}

/** The writes to a size may be a flow apart from the reads of its ranges. */
export function mayMissPiecesIn(flows: Flow[]): boolean {
  return flows.some(({ reads }) => reads !== null) && flows.some(mayMissPieces);
}

export function sureTasksOf(flow: Flow): number {
  return flow.reads ? chancesOf(flow, flow.reads).sureTasks : 0;
}

export function loadOnNodes(flows: Flow[]): Load {
  return flows.length === 1 && !flows[0].fragmentShares ? loadOfOne(flows[0]) : loadOfSeveral(flows);
}

/** The loads of flows whose tasks go where they will, whatever the queues hold, add on each node. Any other gives bounds. */
function loadOfSeveral(flows: Flow[]): Load {
  const sure = flows.map(sureLoadsOf);
  const totals = sumByNode(sure.map(({ loads }) => loads));
  const summed = busiestOf(totals);
  const isCertain = !mayMissPiecesIn(flows);
  if (sure.every(({ isAll }) => isAll)) return isCertain ? summed : { ...summed, most: UNKNOWN };

  const wholes = flows.filter(({ fragmentShares }) => !fragmentShares);
  const alone = wholes.map(loadOfOne);
  if (
    isCertain &&
    wholes.length === flows.length &&
    loadEveryNodeAlike(flows) &&
    alone.every(({ load, most }) => most <= load)
  ) {
    const load = sumOf(alone.map((each) => each.load));
    return { load, most: load };
  }
  const forced = flows.flatMap((flow, i) => {
    if (!flow.reads || flow.fragmentShares || sure[i].isAll) return [];
    const writeLoads = totals.map((load, node) => Math.max(0, load - sure[i].loads[node]));
    return forcedLoad(flow, flow.reads, popularObjectsOf(flow, flow.reads), { writeLoads });
  });
  const pooled = { load: sumOf(flows.map((flow) => pooledLoad(flow, sureTasksOf(flow)))), most: UNKNOWN };
  const highest = [pooled, summed, ...alone, ...forced].reduce((most, each) =>
    each.load > most.load * (1 + ROUNDING) ? each : most,
  );
  return { ...highest, most: UNKNOWN };
}

/** Whether the flows run the same races on the same equal nodes, so that even the limits of races add. */
function loadEveryNodeAlike(flows: Flow[]): boolean {
  const { storage, cluster } = flows[0];
  const isAlike = (flow: Flow): boolean =>
    hasOnePiecePerNode(flow) && flow.storage.k === storage.k && flow.storage.code === storage.code;
  // Beside writes, the pace of a race is no longer exact.
  const [reading] = flows.filter(({ reads }) => reads !== null);
  const withWrites = { ...reading, writes: flows.find(({ writes }) => writes !== null)?.writes ?? null };
  return areEqual(cluster.speeds) && flows.every(isAlike) && loadAsSpread(withWrites).most < UNKNOWN;
}

export function sumByNode(parts: number[][]): number[] {
  return parts.reduce((sums, part) => sums.map((sum, node) => sum + part[node]));
}

/** A read that compares unequal groups favours the faster, or the nearer. */
function favoursGroups({ storage, cluster }: Scenario, reads: Reads): boolean {
  const areAlike = areEqual(cluster.speeds) && !READ_POLICIES[reads.policy].goesByDistance;
  return storage.groups > 1 && reads.groupSample > 1 && !areAlike;
}

/** The choice of group can fall into step with a policy that takes turns. */
function mayFallIntoStep({ storage }: Scenario, reads: Reads): boolean {
  const { sharesEqually, splitsAtRandom } = policyFactsOf(reads);
  return storage.groups > 1 && reads.groupSample > 1 && sharesEqually && !splitsAtRandom;
}

/** What a flow is sure to bring each node, and whether that is all that it brings. */
function sureLoadsOf(flow: Flow): { loads: number[]; isAll: boolean } {
  const { storage, cluster, reads, writes } = flow;
  const partOf = (workload: Workload, tasksByPiece: number[], isAll: boolean): { loads: number[]; isAll: boolean } => {
    const counted = nodeLoadsOf(flow, workload, tasksByPiece);
    const loads = counted ?? loadsAt(flow, workload, leastPieceSharesOf(flow, workload, tasksByPiece));
    return { loads, isAll: isAll && counted !== null };
  };
  const parts = writes ? [partOf(writes, everyPieceOf(storage), true)] : [];
  if (reads && favoursGroups(flow, reads)) parts.push({ loads: cluster.speeds.map(() => 0), isAll: false });
  else if (reads) {
    const chances = chancesOf(flow, reads);
    const perGroup = chances.least.map((chance) => chance / storage.groups);
    parts.push(partOf(reads, perGroup, isDetermined(chances) && !mayFallIntoStep(flow, reads)));
  }
  return { loads: sumByNode(parts.map(({ loads }) => loads)), isAll: parts.every(({ isAll }) => isAll) };
}

function loadOfOne(scenario: Scenario): Load {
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

  if (writeLoads === null || favoursGroups(scenario, reads)) {
    const pooled = pooledLoad(scenario, sureTasksOf(scenario));
    return { load: Math.max(pooled, maxOf(writeLoads ?? [])), most: UNKNOWN };
  }
  const known = loadWithEvenGroups(scenario, reads, writeLoads);
  const mayBeWorse = mayMissPieces(scenario) || mayFallIntoStep(scenario, reads);
  return mayBeWorse ? { ...known, most: UNKNOWN } : known;
}

/** Each node's load, where each piece of a request's object gets this many tasks on average. */
export function nodeLoadsOf(scenario: Scenario, workload: Workload, tasksByPiece: number[]): number[] | null {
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

/** Where every group gets the same share of the reads. */
function loadWithEvenGroups(scenario: Scenario, reads: Reads, writeLoads: number[]): Load {
  const { storage, cluster } = scenario;
  const busiestAt = (chances: number[]): Load | null => {
    const perGroup = chances.map((chance) => chance / storage.groups);
    const readLoads = nodeLoadsOf(scenario, reads, perGroup);
    return readLoads && busiestOf(readLoads.map((load, node) => load + writeLoads[node]));
  };
  const chances = chancesOf(scenario, reads);
  const { least, most, sureTasks } = chances;
  const sure = busiestAt(least);
  if (sure && isDetermined(chances)) return sure;

  const shared =
    hasOnePiecePerNode(scenario) && !mayMissPieces(scenario)
      ? raceLoad(scenario, reads, writeLoads)
      : { load: Math.max(pooledLoad(scenario, sureTasks), maxOf(writeLoads)), most: UNKNOWN };
  if (sureTasks > sumOf(least)) shared.load = Math.max(shared.load, pooledLoad(scenario, sureTasks));
  // A primary or the link can be the limit even if all that is asked is served. Elsewhere counting is a waste of time.
  const mayMeet = reads.awaitPrimary || cluster.clientBytesPerSecond !== null || hasOnePiecePerNode(scenario);
  const ceiling = Math.min(shared.most, (mayMeet ? busiestAt(most)?.load : null) ?? UNKNOWN);
  return { ...(sure && sumOf(least) > 0 && sure.load >= shared.load ? sure : shared), most: ceiling };
}

/** The least seconds of service that requests bring each second, if every node had this speed. */
export function leastBusyServers(scenario: Flow, sureTasksPerRead: number, speed: number): number {
  const { storage, reads, writes } = scenario;
  const readSeconds = reads
    ? reads.ratePerSecond *
      Math.max(neededPiecesOf(scenario), sureTasksPerRead) *
      leastPieceSeconds(scenario, reads, speed)
    : 0;
  const writeSeconds = writes
    ? writes.ratePerSecond * slotsOf(storage) * taskTime(writes.service, storage, speed).mean
    : 0;
  return readSeconds + writeSeconds;
}

/** The least work that requests bring, over the sum of the speeds: true wherever the tasks go. */
export function pooledLoad(scenario: Flow, sureTasksPerRead: number): number {
  const { cluster } = scenario;
  // Speed does not shorten a setup, so a task is the least work on the slowest node.
  const slowest = minOf(cluster.speeds);
  return (leastBusyServers(scenario, sureTasksPerRead, slowest) * slowest) / sumOf(cluster.speeds) / serversOf(cluster);
}
