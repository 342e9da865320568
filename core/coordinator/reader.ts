import type { Catalogue } from '../catalogue.ts';
import type { ClusterView } from '../cluster-view.ts';
import type { ByteRange, Extent } from '../codes/byte-range.ts';
import type { ReadPolicy } from '../policies/read-policies.ts';
import type { Outcome, ReplyStatus, Request, Task } from '../request.ts';
import type { Reads, Scenario } from '../scenario.ts';
import { mostSlotsOf } from '../sizes.ts';
import type { ServiceTimes } from '../workload/service-times.ts';
import { GroupChoice } from './group-choice.ts';

/** The driver, or the network on the way to it. */
export interface Sender {
  get(task: Task, nowSeconds: number): void;
  cancel(task: Task, nowSeconds: number): void;
}

export interface ReaderParts {
  view: ClusterView;
  catalogue: Catalogue;
  sender: Sender;
  policy: ReadPolicy;
  /** Only clients' reads wait for more than they need. */
  waits?: Pick<Reads, 'awaitPrimary' | 'awaitAll'> | null;
  serviceTimes: ServiceTimes;
  onEnd(read: Request, outcome: Outcome, nowSeconds: number): void;
}

const isCounted = (task: Task | undefined): boolean => task?.state === 'open' || task?.state === 'ok';

/** Carries reads from their first task to their last, whatever the policy. */
export class Reader {
  private readonly view: ClusterView;
  private readonly catalogue: Catalogue;
  private readonly sender: Sender;
  private readonly policy: ReadPolicy;
  private readonly awaitsPrimary: boolean;
  private readonly awaitsAll: boolean;
  private readonly canCancel: boolean;
  private readonly serviceTimes: ServiceTimes;
  private readonly onEnd: ReaderParts['onEnd'];
  private readonly groups: GroupChoice;
  private readonly candidates: Int32Array;

  constructor(scenario: Scenario, parts: ReaderParts) {
    this.view = parts.view;
    this.catalogue = parts.catalogue;
    this.sender = parts.sender;
    this.policy = parts.policy;
    this.awaitsAll = parts.waits?.awaitAll ?? false;
    this.awaitsPrimary = !this.awaitsAll && (parts.waits?.awaitPrimary ?? false);
    this.canCancel = scenario.reads?.cancel !== 'none';
    this.serviceTimes = parts.serviceTimes;
    this.onEnd = parts.onEnd;
    this.groups = new GroupChoice(scenario);
    this.candidates = new Int32Array(mostSlotsOf(scenario.storage));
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
    if (read.awaitedSlot >= 0) {
      this.view.close(task, 'ok');
      this.recount(read, task, nowSeconds);
      return;
    }
    read.pieces++;
    this.view.close(task, 'ok');
    const { layout } = read;
    if (this.isDone(read)) this.end(read, 'ok', nowSeconds);
    else if (layout.pieceSets.sets > 1 && !this.awaitsAll)
      this.cancel(read, layout.setStartOf(task.slot), layout.pieceSets.size, nowSeconds);
  }

  /** Asks up to `more` further holders in each set that still lacks pieces. */
  hedge(read: Request, more: number, nowSeconds: number): void {
    const { n, pieceSets } = read.layout;
    if (read.range?.isDirect) {
      this.hedgeFragments(read, read.range, more, nowSeconds);
      return;
    }
    for (let first = read.group * n; first < (read.group + 1) * n; first += pieceSets.size) {
      if (this.lacking(read, first) > 0) this.ask(read, first, pieceSets.size, 0, more, nowSeconds);
    }
  }

  end(read: Request, outcome: Outcome, nowSeconds: number): void {
    this.cancel(read, read.group * read.layout.n, read.layout.n, nowSeconds);
    this.groups.leave(read);
    this.onEnd(read, outcome, nowSeconds);
  }

  /** A read that waits for all has asked every holder, and has failed already if too few of them can answer. */
  private isDone(read: Request): boolean {
    if (this.awaitsAll) return read.liveTasks === 0;
    return read.range?.isDirect ? read.layout.canGive(read, read.range) : read.layout.isComplete(read);
  }

