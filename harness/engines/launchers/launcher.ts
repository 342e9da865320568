import { InputError } from '../../../core/errors.ts';
import { FAULTS, stopsNode } from '../../../core/faults.ts';
import type { Cluster, Fault, Scenario } from '../../../core/scenario.ts';

/** What can be done to the process or container itself. Each resolves once it has been done. */
export interface HostControl {
  kill(): Promise<void>;
  /** At the same address, with the same data folder. */
  restart(): Promise<void>;
  pause(): Promise<void>;
  resume(): Promise<void>;
  /** Where the network itself can be cut. Elsewhere the node is told to drop and refuse connections. */
  network?: { disconnect(): Promise<void>; reconnect(): Promise<void> };
}

/** One node process, which can host any of a cluster's nodes. */
export interface NodeHost {
  /** As the harness reaches it. */
  address: string;
  /** As the other hosts reach it. */
  peerAddress: string;
  /** Absent where kofn did not start it. */
  control?: HostControl;
}

/** Supplies node processes for one point after another. */
export interface Launcher {
  readonly token: string | undefined;
  /** How many hosts share the nodes, where `cluster.processes` does not say. */
  defaultHostCount(cluster: Pick<Cluster, 'nodes' | 'store'>): number;
  /** The memory that all nodes' pieces must share, where it is known. */
  readonly memoryBytes?: number;
  /** Exactly this many hosts, all running. They are kept for the next call. It gives up on one that does not start. */
  hosts(count: number): Promise<NodeHost[]>;
  /** Ends whatever was started. Safe to call twice. */
  close(): Promise<void>;
}

/** The nodes that the schedule kills, pauses or cuts off. */
export function struckNodesOf({ faults }: Scenario): Set<number> {
  return new Set(faults.filter(stopsNode).map(({ node }) => node));
}

/**
 * The host of each node, numbered from 0. Nodes are dealt out in turn, but one that is to be killed, paused or cut
 * off gets a host to itself, even beyond `hostCount`, since those faults strike a whole process.
 */
export function assignHosts(scenario: Scenario, hostCount: number): number[] {
  const { cluster } = scenario;
  const struck = struckNodesOf(scenario);
  const nodes = Array.from({ length: cluster.nodes }, (_, node) => node);
  if (hostCount >= cluster.nodes) return nodes;
  const shared = Math.min(cluster.nodes - struck.size, Math.max(1, hostCount - struck.size));
  let dealt = 0;
  let alone = 0;
  return nodes.map((node) => (struck.has(node) ? shared + alone++ : dealt++ % shared));
}

export function assignmentOn(launcher: Launcher, scenario: Scenario): number[] {
  const { cluster } = scenario;
  return assignHosts(scenario, cluster.processes ?? launcher.defaultHostCount(cluster));
}

/** Killing and pausing act on the process itself, which kofn can do only where it started the node. */
export function checkFaultsInReach(faults: Fault[], isStartedHere: (node: number) => boolean): void {
  const fault = faults.find(({ kind, node }) => FAULTS[kind].signal !== null && !isStartedHere(node));
  if (fault === undefined) return;
  throw new InputError(
    `faults: kofn cannot ${fault.kind} a node that it did not start. Use cut-off, or --on local or compose.`,
  );
}

/** For nodes that are processes of this machine. */
export function checkLocalFaults(faults: Fault[]): void {
  if (process.platform !== 'win32' || !faults.some(({ kind }) => FAULTS[kind].signal === 'pause')) return;
  throw new InputError(
    'faults: a pause needs SIGSTOP, which Windows does not have. Run kofn in WSL, or use cut-off or --on compose.',
  );
}
