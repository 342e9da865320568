import type { Scenario, Storage } from '../../core/scenario.ts';

/** How many nodes can fail, whichever they are, with every object still readable. */
export function failuresSurvived({ storage, cluster }: Scenario): number {
  // Nothing keeps all the pieces of some object from landing on one node.
  if (storage.placement === 'random') return 0;
  // A read uses one whole group, so an object is lost only once every group is broken.
  return storage.groups * failuresToBreakGroup(storage, Math.min(cluster.nodes, storage.n)) - 1;
}

function failuresToBreakGroup({ code, n, k }: Storage, holders: number): number {
  // The copies of a fragment are consecutive pieces, and so lie on as many different nodes as there can be.
  if (code === 'repetition') return Math.min(n / k, holders);
  // The lowest-numbered nodes hold the most pieces.
  let failures = 0;
  for (let left = n; left >= k; failures++) left -= Math.ceil((n - failures) / holders);
  return failures;
}