  private retry(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const read = task.request;
    const { layout, range, tasks } = read;
    const first = layout.setStartOf(task.slot);
    this.view.close(task, status);
    // A node that went down may be back by the time that this read needs another holder.
    if (status === 'lost' && !this.view.isUp[task.node]) tasks[task.slot] = undefined;
    if (!(range?.isDirect ? this.askFragments(read, range, nowSeconds) : this.fillSet(read, first, nowSeconds)))
      this.leaveGroup(read, nowSeconds);
    else if (task.slot === read.awaitedSlot) {
      // The first holder that is still at work for this read, or has answered it, stands in as primary.
      read.awaitedSlot = tasks.findIndex((each, slot) => slot >= first && isCounted(each));
      this.recount(read, tasks[read.awaitedSlot] as Task, nowSeconds);
    } else if (read.awaitedSlot < 0 && this.isDone(read)) this.end(read, 'ok', nowSeconds);
  }

  /** Asks for what the set that starts at slot `first` lacks, beyond the tasks that are out. False if that cannot be had. */
  private fillSet(read: Request, first: number, nowSeconds: number): boolean {
    const short = read.layout.lacking(first, (slot) => isCounted(read.tasks[slot]));
    return short === 0 || this.ask(read, first, read.layout.pieceSets.size, short, short, nowSeconds);
  }

  /** While the primary's piece is out, its set keeps a place for it. Other pieces beyond that are only a reserve. */
  private recount(read: Request, newest: Task, nowSeconds: number): void {
    const { n, pieceSets } = read.layout;
    const { size, needed } = pieceSets;
    const groupStart = read.group * n;
    const isPrimaryOut = read.tasks[read.awaitedSlot]?.state === 'open';
    read.pieces = 0;
    for (let first = groupStart; first < groupStart + n; first += size) {
      const pieces = needed - Math.max(this.lacking(read, first), Number(isPrimaryOut && first === groupStart));
      read.pieces += pieces;
      if (pieces === needed) this.cancel(read, first, size, nowSeconds);
    }
    newest.piecesAtClose = read.pieces;
    if (read.layout.isComplete(read)) this.end(read, 'ok', nowSeconds);
  }

  private askGroup(read: Request, nowSeconds: number): boolean {
    const { layout, range } = read;
    const { size, needed } = layout.pieceSets;
    read.awaitedSlot = -1;
    if (range?.isCovering) return this.askFragments(read, range, nowSeconds);
    for (let first = read.group * layout.n; first < (read.group + 1) * layout.n; first += size) {
      if (!this.ask(read, first, size, needed, needed, nowSeconds)) return false;
    }
    return true;
  }

  /** Asks for a plain copy of each fragment that holds the range, and has none on its way. Where one is not to be had, the read decodes. */
  private askFragments(read: Request, range: ByteRange, nowSeconds: number): boolean {
    const { copies, n, hasParity } = read.layout;
    const wanted: [first: number, extent: Extent][] = [];
    for (let fragment = range.firstFragment; fragment <= range.lastFragment; fragment++) {
      const first = read.group * n + fragment * copies;
      if (!read.tasks.slice(first, first + copies).some(isCounted)) wanted.push([first, range.extentIn(fragment)]);
    }
    range.isDirect = wanted.every(([first]) => this.findCandidates(read, first, copies) > 0);
    if (!range.isDirect) return hasParity && this.turnToDecoding(read, range, nowSeconds);
    for (const [first, extent] of wanted) this.ask(read, first, copies, 1, 1, nowSeconds, extent);
    return true;
  }

  /** Another copy can stand in for a slow fragment. Without copies it takes k other pieces, where so many are left. */
  private hedgeFragments(read: Request, range: ByteRange, more: number, nowSeconds: number): void {
    const { layout, tasks, group } = read;
    const { n, k, copies } = layout;
    if (layout.hasParity) {
      const countOf = (state: Task['state']): number =>
        tasks.filter((task) => task?.state === state && task.extent === range.common).length;
      const short = k - countOf('ok');
      this.ask(read, group * n, n, short - Math.max(0, countOf('open') - 1), short - 1 + more, nowSeconds);
      return;
    }
    for (let fragment = range.firstFragment; fragment <= range.lastFragment; fragment++) {
      const first = group * n + fragment * copies;
      if (!tasks.slice(first, first + copies).some((task) => task?.state === 'ok'))
        this.ask(read, first, copies, 0, more, nowSeconds, range.extentIn(fragment));
    }
  }

