import { randomUUID } from 'node:crypto';
import { RunError } from '../../core/errors.ts';
import { sharedPaceOf } from '../../core/node/node-queue.ts';
import type { StoreKind } from '../../core/scenario.ts';
import type { EventLog } from '../event-log.ts';
import { flagsFor, type Label } from '../label.ts';
import { NO_BYTES } from '../parts.ts';
import { openStore } from '../stores/open-store.ts';
import type { StoreSettings } from '../stores/store.ts';
import { NodeLink } from '../wire/node-link.ts';
import { type ClusterSetup, type Hello, type HostHoldings, type PieceReply, ProtocolError } from '../wire/protocol.ts';
import { PieceKeeper } from './piece-keeper.ts';
import { StorageNode } from './storage-node.ts';
import { StoreWatch } from './store-watch.ts';

export interface HostResources {
  token?: string;
  stores?: StoreSettings;
  /** The store that whoever started this process expects a gateway to use. */
  expectedStore?: StoreKind;
  log?: EventLog;
}

export type ReplyRelay = (reply: PieceReply) => void;

export const LOST: PieceReply = {
  status: 'lost',
  queueSeconds: 0,
  serviceSeconds: 0,
  newestVersion: 0,
  data: NO_BYTES,
};

function misplaced(held: number[], wanted: number[]): RunError {
  return new RunError(
    `it holds node ${held.join(', ')}, not ${wanted.join(', ')}. Give the hosts in their first order.`,
  );
}

/** What a process can tell by itself, for a gateway that does not look at labels. */
function checkLabels(labels: Label[], wanted: number[], { peerAddresses }: ClusterSetup): void {
  if (labels.length === 0) return;
  const held = labels.map(({ node }) => node);
  if (held.length <= wanted.length && !held.some((node) => wanted.includes(node))) throw misplaced(held, wanted);
  const { layout } = labels[0];
  if (layout['cluster.nodes'] === peerAddresses.length) return;
  throw new RunError(`it holds objects in another layout. Open it with ${flagsFor(layout, {})}.`);
}

/** The part of one cluster that this process hosts: its nodes, and their links to the nodes elsewhere. */
export class HostedCluster {
  readonly nodes = new Map<number, StorageNode>();
  readonly connections = new Set<{ nodes: number[]; close(): void }>();
  readonly watch: StoreWatch;
  isCutOff = false;
  private readonly id = randomUUID();
  private sharedPace = 1;
  private isSharing = false;
  private readonly opening = new Map<number, Promise<void>>();
  /** The nodes of a lasting cluster that have been put to use. A hello alone binds this process to nothing. */
  readonly serving = new Set<number>();
  private readonly withdrawnLabels = new Map<number, Label>();
  private readonly peers = new Map<string, NodeLink<ReplyRelay>>();

  constructor(
    public setup: ClusterSetup,
    private readonly resources: HostResources,
  ) {
    this.watch = new StoreWatch(this, resources.log);
  }

  /** A cluster's nodes may move, but their number, its store and its queue order are fixed while this process lives. */
  update(setup: ClusterSetup): void {
    const { expectedStore } = this.resources;
    if (setup.isStoreDefault && expectedStore !== undefined) {
      throw new RunError(
        `it was started for the ${expectedStore} store, but cluster.store is memory, which keeps nothing. Add --set cluster.store=${expectedStore}, or --set cluster.store=memory if that is meant.`,
      );
    }
    for (const setting of ['store', 'priority', 'preempt', 'concurrency', 'sharedConcurrency'] as const) {
      if (setup[setting] === this.setup[setting]) continue;
      throw new RunError(
        `it runs this cluster with cluster.${setting}: ${this.setup[setting]}. Restart it to change that.`,
      );
    }
    const nodes = this.setup.peerAddresses.length;
    const isSameSize = setup.peerAddresses.length === nodes;
    // A gateway that checks labels learns from them what would open the data.
    if ((!isSameSize && !setup.checksLabels) || setup.isTemporary !== this.setup.isTemporary) {
      throw new RunError(
        `it runs another cluster of this name, with ${nodes} nodes. Give that layout, or use other nodes.`,
      );
    }
    if (isSameSize) this.setup = setup;
  }

  /** Takes on the nodes that a hello asks for, unless this process is known to belong elsewhere. */
  async greet({ nodes: ids, setup, acceptsOutages }: Hello): Promise<void> {
    // It remembers what its nodes hold, which would go stale if another process served them for a while.
    const isBoundElsewhere = [...this.serving].some((id) => !ids.includes(id));
    if (isBoundElsewhere && setup.checksLabels) return;
    if (isBoundElsewhere) throw misplaced([...this.serving], ids);
    await Promise.all(ids.map((id) => this.watch.host(id, acceptsOutages === true && !setup.isTemporary)));
    if (setup.isTemporary || setup.checksLabels) return;
    const labels = (await this.holdings()).held.flatMap(({ label }) => label ?? []);
    checkLabels(labels, ids, setup);
    for (const id of ids) this.serving.add(id);
  }

