// The node protocol. docs/formats.md gives the layout of each frame.

import type { Extent } from '../../core/codes/byte-range.ts';
import type { HeldPiece } from '../../core/node/piece-ledger.ts';
import type { ReplyStatus, TaskClass } from '../../core/request.ts';
import type { Cancellation, Discipline, Stalls, StoreKind } from '../../core/scenario.ts';
import type { Label } from '../label.ts';
import type { PayloadSum } from '../piece-record.ts';

/** A node speaks every version up to this one. */
export const PROTOCOL_VERSION = 3;
export const HEADER_BYTES = 16;
/** The most that a peer may send before its hello is accepted. */
export const HELLO_BYTES = 2 ** 19;

export const FRAME = {
  call: 1,
  answer: 2,
  ping: 3,
  pong: 4,
  get: 5,
  put: 6,
  /** A put for another node, to be passed on once the next put on this connection is stored. */
  forward: 7,
  cancel: 8,
  reply: 9,
  release: 10,
  abort: 11,
  /** A get for a part of the piece, which is answered with an excerpt. */
  getExtent: 12,
} as const;

export const STATUSES: readonly ReplyStatus[] = ['ok', 'missing', 'corrupt', 'error', 'lost'];

export interface Frame {
  type: number;
  status: number;
  slot: number;
  node: number;
  id: number;
  body: Buffer;
}

/** The body of get, getExtent, put, forward, release and abort. */
export interface PieceOrder {
  key: string;
  version: number;
  serviceSeconds: number;
  /** Empty but for put and forward. */
  record: Buffer;
  /** Only for getExtent, where it takes the record's place. */
  extent?: Extent;
  /** In the frame's status. Absent for the usual. */
  taskClass?: TaskClass;
}

/** The body of reply. Durations are by the node's own clock, so no two clocks need agree. */
export interface PieceReply {
  status: ReplyStatus;
  queueSeconds: number;
  serviceSeconds: number;
  /** The newest version of the object that the node knows of. */
  newestVersion: number;
  /** The record or the excerpt that was read, or the text of an error. */
  data: Buffer;
  /** Not sent: the receiver's checksum of the record, as far as it got while that arrived. */
  sum?: PayloadSum;
}

/** Sent on every connection, so that a node that has restarted needs nothing else to take its place again. */
export interface ClusterSetup extends Discipline, Cancellation {
  /** Whether its nodes will be given a schedule of stalls. */
  hasStalls: boolean;
  /** Whether a node will be lost. Only then are there `wipe` calls, and tasks of other classes than the usual. */
  hasLosses?: boolean;
  /** Whether parts of pieces will be read. */
  hasRanges?: boolean;
  sharedConcurrency: number | null;
  /** Keeps the queues and pieces of one cluster apart from those of others on the same hosts. */
  namespace: string;
  /** Whether the pieces are thrown away when the cluster is done with. */
  isTemporary: boolean;
  store: StoreKind;
  /** Where each node is found by the others. */
  peerAddresses: string[];
  failureTimeoutSeconds: number;
  /** Whether the sender looks at `holdings`, and uses a node only after a `label` call. Otherwise the node checks what it can. */
  checksLabels?: boolean;
  /** Whether the store is memory only because nobody chose another. */
  isStoreDefault?: boolean;
}

/** What a hello of version 1 stands for. */
export const SETUP_OF_VERSION_1 = {
  concurrency: 1,
  cancel: 'all',
  latePieces: 'sent',
  hasStalls: false,
  sharedConcurrency: null,
} as const;

/** The oldest version that can say this. An older node then refuses what it would otherwise ignore. */
export function protocolFor(setup: ClusterSetup): number {
  const isPlain = Object.entries(SETUP_OF_VERSION_1).every(
    ([key, value]) => (Reflect.get(setup, key) ?? value) === value,
  );
  return setup.hasLosses || setup.hasRanges ? 3 : isPlain ? 1 : 2;
}

export interface Hello {
  protocol: number;
  token?: string;
  setup: ClusterSetup;
  /** The nodes that this process is to host. */
  nodes: number[];
  /** A harness's side channel, which a cut-off spares. */
  isControl?: boolean;
  /** In a lasting cluster, a node whose store cannot be used is then named in the answer, and does not fail the hello. */
  acceptsOutages?: boolean;
}

/** A node that is out of service because its store cannot be used. */
export interface Outage {
  node: number;
  reason: string;
}

export interface NodeWork {
  busySeconds: number;
  cancelledSeconds: number;
}

/** A node's queue now, and its totals since it was opened. */
export interface NodeReading extends NodeWork {
  node: number;
  queueDepth: number;
  /** Time that answered tasks spent waiting. */
  waitedSeconds: number;
  tasks: Record<'read' | 'write' | 'cancelled' | 'error', number>;
}

/** A node that has a label or pieces. */
export interface Holding {
  node: number;
  label: Label | null;
  hasPieces: boolean;
}

/** What a process has of one cluster. */
export interface HostHoldings {
  /** Random. It shows two addresses to be one process. */
  process?: string;
  /** The nodes that it has been used for since it started. It takes on no others in their place. */
  serving: number[];
  /** All that are in its data folder, Redis or memory, whichever process serves them. */
  held: Holding[];
}

/** In place of a piece's slot: the node may have held this version before it was wiped. The record is empty. */
export const DOUBT_SLOT = -1;

/** Requests that are rare enough for JSON, and that skip the queue: what each takes, and what it answers. */
export interface Calls {
  hello: [Hello, Outage[] | null];
  outages: [null, Outage[]];
  /** With `isChecked` the node reads the pieces, and leaves out those that are damaged or of another code. */
  stat: [{ node: number; key: string; isChecked?: boolean }, { pieces: readonly HeldPiece[]; floor: number }];
  holdings: [null, HostHoldings];
  /** Stores the label if the node's is still `replaces`, and answers with the one that it has then. */
  label: [{ label: Label; replaces: Label | null }, Label | null];
  /** Stores an empty record at `DOUBT_SLOT`. */
  doubt: [{ node: number; key: string; version: number }, null];
  /** A page of the node's objects; an empty one is the last. */
  inventory: [{ node: number; isFirstPage: boolean }, { key: string; pieces: readonly HeldPiece[] }[]];
  /** The same, with a place in the list of its own, so that both can be under way at once. */
  census: Calls['inventory'];
  work: [{ node: number }, NodeWork];
  /** Of every node of this cluster that the process hosts. */
  readings: [null, NodeReading[]];
  pace: [{ node: number; pace: number }, null];
  /** The run that the schedule belongs to is `elapsedSeconds` old, which is below 0 before its start. */
  stalls: [{ node: number; stalls: Stalls; seed: number; elapsedSeconds: number }, null];
  corrupt: [{ node: number; key: string }, null];
  /** Removes every piece that a node of a temporary cluster holds. */
  wipe: [{ node: number }, null];
  /** Closes this cluster's connections, and refuses new ones, until undone. */
  cutOff: [{ isCutOff: boolean }, null];
  /** Throws away a temporary cluster's pieces. */
  drop: [null, null];
}

/** The peer broke the protocol. The connection is closed, and nothing else is harmed. */
export class ProtocolError extends Error {}
