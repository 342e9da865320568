// The shape of result.json. Times are seconds. A missing figure is null or absent, never 0 or NaN.
import type { Operation, Statistic } from '../../core/scenario.ts';

export const RESULT_FORMAT_VERSION = 1;

export type Interval = [low: number, high: number];
export type ByOperation<T> = { [op in Operation | 'all']?: T };

/** Swept keys and their values as the experiment file spells them, such as `{ "reads.rate": "20/s" }`. */
export type Setting = Record<string, unknown>;

/** sent = count + failed + timedOut. The latency figures cover the successes, and are null without any. */
export interface Summary {
  sent: number;
  count: number;
  failed: number;
  timedOut: number;
  mean: number | null;
  /** Of the mean, allowing for autocorrelation. Null with too few requests. */
  ci95: Interval | null;
  p50: number | null;
  p90: number | null;
  p99: number | null;
  p999: number | null;
  max: number | null;
  /** Intervals of the percentiles, where enough requests lie beyond them. */
  percentileCi95?: { [statistic in Exclude<Statistic, 'mean'>]?: Interval };
}

export interface Prediction {
  model: string;
  op: Operation | 'all';
  kind: 'exact' | 'approximation' | 'lower' | 'upper';
  mean: number;
  variance?: number;
  p50?: number;
  p90?: number;
  p99?: number;
  p999?: number;
  /** By Little's law. */
  meanInSystem?: number;
}

export interface Withheld {
  model: string;
  reason: string;
}

/** What formulas say beyond latency. */
export interface PredictedCurves {
  /** Entry m is the probability that a node holds at least m tasks (mean field). */
  queueAtLeast?: number[];
  /** Entry l is the number of useful nodes once l pieces are in. */
  usefulNodes?: { upper?: number[]; lower?: number[]; approximation?: number[] };
}

export interface Capacity {
  /** The offered rate over the capacity; 1 or more is overload. */
  load: number;
  /** Requests a second, at this mix of reads and writes. */
  ratePerSecond: number;
  /** False where this only bounds the capacity from above: the point may be unstable at a lower load. */
  exact: boolean;
}

export interface Estimate {
  mean: number;
  ci95: Interval | null;
}

/** What a policy costs, over the counted part of a run. */
export interface Price {
  /** The share of time that a node is busy, averaged over nodes. */
  utilisation: number;
  /** The share of busy time spent on tasks that were then cancelled. */
  cancelledWork: number;
  tasksPerRequest: number;
  cancelledTasksPerRequest: number;
  /** Bytes of pieces sent over the network. */
  bytesPerRequest: number;
}

export interface TimelineBin {
  /** By due time, from the end of warm-up. */
  fromSeconds: number;
  toSeconds: number;
  count: number;
  failed: number;
  timedOut: number;
  mean: number | null;
  p99: number | null;
}

/** Requests grouped by whether they were due before the first fault, while one lasted, between two, or after. */
export interface Phase extends ByOperation<Summary> {
  name: 'before' | 'during' | 'between' | 'after';
}

/** Mean seconds along the path that ended each request. The parts add up to the measured mean. */
export interface Breakdown {
  generatorLag: number;
  network: number;
  queue: number;
  service: number;
  /** Decoding for reads, encoding for writes. */
  coding: number;
}

export interface Detail {
  /** Pairs of a latency and the share of requests slower than it, in ascending latency. */
  tails: ByOperation<[seconds: number, share: number][]>;
  price: Price | null;
  nodeUtilisation: number[];
  /** Time-averaged requests in the system. */
  meanInSystem: number | null;
  /** Entry m is the share of nodes seen holding at least m tasks when a request arrived. */
  queueAtLeast: number[];
  /** Isolated fork-join reads: entry l is the mean number of useful nodes once l pieces are in. */
  usefulNodes?: number[];
  /** Live runs, and simulations of faults or traces. */
  timeline?: TimelineBin[];
  phases?: Phase[];
  repairedPieces?: number;
}

export interface MeasuredDetail extends Detail {
  breakdown: ByOperation<Breakdown>;
  generatorLag: { mean: number; p99: number; max: number } | null;
  /** Reads whose bytes were compared with what was written. A mismatch fails the run. */
  verifiedReads: number;
  /** How late this host's timers fired, just before the run. */
  timerLateness: { mean: number; p99: number };
  network: {
    roundTripSeconds: number;
    /** The twin's mean again, with half the round trip on every message. */
    delayedTwinMean: number | null;
    /** (delayed twin − twin) / (measured − twin). */
    overheadExplained: number | null;
  };
}

/**
 * The objective at one point, with what is needed to compare two points. Each part holds batch values of one
 * independent source of error. Points that share a seed have their batches in step, and are compared in pairs.
 */
export interface Score {
  value: number;
  /** Empty where there were too few requests to judge the error. */
  parts: number[][];
}

