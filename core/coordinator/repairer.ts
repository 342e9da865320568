import type { Catalogue } from '../catalogue.ts';
import type { ClusterView } from '../cluster-view.ts';
import { NOWHERE, type ObjectKey } from '../placement.ts';
import { atRandom } from '../policies/read-policies.ts';
import { WRITE_POLICIES } from '../policies/write-policies.ts';
import { RandomStream } from '../random.ts';
import { isLive, type Outcome, type ReplyStatus, type Request, type Task } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import { repairServiceOf } from '../scenario-facts.ts';
import { ServiceTimes } from '../workload/service-times.ts';
import type { Driver } from './driver.ts';
import { Reader, type Sender } from './reader.ts';
import type { Versions } from './versions.ts';
import type { Writer } from './writer.ts';

/** Whether a node holds this version of this piece. */
export type Holds = (key: ObjectKey, slot: number, version: number) => boolean;

export interface RepairerParts {
  view: ClusterView;
  catalogue: Catalogue;
  driver: Driver;
  sender: Sender;
  holdersOf(key: ObjectKey): readonly number[];
  /** Whether a rebuild is about to give the object new holders. */
  isMoving(key: ObjectKey): boolean;
  versions: Versions;
  writer: Writer;
}

/** Beyond this, damage is noted again by the next read that meets it. */
const MAX_OBJECTS_NOTED = 100_000;

/**
 * Rebuilds lost and corrupt pieces, one object at a time: an ordinary read of k pieces, then a write of those that
 * were wanting. Both queue at the nodes like any request, so repair costs latency as it does in life.
 */
export class Repairer {
  /** The read or write under way. */
  current: Request | null = null;
  repairedPieces = 0;
  private readonly parts: RepairerParts;
  private readonly reader: Reader;
  private readonly writeTimes: ServiceTimes;
  private readonly noted = new Map<ObjectKey, Set<number>>();
  /** Objects that could not be read for want of nodes. They are tried again when one returns, or they have moved. */
  private readonly postponed = new Map<ObjectKey, Set<number>>();
  private readonly scans = new Map<number, Iterator<void>>();
  private wanting = new Set<number>();
  private hasNodeReturned = false;
  private started = 0;

  constructor(scenario: Scenario, parts: RepairerParts) {
    this.parts = parts;
    this.writeTimes = new ServiceTimes(scenario, 'repair/write', repairServiceOf(scenario, 'write'));
    this.reader = new Reader(scenario, {
      ...parts,
      policy: atRandom({ stream: new RandomStream(scenario.seed, 'repair/choice') }),
      serviceTimes: new ServiceTimes(scenario, 'repair/read', repairServiceOf(scenario, 'read')),
      onEnd: (read, outcome, nowSeconds) => this.rewrite(read, outcome, nowSeconds),
    });
  }

  note(key: ObjectKey, slot: number): void {
    if (!this.isUnderWay(key, slot)) addSlot(this.noted, key, slot);
  }

  /** Checks a returning node's share of `keys`, only as fast as repair goes, since there may be millions. */
  scan(node: number, keys: Iterable<ObjectKey>, holds: Holds): void {
    this.scans.set(node, this.damageAt(node, keys, holds));
    this.retry(() => true);
  }

  /** These objects may now be readable where they were not. */
  retry(isAmong: (key: ObjectKey) => boolean): void {
    if (this.current !== null && isAmong(this.current.key)) this.hasNodeReturned = true;
    for (const [key, slots] of this.postponed) {
      if (!isAmong(key)) continue;
      for (const slot of slots) addSlot(this.noted, key, slot);
      this.postponed.delete(key);
    }
  }

  dropScan(node: number): void {
    this.scans.delete(node);
  }

