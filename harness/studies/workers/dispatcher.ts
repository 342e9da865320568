import { EventEmitter } from 'node:events';
import { Queue, QueueEvents } from 'bullmq';
import { RunError } from '../../../core/errors.ts';
import type { RedisConnection } from '../../../services/redis-connection.ts';
import { briefly, repeat, unlessAborted, within } from '../../../services/waiting.ts';
import type { Packed } from './packing.ts';
import { PayloadStore } from './payload-store.ts';
import { KEEP_SECONDS, KEYS, type Order, type PointProgress, PREFIX, queueNameOf } from './protocol.ts';
import { listWorkers, rosterNews } from './roster.ts';

export interface JobRequest {
  /** Questions with one id have one answer. */
  id: string;
  order: Order;
  scenario: Packed;
  signal: AbortSignal | undefined;
  onProgress(progress: PointProgress): void;
}

export interface Reply<T> {
  answer: T;
  /** Whether Redis held it before it was asked for. */
  isReused: boolean;
}

const LOOK_AROUND_MS = 1000;
const OUTAGE_MS = 15_000;
/** A job ends without an answer when another harness withdraws it, or when Redis has lost a part of it. */
const MAX_SUBMISSIONS = 10;

/** The harness's side of the queue: it puts questions to the workers, and waits for the answers. */
export class Dispatcher {
  private readonly payloads: PayloadStore;
  private readonly queue: Queue<Order>;
  private events: QueueEvents | undefined;
  private readonly open = new Set<JobRequest>();
  /** Emits a point's id when its job is gone, with the reason if it failed. */
  private readonly endings = new EventEmitter().setMaxListeners(0);
  private readonly lost = new AbortController();
  private readonly withdrawals: Promise<unknown>[] = [];
  private readonly stopLooking = repeat(LOOK_AROUND_MS, () => this.lookAround());
  private lastNews: string[] = [];

  /** Takes the connection over. */
  static async open(
    connection: RedisConnection,
    build: string,
    report: (message: string) => void,
  ): Promise<Dispatcher> {
    const dispatcher = new Dispatcher(connection, build, report);
    try {
      await within(OUTAGE_MS, dispatcher.listen());
      return dispatcher;
    } catch (error) {
      await dispatcher.close();
      throw connection.failure(error);
    }
  }

  private constructor(
    private readonly connection: RedisConnection,
    private readonly build: string,
    private readonly report: (message: string) => void,
  ) {
    this.payloads = new PayloadStore(connection.redis);
    // A job that was kept would block the next one with its id.
    const defaultJobOptions = { removeOnComplete: true, removeOnFail: true };
    this.queue = new Queue(queueNameOf(build), { connection: connection.redis, prefix: PREFIX, defaultJobOptions });
    this.queue.on('error', () => {});
  }

  async ask<T>(question: JobRequest): Promise<Reply<T>> {
    const signal = AbortSignal.any([this.lost.signal, question.signal ?? this.lost.signal]);
    signal.throwIfAborted();
    this.open.add(question);
    try {
      return await this.pursue<T>(question, signal);
    } catch (error) {
      if (!signal.aborted) throw error instanceof RunError ? error : this.connection.failure(error);
      if (!this.lost.signal.aborted) this.withdraw(question);
      throw signal.reason;
    } finally {
      this.open.delete(question);
    }
  }

  /** Queues one job for each id, and waits for no answer. */
  async offer(ids: string[], order: Order, scenario: Packed, signal: AbortSignal | undefined): Promise<void> {
    for (const id of ids) await this.command(this.payloads.put(KEYS.scenario(id), scenario), signal);
    const jobs = ids.map((jobId) => ({ name: order.kind, data: order, opts: { jobId } }));
    await this.command(this.queue.addBulk(jobs), signal);
  }

  /** Whether each of these jobs still waits, or is in a worker's hands. */
  async hasAll(ids: string[]): Promise<boolean> {
    return (await this.connection.redis.exists(ids.map((id) => this.queue.toKey(id)))) === ids.length;
  }

  /** Removes those of these jobs that still wait. */
  retract(ids: string[]): Promise<void> {
    const removals = ids.map((id) => this.queue.remove(id));
    return briefly(Promise.allSettled([...removals, this.connection.redis.del(ids.map(KEYS.scenario))]));
  }

