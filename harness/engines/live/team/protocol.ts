// What a leader and its generators say to each other. It is all plain data, and none of it is secret.

import type { S3Address, Scenario } from '../../../../core/scenario.ts';
import type { EndedRequest } from '../../../../services/load/load-generator.ts';
import type { Written } from '../../../../services/s3/own-prefix.ts';
import type { ObjectId } from '../../../../services/s3/reading.ts';
import type { ObjectHistory } from '../../../../services/s3/stored-objects.ts';
import type { Caveat } from '../../../result/schema.ts';
import type { HostNoise } from '../host-noise.ts';
import type { Sender, Sent } from '../sending.ts';

export interface ClusterSite {
  kind: 'cluster';
  /** Without its token, and sealed with it, so that a generator shows the token only where its holder says. */
  sealedPlan: string;
  /** The addresses at which the leader has stored the objects. */
  stockedHosts: string[];
  /** Whether the node processes have yet to be warmed for their store. */
  areNew: boolean;
}

export interface BucketSite {
  kind: 'bucket';
  address: S3Address & { endpoint: string };
  /** Null where the scenario has the objects that were found in the bucket. */
  prefix: string | null;
  /** One object that exists. */
  stored: ObjectId;
  /** Of the objects that this generator will read or write. */
  histories: ObjectHistory[];
  largestWriteBytes: number;
  /** Of this generator. */
  ratePerSecond: number;
  expectedLatencySeconds: number;
}

export type Site = ClusterSite | BucketSite;

/** What a generator wrote to a bucket; null for nothing, and `lost` where it can no longer tell. */
export type Handover = { written: Written; histories: ObjectHistory[] } | null | 'lost';

/** A generator's dealings with one kind of system. */
export interface Station {
  warm(generator: number): Promise<void>;
  connect(): Promise<{ sender: Sender<EndedRequest, unknown>; noise: HostNoise }>;
  leave(): Promise<Handover>;
}

/** What a generator does when asked, in this order. Times are by its own clock. */
export interface GeneratorCalls {
  warm(order: { generator: number; site: Site }): Promise<void>;
  /** Once all are warm, so that each finds the system at rest. */
  connect(): Promise<HostNoise>;
  clock(): number;
  /** Sends its share until `finish`. `lateSeconds` is above 0 if the origin had passed when this call came. */
  send(originSeconds: number): Promise<Sent<unknown> & { lateSeconds: number }>;
  finish(): void;
  /** At any time. It stops whatever it is doing. */
  leave(): Promise<Handover>;
}

export interface Call {
  id: number;
  name: keyof GeneratorCalls;
  argument: unknown;
}

/** Counted requests that have ended. */
export interface RowBatch {
  cells: Float64Array;
  /** Why one of them failed. */
  trouble: string | null;
}

export type Note =
  | { kind: 'answer'; id: number; value: unknown }
  | { kind: 'error'; id: number; message: string }
  /** Several a second from the start, with or without rows, as a sign of life. */
  | ({ kind: 'rows' } & RowBatch)
  /** Its last counted request has ended, and its row has been sent. */
  | { kind: 'counted' };

/** Keeps the order of messages, and loses none without being lost itself. */
export interface Channel<Out, In> {
  /** Of the other end. */
  readonly name: string;
  /** What carries its messages, if that can fall silent too. */
  readonly through?: string;
  /** Its reason is a phrase such as "it fell silent". */
  readonly lost: AbortSignal;
  onMessage: (message: In) => void;
  send(message: Out): void;
}

/** Generators that are running, and wait for their first call. */
export interface Crew {
  channels: Channel<Call, Note>[];
  caveats: Caveat[];
  /** Ends them all. It never throws. */
  close(): Promise<void>;
}

/** What opens the nodes or the bucket. Keys go to a thread of the same process, and never further. */
export interface Keys {
  token?: string;
  env?: Record<string, string | undefined>;
}

/** Finds `run.generators` generators on other machines, which have keys of their own. */
export type Recruit = (scenario: Scenario, signal: AbortSignal | undefined) => Promise<Crew>;

/** What a generator's thread starts with. */
export interface Briefing {
  scenario: Scenario;
  keys: Keys;
  /** Generators in its process. */
  neighbours: number;
}