  async host(id: number): Promise<void> {
    if (!this.opening.has(id)) this.opening.set(id, this.open(id));
    await this.opening.get(id);
  }

  async holdings(): Promise<HostHoldings> {
    const [first] = this.nodes.values();
    const held = new Map((await first?.keeper.neighbours())?.map((holding) => [holding.node, holding]));
    for (const [node, { keeper }] of this.nodes)
      held.set(node, { node, label: keeper.label.current, hasPieces: keeper.hasPieces });
    return {
      process: this.id,
      serving: [...this.serving],
      held: [...held.values()].filter(({ label, hasPieces }) => label !== null || hasPieces),
    };
  }

  relabel(label: Label, replaces: Label | null): Promise<Label | null> {
    const { keeper } = this.node(label.node);
    this.serving.add(label.node);
    return keeper.label.replace(label, replaces);
  }

  /** Closes the nodes that were opened for a gateway that then refused to use them. */
  async closeUnused(): Promise<void> {
    if (this.setup.isTemporary) return;
    await Promise.allSettled(this.opening.values());
    const wanted = new Set([...this.serving, ...[...this.connections].flatMap(({ nodes }) => nodes)]);
    this.watch.keepOnly(wanted);
    const unused = [...this.nodes].filter(([id]) => !wanted.has(id));
    for (const [id, node] of unused) {
      this.nodes.delete(id);
      this.opening.delete(id);
      node.stop();
    }
    await Promise.allSettled(unused.map(([, { keeper }]) => keeper.close({ clear: false })));
  }

  /** Closes one node. Every peer loses its connection, and so learns that its tasks there will get no reply. */
  async withdraw(id: number): Promise<void> {
    const node = this.node(id);
    const label = node.keeper.label.current;
    if (label !== null) this.withdrawnLabels.set(id, label);
    this.nodes.delete(id);
    this.opening.delete(id);
    this.disconnect(null);
    node.stop();
    await node.keeper.close({ clear: false }).catch(() => {});
  }

  node(id: number): StorageNode {
    const node = this.nodes.get(id);
    if (node === undefined) throw new ProtocolError(`node ${id} is not hosted here`);
    return node;
  }

  /** Connects when first needed, and again after a failure. `setup` is the writer's, since another's order may be wrong. */
  peer(id: number, setup: ClusterSetup): NodeLink<ReplyRelay> {
    const { resources } = this;
    const address = setup.peerAddresses[id];
    const name = `${setup.peerAddresses.indexOf(address)} ${address}`;
    let link = this.peers.get(name);
    if (link === undefined || link.isClosed) {
      const nodes = setup.peerAddresses.flatMap((other, node) => (other === address ? [node] : []));
      link = new NodeLink<ReplyRelay>(
        {
          address,
          hello: { token: resources.token, setup, nodes, acceptsOutages: true },
          silenceSeconds: setup.failureTimeoutSeconds,
        },
        {
          replied: (relay, reply) => relay?.(reply),
          closed(relays): void {
            for (const relay of relays) relay(LOST);
          },
        },
      );
      this.peers.set(name, link);
    }
    return link;
  }

  disconnect(except: object | null): void {
    for (const connection of this.connections) if (connection !== except) connection.close();
    for (const link of this.peers.values()) link.close();
  }

  async close(except: object | null): Promise<void> {
    this.watch.close();
    this.disconnect(except);
    await Promise.allSettled(this.opening.values());
    const nodes = [...this.nodes.values()];
    this.nodes.clear();
    for (const node of nodes) node.stop();
    await Promise.all(nodes.map((node) => node.keeper.close({ clear: this.setup.isTemporary })));
  }

  /** A node that is told of a new pace may find that a task of its own has ended, which changes the pace again. */
  private share(): void {
    const { sharedConcurrency } = this.setup;
    if (sharedConcurrency === null || this.isSharing) return;
    this.isSharing = true;
    const paceNow = (): number => sharedPaceOf(this.nodes.values(), sharedConcurrency);
    while (paceNow() !== this.sharedPace) {
      this.sharedPace = paceNow();
      for (const node of this.nodes.values()) node.setSharedPace(this.sharedPace);
    }
    this.isSharing = false;
  }

  private async open(id: number): Promise<void> {
    try {
      const place = { namespace: this.setup.namespace, node: id };
      const store = await openStore(this.setup.store, this.resources.stores ?? {}, place);
      const keeper = await PieceKeeper.of(store, this.setup.concurrency, this.withdrawnLabels.get(id));
      keeper.expectsExtents = this.setup.hasRanges === true;
      this.nodes.set(id, new StorageNode(keeper, this.setup, () => this.share()));
    } catch (error) {
      this.opening.delete(id);
      throw error;
    }
  }
}