export type Source = 'predicted' | 'simulated' | 'measured';

export interface PointResult {
  set: Setting;
  layout: {
    code: 'mds' | 'repetition';
    n: number;
    k: number;
    groups: number;
    nodes: number;
    /** Bytes stored for each byte of data. */
    storageCost: number;
    /** Nodes that can fail, whichever they are, with every object still readable. */
    failuresSurvived: number;
  };
  /** An unstable point has no steady state, and so no latency figures. */
  stable: boolean;
  capacity: Capacity | null;
  predicted: Prediction[];
  withheld: Withheld[];
  predictedCurves?: PredictedCurves;
  simulated?: ByOperation<Summary>;
  measured?: ByOperation<Summary>;
  twin?: ByOperation<Summary>;
  estimate?: ByOperation<Estimate>;
  detail?: { simulated?: Detail; measured?: MeasuredDetail };
  /** Absent for a source where the point cannot be the optimum: unstable, with errors, or without the figure. */
  scores: { [source in Source]?: Score };
  /** The constraints that this point breaks, in words. Such a point is never the optimum. */
  excludedBy?: string[];
  warnings: string[];
}

export interface Choice {
  set: Setting;
  /** What the data cannot tell from the best. */
  tiedWith: Setting[];
}

export type Optimum = { [source in Source]: Choice | null };

export interface ThresholdResult {
  threshold: string;
  set: Setting;
  source: Source;
  value: number | null;
  passed: boolean;
  /** Why it failed other than by its value. */
  reason?: string;
}

/** Why a point is neither the winner nor tied with it. */
export interface Exit {
  stage: 'constraints' | 'capacity' | 'formula' | 'simulation' | 'live';
  reason: string;
}

/** How much slower the runner-up is than the winner, in the objective. */
export interface Margin {
  over: Setting;
  source: Source;
  seconds: number;
  /** Widened for every look and every pair of candidates. Null for formulas, and with too few requests. */
  ci95: Interval | null;
  /** True where only a formula's bound is known, so that the margin is at least `seconds`. */
  atLeast: boolean;
}

/** A point that no cheaper or equally cheap one is known to beat. */
export interface FrontierPoint {
  set: Setting;
  storageCost: number;
  source: Source;
  seconds: number;
  ci95: Interval | null;
  /** Behind the figure; null for a formula. A point that went out early has few. */
  requests: number | null;
  /** False where the intervals leave open that such a point beats it. */
  certain: boolean;
}

/** Rates count all requests a second, at the point's own mix of reads and writes. */
export interface RateLimit {
  /** The highest rate shown to meet the target. */
  met: number | null;
  /** The lowest rate shown to miss it, or the capacity. The true limit lies between the two. */
  missed: number | null;
  /** Rates between the two at which the data could not tell. */
  unsettled: number[];
}

/** What `kofn optimize` found among the candidates of one condition. */
export interface Finding {
  per: Setting;
  source: 'simulated' | 'measured';
  winner: Setting | null;
  tiedWith: Setting[];
  margin: Margin | null;
  /** Latency constraints that a point still in the race is shown neither to meet nor to miss. */
  unsettled: { set: Setting; constraint: string }[];
  out: (Exit & { set: Setting })[];
  /** From the cheapest. */
  frontier: FrontierPoint[];
  /** With --max-rate. */
  rates?: { set: Setting; simulated?: RateLimit; measured?: RateLimit }[];
}

export interface Decision {
  /** With --max-rate: the latency bound that the rates are held to. */
  target?: string;
  /** One for each condition, or a single one with an empty `per`. */
  findings: Finding[];
  work: {
    simulations: number;
    /** Counted ones, without warm-ups. An unstable run counts as the length that it was to have. */
    simulatedRequests: number;
    liveRuns: number;
    liveRequests: number;
    /** Wall time, set-up included. */
    liveSeconds: number;
    /** Null without --live. */
    budgetSeconds: number | null;
  };
}

export interface Result {
  formatVersion: typeof RESULT_FORMAT_VERSION;
  command: 'predict' | 'simulate' | 'run' | 'optimize';
  /** A valid experiment file, with every default filled in that the sweep does not change. */
  experiment: Record<string, unknown> & { name: string; run: { objective: string } };
  environment: {
    kofn: string;
    node: string;
    platform: string;
    cpu: string;
    cores: number;
    startedAt: string;
    on?: 'local' | 'compose' | 'hosts';
  };
  /** False while points are missing: in a run under way, or one that was interrupted. */
  complete: boolean;
  points: PointResult[];
  /** With a sweep. */
  optimum?: Optimum;
  /** With `run.optimumPer`: one optimum for each setting of those keys. */
  optima?: { per: Setting; optimum: Optimum }[];
  thresholds?: ThresholdResult[];
  /** From `kofn optimize`. */
  decision?: Decision;
}
