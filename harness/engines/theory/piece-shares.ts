// Which pieces a request asks for, and so how many of its tasks each node gets.

import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { Placement } from '../../../core/placement.ts';
import { policyFactsOf } from '../../../core/policies/read-policies.ts';
import type { Reads, Scenario, Workload } from '../../../core/scenario.ts';
import { isEvenlySpread, slotsOf } from '../../../core/scenario-facts.ts';
import { sumOf, tabulate } from '../../../core/sums.ts';
import { nodesPerDomain } from '../../../core/topology.ts';
import { areEqual, asksSpares, hasFixedLayout, sparesOf } from './system.ts';

/** Beyond this, counting would hold up every command. The simulation then judges each node instead. */
const MAX_COUNTED_PIECES = 4_000_000;
/** Where only the most popular objects are looked at. They leave a bound true, and little is forced on the rest's holders. */
const POPULAR_PIECES = 1024;
const EVEN_GROUP_OBJECTS = 10_000;
const MAX_REMEMBERED = 16;
const remembered = new Map<string, number[]>();

/** For each piece of the group that a read enters. Where the two are equal, the queues have no say in the work. */
export interface Chances {
  /** That it is asked for and served in full, whatever the queues hold. */
  least: number[];
  /** That it is asked for at all, at most. */
  most: number[];
}

export function chancesOf({ storage, cluster }: Scenario, reads: Reads): Chances {
  const { n, k } = storage;
  const { size, needed } = pieceSetsOf(storage);
  const { keepsOrder, sharesEqually, splitsAtRandom, spares } = policyFactsOf(reads);
  const hasSpares = asksSpares(reads, storage);
  // One server does a read's first k tasks, and the rest are cancelled before it has spent any time on them.
  const skipsSpares = reads.cancel === 'all' && cluster.concurrency === 1 && cluster.clientBytesPerSecond === null;

  const rangeOf = (piece: number): [least: number, most: number] => {
    if (k === n || (cluster.nodes === 1 && (!hasSpares || skipsSpares))) return [k / n, k / n];
    if (keepsOrder) return piece % size < needed ? [1, 1] : [0, 0];
    if (reads.awaitPrimary && piece === 0) return [1, 1];
    const primaries = Number(reads.awaitPrimary && piece < size);
    const shareOf = (asked: number): number => (asked - primaries) / (size - primaries);
    const [first, all] = [shareOf(needed), shareOf(needed + sparesOf(reads, storage))];
    if (!hasSpares) {
      // Turns that skip the primary fall unevenly on the rest.
      const isEven = splitsAtRandom || (sharesEqually && primaries === 0);
      return isEven ? [first, first] : [0, Math.ceil(first)];
    }
    if (spares === 'some') return [0, 1];
    if (reads.cancel !== 'none') return [0, all];
    return [spares === 'all-at-once' || reads.hedgeAfterSeconds === 0 ? all : first, all];
  };
  const ranges = tabulate(n, rangeOf);
  return { least: ranges.map(([least]) => least), most: ranges.map(([, most]) => most) };
}

/**
 * For each node, how many pieces it holds of a request's object, on average, with each piece of every group counted by
 * its weight. Null where there are too many to count.
 */
