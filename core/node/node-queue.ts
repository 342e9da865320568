import type { Queued } from '../request.ts';
import type { Cancellation, Discipline, Operation } from '../scenario.ts';

class Line<T extends Queued<T>> {
  first: T | null = null;
  private last: T | null = null;

  append(task: T): void {
    task.ahead = this.last;
    if (this.last === null) this.first = task;
    else this.last.behind = task;
    this.last = task;
  }

  prepend(task: T): void {
    task.behind = this.first;
    if (this.first === null) this.last = task;
    else this.first.ahead = task;
    this.first = task;
  }

  remove(task: T): void {
    const { ahead, behind } = task;
    if (ahead === null) this.first = behind;
    else ahead.behind = behind;
    if (behind === null) this.last = ahead;
    else behind.ahead = ahead;
    task.ahead = null;
    task.behind = null;
  }
}

/** A task in service beside the one that ends first. */
interface Turn<T> {
  task: T;
  sinceSeconds: number;
  endSeconds: number;
}

const NEVER = Number.POSITIVE_INFINITY;

/**
 * One node's servers and its waiting tasks. The driver calls `finish` at `endSeconds`, and hands every call a time
 * that is no earlier than the last. Totals of time are for the average server, so a full node gains a second a second.
 */
export class NodeQueue<T extends Queued<T>> {
  /** The task in service that ends first. It is kept apart from the others, since most nodes have only the one. */
  inService: T | null = null;
  /** When it ends, unless something changes. */
  endSeconds = NEVER;
  /** Counts the tasks in service. */
  length = 0;
  /** Seconds of work done each second: 1 when healthy, 0 when paused or stalled. */
  pace = 1;
  private faultPace = 1;
  private isStalled = false;
  private sharedPace = 1;
  private settledBusySeconds = 0;
  private unwantedSeconds = 0;
  private sinceSeconds = 0;
  /** Latest end first. */
  private readonly others: Turn<T>[] = [];
  private readonly urgent = new Line<T>();
  private readonly ordinary = new Line<T>();
  private readonly background = new Line<T>();
  private readonly urgentOp: Operation | null;
  private readonly preempts: boolean;
  private readonly servers: number;

  constructor(discipline: Discipline) {
    this.urgentOp = discipline.priority === 'none' ? null : discipline.priority;
    this.preempts = discipline.preempt;
    this.servers = discipline.concurrency;
  }

  /** Service given to tasks that turned out not to be needed. */
  get cancelledSeconds(): number {
    return this.unwantedSeconds / this.servers;
  }

  /** Whether it has tasks that only a stall holds up. */
  get isHeldByStall(): boolean {
    return this.isStalled && this.faultPace > 0 && this.length > 0;
  }

  /** Tasks that are making progress. */
  get working(): number {
    return this.pace > 0 ? Math.min(this.length, this.servers) : 0;
  }

  add(task: T, nowSeconds: number): void {
    task.isQueued = true;
    if (this.length++ < this.servers) this.serve(task, nowSeconds);
    else if (this.preempts && this.isUrgent(task) && this.preemptOne(nowSeconds)) this.serve(task, nowSeconds);
    else this.lineOf(task).append(task);
  }

  /** Ends the first task in service and starts the next. */
  finish(nowSeconds: number): T {
    const task = this.inService as T;
    this.leave(task, nowSeconds);
    if (task.isUnwanted) this.unwantedSeconds += task.servedSeconds;
    return task;
  }

  /** Does nothing to a task that has already left. */
  cancel(task: T, nowSeconds: number): void {
    if (!task.isQueued) return;
    this.leave(task, nowSeconds);
    this.unwantedSeconds += task.servedSeconds;
  }

  /** A read no longer needs this task. It leaves only if `mode` allows. */
  withdraw(task: T, mode: Cancellation['cancel'], nowSeconds: number): void {
    if (mode === 'all' || (mode === 'queued' && !this.isServing(task))) this.cancel(task, nowSeconds);
    else task.isUnwanted = true;
  }

  cancelWhere(isDoomed: (task: T) => boolean, nowSeconds: number): void {
    const doomed = this.tasksInService().filter(isDoomed);
    for (const line of [this.urgent, this.ordinary, this.background]) {
      for (let task = line.first; task !== null; task = task.behind) if (isDoomed(task)) doomed.push(task);
    }
    for (const task of doomed.reverse()) this.cancel(task, nowSeconds);
  }

  /** In the order in which they end. */
  tasksInService(): T[] {
    return this.inService === null ? [] : [this.inService, ...this.others.map(({ task }) => task).reverse()];
  }

  setPace(pace: number, nowSeconds: number): void {
    this.repace(pace, this.isStalled, this.sharedPace, nowSeconds);
  }

  setStalled(isStalled: boolean, nowSeconds: number): void {
    this.repace(this.faultPace, isStalled, this.sharedPace, nowSeconds);
  }

  /** See `sharedPaceOf`. */
  setSharedPace(pace: number, nowSeconds: number): void {
    this.repace(this.faultPace, this.isStalled, pace, nowSeconds);
  }

