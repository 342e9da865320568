import { connect, type Socket } from 'node:net';
import { messageOf, RunError, systemFaultOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { parseAddress } from '../access.ts';
import { ringDueAlarms } from '../clock.ts';
import { PayloadSum } from '../piece-record.ts';
import { FrameReader, REPLY_BYTES, readJson, readReply } from './frame-reader.ts';
import { FrameWriter } from './frame-writer.ts';
import {
  type Calls,
  FRAME,
  type Frame,
  type Hello,
  type Outage,
  type PieceOrder,
  type PieceReply,
  ProtocolError,
  protocolFor,
} from './protocol.ts';

export interface LinkListener<Waiter> {
  /** `waiter` is undefined where the task was cancelled while its reply was on the way. */
  replied(waiter: Waiter | undefined, reply: PieceReply): void;
  /** Called once, with those that will now get no reply. */
  closed(waiters: Waiter[]): void;
}

export interface LinkOptions {
  address: string;
  hello: Omit<Hello, 'protocol'>;
  /** Infinity keeps the link however long the node is silent. */
  silenceSeconds: number;
}

/** The node answered, and said no. Asking again will not help. */
export class RefusedError extends RunError {}

/** Silence is counted in ticks, not by the clock, so that a stall of this process is not blamed on the other. */
const TICKS_TO_FAILURE = 8;
/** Node runs a longer interval every millisecond instead. */
const LONGEST_TICK_MS = 2 ** 31 - 1;

/** One connection to a node process. Frames may be sent at once; they follow the hello. */
export class NodeLink<Waiter> {
  readonly ready: Promise<void>;
  isClosed = false;
  /** Why it is closed. */
  failure: RunError | null = null;
  /** As the answer to the hello named them. */
  outages: Outage[] = [];
  private readonly address: string;
  private readonly socket: Socket;
  private readonly writer: FrameWriter;
  private readonly waiters = new Map<number, Waiter>();
  private readonly callers = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  private readonly ticker: NodeJS.Timeout | undefined;
  private readonly cancelsAll: boolean;
  /** Of the piece that is arriving. */
  private sum: PayloadSum | undefined;
  private lastId = 0;
  private silentTicks = 0;

  constructor(
    { address, hello, silenceSeconds }: LinkOptions,
    private readonly listener: LinkListener<Waiter>,
  ) {
    this.address = address;
    this.cancelsAll = hello.setup.cancel === 'all';
    const reader = new FrameReader((frame) => this.receive(frame));
    // `onread` skips the stream machinery, which costs more than the read itself.
    const onread = { buffer: () => reader.room(), callback: (bytes: number) => this.take(reader, bytes) };
    this.socket = connect({ ...parseAddress(address), noDelay: true, onread });
    this.writer = new FrameWriter(this.socket);
    this.socket.on('error', (error: NodeJS.ErrnoException) =>
      this.close((systemFaultOf(error) ? undefined : error.code) ?? messageOf(error)),
    );
    this.socket.on('close', () => this.close('the connection closed'));
    const tickMs = (silenceSeconds * 1000) / TICKS_TO_FAILURE;
    if (tickMs <= LONGEST_TICK_MS) this.ticker = setInterval(() => this.tick(silenceSeconds), tickMs).unref();
    reader.mostBodyBytes = LIMITS.frameBytes;
    this.ready = this.call('hello', { protocol: protocolFor(hello.setup), ...hello }).then((outages) => {
      this.outages = outages ?? [];
    });
    this.ready.catch((error) => this.close(messageOf(error)));
  }

  /** Sends a get, put or forward, and returns its id. */
  request(type: number, slot: number, node: number, order: PieceOrder, waiter: Waiter): number {
    const id = this.nextId();
    this.waiters.set(id, waiter);
    this.writer.order(type, slot, node, id, order);
    return id;
  }

  /** Sends a release or an abort, which get no reply. */
  tell(type: number, node: number, order: PieceOrder): void {
    this.writer.order(type, 0, node, 0, order);
  }

  /** Unless `reads.cancel` is `all`, the task still gets its one reply. */
  cancel(node: number, id: number): void {
    if (this.cancelsAll ? this.waiters.delete(id) : this.waiters.has(id)) this.writer.bare(FRAME.cancel, node, id);
  }

  call<Name extends keyof Calls>(name: Name, argument: Calls[Name][0]): Promise<Calls[Name][1]> {
    return this.ask((id) => this.writer.json(FRAME.call, id, { name, argument })) as Promise<Calls[Name][1]>;
  }

  async ping(): Promise<void> {
    await this.ask((id) => this.writer.bare(FRAME.ping, 0, id));
  }

  close(reason = 'the connection was closed'): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.failure = this.unreachable(reason);
    clearInterval(this.ticker);
    this.writer.flush();
    this.socket.destroy();
    for (const { reject } of this.callers.values()) reject(this.failure);
    this.listener.closed([...this.waiters.values()]);
    this.callers.clear();
    this.waiters.clear();
  }

  private take(reader: FrameReader, bytes: number): boolean {
    this.silentTicks = 0;
    try {
      reader.filled(bytes);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.close(`it does not speak kofn's protocol: ${error.message}`);
    }
    const { unfinished } = reader;
    if (unfinished?.type === FRAME.reply && this.waiters.has(unfinished.id)) {
      this.sum ??= new PayloadSum();
      this.sum.over(unfinished.body.subarray(REPLY_BYTES));
    }
    ringDueAlarms();
    return true;
  }

  private unreachable(reason: string): RunError {
    return new RunError(`Cannot reach the node at ${this.address}: ${reason}.`);
  }

  private ask(send: (id: number) => void): Promise<unknown> {
    if (this.isClosed) return Promise.reject(this.unreachable('the connection closed'));
    return new Promise((resolve, reject) => {
      const id = this.nextId();
      this.callers.set(id, { resolve, reject });
      send(id);
    });
  }

  /** From 1 to 2^30, which V8 keeps unboxed. 0 is for frames that nobody waits on. */
  private nextId(): number {
    this.lastId = (this.lastId % 2 ** 30) + 1;
    return this.lastId;
  }

  private tick(silenceSeconds: number): void {
    this.silentTicks++;
    if (this.silentTicks === 2) this.writer.bare(FRAME.ping);
    else if (this.silentTicks >= 2 + TICKS_TO_FAILURE) this.close(`no answer for ${silenceSeconds} s`);
  }

  private receive(frame: Frame): void {
    if (this.isClosed) return;
    if (frame.type === FRAME.reply) {
      const reply = readReply(frame);
      reply.sum = this.sum;
      this.sum = undefined;
      const waiter = this.waiters.get(frame.id);
      this.waiters.delete(frame.id);
      this.listener.replied(waiter, reply);
      return;
    }
    if (frame.type !== FRAME.pong && frame.type !== FRAME.answer) throw new ProtocolError(`frame type ${frame.type}`);
    const answer = frame.type === FRAME.answer ? readJson(frame) : {};
    const caller = this.callers.get(frame.id);
    this.callers.delete(frame.id);
    if (answer.error === undefined) caller?.resolve(answer.value);
    else caller?.reject(new RefusedError(`The node at ${this.address} refused: ${answer.error}`));
  }
}
