import type { Layout } from '../../core/codes/layout.ts';
import { messageOf } from '../../core/errors.ts';
import type { Outcome, Request, Task } from '../../core/request.ts';
import type { Steps } from '../../core/steps.ts';
import { giveBack } from '../buffer-pool.ts';
import { decodeObject } from '../object-coding.ts';
import type { Parts } from '../parts.ts';
import type { PieceReply } from '../wire/protocol.ts';

/** The live side of one request: its bytes, and the clock readings along its path. Times are by the cluster's clock. */
export class Exchange {
  /** By slot. A write's are made up front, by piece, and a read's come in. */
  records: (Buffer | undefined)[] = [];
  /** By slot: the id of the task on its link, and when it was sent. */
  readonly taskIds: number[] = [];
  readonly sentSeconds: number[] = [];
  /** For each piece that a read got. */
  readonly queueSecondsBySlot: number[] = [];
  readonly serviceSecondsBySlot: number[] = [];

  outcome: Outcome | null = null;
  /** What a read returned; null for a deleted object. Whoever is done with them may give them back to the pool. */
  parts: Parts | null = null;
  /** Why the last task to fail did so. */
  trouble: string | null = null;
  /** Whether intact pieces failed to decode, which no fault should be able to cause. */
  isUndecodable = false;
  /** Whether its bytes were compared with what was written, and were the same. */
  isVerified = false;
  newestVersionSeen = 0;

  beganSeconds = 0;
  endedSeconds = 0;
  codingSeconds = 0;
  /** Along the path of the task that ended the request. Waiting to hedge, retry, linger or commit counts as queueing. */
  queueSeconds = 0;
  serviceSeconds = 0;
  /** When a write last heard that a piece was stored. */
  private lastStoredSeconds = 0;
  /** A primary's share of that path. */
  private primaryQueueSeconds = 0;
  private primaryServiceSeconds = 0;

  constructor(
    readonly request: Request,
    readonly key: string,
    readonly onDone: (exchange: Exchange) => void,
  ) {
    request.tag = this;
  }

  noteSuccess({ op, slot, via }: Task, reply: PieceReply, nowSeconds: number): void {
    if (op === 'read') {
      this.records[slot] = reply.data;
      this.queueSecondsBySlot[slot] = reply.queueSeconds + this.sentSeconds[slot] - this.beganSeconds;
      this.serviceSecondsBySlot[slot] = reply.serviceSeconds;
      return;
    }
    const isForwarded = via >= 0;
    this.lastStoredSeconds = nowSeconds;
    this.queueSeconds = reply.queueSeconds + (isForwarded ? this.primaryQueueSeconds : 0);
    this.serviceSeconds = reply.serviceSeconds + (isForwarded ? this.primaryServiceSeconds : 0);
    if (isForwarded) return;
    this.primaryQueueSeconds = reply.queueSeconds;
    this.primaryServiceSeconds = reply.serviceSeconds;
  }

  /** Turns a read's pieces into `parts`, or sets `isUndecodable`. See `decodeObject`. */
  *decode(layout: Layout, comparesBytes: boolean): Steps {
    const { group, tasks } = this.request;
    // A read that waited for its primary may hold more pieces than it needs.
    const sources = layout.sourcesIn(group, (slot) => tasks[slot]?.state === 'ok');
    const records = sources.map((slot) => this.records[slot] as Buffer);
    try {
      this.parts = yield* decodeObject(records, comparesBytes);
    } catch (error) {
      this.trouble = messageOf(error);
      this.isUndecodable = true;
    }
  }

  /** The coordinator gave the outcome at `decidedSeconds`, and a read was decoded from then to `endedSeconds`. */
  noteEnd(decidedSeconds: number, endedSeconds: number): void {
    const { op, outcome, tasks, pieces } = this.request;
    this.endedSeconds = endedSeconds;
    if (outcome !== 'ok') return;
    if (op === 'write') {
      this.queueSeconds += decidedSeconds - this.lastStoredSeconds;
      return;
    }
    const { slot } = tasks.find((task) => task?.state === 'ok' && task.piecesAtClose === pieces) as Task;
    this.queueSeconds = this.queueSecondsBySlot[slot];
    this.serviceSeconds = this.serviceSecondsBySlot[slot];
    this.codingSeconds = endedSeconds - decidedSeconds;
  }

  /** All but those in which a read's `parts` lie. */
  giveRecordsBack(): void {
    for (const record of this.records) {
      if (record !== undefined && !this.parts?.some((part) => part.buffer === record.buffer)) giveBack(record);
    }
    this.records = [];
  }
}
