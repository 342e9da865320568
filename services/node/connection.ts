import type { Socket } from 'node:net';
import { messageOf, RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { StallSchedule } from '../../core/node/stall-schedule.ts';
import { clockSeconds } from '../clock.ts';
import { FrameReader, readJson } from '../wire/frame-reader.ts';
import { FrameWriter } from '../wire/frame-writer.ts';
import { type Calls, FRAME, type Frame, type Hello, ProtocolError } from '../wire/protocol.ts';
import { checkHello } from './hello.ts';
import type { HostedCluster } from './hosted-cluster.ts';
import { TaskTraffic } from './task-traffic.ts';

export interface ClusterRegistry {
  token: string | undefined;
  join(hello: Hello): HostedCluster;
  left(cluster: HostedCluster): void;
  drop(cluster: HostedCluster, except: object): Promise<void>;
}

type Handlers = {
  [Name in Exclude<keyof Calls, 'hello'>]: (argument: Calls[Name][0]) => Calls[Name][1] | Promise<Calls[Name][1]>;
};

const HELLO_WAIT_MS = 10_000;
const INVENTORY_PAGE = 2000;
/** A ping waits behind a large upload, so the node shows unasked that it is alive. */
const UPLOAD_PONG_SECONDS = 0.1;

/** The node's side of one connection: the hello, then calls and tasks. */
export class Connection {
  /** Those that its hello asked for. */
  nodes: number[] = [];
  private readonly reader = new FrameReader((frame) => this.receive(frame));
  private readonly writer: FrameWriter;
  private readonly helloTimer: NodeJS.Timeout;
  private cluster: HostedCluster | null = null;
  private traffic: TaskTraffic | null = null;
  /** Frames that came while the hello's stores were opening. */
  private early: Frame[] | null = null;
  private readonly listings = new Map<string, Iterator<string>>();
  private lastPongSeconds = 0;
  private isClosed = false;

  constructor(
    private readonly socket: Socket,
    private readonly registry: ClusterRegistry,
  ) {
    this.writer = new FrameWriter(socket);
    this.helloTimer = setTimeout(() => this.close(), HELLO_WAIT_MS).unref();
    socket.on('data', (chunk) => this.guard(() => this.take(chunk)));
    socket.on('drain', () => socket.resume());
    socket.on('error', () => this.close());
    socket.on('close', () => this.close());
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearTimeout(this.helloTimer);
    this.socket.destroy();
    this.traffic?.close();
    const { cluster } = this;
    if (cluster === null) return;
    cluster.connections.delete(this);
    this.registry.left(cluster);
  }

  private guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.close();
    }
  }

  private take(chunk: Buffer): void {
    this.reader.push(chunk);
    // A peer that takes no replies is not listened to, or they would pile up without end.
    if (this.socket.writableLength > LIMITS.frameBytes) this.socket.pause();
    if (this.traffic === null || !this.reader.isMidFrame) return;
    const nowSeconds = clockSeconds();
    if (nowSeconds - this.lastPongSeconds < UPLOAD_PONG_SECONDS) return;
    this.lastPongSeconds = nowSeconds;
    this.writer.bare(FRAME.pong);
  }

  private receive(frame: Frame): void {
    if (this.isClosed || this.socket.writableEnded) return;
    if (frame.type === FRAME.ping && this.cluster !== null) this.writer.bare(FRAME.pong, 0, frame.id);
    else if (this.early !== null) this.keepEarly(frame, this.early);
    else if (frame.type === FRAME.call) this.answer(frame.id, readJson(frame));
    else if (this.traffic !== null) this.traffic.receive(frame);
    else throw new ProtocolError('the first frame must be a hello');
  }

  private keepEarly(frame: Frame, early: Frame[]): void {
    if (early.push(frame) > LIMITS.queueDepth) throw new ProtocolError('too many frames before the hello was answered');
  }

  private async answer(id: number, { name, argument }: Record<string, unknown>): Promise<void> {
    const { cluster } = this;
    try {
      const value = await (cluster === null ? this.greet(name, argument) : this.call(cluster, name, argument));
      this.writer.json(FRAME.answer, id, { value });
    } catch (error) {
      this.writer.json(FRAME.answer, id, { error: messageOf(error) });
      if (cluster !== null) return;
      this.writer.flush();
      this.socket.destroySoon();
    }
    const early = cluster === null ? this.early : null;
    if (cluster === null) this.early = null;
    for (const frame of early ?? []) this.guard(() => this.receive(frame));
  }

  private async greet(name: unknown, argument: unknown): Promise<Calls['hello'][1]> {
    this.early = [];
    if (name !== 'hello') throw new RunError('the first call must be a hello.');
    const hello = checkHello(argument, this.registry.token);
    const cluster = this.registry.join(hello);
    if (cluster.isCutOff && !hello.isControl) {
      this.close();
      this.registry.left(cluster);
      return null;
    }
    clearTimeout(this.helloTimer);
    this.reader.mostBodyBytes = LIMITS.frameBytes;
    this.cluster = cluster;
    this.nodes = hello.nodes;
    cluster.connections.add(this);
    await cluster.greet(hello);
    this.traffic = new TaskTraffic(cluster, hello.setup, this.writer);
    return hello.acceptsOutages && !hello.setup.isTemporary ? cluster.watch.outages() : null;
  }

  private call(cluster: HostedCluster, name: unknown, argument: unknown): unknown {
    const handlers: Handlers = {
      stat: async ({ node, key, isChecked }) => {
        const { keeper } = cluster.node(node);
        const pieces = isChecked ? await keeper.soundPiecesOf(key) : keeper.ledger.piecesOf(key);
        return { pieces, floor: keeper.ledger.floorOf(key) };
      },
      holdings: () => cluster.holdings(),
      label: ({ label, replaces }) => {
        if (!(label?.layout?.['storage.n'] >= 1)) throw new RunError('that is no label.');
        return cluster.relabel(label, replaces);
      },
      doubt: async ({ node, key, version }) => {
        if (typeof key !== 'string' || !Number.isSafeInteger(version)) throw new RunError('that is no version.');
        const { status, data } = await cluster.node(node).keeper.noteDoubt(key, version);
        if (status !== 'ok') throw new RunError(data.toString());
        return null;
      },
      inventory: (argument) => this.inventoryPage(cluster, 'inventory', argument),
      census: (argument) => this.inventoryPage(cluster, 'census', argument),
      outages: () => cluster.watch.outages(),
      work: ({ node }) => cluster.node(node).work(),
      readings: () => [...cluster.nodes].map(([id, node]) => node.reading(id)),
      pace: ({ node, pace }) => {
        if (!(typeof pace === 'number' && pace >= 0 && pace <= 1)) throw new RunError(`${pace} is no pace.`);
        cluster.node(node).setPace(pace);
        return null;
      },
      stalls: ({ node, stalls, seed, elapsedSeconds }) => {
        const isSound = [stalls?.everySeconds, stalls?.forSeconds].every(
          (seconds) => seconds >= LIMITS.leastStallSeconds,
        );
        if (!isSound || !Number.isFinite(elapsedSeconds)) throw new RunError('that is no schedule of stalls.');
        cluster.node(node).setStalls(new StallSchedule(stalls, seed, node), clockSeconds() - elapsedSeconds);
        return null;
      },
      corrupt: async ({ node, key }) => {
        await cluster.node(node).keeper.corrupt(key);
        return null;
      },
      wipe: async ({ node }) => {
        if (!cluster.setup.isTemporary) throw new RunError('only a node of a temporary cluster can be wiped.');
        await cluster.node(node).keeper.wipe();
        return null;
      },
      cutOff: ({ isCutOff }) => {
        cluster.isCutOff = isCutOff === true;
        if (isCutOff) cluster.disconnect(this);
        return null;
      },
      drop: async () => {
        await this.registry.drop(cluster, this);
        return null;
      },
    };
    if (typeof name !== 'string' || !Object.hasOwn(handlers, name)) throw new RunError(`there is no call ${name}.`);
    return handlers[name as keyof Handlers](argument as never);
  }

  private inventoryPage(
    cluster: HostedCluster,
    listing: string,
    { node, isFirstPage }: Calls['inventory'][0],
  ): Calls['inventory'][1] {
    const { ledger } = cluster.node(node).keeper;
    if (isFirstPage) this.listings.set(`${listing} ${node}`, ledger.keys()[Symbol.iterator]());
    const page: Calls['inventory'][1] = [];
    const keys = this.listings.get(`${listing} ${node}`);
    while (keys !== undefined && page.length < INVENTORY_PAGE) {
      const { done, value: key } = keys.next();
      if (done) break;
      page.push({ key, pieces: ledger.piecesOf(key) });
    }
    return page;
  }
}
