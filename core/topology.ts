// Nodes are numbered host by host, and hosts rack by rack.
import type { Cluster, FailureDomain } from './scenario.ts';

type Topology = Pick<Cluster, 'nodes' | 'hosts' | 'racks'>;

/** Undefined where the cluster does not say. */
export function domainsOf({ nodes, hosts, racks }: Topology, domain: FailureDomain): number | undefined {
  return { node: nodes, host: hosts, rack: racks }[domain];
}

export function nodesPerDomain(cluster: Topology, domain: FailureDomain = 'node'): number {
  return cluster.nodes / (domainsOf(cluster, domain) ?? cluster.nodes);
}

/** How many of these nodes each domain of `size` nodes has, for those that have any. */
export function countsByDomain(nodes: readonly number[], size: number): Map<number, number> {
  const counts = new Map<number, number>();
  for (const node of nodes) counts.set(Math.floor(node / size), (counts.get(Math.floor(node / size)) ?? 0) + 1);
  return counts;
}

/** One way, between each node and the client. */
export function delaysByNodeOf(cluster: Topology & Pick<Cluster, 'delaysSeconds'>): Float64Array {
  const size = nodesPerDomain(cluster, 'rack');
  return new Float64Array(cluster.nodes).map((_, node) => cluster.delaysSeconds?.[Math.floor(node / size)] ?? 0);
}
