import type { ClusterView } from '../cluster-view.ts';
import { Layout } from '../codes/layout.ts';
import type { ReadPolicy } from '../policies/read-policies.ts';
import type { Outcome, ReplyStatus, Request, Task } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import type { ServiceTimes } from '../workload/service-times.ts';
import type { Driver } from './driver.ts';
import { GroupChoice } from './group-choice.ts';

export interface ReaderParts {
  view: ClusterView;
  driver: Driver;
  policy: ReadPolicy;
  awaitsPrimary: boolean;
  serviceTimes: ServiceTimes;
  onEnd(read: Request, outcome: Outcome, nowSeconds: number): void;
}

/** Carries reads from their first task to their last, whatever the policy. */
export class Reader {
  private readonly view: ClusterView;
  private readonly driver: Driver;
  private readonly policy: ReadPolicy;
  private readonly awaitsPrimary: boolean;
  private readonly canCancel: boolean;
  private readonly serviceTimes: ServiceTimes;
  private readonly onEnd: ReaderParts['onEnd'];
  private readonly groups: GroupChoice;
  private readonly layout: Layout;
  private readonly candidates: Int32Array;

  constructor(scenario: Scenario, parts: ReaderParts) {
    this.view = parts.view;
    this.driver = parts.driver;
    this.policy = parts.policy;
    this.awaitsPrimary = parts.awaitsPrimary;
    this.canCancel = scenario.reads?.cancel !== 'none';
    this.serviceTimes = parts.serviceTimes;
    this.onEnd = parts.onEnd;
    this.groups = new GroupChoice(scenario);
    this.layout = new Layout(scenario.storage);
    this.candidates = new Int32Array(this.layout.pieceSets.size);
  }

  begin(read: Request, nowSeconds: number): void {
    this.groups.enter(read);
    if (!this.askGroup(read, nowSeconds)) this.leaveGroup(read, nowSeconds);
  }

  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const read = task.request;
    if (status !== 'ok') {
      this.retry(task, status, nowSeconds);
      return;
    }
    if (this.awaitsPrimary) {
      this.view.close(task, 'ok');
      this.recount(read, task, nowSeconds);
      return;
    }
    read.pieces++;
    this.view.close(task, 'ok');
    const { layout } = this;
    if (layout.isComplete(read)) this.end(read, 'ok', nowSeconds);
    else if (layout.pieceSets.sets > 1) this.cancel(read, layout.setStartOf(task.slot), layout.pieceSets.size);
  }

  /** Asks up to `more` further holders in each set that still lacks pieces. */
  hedge(read: Request, more: number, nowSeconds: number): void {
    const { n, pieceSets } = this.layout;
    for (let first = read.group * n; first < (read.group + 1) * n; first += pieceSets.size) {
      if (this.lacking(read, first) > 0) this.ask(read, first, 0, more, nowSeconds);
    }
  }

  end(read: Request, outcome: Outcome, nowSeconds: number): void {
    this.cancel(read, read.group * this.layout.n, this.layout.n);
    this.groups.leave(read);
    this.onEnd(read, outcome, nowSeconds);
  }

  private retry(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const read = task.request;
    const first = this.layout.setStartOf(task.slot);
    const isCounted = (slot: number): boolean => read.tasks[slot]?.state === 'open' || read.tasks[slot]?.state === 'ok';
    this.view.close(task, status);
    // A node that went down may be back by the time that this read needs another holder.
    if (status === 'lost' && !this.view.isUp[task.node]) read.tasks[task.slot] = undefined;
    const short = this.layout.lacking(first, isCounted);
    if (short > 0 && !this.ask(read, first, short, short, nowSeconds)) this.leaveGroup(read, nowSeconds);
    else if (task.slot === read.awaitedSlot) {
      // The first holder that is still at work for this read, or has answered it, stands in as primary.
      read.awaitedSlot = read.tasks.findIndex((_, slot) => slot >= first && isCounted(slot));
      this.recount(read, read.tasks[read.awaitedSlot] as Task, nowSeconds);
    }
  }

  /** While the primary's piece is out, its set keeps a place for it. Other pieces beyond that are only a reserve. */
  private recount(read: Request, newest: Task, nowSeconds: number): void {
    const { size, needed } = this.layout.pieceSets;
    const groupStart = read.group * this.layout.n;
    const isPrimaryOut = read.tasks[read.awaitedSlot]?.state === 'open';
    read.pieces = 0;
    for (let first = groupStart; first < groupStart + this.layout.n; first += size) {
      const pieces = needed - Math.max(this.lacking(read, first), Number(isPrimaryOut && first === groupStart));
      read.pieces += pieces;
      if (pieces === needed) this.cancel(read, first, size);
    }
    newest.piecesAtClose = read.pieces;
    if (this.layout.isComplete(read)) this.end(read, 'ok', nowSeconds);
  }

  private askGroup(read: Request, nowSeconds: number): boolean {
    const { size, needed } = this.layout.pieceSets;
    read.awaitedSlot = -1;
    for (let first = read.group * this.layout.n; first < (read.group + 1) * this.layout.n; first += size) {
      if (!this.ask(read, first, needed, needed, nowSeconds)) return false;
    }
    return true;
  }

  private leaveGroup(read: Request, nowSeconds: number): void {
    do {
      this.cancel(read, read.group * this.layout.n, this.layout.n);
      read.pieces = 0;
      if (!this.groups.moveOn(read)) {
        this.end(read, 'failed', nowSeconds);
        return;
      }
    } while (!this.askGroup(read, nowSeconds));
  }

  /** Has the policy ask for `wanted` pieces of the set that starts at slot `first`. False if `least` cannot be had. */
  private ask(read: Request, first: number, least: number, wanted: number, nowSeconds: number): boolean {
    const { candidates, view } = this;
    let count = 0;
    for (let slot = first; slot < first + candidates.length; slot++) {
      if (read.tasks[slot] === undefined && view.isUp[read.nodes[slot]] === 1) candidates[count++] = slot;
    }
    if (count < least) return false;
    const asked =
      this.awaitsPrimary && read.awaitedSlot < 0
        ? this.chooseBesidePrimary(read, count, wanted, nowSeconds)
        : this.policy.choose(read, candidates, count, Math.min(wanted, count), nowSeconds);
    const seconds = this.serviceTimes.draw(read, candidates, asked);
    view.add(read, asked);
    for (let i = 0; i < asked; i++) {
      const task = read.addTask(candidates[i], seconds[i]);
      view.open(task, nowSeconds);
      this.driver.get(task);
    }
    return true;
  }

  /** The primary is the first holder that is up. The policy chooses only the rest. */
  private chooseBesidePrimary(read: Request, count: number, wanted: number, nowSeconds: number): number {
    read.awaitedSlot = this.candidates[0];
    return 1 + this.policy.choose(read, this.candidates.subarray(1), count - 1, wanted - 1, nowSeconds);
  }

  private cancel(read: Request, first: number, slots: number): void {
    // Last first, so that a node with several pieces does not start one that is about to be cancelled.
    for (let slot = first + slots - 1; slot >= first && read.liveTasks > 0; slot--) {
      const task = read.tasks[slot];
      if (task === undefined || task.state !== 'open') continue;
      if (this.canCancel) {
        this.view.close(task, 'cancelled');
        this.view.totals.cancelledTasks += read.workWeight;
      } else this.view.abandon(task);
      this.driver.cancel(task);
    }
  }

  private lacking({ tasks }: Request, first: number): number {
    return this.layout.lacking(first, (slot) => tasks[slot]?.state === 'ok');
  }
}
