import type { Extent } from '../../core/codes/byte-range.ts';
import { LIMITS } from '../../core/limits.ts';
import { NodeQueue } from '../../core/node/node-queue.ts';
import type { StallSchedule } from '../../core/node/stall-schedule.ts';
import type { Queued, TaskClass } from '../../core/request.ts';
import type { Cancellation, Discipline, Operation } from '../../core/scenario.ts';
import { REAL_SERVICE } from '../../core/workload/service-times.ts';
import { giveBack } from '../buffer-pool.ts';
import { Alarm, clockSeconds } from '../clock.ts';
import { NO_BYTES } from '../parts.ts';
import type { Eventually } from '../stores/store.ts';
import { flushFrames } from '../wire/frame-writer.ts';
import type { NodeReading, NodeWork, PieceOrder, PieceReply } from '../wire/protocol.ts';
import type { PieceKeeper, StoreResult } from './piece-keeper.ts';

/** Where a task came from, and where its reply goes. */
export interface TaskOrigin {
  replied(task: NodeTask, reply: PieceReply): void;
}

export class NodeTask implements Queued<NodeTask> {
  readonly key: string;
  readonly version: number;
  readonly record: Buffer;
  readonly extent: Extent | undefined;
  readonly taskClass: TaskClass;
  /** What the store gave, for a task whose service is the store's own work. */
  result: StoreResult | null = null;
  arrivedSeconds = 0;
  remainingSeconds: number;
  servedSeconds = 0;
  isQueued = false;
  isUnwanted = false;
  /** Whether its reply goes without the piece. */
  isPieceDropped = false;
  /** The store is working on it, and nothing can interrupt that. */
  isInStore = false;
  ahead: NodeTask | null = null;
  behind: NodeTask | null = null;

  constructor(
    readonly op: Operation,
    readonly id: number,
    readonly slot: number,
    order: PieceOrder,
    /** Null once nobody wants the reply. */
    public origin: TaskOrigin | null,
  ) {
    this.key = order.key;
    this.version = order.version;
    this.record = order.record;
    this.extent = order.extent;
    this.taskClass = order.taskClass ?? 'usual';
    this.remainingSeconds = order.serviceSeconds;
  }
}

const QUEUE_FULL: StoreResult = {
  status: 'error',
  data: Buffer.from(`its queue is full, at ${LIMITS.queueDepth} tasks`),
};

const NO_PIECE: StoreResult = { status: 'lost', data: NO_BYTES };

/**
 * Drives one node's queue with the real clock. An emulated task is held for its drawn time, and then its bytes move.
 * A real one is in service for as long as the store takes.
 */
export class StorageNode {
  private readonly counts = { read: 0, write: 0, cancelled: 0, error: 0 };
  private waitedSeconds = 0;
  private readonly queue: NodeQueue<NodeTask>;
  private readonly alarm = new Alarm(() => this.advance());
  private stalls: { schedule: StallSchedule; originSeconds: number } | null = null;

  constructor(
    readonly keeper: PieceKeeper,
    discipline: Discipline,
    private readonly onChange: () => void = () => {},
  ) {
    this.queue = new NodeQueue(discipline);
  }

  get working(): number {
    return this.queue.working;
  }

  add(task: NodeTask): void {
    const nowSeconds = this.catchUp();
    task.arrivedSeconds = nowSeconds;
    if (this.queue.length >= LIMITS.queueDepth) this.reply(task, QUEUE_FULL, 0, 0);
    else this.queue.add(task, nowSeconds);
    this.proceed();
  }

  cancel(task: NodeTask): void {
    task.origin = null;
    const nowSeconds = this.catchUp();
    if (task.isQueued) this.counts.cancelled++;
    if (!task.isInStore) this.queue.cancel(task, nowSeconds);
    this.proceed();
  }

  /** Unlike `cancel`, this leaves the task its reply, which has no piece if the task was removed. */
  withdraw(task: NodeTask, { cancel, latePieces }: Cancellation): void {
    const nowSeconds = this.catchUp();
    if (task.isQueued) {
      this.queue.withdraw(task, cancel, nowSeconds);
      task.isPieceDropped = !task.isQueued || latePieces === 'dropped';
      if (!task.isQueued) this.reply(task, NO_PIECE, nowSeconds - task.arrivedSeconds, 0);
    }
    this.proceed();
  }

  /** `originSeconds` is the schedule's time 0, by `clockSeconds`. */
  setStalls(schedule: StallSchedule, originSeconds: number): void {
    const nowSeconds = this.catchUp();
    while (originSeconds + schedule.edgeSeconds <= nowSeconds) schedule.advance();
    this.stalls = { schedule, originSeconds };
    this.queue.setStalled(schedule.isStalled, nowSeconds);
    this.proceed();
  }

  setPace(pace: number): void {
    this.queue.setPace(pace, this.catchUp());
    this.proceed();
  }

  setSharedPace(pace: number): void {
    this.queue.setSharedPace(pace, this.catchUp());
    this.proceed();
  }