  /** Decoding takes the same bytes of k pieces, so a holder that was asked for fewer may be asked again. */
  private turnToDecoding(read: Request, range: ByteRange, nowSeconds: number): boolean {
    const { tasks, layout, group } = read;
    read.pieces = 0;
    for (const task of tasks.slice(group * layout.n, (group + 1) * layout.n)) {
      if (task === undefined || !isCounted(task)) continue;
      if (task.extent !== range.common) {
        this.cancel(read, task.slot, 1, nowSeconds);
        tasks[task.slot] = undefined;
      } else if (task.state === 'ok') task.piecesAtClose = ++read.pieces;
    }
    return this.fillSet(read, group * layout.n, nowSeconds);
  }

  private leaveGroup(read: Request, nowSeconds: number): void {
    do {
      this.cancel(read, read.group * read.layout.n, read.layout.n, nowSeconds);
      read.pieces = 0;
      if (!this.groups.moveOn(read)) {
        this.end(read, 'failed', nowSeconds);
        return;
      }
    } while (!this.askGroup(read, nowSeconds));
  }

  /** Puts those of these slots that are up and not yet asked into `candidates`, and counts them. */
  private findCandidates({ tasks, nodes }: Request, first: number, slots: number): number {
    const { candidates, view } = this;
    let count = 0;
    for (let slot = first; slot < first + slots; slot++) {
      if (tasks[slot] === undefined && view.isUp[nodes[slot]] === 1) candidates[count++] = slot;
    }
    return count;
  }

  /** Has the policy ask for `wanted` pieces among so many slots from `first`. False if `least` cannot be had. */
  private ask(
    read: Request,
    first: number,
    slots: number,
    least: number,
    wanted: number,
    nowSeconds: number,
    extent: Extent | undefined = read.range?.common,
  ): boolean {
    const { candidates, view } = this;
    const count = this.findCandidates(read, first, slots);
    if (count < least) return false;
    const asked =
      this.awaitsPrimary && read.awaitedSlot < 0 && !read.range?.isCovering
        ? this.chooseBesidePrimary(read, count, wanted, nowSeconds)
        : this.policy.choose(read, candidates, count, Math.min(wanted, count), nowSeconds);
    const seconds = this.serviceTimes.draw(read, candidates, asked, this.catalogue.pieceSizeFor(read, extent));
    view.add(read, asked);
    for (let i = 0; i < asked; i++) {
      const task = read.addTask(candidates[i], seconds[i]);
      task.extent = extent;
      view.open(task, nowSeconds);
      this.sender.get(task, nowSeconds);
    }
    return true;
  }

  /** The primary is the first holder that is up. The policy chooses only the rest. */
  private chooseBesidePrimary(read: Request, count: number, wanted: number, nowSeconds: number): number {
    read.awaitedSlot = this.candidates[0];
    return 1 + this.policy.choose(read, this.candidates.subarray(1), count - 1, wanted - 1, nowSeconds);
  }

  private cancel(read: Request, first: number, slots: number, nowSeconds: number): void {
    // Last first, so that a node with several pieces does not start one that is about to be cancelled.
    for (let slot = first + slots - 1; slot >= first && read.liveTasks > 0; slot--) {
      const task = read.tasks[slot];
      if (task === undefined || task.state !== 'open') continue;
      if (this.canCancel) {
        this.view.close(task, 'cancelled');
        this.view.totals.cancelledTasks += read.workWeight;
      } else this.view.abandon(task);
      this.sender.cancel(task, nowSeconds);
    }
  }

  private lacking({ tasks, layout }: Request, first: number): number {
    return layout.lacking(first, (slot) => tasks[slot]?.state === 'ok');
  }
}