  /** For a command beside the questions, which must end with them if Redis is lost. */
  command<T>(work: Promise<T>, signal = this.lost.signal): Promise<T> {
    const explained = within(OUTAGE_MS, work).catch((error) => Promise.reject(this.connection.failure(error)));
    return unlessAborted(signal, explained);
  }

  async close(): Promise<void> {
    this.stopLooking();
    await briefly(Promise.allSettled([...this.withdrawals, this.events?.close()]));
    await briefly(this.queue.close());
    this.connection.close();
  }

  private async listen(): Promise<void> {
    const { redis } = this.connection;
    await this.queue.waitUntilReady();
    // From a known event on, so that none is missed while the listener connects or reconnects.
    const [last] = await redis.xrevrange(this.queue.toKey('events'), '+', '-', 'COUNT', 1);
    this.events = new QueueEvents(this.queue.name, { connection: redis, prefix: PREFIX, lastEventId: last?.[0] ?? '0' })
      .on('error', () => {})
      .on('completed', ({ jobId }) => this.endings.emit(jobId))
      .on('removed', ({ jobId }) => this.endings.emit(jobId))
      .on('failed', ({ jobId, failedReason }) => this.endings.emit(jobId, failedReason))
      .on('progress', ({ jobId, data }) => {
        for (const question of this.questionsOf(jobId)) question.onProgress(data as PointProgress);
      })
      .on('stalled', ({ jobId }) => {
        if (this.questionsOf(jobId).length > 0) this.report('A worker fell silent. Its point goes back in the queue.');
      });
  }

  private questionsOf(id: string): JobRequest[] {
    return [...this.open].filter((question) => question.id === id);
  }

  private async pursue<T>(question: JobRequest, signal: AbortSignal): Promise<Reply<T>> {
    let failure: string | undefined;
    let wake = (): void => {};
    const onEnding = (reason?: string): void => {
      failure ??= reason;
      wake();
    };
    this.endings.on(question.id, onEnding);
    try {
      for (let submissions = 0; ; submissions++) {
        const ending = new Promise<void>((resolve) => {
          wake = resolve;
        });
        const answer = await unlessAborted(signal, this.payloads.get<T>(KEYS.answer(question.id)));
        if (answer !== undefined) return { answer, isReused: submissions === 0 };
        if (failure !== undefined) throw new RunError(failure);
        if (submissions === MAX_SUBMISSIONS) {
          throw new RunError(`Redis at ${this.connection.server} keeps losing a point. It must not evict keys.`);
        }
        await unlessAborted(signal, this.submit(question, signal));
        await unlessAborted(signal, ending);
      }
    } finally {
      this.endings.off(question.id, onEnding);
    }
  }

  private async submit({ id, order, scenario }: JobRequest, signal: AbortSignal): Promise<void> {
    await this.payloads.put(KEYS.scenario(id), scenario);
    signal.throwIfAborted();
    await Promise.all([
      this.connection.redis.del(KEYS.withdrawn(id)),
      this.queue.add(order.kind, order, { jobId: id }),
    ]);
  }

  /** A waiting job is removed. A worker that has one in hand finds the mark, and stops. */
  private withdraw({ id }: JobRequest): void {
    const marking = this.connection.redis.set(KEYS.withdrawn(id), 1, 'EX', KEEP_SECONDS);
    this.withdrawals.push(Promise.allSettled([marking, this.queue.remove(id)]));
  }

  private async lookAround(): Promise<void> {
    if (this.open.size === 0) return;
    try {
      const [workers, jobs] = await this.command(
        Promise.all([listWorkers(this.connection.redis), this.queue.getJobCountByTypes('waiting', 'active')]),
      );
      const isLive = [...this.open].some(({ order }) => order.kind === 'measure');
      const news = rosterNews(workers, this.build, this.connection.server, isLive);
      for (const message of news) if (!this.lastNews.includes(message)) this.report(message);
      this.lastNews = news;
      // No event will come from an empty queue: Redis was restarted, or its stream was cut short.
      if (jobs === 0) for (const { id } of this.open) this.endings.emit(id);
    } catch (error) {
      this.lost.abort(error);
    }
  }
}
