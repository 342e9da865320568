import { randomUUID } from 'node:crypto';
import type { Scenario } from '../../../core/scenario.ts';
import { type ClusterPlan, linkOptionsOf, setupOf } from '../../../services/client/cluster-plan.ts';
import { unlessAborted, waitFor, waitToTidy } from '../../../services/waiting.ts';
import { NodeLink } from '../../../services/wire/node-link.ts';
import type { Calls } from '../../../services/wire/protocol.ts';
import { assignmentOn, type Launcher, type NodeHost } from '../launchers/launcher.ts';

const LEAST_ANSWER_SECONDS = 10;
/** A store may hold millions of pieces, whose removal must not go on during the next point. */
const DROP = { what: 'the nodes to drop their pieces', seconds: 120, graceSeconds: 5 };

/**
 * One point's temporary cluster on a launcher's hosts, with a side channel to each for what is not load. Every wait on
 * that channel has a deadline, and ends at the signal.
 */
export class Deployment {
  /** For each node. */
  readonly hosts: NodeHost[];
  private readonly links = new Map<string, NodeLink<never>>();

  private constructor(
    readonly plan: ClusterPlan,
    hosts: NodeHost[],
    readonly signal: AbortSignal | undefined,
  ) {
    this.hosts = hosts;
  }

  static async of(scenario: Scenario, launcher: Launcher, signal?: AbortSignal): Promise<Deployment> {
    signal?.throwIfAborted();
    const assignment = assignmentOn(launcher, scenario);
    const available = await unlessAborted(signal, launcher.hosts(Math.max(...assignment) + 1));
    const hosts = assignment.map((host) => available[host]);
    const peerAddresses = hosts.map((host) => host.peerAddress);
    const setup = setupOf(scenario, { namespace: `run-${randomUUID()}`, isTemporary: true, peerAddresses });
    return new Deployment(
      { addresses: hosts.map((host) => host.address), token: launcher.token, setup },
      hosts,
      signal,
    );
  }

  /** A cluster that another process has set up, and will take down. */
  static joining(plan: ClusterPlan, signal: AbortSignal): Deployment {
    const hosts = plan.addresses.map((address, node) => ({ address, peerAddress: plan.setup.peerAddresses[node] }));
    return new Deployment(plan, hosts, signal);
  }

  call<Name extends keyof Calls>(node: number, name: Name, argument: Calls[Name][0]): Promise<Calls[Name][1]> {
    return this.ask(node, (link) => link.call(name, argument));
  }

  ask<T>(node: number, question: (link: NodeLink<never>) => Promise<T>): Promise<T> {
    const seconds = Math.max(LEAST_ANSWER_SECONDS, this.plan.setup.failureTimeoutSeconds);
    const what = `the node at ${this.plan.addresses[node]}`;
    return waitFor({ what, seconds, signal: this.signal }, () => question(this.link(node)));
  }

  /** Rejects where a host will not run this cluster. */
  async greet(): Promise<void> {
    await Promise.all(this.representatives().map((node) => this.ask(node, (link) => link.ready)));
  }

  /** The addresses of the hosts that have stored pieces of this cluster. */
  async stockedHosts(): Promise<string[]> {
    const ask = async (node: number): Promise<string[]> => {
      const readings = await this.call(node, 'readings', null);
      return readings.some(({ tasks }) => tasks.write > 0) ? [this.plan.addresses[node]] : [];
    };
    return (await Promise.all(this.representatives().map(ask))).flat();
  }

  /** Forgets a connection that a fault may have broken without a sign. */
  unlink(node: number): void {
    this.links.get(this.plan.addresses[node])?.close();
  }

  /** One node on each host. */
  representatives(): number[] {
    return [...new Set(this.plan.addresses)].map((address) => this.plan.addresses.indexOf(address));
  }

  hangUp(): void {
    for (const link of this.links.values()) link.close();
  }

  /** Throws the pieces away. A host that cannot be reached does so by itself later. */
  async close(): Promise<void> {
    this.hangUp();
    const { addresses, setup } = this.plan;
    const silenceSeconds = Math.min(LEAST_ANSWER_SECONDS, setup.failureTimeoutSeconds);
    const links = this.representatives().map((node) => this.open(addresses[node], silenceSeconds));
    const dropping = Promise.allSettled(links.map((link) => link.call('drop', null)));
    await waitToTidy({ ...DROP, signal: this.signal }, dropping).catch(() => {});
    for (const link of links) link.close();
  }

  /** Silence does not close it: a host throws away a cluster that nobody holds, and a paused one must not. */
  private link(node: number): NodeLink<never> {
    const address = this.plan.addresses[node];
    let link = this.links.get(address);
    if (link === undefined || link.isClosed) {
      link = this.open(address, Number.POSITIVE_INFINITY);
      this.links.set(address, link);
    }
    return link;
  }

  private open(address: string, silenceSeconds: number): NodeLink<never> {
    const hello = { ...linkOptionsOf(this.plan, address).hello, isControl: true };
    return new NodeLink<never>({ address, hello, silenceSeconds }, { replied(): void {}, closed(): void {} });
  }
}