  work(): NodeWork {
    const busySeconds = this.queue.busySecondsAt(this.catchUp());
    this.proceed();
    return { busySeconds, cancelledSeconds: this.queue.cancelledSeconds };
  }

  reading(node: number): NodeReading {
    return {
      node,
      ...this.work(),
      queueDepth: this.queue.length,
      waitedSeconds: this.waitedSeconds,
      tasks: { ...this.counts },
    };
  }

  stop(): void {
    this.queue.cancelWhere((task) => !task.isInStore, this.catchUp());
    this.stalls = null;
    this.alarm.clear();
  }

  private advance(): void {
    this.catchUp();
    // The reply goes out before the timer for the next task is set.
    flushFrames();
    this.proceed();
  }

  /** Each task ends at its planned time, and the next starts then, so a late timer never delays the whole queue. */
  private catchUp(): number {
    const { queue } = this;
    const nowSeconds = clockSeconds();
    for (;;) {
      const { endSeconds } = queue;
      const edgeSeconds = this.stallEdgeSeconds();
      if (Math.min(endSeconds, edgeSeconds) > nowSeconds) return nowSeconds;
      if (endSeconds <= edgeSeconds) this.complete(queue.finish(endSeconds), endSeconds);
      else if (this.stalls !== null) {
        this.stalls.schedule.advance();
        queue.setStalled(this.stalls.schedule.isStalled, edgeSeconds);
      }
    }
  }

  private stallEdgeSeconds(): number {
    return this.stalls === null
      ? Number.POSITIVE_INFINITY
      : this.stalls.originSeconds + this.stalls.schedule.edgeSeconds;
  }

  private proceed(): void {
    const { queue } = this;
    for (let task = this.nextForStore(); task !== undefined; task = this.nextForStore()) {
      const startSeconds = queue.pace < 1 ? clockSeconds() : 0;
      task.isInStore = true;
      const result = this.perform(task);
      if (result instanceof Promise) this.awaitStore(task, result, startSeconds);
      else this.stored(task, result, startSeconds);
    }
    // An idle node needs no alarm for a stall: it catches up when its next task comes.
    this.alarm.set(queue.length === 0 ? queue.endSeconds : Math.min(queue.endSeconds, this.stallEdgeSeconds()));
    this.onChange();
  }

  private nextForStore(): NodeTask | undefined {
    const { queue } = this;
    if (queue.length === 0 || queue.pace === 0) return undefined;
    return queue.tasksInService().find((task) => task.remainingSeconds === REAL_SERVICE && !task.isInStore);
  }

  private async awaitStore(task: NodeTask, result: Promise<StoreResult>, startSeconds: number): Promise<void> {
    this.stored(task, await result, startSeconds);
    this.proceed();
  }

  private stored(task: NodeTask, result: StoreResult, startSeconds: number): void {
    const { queue } = this;
    const nowSeconds = this.catchUp();
    task.isInStore = false;
    task.result = result;
    if (task.origin === null || task.isPieceDropped) giveBack(result.data);
    // A slowed node stretches the store's own time by its factor.
    const isSlowed = startSeconds > 0 && queue.pace > 0;
    queue.setRemaining(task, isSlowed ? (nowSeconds - startSeconds) * (1 - queue.pace) : 0, nowSeconds);
    if (task.origin === null) queue.cancel(task, nowSeconds);
    else if (queue.endSeconds <= nowSeconds) this.complete(queue.finish(nowSeconds), nowSeconds);
  }

  private perform(task: NodeTask): Eventually<StoreResult> {
    return task.op === 'read' ? this.keeper.read(task, task.extent) : this.keeper.write(task, task.record);
  }

  private complete(task: NodeTask, endSeconds: number): void {
    if (task.origin === null) return;
    const queueSeconds = Math.max(0, endSeconds - task.arrivedSeconds - task.servedSeconds);
    const result = task.isPieceDropped ? NO_PIECE : (task.result ?? this.perform(task));
    if (result instanceof Promise) this.replyLater(task, result, queueSeconds);
    else this.reply(task, result, queueSeconds, task.servedSeconds);
  }

  private async replyLater(task: NodeTask, result: Promise<StoreResult>, queueSeconds: number): Promise<void> {
    const startSeconds = clockSeconds();
    this.reply(task, await result, queueSeconds, task.servedSeconds + clockSeconds() - startSeconds);
  }

  private reply(task: NodeTask, { status, data }: StoreResult, queueSeconds: number, serviceSeconds: number): void {
    this.counts[status === 'ok' ? task.op : task.isPieceDropped ? 'cancelled' : 'error']++;
    if (!task.isPieceDropped) this.waitedSeconds += queueSeconds;
    if (status === 'ok') giveBack(task.record);
    const newestVersion = this.keeper.ledger.newestOf(task.key);
    task.origin?.replied(task, { status, queueSeconds, serviceSeconds, newestVersion, data });
  }
}
