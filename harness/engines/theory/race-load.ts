import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { factsOf } from '../../../core/laws/laws.ts';
import { policyFactsOf } from '../../../core/policies/read-policies.ts';
import type { Cluster, Reads, Scenario } from '../../../core/scenario.ts';
import { maxOf, minOf, tabulate } from '../../../core/sums.ts';
import { areEqual, asksSpares, isLockstep, isMemoryless, orderStatistic, ownLawsOf, taskTime } from './system.ts';

/** The true load lies from `load` to `most`. */
export interface Load {
  load: number;
  most: number;
  /** The node that sets it, where one stands out. */
  node?: number;
  /** How many nodes set it, where they alone hold what reads ask for. */
  holders?: number;
}

/** The share of time in which a node is not stalled. */
function runningShareOf({ stalls }: Cluster): number {
  return stalls === null ? 1 : stalls.everySeconds / (stalls.everySeconds + stalls.forSeconds);
}

/** The seconds of service that a full node gives each second. */
export function serversOf(cluster: Cluster): number {
  return cluster.concurrency * runningShareOf(cluster);
}

function stopsStartedTasks({ storage }: Scenario, reads: Reads): boolean {
  return reads.cancel === 'all' && asksSpares(reads, storage);
}

/**
 * The least mean time that nodes of this speed spend for each piece that a read gets. Under a heavy tail cancelling can
 * save work, but no draw of a finished task is shorter than the least of the read's n.
 */
export function leastPieceSeconds(scenario: Scenario, reads: Reads, speed: number): number {
  const { storage } = scenario;
  const savesWork =
    stopsStartedTasks(scenario, reads) &&
    ownLawsOf(reads.service).some((law) => !factsOf(law).isNeverWorseWhenStarted(law));
  return taskTime(reads.service, storage, speed, (law) => orderStatistic(law, savesWork ? storage.n : 1, 1)).mean;
}

// With one piece on each node, a read is a set of races. Under MDS a group is one race, of which k nodes must finish.
// Under repetition the copies of each fragment are a race, of which one must.

interface RacingNode {
  speed: number;
  writeLoad: number;
}

interface HolderRace {
  /** From the slowest to the fastest. */
  runners: RacingNode[];
  needed: number;
  readsPerSecond: number;
}

export function raceLoad(scenario: Scenario, reads: Reads, writeLoads: number[]): Load {
  const { storage, cluster } = scenario;
  const { size, needed } = pieceSetsOf(storage);
  const races = tabulate(cluster.nodes / size, (race): HolderRace => {
    const runners = tabulate(size, (i) => ({
      speed: cluster.speeds[race * size + i],
      writeLoad: writeLoads[race * size + i],
    }));
    runners.sort((a, b) => a.speed - b.speed);
    return { runners, needed, readsPerSecond: reads.ratePerSecond / storage.groups };
  });
  const isForkJoin = policyFactsOf(reads).spares === 'all-at-once';
  const load = Math.max(
    maxOf(writeLoads),
    isForkJoin ? paceLoad(scenario, reads, races) : 0,
    maxOf(races.map((race) => workLoad(scenario, reads, race))),
  );
  return { load, most: races.every((race) => isExact(scenario, reads, race)) ? load : Number.POSITIVE_INFINITY };
}

/** A node gives a read one piece at most, so whatever the j fastest do, the others must give `needed − j`. */
function workLoad(scenario: Scenario, reads: Reads, { runners, needed, readsPerSecond }: HolderRace): number {
  const slowest = runners[0].speed;
  // Cancellation can steer short draws to some nodes. Weighing nodes by speed alone gives a bound that survives it.
  const work = stopsStartedTasks(scenario, reads) ? slowest * leastPieceSeconds(scenario, reads, slowest) : null;
  let piecesPerSecond = 0;
  let lostToWrites = 0;
  let load = 0;
  runners.forEach(({ speed, writeLoad }, index) => {
    const rate =
      serversOf(scenario.cluster) / (work === null ? leastPieceSeconds(scenario, reads, speed) : work / speed);
    piecesPerSecond += rate;
    lostToWrites += rate * writeLoad;
    const owed = needed - (runners.length - 1 - index);
    if (owed > 0) load = Math.max(load, (owed * readsPerSecond + lostToWrites) / piecesPerSecond);
  });
  return load;
}

/**
 * Fork-join: when a race is decided, all but `needed − 1` of its nodes have yet to start the next read, and one of
 * them must finish it. So reads leave no closer together than the least of those nodes' times.
 */
function paceLoad({ storage, cluster, writes }: Scenario, { service }: Reads, races: HolderRace[]): number {
  const { runners, needed, readsPerSecond } = races[0];
  const behind = runners.length - needed + 1;
  // With equal draws and nothing else to do, the fastest nodes are always the ones ahead.
  const keepsRanks = isLockstep(service) && !writes;
  // Otherwise nodes with several servers can each be ahead on a different read.
  if (cluster.concurrency > 1 && needed > 1 && !keepsRanks) return 0;
  const pacer = keepsRanks ? behind - 1 : runners.length - 1;
  const speed = minOf(races.map((race) => race.runners[pacer].speed));
  // While one node stalls alone, the others go on.
  const servers = cluster.stalls?.together ? serversOf(cluster) : cluster.concurrency;
  return (readsPerSecond * taskTime(service, storage, speed, (law) => orderStatistic(law, behind, 1)).mean) / servers;
}

function isExact({ cluster, writes }: Scenario, reads: Reads, { runners, needed }: HolderRace): boolean {
  if (reads.awaitPrimary) return false;
  const isEven = areEqual(runners.map(({ speed }) => speed));
  const { joinsShortest, spares } = policyFactsOf(reads);
  if (joinsShortest) {
    const seesBacklog = reads.load === 'queue-length' || cluster.stalls === null;
    return isEven || (!writes && needed === 1 && reads.sample === null && seesBacklog);
  }
  // A read cancels only once its pieces are across the link.
  if (spares !== 'all-at-once' || reads.cancel !== 'all' || cluster.clientBytesPerSecond !== null) return false;
  // Cancelling a memoryless task wastes nothing, so the work bound is reached.
  if (isMemoryless(reads.service)) return isEven || !writes;
  if (writes || cluster.stalls?.together === false) return false;
  return isLockstep(reads.service) || (needed === 1 && isEven && ownLawsOf(reads.service).length === 1);
}