  /** The pieces still to be rebuilt. It looks ahead through `mostKeys` of each returned node's objects, and so may miss some. */
  countWaiting(mostKeys: number): number {
    for (const scan of this.scans.values()) for (let key = 0; key < mostKeys && !scan.next().done; key++);
    let pieces = this.current === null ? 0 : this.wanting.size;
    for (const slots of [...this.noted.values(), ...this.postponed.values()]) pieces += slots.size;
    return pieces;
  }

  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const { request } = task;
    if (request.op === 'read') {
      if (status === 'missing' || status === 'corrupt') this.wanting.add(task.slot);
      this.reader.reply(task, status, nowSeconds);
      return;
    }
    this.parts.writer.reply(task, status, nowSeconds);
    if (status === 'ok') this.repairedPieces++;
    if (request.liveTasks === 0) this.current = null;
  }

  /** Starts the next repair, if none is under way. */
  proceed(nowSeconds: number): void {
    while (this.current === null && this.findWork()) {
      const [key, slots] = this.noted.entries().next().value as [ObjectKey, Set<number>];
      this.noted.delete(key);
      const read = this.parts.catalogue.request('read', this.started++, key, this.parts.holdersOf(key), nowSeconds);
      if (![...slots].some((slot) => this.parts.view.isUp[read.nodes[slot]])) continue;
      read.isRepair = true;
      read.version = this.parts.versions.of(key);
      this.wanting = slots;
      this.hasNodeReturned = false;
      this.current = read;
      this.reader.begin(read, nowSeconds);
    }
  }

  private isUnderWay(key: ObjectKey, slot: number): boolean {
    const { current } = this;
    if (current?.key !== key || !this.wanting.has(slot) || current.version !== this.parts.versions.of(key))
      return false;
    return current.op === 'read' ? current.tasks[slot]?.state !== 'ok' : isLive(current.tasks[slot]);
  }

  private findWork(): boolean {
    // With so much out of reach, scanning on would only run through every object in vain.
    if (this.postponed.size >= MAX_OBJECTS_NOTED) return this.noted.size > 0;
    for (const [node, scan] of this.scans) {
      while (this.noted.size === 0 && this.scans.has(node)) if (scan.next().done) this.scans.delete(node);
    }
    return this.noted.size > 0;
  }

  private *damageAt(node: number, keys: Iterable<ObjectKey>, holds: Holds): Iterator<void> {
    for (const key of keys) {
      this.parts.holdersOf(key).forEach((holder, slot) => {
        if (holder === node && !holds(key, slot, this.parts.versions.of(key))) this.note(key, slot);
      });
      yield;
    }
  }

  private rewrite(read: Request, outcome: Outcome, nowSeconds: number): void {
    const { driver, writer } = this.parts;
    this.current = null;
    // Overwritten meanwhile. That write asks for the repair of whatever it missed.
    if (read.version !== this.parts.versions.of(read.key)) return;
    if (outcome !== 'ok') {
      this.retryLater(read);
      return;
    }
    const write = this.parts.catalogue.request('write', read.index, read.key, read.nodes, nowSeconds);
    write.isRepair = true;
    write.version = read.version;
    const isWanting = (slot: number): boolean => this.wanting.has(slot) && read.tasks[slot]?.state !== 'ok';
    const tasks = writer.plan(write, this.writeTimes, isWanting);
    if (tasks.length === 0 || !driver.rebuild(read, write)) return;
    this.current = write;
    writer.send(tasks, WRITE_POLICIES.parallel, nowSeconds);
  }

  private retryLater({ key, nodes }: Request): void {
    const { view, isMoving } = this.parts;
    const areAllInReach = nodes.every((node) => node === NOWHERE || view.isUp[node]);
    // With every holder in reach throughout, and no other to come, the object is lost for good.
    if (!this.hasNodeReturned && areAllInReach && !isMoving(key)) return;
    for (const slot of this.wanting) addSlot(this.hasNodeReturned ? this.noted : this.postponed, key, slot);
  }
}

function addSlot(slotsByKey: Map<ObjectKey, Set<number>>, key: ObjectKey, slot: number): void {
  const slots = slotsByKey.get(key);
  if (slots !== undefined) slots.add(slot);
  else if (slotsByKey.size < MAX_OBJECTS_NOTED) slotsByKey.set(key, new Set([slot]));
}
