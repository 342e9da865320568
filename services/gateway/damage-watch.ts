import { isLive, type ReplyStatus, type Task } from '../../core/request.ts';
import { keyText } from '../client/cluster-plan.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { clockSeconds } from '../clock.ts';
import type { EventLog } from '../event-log.ts';
import { Census, type Damage } from './census.ts';
import type { Roster } from './roster.ts';

/** A census shares the thread that serves requests, so while the nodes stay the same it gets a fifth of the time at most. */
const REST_PER_CENSUS = 4;
/** Damage also changes unseen, by writes and by other gateways' repairs. */
const RECOUNT_SECONDS = 5;
/** A repair that leaves pieces pending has ended once it has been idle for this long. */
const REPAIR_IDLE_SECONDS = 5;
const PROGRESS_SECONDS = 10;

interface Repair {
  beganSeconds: number;
  activeSeconds: number;
  reportedSeconds: number;
  piecesBefore: number;
}

/** Keeps the count of damaged objects up to date, follows their repair, and logs both. A healthy cluster costs nothing. */
export class DamageWatch {
  /** Null from a change of the nodes until the objects have been counted, and while some may be out of sight. */
  damage: Damage | null = null;
  rottenPieces = 0;
  private readonly cluster: LiveCluster;
  private readonly census: Census;
  private repair: Repair | null = null;
  private logged = { degraded: 0, unreadable: 0, atSeconds: 0 };
  /** Aborts the count under way, which a change of the nodes makes worthless. */
  private sameNodes = new AbortController();
  private isStale = true;
  private isCounting = false;
  private restUntilSeconds = 0;

  constructor(
    private readonly roster: Roster,
    private readonly log: EventLog,
  ) {
    this.cluster = roster.cluster;
    this.census = new Census(roster.cluster);
  }

  get isRepairing(): boolean {
    return this.repair !== null;
  }

  nodesChanged(): void {
    this.sameNodes.abort();
    this.sameNodes = new AbortController();
    this.restUntilSeconds = 0;
    this.damage = null;
    this.recount();
  }

  recount(): void {
    this.isStale = true;
  }

  /** An object that is being written is not a damaged one. */
  async whileWriting<T>(key: string, write: () => Promise<T>): Promise<T> {
    const { writing } = this.census;
    writing.set(key, (writing.get(key) ?? 0) + 1);
    try {
      return await write();
    } finally {
      const left = (writing.get(key) as number) - 1;
      if (left === 0) writing.delete(key);
      else writing.set(key, left);
      if (this.isDamaged()) this.recount();
    }
  }

  taskEnded(task: Task, status: ReplyStatus): void {
    // Nobody has checked the piece of a task that is no longer needed.
    if (!isLive(task)) return;
    const { op, node, slot, request } = task;
    const { version } = request;
    const key = keyText(request.key);
    if (request.isRepair) this.noteRepair();
    if (status === 'ok') this.census.noteSound(key, slot, version);
    else if (op === 'write') this.recount();
    else if (status === 'corrupt' && this.census.noteRotten(key, { slot, version })) {
      this.rottenPieces++;
      this.log.note('rot', `Piece ${slot} of ${JSON.stringify(key)} on node ${node} is rotten.`);
      this.recount();
    }
  }

  /** To be called a few times a second. */
  tick(): void {
    const nowSeconds = clockSeconds();
    if (this.isDamaged() && nowSeconds >= this.restUntilSeconds + RECOUNT_SECONDS) this.recount();
    if (this.repair !== null) this.followRepair(this.repair, nowSeconds);
    if (this.isStale && !this.isCounting && nowSeconds >= this.restUntilSeconds) this.count(nowSeconds);
  }

  private isDamaged(): boolean {
    return this.damage === null || this.damage.degraded + this.damage.unreadable > 0;
  }

  private async count(startSeconds: number): Promise<void> {
    const { signal } = this.sameNodes;
    this.isStale = false;
    this.isCounting = true;
    const damage = this.roster.mayMissWrites ? null : await this.census.take(signal).catch(() => null);
    this.isCounting = false;
    if (signal.aborted) return;
    const endSeconds = clockSeconds();
    this.restUntilSeconds = endSeconds + REST_PER_CENSUS * (endSeconds - startSeconds);
    this.damage = damage;
    if (damage !== null) this.logCounts(damage, endSeconds);
  }

  private logCounts({ degraded, unreadable, unreadableKey }: Damage, nowSeconds: number): void {
    const { logged } = this;
    // Every write and every repaired piece moves the number of degraded objects.
    const isDrift = degraded > 0 && logged.degraded > 0 && nowSeconds < logged.atSeconds + PROGRESS_SECONDS;
    if (unreadable === logged.unreadable && (degraded === logged.degraded || isDrift)) return;
    this.logged = { degraded, unreadable, atSeconds: nowSeconds };
    const example = unreadableKey === null ? '' : `, such as ${JSON.stringify(unreadableKey)}`;
    this.log.note('objects', `Objects: ${degraded} degraded and ${unreadable} unreadable${example}.`);
  }

  private noteRepair(): void {
    const nowSeconds = clockSeconds();
    if (this.repair === null) this.log.note('repair', 'Repair has begun.');
    this.repair ??= {
      beganSeconds: nowSeconds,
      activeSeconds: nowSeconds,
      reportedSeconds: nowSeconds,
      piecesBefore: this.cluster.repairedPieces,
    };
    this.repair.activeSeconds = nowSeconds;
    this.recount();
  }

  private followRepair(repair: Repair, nowSeconds: number): void {
    const pending = this.damage?.pendingPieces;
    const rebuilt = this.cluster.repairedPieces - repair.piecesBefore;
    const pieces = `pieces rebuilt: ${rebuilt}, pending: ${pending ?? 'not known'}`;
    const isDone = pending === 0 && !this.isStale && !this.isCounting;
    if (!this.cluster.isRepairing && (isDone || nowSeconds >= repair.activeSeconds + REPAIR_IDLE_SECONDS)) {
      this.repair = null;
      const seconds = (repair.activeSeconds - repair.beganSeconds).toFixed(1);
      this.log.note('repair', `Repair has ended after ${seconds} s; ${pieces}.`);
    } else if (nowSeconds >= repair.reportedSeconds + PROGRESS_SECONDS) {
      repair.reportedSeconds = nowSeconds;
      this.log.note('repair', `Repair goes on; ${pieces}.`);
    }
  }
}
