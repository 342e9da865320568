// A scenario is one point of an experiment with every default resolved, in seconds and bytes.

import type { Percentile, Statistic } from './percentiles.ts';

export const OPERATIONS = ['read', 'write'] as const;
export type Operation = (typeof OPERATIONS)[number];
/** What a figure can cover. */
export const OPERATIONS_AND_ALL = [...OPERATIONS, 'all'] as const;

export type Distribution =
  | { kind: 'exponential'; meanSeconds: number }
  /** The mean includes the shift. */
  | { kind: 'shifted-exponential'; meanSeconds: number; shiftSeconds: number }
  | { kind: 'pareto'; meanSeconds: number; shape: number }
  | { kind: 'weibull'; shape: number; scaleSeconds: number; shiftSeconds: number }
  /** `sigma` is the standard deviation of the logarithm. */
  | { kind: 'lognormal'; meanSeconds: number; sigma: number }
  | { kind: 'constant'; meanSeconds: number }
  /** Equally likely values, in ascending order. */
  | { kind: 'empirical'; samplesSeconds: Float64Array }
  /** No emulation: a task takes as long as the real store does. */
  | { kind: 'none' };

/** A distribution that says how long things take, which `none` does not. */
export type Law = Exclude<Distribution, { kind: 'none' }>;

/** A task takes `setup + (X / k + piece bytes / bandwidth) / speed`, where X is one node's time for a whole object. */
export interface Service {
  distribution: Distribution;
  setupSeconds: number;
  /** A further setup time, drawn for each task on its own. */
  setupLaw: Law | null;
  /** Null is unlimited. */
  bytesPerSecond: number | null;
  /** The weight in X of one draw shared by all tasks of a request. */
  correlation: number;
}

export type CodeName = 'mds' | 'repetition';

export const PLACEMENTS = ['even', 'random', 'shuffled'] as const;

/** What can fail as one, from the smallest. */
export const FAILURE_DOMAINS = ['node', 'host', 'rack'] as const;
export type FailureDomain = (typeof FAILURE_DOMAINS)[number];

/** For each placement group, the node of each piece. */
export type PlacementMap = readonly (readonly number[])[];

/** The objects of one size, and their layout. */
export interface Size extends Pick<Storage, 'code' | 'n' | 'k' | 'm'> {
  /** Under a trace, the most that such an object has. */
  bytes: number;
  /** Of the objects, and of the requests. */
  share: number;
}

export interface Storage {
  code: CodeName;
  n: number;
  k: number;
  placement: (typeof PLACEMENTS)[number];
  /** Above 1, placement is even and there are exactly n × groups nodes. */
  groups: number;
  objects: number;
  /** The file left the objects open, so they stand for an even spread over the nodes, or over the placement groups. */
  isBalanced: boolean;
  objectBytes: number;
  /** Each piece is padded to a multiple of this; null for no padding. */
  stripeUnitBytes: number | null;
  /** The file gave the parity pieces, and reports say k+m. */
  m?: number;
  /** No such domain gets more of an object's pieces than it must. Absent for the node. */
  failureDomain?: FailureDomain;
  /** Absent where every object is placed on its own. */
  placementGroups?: number;
  /** In place of drawn groups. It has `placementGroups` rows. */
  placementMap?: PlacementMap;
  /** The objects that `storage.data` makes. There may be more of them than requests can name. */
  dataObjects?: number;
  /** A mix, from the smallest. `objectBytes` is then only what a service time is given for, and n and k the default layout. */
  sizes?: Size[];
  /** Of objects found in a bucket, where they differ within a size: each one's bytes over `objectBytes`. A size's are then the most. */
  objectSizeFactors?: Float64Array;
  /** Only in the scenario of one size of a mix: its bytes over `objectBytes`, and the key of its first object in the mix. */
  sizeFactor?: number;
  firstObject?: number;
}

export interface Discipline {
  priority: 'none' | Operation;
  preempt: boolean;
  /** Tasks that a node serves at once, each at full speed. */
  concurrency: number;
}

/** A node runs for an exponential time with mean `everySeconds`, and then stands still for `forSeconds`. */
export interface Stalls {
  everySeconds: number;
  forSeconds: number;
  /** Whether all nodes stall at the same moments. */
  together: boolean;
}