  /** Tells how much work a task has left, where only the driver could know. */
  setRemaining(task: T, remainingSeconds: number, nowSeconds: number): void {
    task.remainingSeconds = remainingSeconds;
    if (!this.isServing(task)) return;
    this.stop(task, nowSeconds);
    this.serve(task, nowSeconds);
  }

  /** A server that holds a task through a stall is busy, and one on a paused node is not. */
  busySecondsAt(nowSeconds: number): number {
    let seconds = this.settledBusySeconds;
    if (this.inService !== null && this.faultPace > 0) {
      seconds += nowSeconds - this.sinceSeconds;
      for (const { sinceSeconds } of this.others) seconds += nowSeconds - sinceSeconds;
    }
    return seconds / this.servers;
  }

  private isUrgent(task: T): boolean {
    return this.urgentOp !== null && task.op === this.urgentOp && task.taskClass === 'usual';
  }

  private lineOf(task: T): Line<T> {
    if (task.taskClass === 'background') return this.background;
    return this.isUrgent(task) ? this.urgent : this.ordinary;
  }

  private isServing(task: T): boolean {
    return task === this.inService || (this.servers > 1 && this.placeOf(task) >= 0);
  }

  private placeOf(task: T): number {
    return this.others.findIndex((turn) => turn.task === task);
  }

  private leave(task: T, nowSeconds: number): void {
    task.isQueued = false;
    this.length--;
    if (!this.isServing(task)) {
      this.lineOf(task).remove(task);
      return;
    }
    this.stop(task, nowSeconds);
    if (this.length < this.servers) return;
    let line = this.urgent.first === null ? this.ordinary : this.urgent;
    if (line.first === null) line = this.background;
    const next = line.first as T;
    line.remove(next);
    this.serve(next, nowSeconds);
  }

  private serve(task: T, nowSeconds: number): void {
    const { pace, inService } = this;
    let endSeconds = nowSeconds + task.remainingSeconds;
    if (pace !== 1) endSeconds = pace > 0 ? nowSeconds + task.remainingSeconds / pace : NEVER;
    if (inService !== null && this.serveBeside(inService, { task, sinceSeconds: nowSeconds, endSeconds })) return;
    this.inService = task;
    this.sinceSeconds = nowSeconds;
    this.endSeconds = endSeconds;
  }

  /** False where the newcomer ends first, and `first` has made way for it. */
  private serveBeside(first: T, turn: Turn<T>): boolean {
    const { others, sinceSeconds, endSeconds } = this;
    if (turn.endSeconds < endSeconds) {
      others.push({ task: first, sinceSeconds, endSeconds });
      return false;
    }
    others.splice(others.findLastIndex((other) => other.endSeconds > turn.endSeconds) + 1, 0, turn);
    return true;
  }

  /** Frees a task's server, and gives how long it had it. */
  private stop(task: T, nowSeconds: number): number {
    let seconds = nowSeconds - this.sinceSeconds;
    if (task !== this.inService) seconds = nowSeconds - this.others.splice(this.placeOf(task), 1)[0].sinceSeconds;
    else if (this.servers === 1 || this.others.length === 0) {
      this.inService = null;
      this.endSeconds = NEVER;
    } else this.promote(this.others.pop() as Turn<T>);
    if (this.faultPace > 0) {
      task.servedSeconds += seconds;
      this.settledBusySeconds += seconds;
    }
    return seconds;
  }

  private promote({ task, sinceSeconds, endSeconds }: Turn<T>): void {
    this.inService = task;
    this.sinceSeconds = sinceSeconds;
    this.endSeconds = endSeconds;
  }

  private suspend(task: T, nowSeconds: number): void {
    task.remainingSeconds = Math.max(0, task.remainingSeconds - this.stop(task, nowSeconds) * this.pace);
  }

  /** Of the tasks without priority, the one that has been served least gives way. False if there is none. */
  private preemptOne(nowSeconds: number): boolean {
    let victim = this.isUrgent(this.inService as T) ? null : this.inService;
    let leastSeconds = victim === null ? NEVER : victim.servedSeconds + nowSeconds - this.sinceSeconds;
    for (const { task, sinceSeconds } of this.others) {
      const servedSeconds = task.servedSeconds + nowSeconds - sinceSeconds;
      if (this.isUrgent(task) || servedSeconds >= leastSeconds) continue;
      victim = task;
      leastSeconds = servedSeconds;
    }
    if (victim === null) return false;
    this.suspend(victim, nowSeconds);
    this.lineOf(victim).prepend(victim);
    return true;
  }

  private repace(faultPace: number, isStalled: boolean, sharedPace: number, nowSeconds: number): void {
    const serving = this.tasksInService();
    for (const task of serving) this.suspend(task, nowSeconds);
    this.faultPace = faultPace;
    this.isStalled = isStalled;
    this.sharedPace = sharedPace;
    this.pace = isStalled ? 0 : faultPace * sharedPace;
    for (const task of serving) this.serve(task, nowSeconds);
  }
}

/** Nodes that share cores or a disk have this many tasks' worth of them. Beyond it, all tasks slow in proportion. */
export function sharedPaceOf(nodes: Iterable<{ working: number }>, sharedConcurrency: number): number {
  let working = 0;
  for (const node of nodes) working += node.working;
  return Math.min(1, sharedConcurrency / working);
}
