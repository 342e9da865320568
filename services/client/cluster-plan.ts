import { losesNode } from '../../core/faults.ts';
import type { ObjectKey } from '../../core/placement.ts';
import type { Scenario } from '../../core/scenario.ts';
import type { LinkOptions } from '../wire/node-link.ts';
import { type ClusterSetup, SETUP_OF_VERSION_1 } from '../wire/protocol.ts';

/** Where a cluster's nodes are, and what to tell them. Nodes that share a process share an address. */
export interface ClusterPlan {
  /** For each node, as this process reaches it. */
  addresses: string[];
  token: string | undefined;
  setup: ClusterSetup;
}

/** Whether some reads take only a part of a piece. Under a trace's recorded sizes, any may. */
export function readsExtents({ reads, trace }: Scenario): boolean {
  return reads !== null && (reads.range !== undefined || Boolean(trace?.sizeFactors));
}

export function setupOf(
  scenario: Scenario,
  naming: Pick<ClusterSetup, 'namespace' | 'isTemporary' | 'peerAddresses'>,
): ClusterSetup {
  const { cluster, reads, faults } = scenario;
  const { store, priority, preempt, concurrency, sharedConcurrency, failureTimeoutSeconds } = cluster;
  const { cancel, latePieces } = reads ?? SETUP_OF_VERSION_1;
  const hasStalls = cluster.stalls !== null;
  return {
    ...naming,
    store,
    priority,
    preempt,
    concurrency,
    sharedConcurrency,
    cancel,
    latePieces,
    hasStalls,
    ...(faults.some(losesNode) && { hasLosses: true }),
    // A lasting cluster's gateway reads whole pieces, whatever its file says of the load.
    ...(naming.isTemporary && readsExtents(scenario) && { hasRanges: true }),
    failureTimeoutSeconds,
  };
}

export function linkOptionsOf({ addresses, token, setup }: ClusterPlan, address: string): LinkOptions {
  const nodes = addresses.flatMap((other, node) => (other === address ? [node] : []));
  return {
    address,
    hello: { token, setup, nodes, acceptsOutages: !setup.isTemporary },
    silenceSeconds: setup.failureTimeoutSeconds,
  };
}

/** An object's name on the wire, in stores and in requests.csv. */
export function keyText(key: ObjectKey): string {
  return typeof key === 'number' ? `object-${key}` : key;
}