/** How the pieces of a lost node are rebuilt. docs/rebuilds.md gives the rules. */
export interface Recovery {
  afterSeconds: number;
  onto: 'others' | 'spare';
  groupsPerNode: number;
  objectsAtOnce: number;
  pauseSeconds: number;
  priority: 'equal' | 'low';
  /** Where the groups lie once every loss is made good, in place of drawn targets. */
  targetMap?: PlacementMap;
}

export const STORE_KINDS = ['memory', 'disk', 'redis'] as const;
export type StoreKind = (typeof STORE_KINDS)[number];

export interface Cluster extends Discipline {
  nodes: number;
  /** Live: how many processes share the nodes; null leaves it to the launcher. */
  processes: number | null;
  store: StoreKind;
  /** One for each node. */
  speeds: number[];
  /** Simulation: the one-way delay of every message. */
  networkDelaySeconds: number;
  /** Tasks that all nodes together serve at full speed, as when they share cores or a disk; null is unlimited. */
  sharedConcurrency: number | null;
  /** Of the one link that carries read pieces to the client; null is unlimited. */
  clientBytesPerSecond: number | null;
  stalls: Stalls | null;
  /** A node that stays silent for this long counts as down. */
  failureTimeoutSeconds: number;
  /** Whether lost and corrupt pieces are rebuilt from the others. */
  repair: boolean;
  /** Each has the next nodes / hosts nodes. Nothing to do with where a live run's processes are. */
  hosts?: number;
  racks?: number;
  nodeCapacityBytes?: number;
  /** Of each host's link, each way. Absent is unlimited. */
  hostBytesPerSecond?: number;
  /** For each rack: one way, between it and the client. */
  delaysSeconds?: number[];
  /** Present wherever a node is lost and `repair` is on. */
  recovery?: Recovery;
}

export interface Workload {
  /**
   * For the whole cluster. Under a trace it is the observed average. It is 0 for isolated arrivals, and for a closed
   * loop until a pilot run has found what that sends.
   */
  ratePerSecond: number;
  /** A closed loop: each of so many clients sends its next request when its last one ends. */
  clients?: number;
  /** The object of rank r is chosen with weight r^-zipf; 0 is uniform. */
  zipf: number;
  service: Service;
}

export type ReadPolicyName =
  'fork-join' | 'least-loaded' | 'random' | 'round-robin' | 'hedged' | 'data-first' | 'nearest';

export const CANCEL_MODES = ['all', 'queued', 'none'] as const;

/** What a node does with a task that its read no longer needs. */
export interface Cancellation {
  /** Which such tasks it removes: all, those that still wait, or none. */
  cancel: (typeof CANCEL_MODES)[number];
  /** What becomes of the piece of one that it finishes. */
  latePieces: 'sent' | 'dropped';
}

export const RANGE_SOURCES = ['all', 'covering'] as const;

/** `share` of the reads of larger objects take only `bytes`, from a random multiple of that. */
export interface Ranges {
  bytes: number;
  share: number;
  /** A part of each of k pieces, or only the fragments that hold the range. */
  from: (typeof RANGE_SOURCES)[number];
}

export interface Reads extends Workload, Cancellation {
  arrivals: 'poisson' | 'isolated' | 'closed';
  policy: ReadPolicyName;
  /** least-loaded: holders looked at, at least k (under repetition, a multiple of k); null is all. */
  sample: number | null;
  load: 'queue-length' | 'work-left';
  groupSample: number;
  /** The wait before more holders are asked; null where they never are. Infinity under a `hedgePercentile`. */
  hedgeAfterSeconds: number | null;
  /** The wait is this percentile of the same read without hedging. */
  hedgePercentile?: Percentile;
  /** That percentile for each size class, once a pilot run has found it. */
  hedgeSecondsByClass?: number[];
  /** How many more are asked; null is all that can still help. */
  hedgeWith: number | null;
  /** The read also waits for piece 0, which counts among its k. */
  awaitPrimary: boolean;
  /** The read waits for every holder that it has asked. */
  awaitAll?: true;
  range?: Ranges;
}

export type WritePolicyName = 'primary-secondary' | 'parallel';

export interface Writes extends Workload {
  policy: WritePolicyName;
  /** Pieces stored in each group before the reply, from k to n. */
  quorum: number;
  /** How long the reply then still waits for the other pieces. */
  lingerSeconds?: number;
  /** From the last piece that the reply waits for to the reply. No node works meanwhile. */
  commitDelaySeconds?: number;
}

