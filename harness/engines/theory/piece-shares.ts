// Which pieces a request asks for, and so how many of its tasks each node gets.

import { behavesAs, pieceSetsOf } from '../../../core/codes/codes.ts';
import { Placement } from '../../../core/placement.ts';
import { policyFactsOf, READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type { Reads, Scenario, Workload } from '../../../core/scenario.ts';
import { isEvenlySpread, slotsOf } from '../../../core/scenario-facts.ts';
import { ROUNDING, sumOf, tabulate } from '../../../core/sums.ts';
import { nodesPerDomain } from '../../../core/topology.ts';
import { type Flow, neededPiecesOf, needsOnePiece } from './flows.ts';
import { evenNearestSharesOf, slotWeigherOf } from './nearest-shares.ts';
import { areEqual, asksSpares, hasFixedLayout, hasUnequalDistances, sparesOf, unhedged } from './system.ts';

/** Beyond this, counting would hold up every command. The simulation then judges each node instead. */
const MAX_COUNTED_PIECES = 4_000_000;
/** Where only the most popular objects are looked at. They leave a bound true, and little is forced on the rest's holders. */
const POPULAR_PIECES = 1024;
const EVEN_GROUP_OBJECTS = 10_000;
/** For each size of a mix. */
const MAX_REMEMBERED = 16;
const remembered = new Map<string, number[]>();

/** For each piece of the group that a read enters. Where the two are equal, the queues have no say in the work. */
export interface Chances {
  /** That it is asked for and served in full, whatever the queues hold. */
  least: number[];
  /** That it is asked for at all, at most. */
  most: number[];
  /** How many of a read's tasks are served in full, wherever they go. */
  sureTasks: number;
}

type ChanceRange = [least: number, most: number];

/** Under a policy that goes by distance, a place in the lists is a holder's rank in its piece set. */
export function chancesOf(flow: Flow, reads: Reads): Chances {
  const { storage, fragmentShares } = flow;
  const { n, k } = storage;
  const { size, needed } = pieceSetsOf(storage);
  const isCoded = fragmentShares !== undefined && behavesAs('mds', storage);
  const spares = sparesOf(reads, storage);
  const ranges = tabulate(n, (piece): ChanceRange => {
    if (!isCoded) {
      const [[least, most], share] = [rangeOf(flow, reads, piece), fragmentShares?.[Math.floor(piece / size)] ?? 1];
      return [least * share, most * share];
    }
    const share = fragmentShares[piece] ?? 0;
    if (spares === 0 || skipsSpares(flow, reads)) return [share, share];
    // A hedge turns to decoding, from any k other pieces.
    return [reads.cancel === 'none' ? share : 0, Number.POSITIVE_INFINITY];
  });
  const least = ranges.map(([least]) => least);
  const hedgesAtOnce = reads.cancel === 'none' && reads.hedgeAfterSeconds === 0;
  const ofHedges = isCoded
    ? Number(needsOnePiece(flow)) * (k + spares)
    : (neededPiecesOf(flow) / needed) * (needed + spares);
  const isShort = hedgesAtOnce && spares > 0 && ofHedges > sumOf(least) * (1 + ROUNDING);
  return { least, most: ranges.map(([, most]) => most), sureTasks: isShort ? ofHedges : sumOf(least) };
}

/** One server does a read's first tasks, and the rest are cancelled before it has spent any time on them. */
function skipsSpares({ cluster }: Scenario, { cancel }: Reads): boolean {
  return cluster.nodes === 1 && cancel === 'all' && cluster.concurrency === 1 && cluster.clientBytesPerSecond === null;
}

function rangeOf(scenario: Scenario, reads: Reads, piece: number): ChanceRange {
  const { storage, cluster } = scenario;
  const { n, k } = storage;
  const { size, needed } = pieceSetsOf(storage);
  const { keepsOrder, goesByDistance, sharesEqually, splitsAtRandom, spares } = policyFactsOf(reads);
  const [hasSpares, asked] = [asksSpares(reads, storage), needed + sparesOf(reads, storage)];
  if (reads.awaitAll) return [1, 1];
  if (k === n || (cluster.nodes === 1 && !hasSpares) || skipsSpares(scenario, reads)) return [k / n, k / n];
  if (keepsOrder || goesByDistance) return piece % size < needed ? [1, 1] : [0, 0];
  if (reads.awaitPrimary && piece === 0) return [1, 1];
  const primaries = Number(reads.awaitPrimary && piece < size);
  const shareOf = (count: number): number => (count - primaries) / (size - primaries);
  const [first, all] = [shareOf(needed), shareOf(asked)];
  if (!hasSpares) {
    // Turns that skip the primary fall unevenly on the rest.
    const isEven = splitsAtRandom || (sharesEqually && primaries === 0);
    return isEven ? [first, first] : [0, Math.ceil(first)];
  }
  if (reads.cancel !== 'none') return [0, spares === 'some' ? 1 : all];
  const isAtOnce = spares === 'all-at-once' || reads.hedgeAfterSeconds === 0;
  if (spares !== 'some' || (isAtOnce && asked === size)) return [isAtOnce ? all : first, all];
  return [rangeOf(scenario, unhedged(reads), piece)[0], 1];
}

export function isDetermined({ least, most }: Chances): boolean {
  return least.every((chance, piece) => chance === most[piece]);
}

/** Whether these weights of a workload's pieces stand for ranks by distance, and not for places in the object. */
function isRanked({ reads, cluster }: Scenario, workload: Workload, weights: number[]): boolean {
  const goesByDistance = workload === reads && READ_POLICIES[reads.policy].goesByDistance;
  return goesByDistance && hasUnequalDistances(cluster) && !areEqual(weights);
}

/** Gives the weight of each slot of an object on these nodes. */
function weigherOf(scenario: Scenario, workload: Workload, weights: number[]): (nodes: readonly number[]) => number[] {
  if (isRanked(scenario, workload, weights)) return slotWeigherOf(scenario, weights);
  const bySlot = tabulate(slotsOf(scenario.storage), (slot) => weights[slot % weights.length]);
  return () => bySlot;
}

/**
 * For each node, how many pieces it holds of a request's object, on average, with each piece of every group counted by
 * its weight. Null where there are too many to count.
 */
export function pieceSharesOf(scenario: Flow, workload: Workload, weights: number[]): number[] | null {
  const [{ zipf }, byDistance] = [workload, isRanked(scenario, workload, weights)];
  const { seed, placementSeed = seed, storage, cluster, sizeCount = 1 } = scenario;
  if (hasFixedLayout(scenario)) {
    const shares = tabulate(cluster.nodes, () => 0);
    const nodes = tabulate(slotsOf(storage), (slot) => slot % cluster.nodes);
    for (const [slot, weight] of weigherOf(scenario, workload, weights)(nodes).entries()) shares[nodes[slot]] += weight;
    return shares;
  }
  const total = sumOf(weights);
  if (byDistance && isEvenlySpread(storage)) return evenNearestSharesOf(scenario, weights);
  const fillsEveryNode = storage.placement === 'shuffled' && cluster.nodes === storage.n && areEqual(weights);
  if (isEvenlySpread(storage) || fillsEveryNode || total === 0)
    return tabulate(cluster.nodes, () => total / cluster.nodes);
  // Ranking an object's holders takes longer than placing them, and every size of a mix wants its count.
  const effort = sizeCount * storage.n * (byDistance ? pieceSetsOf(storage).size : 1);
  const isTooMany = storage.objects * effort > MAX_COUNTED_PIECES;
  const { placementGroups = 0 } = storage;
  // Among so many objects, the groups are as large as each other.
  const areMany = isTooMany && zipf === 0 && storage.objects >= EVEN_GROUP_OBJECTS * placementGroups;
  const isByGroup = placementGroups > 0 && (storage.isBalanced || areMany);
  if (isByGroup ? (placementGroups * effort) / sizeCount > MAX_COUNTED_PIECES : isTooMany) return null;

  // Weights in the same proportions, as those of writes and of random reads, share one count.
  const scale = Math.max(...weights);
  const proportions = weights.map((weight) => weight / scale);
  const drawing = [
    storage.placement,
    nodesPerDomain(cluster, storage.failureDomain),
    placementGroups,
    storage.placementMap,
    isByGroup || [storage.firstObject ?? 0, storage.isBalanced],
    byDistance && [cluster.delaysSeconds, storage.code, storage.k, scenario.reads?.awaitPrimary],
  ];
  const identity = [placementSeed, ...drawing, storage.objects, cluster.nodes, zipf, proportions].join();
  if (remembered.size >= MAX_REMEMBERED * sizeCount && !remembered.has(identity)) remembered.clear();
  const shares = remembered.get(identity) ?? countShares(scenario, workload, proportions, isByGroup);
  remembered.set(identity, shares);
  return shares.map((share) => share * scale);
}

function countShares(scenario: Scenario, workload: Workload, weights: number[], isByGroup: boolean): number[] {
  const [{ zipf }, placement, weigh] = [workload, new Placement(scenario), weigherOf(scenario, workload, weights)];
  const sums = new Float64Array(scenario.cluster.nodes);
  let total = 0;
  for (let object = 0; object < (isByGroup ? placement.groupCount : scenario.storage.objects); object++) {
    const popularity = zipf === 0 ? 1 : (object + 1) ** -zipf;
    total += popularity;
    const nodes = isByGroup ? placement.nodesOfGroup(object) : placement.nodesOf(object);
    const bySlot = weigh(nodes);
    for (let piece = 0; piece < nodes.length; piece++) sums[nodes[piece]] += popularity * bySlot[piece];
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
    object: object + (storage.firstObject ?? 0),
    share: shareOf(object),
    nodes: placement.nodesOf(object),
  }));
}

/** As `pieceSharesOf`, but where there are too many to count, of the popular objects alone. */
export function leastPieceSharesOf(scenario: Scenario, workload: Workload, weights: number[]): number[] {
  const counted = pieceSharesOf(scenario, workload, weights);
  if (counted !== null) return counted;
  const shares = tabulate(scenario.cluster.nodes, () => 0);
  const weigh = weigherOf(scenario, workload, weights);
  for (const { share, nodes } of popularObjectsOf(scenario, workload))
    for (const [slot, weight] of weigh(nodes).entries()) shares[nodes[slot]] += share * weight;
  return shares;
}