export function pieceSharesOf(scenario: Scenario, { zipf }: Workload, weights: number[]): number[] | null {
  const { seed, placementSeed = seed, storage, cluster } = scenario;
  if (hasFixedLayout(scenario)) {
    const shares = tabulate(cluster.nodes, () => 0);
    for (let slot = 0; slot < slotsOf(storage); slot++) shares[slot % cluster.nodes] += weights[slot % storage.n];
    return shares;
  }
  const total = sumOf(weights);
  const fillsEveryNode = storage.placement === 'shuffled' && cluster.nodes === storage.n && areEqual(weights);
  if (isEvenlySpread(storage) || fillsEveryNode || total === 0)
    return tabulate(cluster.nodes, () => total / cluster.nodes);
  const isTooMany = storage.objects * storage.n > MAX_COUNTED_PIECES;
  const { placementGroups = 0 } = storage;
  // Among so many objects, the groups are as large as each other.
  const areMany = isTooMany && zipf === 0 && storage.objects >= EVEN_GROUP_OBJECTS * placementGroups;
  const isByGroup = placementGroups > 0 && (storage.isBalanced || areMany);
  if (isByGroup ? placementGroups * storage.n > MAX_COUNTED_PIECES : isTooMany) return null;

  // Weights in the same proportions, as those of writes and of random reads, share one count.
  const scale = Math.max(...weights);
  const proportions = weights.map((weight) => weight / scale);
  const drawing = [
    storage.placement,
    nodesPerDomain(cluster, storage.failureDomain),
    placementGroups,
    storage.placementMap,
    isByGroup,
  ];
  const identity = [placementSeed, ...drawing, storage.objects, cluster.nodes, zipf, proportions].join();
  if (remembered.size >= MAX_REMEMBERED && !remembered.has(identity)) remembered.clear();
  const shares = remembered.get(identity) ?? countShares(scenario, zipf, proportions, isByGroup);
  remembered.set(identity, shares);
  return shares.map((share) => share * scale);
}

function countShares(scenario: Scenario, zipf: number, weights: number[], isByGroup: boolean): number[] {
  const placement = new Placement(scenario);
  const sums = new Float64Array(scenario.cluster.nodes);
  let total = 0;
  for (let object = 0; object < (isByGroup ? placement.groupCount : scenario.storage.objects); object++) {
    const popularity = zipf === 0 ? 1 : (object + 1) ** -zipf;
    total += popularity;
    const nodes = isByGroup ? placement.nodesOfGroup(object) : placement.nodesOf(object);
    for (let piece = 0; piece < nodes.length; piece++) sums[nodes[piece]] += popularity * weights[piece];
  }
  return Array.from(sums, (sum) => sum / total);
}

export interface PopularObject {
  object: number;
  /** Of the workload's requests, at least. */
  share: number;
  /** By slot. */
  nodes: readonly number[];
}

/** Gives each object's share of the requests, or a little less. */
export function popularityOf({ storage: { objects } }: Scenario, { zipf }: Workload): (object: number) => number {
  const summed = Math.min(objects, POPULAR_PIECES);
  const areaTo = (x: number): number => (zipf === 1 ? Math.log(x) : Math.expm1((1 - zipf) * Math.log(x)) / (1 - zipf));
  // The weights are convex, so the area under them is no less than their sum.
  const total =
    sumOf(tabulate(summed, (object) => (object + 1) ** -zipf)) + (areaTo(objects + 0.5) - areaTo(summed + 0.5));
  return (object) => (object + 1) ** -zipf / total;
}

/** The most popular objects, first to last. None where objects only stand for an even spread. */
export function popularObjectsOf(scenario: Scenario, workload: Workload): PopularObject[] {
  const { storage } = scenario;
  if (storage.isBalanced) return [];
  const [placement, shareOf] = [new Placement(scenario), popularityOf(scenario, workload)];
  return tabulate(Math.min(storage.objects, Math.ceil(POPULAR_PIECES / storage.n)), (object) => ({
    object,
    share: shareOf(object),
    nodes: placement.nodesOf(object),
  }));
}

/** As `pieceSharesOf`, but where there are too many to count, of the popular objects alone. */
export function leastPieceSharesOf(scenario: Scenario, workload: Workload, weights: number[]): number[] {
  const counted = pieceSharesOf(scenario, workload, weights);
  if (counted !== null) return counted;
  const shares = tabulate(scenario.cluster.nodes, () => 0);
  for (const { share, nodes } of popularObjectsOf(scenario, workload))
    for (let piece = 0; piece < nodes.length; piece++) shares[nodes[piece]] += share * weights[piece];
  return shares;
}