/** Recorded arrivals, in columns of equal length. They replace the Poisson arrivals and the choice of objects. */
export interface Trace {
  /** Ascending from 0, with the speed factor applied. Warm-up is the trace's first part. */
  dueSeconds: Float64Array;
  isWrite: Uint8Array;
  /** From 0 to storage.objects − 1. */
  objects: Uint32Array;
  /** Each request's bytes over `storage.objectBytes`; null where recorded sizes are ignored. */
  sizeFactors: Float64Array | null;
  /** With those, the same for each object. It is as large as its largest request. */
  objectSizeFactors?: Float64Array;
  /** With those, the most bytes of each size class, ascending. */
  classBytes?: number[];
  /** The step of a clock so coarse that many requests share a time; otherwise null. */
  tickSeconds: number | null;
  /** False where a simulation must start it on an empty cluster. */
  isLedIn?: boolean;
}

/** `atSeconds` counts from the end of warm-up. A null `forSeconds` lasts to the end. Faults on a node never overlap. */
export type Fault = {
  atSeconds: number;
  node: number;
  /** Where the file named the node's whole host or rack. Each of its nodes then has such a fault. */
  domain?: 'host' | 'rack';
} & (
  | { kind: 'lose'; forSeconds: null }
  | { kind: 'kill' | 'pause' | 'cut-off'; forSeconds: number | null }
  | { kind: 'slow'; forSeconds: number | null; factor: number }
  | { kind: 'corrupt'; object: number }
);

export interface Metric {
  op: Operation | 'all';
  statistic: Statistic;
  /** `latency`: of the requests due during the rebuild. `time`: the rebuild's length, which stands as a mean of `all`. */
  recovery?: 'latency' | 'time';
}

export interface ObjectiveTerm extends Metric {
  weight: number;
}

export interface Run {
  warmupSeconds: number;
  durationSeconds: number;
  timeoutSeconds: number | null;
  requests: number;
  /** Live: how many load generators share the arrivals. Absent for one. */
  generators?: number;
  /** Live, with a rebuild: how long the simulation says that the run will be. Only the plan of a run sets it. */
  expectedSeconds?: number;
  /** The optimum minimises the weighted sum of these. */
  objective: ObjectiveTerm[];
  /** Those that constraints and thresholds name. */
  boundedPercentiles: Percentile[];
}

/** How far a calibrated model was from live runs that it had not been fitted to. 0.2 is a factor of 1.2 either way. */
export interface ModelError {
  meanError: number;
  /** For percentiles. */
  tailError: number;
  /** The furthest percentile that `tailError` covers. Absent in files that do not say. */
  tailCheckedTo?: Percentile | 'none';
  /** Why the model must name no winner. */
  doubt: string | null;
}

/** A bucket of an outside system. Null leaves a part to the environment. */
export interface S3Address {
  bucket: string;
  endpoint: string | null;
  region: string | null;
}

/** Objects that a bucket held already, in columns of equal length. */
export interface FoundObjects {
  keys: string[];
  bytes: number[];
  /** Empty where the listing gave none. */
  etags: string[];
  /** Whether the prefix has further ones. */
  hasMore: boolean;
}

export interface S3Use extends S3Address {
  isLayoutUnknown: boolean;
  /** Larger objects go up in parts. Absent for the default. */
  partBytes?: number;
  /** The prefix whose objects are read, in place of kofn's own. */
  existing?: string;
  /** What is under it, once a live command has listed that. */
  found?: FoundObjects;
}

export interface Scenario {
  readonly seed: number;
  /** What places the objects, where that is not `seed`. Only the plan of a run sets it. */
  readonly placementSeed?: number;
  /** What draws the requests, where that is not `seed`. Only a replay sets it. */
  readonly arrivalSeed?: number;
  /** A rebuild takes so many objects of each group, which stand for them all. Only a scaled play sets it. */
  readonly sampledObjectsPerGroup?: number;
  readonly storage: Storage;
  readonly cluster: Cluster;
  readonly reads: Reads | null;
  readonly writes: Writes | null;
  /** With faults: the operation that the file describes and never sends. Repair still takes its service time. */
  readonly unsent?: Workload;
  readonly trace: Trace | null;
  readonly faults: Fault[];
  readonly run: Run;
  readonly calibration?: ModelError;
  /** The outside system that the rest describes. With `isLayoutUnknown`, n, k and the nodes are only stand-ins. */
  readonly s3?: S3Use;
}
