import { LIMITS } from '../../core/limits.ts';
import { giveBack } from '../buffer-pool.ts';
import { readOrder } from '../wire/frame-reader.ts';
import type { FrameWriter } from '../wire/frame-writer.ts';
import {
  type ClusterSetup,
  FRAME,
  type Frame,
  type PieceOrder,
  type PieceReply,
  ProtocolError,
} from '../wire/protocol.ts';
import { type HostedCluster, LOST } from './hosted-cluster.ts';
import { NodeTask, type StorageNode, type TaskOrigin } from './storage-node.ts';

interface Forward {
  id: number;
  node: number;
  slot: number;
  order: PieceOrder;
}

interface OpenTask {
  task: NodeTask;
  node: StorageNode;
  forwards: Forward[] | null;
}

/** The tasks of one connection: hands them to their nodes, sends their replies, and forwards a primary's writes. */
export class TaskTraffic implements TaskOrigin {
  private readonly open = new Map<number, OpenTask>();
  private staged: Forward[] | null = null;
  private isClosed = false;

  constructor(
    private readonly cluster: HostedCluster,
    private readonly setup: ClusterSetup,
    private readonly writer: FrameWriter,
  ) {}

  receive(frame: Frame): void {
    const { type, id, node, slot } = frame;
    if (type === FRAME.cancel) {
      this.withdraw(id);
      return;
    }
    const order = readOrder(frame);
    if (type === FRAME.get || type === FRAME.getExtent) this.add('read', { id, node, slot, order }, null);
    else if (type === FRAME.put) {
      const forwards = this.staged;
      this.staged = null;
      this.add('write', { id, node, slot, order }, forwards);
    } else if (type === FRAME.forward) this.stage({ id, node, slot, order });
    else if (type === FRAME.release) this.cluster.node(node).keeper.release(order.key, order.version);
    else if (type === FRAME.abort) this.cluster.node(node).keeper.abort(order.key, order.version);
    else throw new ProtocolError(`frame type ${type}`);
  }

  replied({ id }: NodeTask, reply: PieceReply): void {
    const forwards = this.open.get(id)?.forwards ?? null;
    this.open.delete(id);
    this.writer.reply(id, reply);
    if (forwards === null) return;
    // Never from inside a node's own bookkeeping, since a secondary may be that same node.
    process.nextTick(() => {
      for (const forward of forwards) this.pass(forward, reply);
    });
  }

  /** The peer counts every unanswered task as lost, so none is worth finishing. */
  close(): void {
    this.isClosed = true;
    for (const id of [...this.open.keys()].reverse()) this.cancel(id);
  }

  private add(op: NodeTask['op'], { id, node, slot, order }: Forward, forwards: Forward[] | null): void {
    if (this.open.has(id)) throw new ProtocolError(`task ${id} was sent twice`);
    // A primary may forward to a node that was replaced a moment ago, and that no gateway has looked at yet.
    if (op === 'write' && this.setup.checksLabels && !this.cluster.serving.has(node)) {
      for (const refused of [{ id }, ...(forwards ?? [])]) this.writer.reply(refused.id, LOST);
      return;
    }
    const open = { task: new NodeTask(op, id, slot, order, this), node: this.cluster.node(node), forwards };
    this.open.set(id, open);
    open.node.add(open.task);
  }

  private withdraw(id: number): void {
    const open = this.open.get(id);
    if (this.setup.cancel === 'all') this.cancel(id);
    else open?.node.withdraw(open.task, this.setup);
  }

  private cancel(id: number): void {
    const open = this.open.get(id);
    this.open.delete(id);
    open?.node.cancel(open.task);
  }

  private stage(forward: Forward): void {
    this.staged ??= [];
    if (this.staged.push(forward) > LIMITS.pieces) throw new ProtocolError('too many pieces to forward');
    if (forward.node >= this.setup.peerAddresses.length) throw new ProtocolError(`there is no node ${forward.node}`);
  }

  private pass(forward: Forward, primaryReply: PieceReply): void {
    const { id, node, slot, order } = forward;
    if (this.isClosed) return;
    if (primaryReply.status !== 'ok' || this.open.has(id)) this.writer.reply(id, { ...primaryReply, status: 'lost' });
    else if (this.cluster.nodes.has(node)) this.add('write', forward, null);
    else {
      this.cluster.peer(node, this.setup).request(FRAME.put, slot, node, order, (reply) => {
        if (reply.status === 'ok') giveBack(order.record);
        this.writer.reply(id, reply);
      });
    }
  }
}
