import { messageOf } from '../../core/errors.ts';
import type { Outcome, Request, Task } from '../../core/request.ts';
import type { Steps } from '../../core/steps.ts';
import { giveBack } from '../buffer-pool.ts';
import { decodeObject } from '../object-coding.ts';
import type { Parts } from '../parts.ts';
import type { PieceReply } from '../wire/protocol.ts';
import { decodeRange } from './range-decoding.ts';

/** One task's way to its node and back. */
export interface Trip {
  /** When a read asked for it, which for a far node is before it is sent. */
  askedSeconds: number;
  /** One way. */
  distanceSeconds: number;
  /** The connection that it went on, and its id there. Null until it has gone. */
  link: object | null;
  id: number;
  /** The rest is known once it has succeeded. */
  queueSeconds: number;
  serviceSeconds: number;
  repliedSeconds: number;
}

/** The live side of one request: its bytes, and the clock readings along its path. Times are by the cluster's clock. */
export class Exchange {
  /** By slot. A write's are made up front, by piece, and a read's come in. */
  records: (Buffer | undefined)[] = [];
  /** By slot, of its newest task. */
  readonly trips: Trip[] = [];
  /** Whether a write's first task passes the others on. */
  hasPrimary = false;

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

  constructor(
    readonly request: Request,
    readonly key: string,
    readonly onDone: (exchange: Exchange) => void,
  ) {
    request.tag = this;
  }

  noteSuccess({ op, slot }: Task, reply: PieceReply, nowSeconds: number): void {
    const trip = this.trips[slot];
    if (op === 'read') this.records[slot] = reply.data;
    trip.queueSeconds = reply.queueSeconds;
    trip.serviceSeconds = reply.serviceSeconds;
    trip.repliedSeconds = nowSeconds;
  }

  /** Turns a read's pieces into `parts`, or sets `isUndecodable`. See `decodeObject` and `decodeRange`. */
  *decode(comparesBytes: boolean): Steps {
    const { request, records } = this;
    const { layout, group, tasks, range } = request;
    try {
      if (range !== null) this.parts = yield* decodeRange(request, range, records);
      else {
        // A read that waited for its primary, or for all, may hold more pieces than it needs.
        const sources = layout.sourcesIn(group, (slot) => tasks[slot]?.state === 'ok');
        this.parts = yield* decodeObject(
          sources.map((slot) => records[slot] as Buffer),
          comparesBytes,
        );
      }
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
    const { slot } = tasks.find((task) => task?.state === 'ok' && task.piecesAtClose === pieces) as Task;
    const last = this.trips[slot];
    this.queueSeconds = last.queueSeconds;
    this.serviceSeconds = last.serviceSeconds;
    if (op === 'read') {
      this.queueSeconds += last.askedSeconds - this.beganSeconds;
      this.codingSeconds = endedSeconds - decidedSeconds;
      return;
    }
    this.queueSeconds += decidedSeconds - last.repliedSeconds - last.distanceSeconds;
    const primary = this.trips[tasks.findIndex(Boolean)];
    if (!this.hasPrimary || primary === last) return;
    this.queueSeconds += primary.queueSeconds;
    this.serviceSeconds += primary.serviceSeconds;
  }

  /** All but those in which a read's `parts` lie. */
  giveRecordsBack(): void {
    for (const record of this.records) {
      if (record !== undefined && !this.parts?.some((part) => part.buffer === record.buffer)) giveBack(record);
    }
    this.records = [];
  }
}
