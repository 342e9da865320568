// Where the tasks go of reads that rank an object's holders by their distance.

import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { binomialAtLeast, chancesAmong } from '../../../core/laws/binomial.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { sumOf, tabulate } from '../../../core/sums.ts';
import { delaysByNodeOf, nodesPerDomain } from '../../../core/topology.ts';

/**
 * Gives the tasks of each slot of an object, where `byRank` has those of each set's holders from the nearest. Holders
 * at one distance share theirs, and an awaited primary comes first wherever it is.
 */
export function slotWeigherOf(scenario: Scenario, byRank: number[]): (nodes: readonly number[]) => number[] {
  const { storage, cluster, reads } = scenario;
  const [delaysSeconds, { size }] = [delaysByNodeOf(cluster), pieceSetsOf(storage)];
  return (nodes) => {
    const distances = nodes.map((node, slot) =>
      reads?.awaitPrimary && slot % storage.n === 0 ? -1 : delaysSeconds[node],
    );
    return distances.map((own, slot) => {
      const first = slot - (slot % size);
      let [nearer, equal, tasks] = [0, 0, 0];
      for (let other = first; other < first + size; other++) {
        if (distances[other] < own) nearer++;
        else if (distances[other] === own) equal++;
      }
      for (let rank = nearer; rank < nearer + equal; rank++) tasks += byRank[(first % storage.n) + rank];
      return tasks / equal;
    });
  };
}

/** The chance that more than each number of a set's pieces lie on so many of the nodes, which make whole racks. */
function chancesOfMoreOn({ storage, cluster }: Scenario, nodes: number): number[] {
  const { size } = pieceSetsOf(storage);
  if (storage.placement === 'random')
    return tabulate(size, (rank) => binomialAtLeast(rank + 1, size, nodes / cluster.nodes));
  // Every domain gets as many pieces as all can, and a random few get one more.
  const domainSize = nodesPerDomain(cluster, storage.failureDomain);
  const [near, all] = [nodes / domainSize, cluster.nodes / domainSize];
  const [sure, further] = [near * Math.floor(size / all), chancesAmong(size % all, near, all)];
  return tabulate(size, (rank) => (rank < sure ? 1 : sumOf(further.slice(rank + 1 - sure))));
}

/** For each node, its tasks of a read among objects without end. Null with a primary, which is not placed like the rest. */
export function evenNearestSharesOf(scenario: Scenario, byRank: number[]): number[] | null {
  if (scenario.reads?.awaitPrimary) return null;
  const delaysSeconds = delaysByNodeOf(scenario.cluster);
  const shares = new Map<number, number>();
  let [nodes, tasks] = [0, 0];
  for (const seconds of new Set(delaysSeconds.toSorted())) {
    const count = delaysSeconds.filter((each) => each === seconds).length;
    nodes += count;
    const chances = chancesOfMoreOn(scenario, nodes);
    const within = sumOf(byRank.map((weight, piece) => weight * chances[piece % chances.length]));
    shares.set(seconds, Math.max(0, within - tasks) / count);
    tasks = within;
  }
  return Array.from(delaysSeconds, (seconds) => shares.get(seconds) as number);
}
