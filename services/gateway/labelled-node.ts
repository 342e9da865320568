import { type ClusterPlan, linkOptionsOf } from '../client/cluster-plan.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { flagsFor, type Identity, type Label } from '../label.ts';
import { type NodeLink, RefusedError } from '../wire/node-link.ts';
import { isStranger, type Sample, sampleOf } from './old-pieces.ts';
import type { HostReport } from './seating.ts';

export type Link = Pick<NodeLink<unknown>, 'call' | 'isClosed'>;

export interface Host extends HostReport {
  link: Link;
  /** A node process of the first release does not. */
  keepsLabels: boolean;
}

/** Another gateway wrote a label first. */
export class OvertakenError extends Error {}

export async function hearHost(address: string, nodes: number[], link: Link): Promise<Host> {
  try {
    return { address, nodes, link, keepsLabels: true, ...(await link.call('holdings', null)) };
  } catch (error) {
    if (!(error instanceof RefusedError && error.message.endsWith('there is no call holdings.'))) throw error;
    return { address, nodes, link, keepsLabels: false, serving: [], held: [] };
  }
}

/** One node, as a gateway found it over one connection, and its label from then on. */
export class LabelledNode {
  /** Otherwise its label lasts only as long as this gateway. */
  isLabelStored: boolean;

  static async examine(node: number, host: Host, plan: ClusterPlan): Promise<LabelledNode> {
    const { label = null, hasPieces = !host.keepsLabels } = host.held.find((held) => held.node === node) ?? {};
    if (label !== null || !hasPieces) return new LabelledNode(node, host, label, hasPieces, undefined);
    const sample = await sampleOf(node, linkOptionsOf(plan, host.address));
    const isEmpty = sample.addresses.length === 0;
    return new LabelledNode(node, host, null, !isEmpty, isEmpty ? undefined : sample);
  }

  private constructor(
    readonly node: number,
    readonly host: Host,
    public label: Label | null,
    readonly hasPieces: boolean,
    /** Of pieces that have no label. */
    readonly sample: Sample | undefined,
  ) {
    this.isLabelStored = host.keepsLabels;
  }

  /** Null if it has none, or that of another cluster. */
  labelIn({ cluster, layout }: Identity): Label | null {
    const { label } = this;
    const isOwn = label !== null && flagsFor(label.layout, layout) === '' && (label.cluster ?? cluster) === cluster;
    return isOwn ? label : null;
  }

  /** Why it must take no part in this cluster, if it must not. */
  async objectionTo(identity: Identity, cluster: LiveCluster): Promise<string | null> {
    const { node, host, label, hasPieces, sample } = this;
    const objection = (data: string): string =>
      `Node ${node} at ${host.address} has the data of ${data}. Give it the data that belongs there, or an empty store, which is then repaired.`;
    const ofStranger = objection('another cluster than the other nodes');
    if (label !== null) {
      if (label.node !== node) return objection(`node ${label.node}`);
      // A founding that was cut short leaves a label and nothing else.
      const isDisposable = !label.hasMetAll && !hasPieces;
      return isDisposable || this.labelIn(identity) !== null ? null : ofStranger;
    }
    if (sample === undefined || identity.cluster === null || !host.keepsLabels) return null;
    // A node that the cluster has never met can hold nothing of it.
    return !identity.hasMetAll || (await isStranger(sample, cluster)) ? ofStranger : null;
  }

  /** Pieces on a disk too full for a label can still be read. */
  async enrol(label: Label): Promise<void> {
    await this.write(label).catch((error) => {
      if (!(error instanceof RefusedError && this.hasPieces)) throw error;
      this.isLabelStored = false;
      this.label = label;
    });
  }

  /** Changes the label, on top of whatever another gateway has changed. A cluster's name stays once it is given. */
  async amend(changes: Partial<Label>): Promise<Label> {
    for (;;) {
      const label = this.label as Label;
      const amended = { ...label, ...changes, cluster: label.cluster ?? changes.cluster ?? null };
      try {
        if (JSON.stringify(amended) !== JSON.stringify(label)) await this.write(amended);
        return amended;
      } catch (error) {
        if (!(error instanceof OvertakenError) || this.label?.store !== label.store) throw error;
      }
    }
  }

  private async write(label: Label): Promise<void> {
    this.label = this.isLabelStored ? await this.host.link.call('label', { label, replaces: this.label }) : label;
    if (JSON.stringify(this.label) !== JSON.stringify(label)) throw new OvertakenError();
  }
}
