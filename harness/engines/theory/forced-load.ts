// A read can only go to its object's holders. So whatever the policy, some sets of nodes have work that no other can take.
import { pieceSetsOf } from '../../../core/codes/codes.ts';
import type { Reads, Scenario } from '../../../core/scenario.ts';
import { minOf, tabulate } from '../../../core/sums.ts';
import type { PopularObject } from './piece-shares.ts';
import { type Load, leastPieceSeconds, serversOf } from './race-load.ts';

/** Whether a node can give a read its piece of an object. */
export type Gives = (node: number, object: number) => boolean;

interface Demand {
  /** Of all reads. */
  share: number;
  /** For each group that can serve the object, and each of its piece sets: the node of every piece to be had. */
  groups: number[][][];
}

/** A read of an object that no group can serve fails, and may bring no work. */
function demandsOf({ storage }: Scenario, objects: PopularObject[], gives: Gives): Demand[] {
  const { sets, size, needed } = pieceSetsOf(storage);
  return objects.flatMap(({ object, share, nodes }) => {
    const holdersFrom = (first: number): number[] =>
      nodes.slice(first, first + size).filter((node) => gives(node, object));
    const groups = tabulate(storage.groups, (group) =>
      tabulate(sets, (set) => holdersFrom(group * storage.n + set * size)),
    ).filter((group) => group.every((holders) => holders.length >= needed));
    return groups.length > 0 ? { share, groups } : [];
  });
}

/** For each place in an order of the nodes: the further pieces that the average read must take from the nodes up to it. */
function forcedPiecesAlong(order: number[], demands: Demand[], needed: number): Float64Array {
  const places = new Map(order.map((node, place) => [node, place]));
  const ascending = (values: number[]): number[] => values.sort((a, b) => a - b);
  const pieces = new Float64Array(order.length);
  for (const { share, groups } of demands) {
    // A read can keep to a set's last holders, and must take one more piece as the order passes each of them.
    const lastOf = (holders: number[]): number[] =>
      ascending(holders.map((node) => places.get(node) as number)).slice(-needed);
    const steps = groups.map((group) => ascending(group.flatMap(lastOf)));
    const inAnyGroup = steps.reduce((latest, own) => latest.map((place, piece) => Math.max(place, own[piece])));
    for (const place of inAnyGroup) pieces[place] += share;
  }
  return pieces;
}

/**
 * A lower bound: for any set of nodes, the work of the pieces that reads can get nowhere else, and of its writes, over the
 * sum of its speeds. It tries the holders of the first objects, and the nodes that an even split would load the most.
 */
export function forcedLoad(
  scenario: Scenario,
  reads: Reads,
  objects: PopularObject[],
  { writeLoads = [], gives = () => true }: { writeLoads?: number[]; gives?: Gives },
): Load {
  const { speeds } = scenario.cluster;
  const demands = demandsOf(scenario, objects, gives);
  const evenShares = new Map<number, number>();
  for (const { share, groups } of demands) {
    for (const holders of groups.flat()) {
      for (const node of holders)
        evenShares.set(node, (evenShares.get(node) ?? 0) + share / groups.length / holders.length / speeds[node]);
    }
  }
  const byObject = [...evenShares.keys()];
  const byShare = [...evenShares].sort(([, a], [, b]) => b - a).map(([node]) => node);
  let most: Load = { load: 0, most: Number.POSITIVE_INFINITY };
  if (demands.length === 0) return most;

  // Speed does not shorten a setup, so a task is the least work on the slowest node.
  const slowest = minOf(byObject.map((node) => speeds[node]));
  const workPerPiece =
    (reads.ratePerSecond * slowest * leastPieceSeconds(scenario, reads, slowest)) / serversOf(scenario.cluster);
  for (const order of [byObject, byShare]) {
    const pieces = forcedPiecesAlong(order, demands, pieceSetsOf(scenario.storage).needed);
    let [work, speed] = [0, 0];
    order.forEach((node, place) => {
      work += pieces[place] * workPerPiece + (writeLoads[node] ?? 0) * speeds[node];
      speed += speeds[node];
      if (work / speed > most.load) most = { ...most, load: work / speed, holders: place + 1 };
    });
  }
  return most;
}
