// The one definition of result.json: it checks saved results, and gives their types. Times are seconds. A missing
// figure is null or absent, never 0 or NaN. Unknown keys pass, since later releases add some.

import { z } from 'zod';
import { CODE_NAMES } from '../../core/codes/codes.ts';
import { PERCENTILE_PATTERN, type Percentile, type Statistic } from '../../core/percentiles.ts';
import { type Metric, OPERATIONS, OPERATIONS_AND_ALL, STORE_KINDS } from '../../core/scenario.ts';

export const RESULT_FORMAT_VERSION = 1;

function fields<Key extends string, Type extends z.ZodType>(type: Type, ...keys: Key[]): Record<Key, Type> {
  return Object.fromEntries(keys.map((key) => [key, type])) as Record<Key, Type>;
}

export type ByOperation<T> = { [op in Metric['op']]?: T };

function byOperation<Type extends z.ZodType>(type: Type): z.ZodObject<Record<Metric['op'], z.ZodOptional<Type>>> {
  return z.object(fields(type.optional(), ...OPERATIONS_AND_ALL));
}

const number = z.number();
const numbers = z.array(number);
const figure = number.nullable();
const texts = z.array(z.string());
const interval = z.tuple([number, number]);
/** Swept keys and their values as the experiment file spells them, such as `{ "reads.rate": "20/s" }`. */
const setting = z.record(z.string(), z.unknown());
const source = z.enum(['predicted', 'simulated', 'measured']);

/** A value under the name of any percentile. Other keys pass. */
function byPercentile<Type extends z.ZodType>(
  type: Type,
): z.ZodType<{ [name: Percentile]: z.infer<Type> | undefined }> {
  return z.looseRecord(z.string().regex(PERCENTILE_PATTERN), type.optional()) as never;
}

function byStatistic<Type extends z.ZodType>(type: Type): z.ZodType<{ [name in Statistic]?: z.infer<Type> }> {
  return z.object({ mean: type.optional() }).and(byPercentile(type)) as never;
}

const intervals = z.object({
  /** Of the mean, allowing for autocorrelation. Null with too few requests. */
  ci95: interval.nullable(),
  /** Intervals of the percentiles, where enough requests lie beyond them. */
  percentileCi95: byPercentile(interval).optional(),
});

/**
 * sent = count + failed + timedOut. The latency figures cover the successes, and are null without any. A percentile that
 * was not recorded is absent, as p95 is from results of the first release.
 */
const latencies = intervals
  .extend({
    ...fields(number, 'sent', 'count', 'failed', 'timedOut'),
    ...fields(figure, 'mean', 'max', 'p50', 'p90', 'p99', 'p999'),
  })
  .and(byPercentile(figure));

const summary = latencies.and(
  z.object({
    /** Measured: the objects' bytes that the successes moved. */
    bytesPerSecond: number.optional(),
    /** Measured reads of an outside system: from the due time to the first byte of the body. */
    firstByte: latencies.optional(),
  }),
);

const prediction = z
  .object({
    model: z.string(),
    op: z.enum(OPERATIONS_AND_ALL),
    kind: z.enum(['exact', 'approximation', 'lower', 'upper']),
    mean: number,
    variance: number.optional(),
    /** Of an approximation: where the true figure lies, by the formula's known error. Absent where that is not known. */
    range: byStatistic(interval).optional(),
    /** By Little's law. */
    meanInSystem: number.optional(),
  })
  .and(byPercentile(number));

/** What formulas say beyond latency. */
const predictedCurves = z.object({
  /** Entry m is the probability that a node holds at least m tasks (mean field). */
  queueAtLeast: numbers.optional(),
  /** Entry l is the number of useful nodes once l pieces are in. */
  usefulNodes: z.object(fields(numbers.optional(), 'upper', 'lower', 'approximation')).optional(),
});

const capacity = z.object({
  /** The offered rate over the capacity; 1 or more is overload. */
  load: number,
  /** Requests a second, at this mix of reads and writes. */
  ratePerSecond: number,
  /** False where this only bounds the capacity from above: the point may be unstable at a lower load. */
  exact: z.boolean(),
});

/** What a much longer live run should find. It has a percentile where the run had a request beyond it. */
const estimate = intervals.extend({ mean: number }).and(byPercentile(number));

/** What a policy costs, over the counted part of a run. */
const price = z.object({
  /** The share of time that a node is busy, averaged over nodes. */
  utilisation: number,
  /** The share of busy time spent on tasks that turned out not to be needed, whether or not they were removed. */
  cancelledWork: number,
  ...fields(number, 'tasksPerRequest', 'cancelledTasksPerRequest'),
  /** Bytes of pieces sent over the network. */
  bytesPerRequest: number,
});

/** By due time, from the end of warm-up. */
const timelineBin = z.object({
  ...fields(number, 'fromSeconds', 'toSeconds', 'count', 'failed', 'timedOut'),
  ...fields(figure, 'mean', 'p99'),
});

/** Requests grouped by whether they were due before the first fault, while one lasted, between two, or after. */
const phase = byOperation(summary).extend({ name: z.enum(['before', 'during', 'between', 'after']) });

/**
 * One source's figures of a rebuild. `read`, `write` and `all` are of the requests that were due during it. In a
 * simulation, amounts are means over its plays.
 */
const rebuild = byOperation(summary).extend({
  /** From the end of `recovery.after` to the last piece. Null where the rebuild did not end, or left pieces missing. */
  seconds: figure,
  ci95: interval.nullable(),
  /** Null for an outside system, as are the next two. */
  ...fields(figure, 'bytesRead', 'bytesWritten'),
  /** Those that are lost for good. Null also where a simulation saw none, and cannot rule them out. */
  lostObjects: figure,
  /** Those that had nowhere to go, or whose nodes stayed down. */
  missingPieces: figure,
  /** When the first rebuild was due, from the end of warm-up. */
  startSeconds: number,
  /** Pairs of a time from the end of warm-up and the share of the pieces rebuilt by then. Empty for an outside system. */
  progress: z.array(interval),
  /** Before the first loss, and from then until its rebuild. A simulation plays these two apart, with the losses that are sure to meet in the second. */
  ...fields(byOperation(summary).optional(), 'healthy', 'degraded'),
  /** Simulation: how many rebuilds were played, each on a placement of its own unless there is a map. */
  plays: number.optional(),
  /** Simulation: the standard deviation of one play's length. */
  deviationSeconds: number.optional(),
  /** Simulation: how many objects each played one stood for. Absent where all were played. */
  scale: number.optional(),
});

/** The requests for whole objects of one size, or all ranges. Under a trace, `bytes` is the most that one of them moves. */
const sizeFigures = byOperation(summary).extend({ bytes: number, isRange: z.boolean() });

const codeKeys = {
  code: z.enum(CODE_NAMES),
  ...fields(number, 'n', 'k'),
  /** Bytes stored for each byte of data. */
  storageCost: number,
  /** Nodes that can fail, whichever they are, with every object still readable. */
  failuresSurvived: number,
  /** Where the experiment gave the parity pieces. Reports then say k+m. */
  m: number.optional(),
};

/** Mean seconds along the path that ended each request. The parts add up to the measured mean. */
const breakdown = z.object(fields(number, 'generatorLag', 'network', 'queue', 'service', 'coding'));

const detail = z.object({
  /** Pairs of a latency and the share of requests slower than it, in ascending latency. */
  tails: byOperation(z.array(interval)),
  price: price.nullable(),
  nodeUtilisation: numbers,
  /** Time-averaged requests in the system. */
  meanInSystem: figure,
  /** Of the operations that are closed loops: the requests a second that succeeded. */
  throughput: byOperation(number).optional(),
  /** Entry m is the share of nodes seen holding at least m tasks when a request arrived. */
  queueAtLeast: numbers,
  /** Isolated reads that ask every holder: entry l is the mean number of useful nodes once l pieces are in. */
  usefulNodes: numbers.optional(),
  /** Live runs, and simulations of faults or traces. */
  timeline: z.array(timelineBin).optional(),
  phases: z.array(phase).optional(),
  repairedPieces: number.optional(),
  /** With faults: the pieces that were wiped or corrupted, or that writes missed. Like those repaired, a mean over plays. */
  lostPieces: number.optional(),
});

/** One load generator's part in a point, over its counted requests. */
const generator = z.object({
  name: z.string(),
  requests: number,
  lag: z.object(fields(number, 'mean', 'max')).nullable(),
  /** The share of one core that its thread used. */
  cpu: figure,
  /** How far, at most, its time was from the leader's, at the start or at the end. */
  clockErrorSeconds: number,
});

const measuredDetail = detail.extend({
  /** Empty for an outside system. */
  breakdown: byOperation(breakdown),
  /** Of an outside system. `failures` counts by cause, and `newConnections` the requests that had to connect first. */
  outside: z
    .object({
      ...fields(z.string(), 'endpoint', 'bucket'),
      failures: z.record(z.string(), number),
      ...fields(number, 'staleReads', 'newConnections'),
    })
    .optional(),
  /** As `tails`, for the twin. */
  twinTails: detail.shape.tails.optional(),
  generatorLag: z.object(fields(number, 'mean', 'p99', 'max')).nullable(),
  /** Where generators shared the load. `queueAtLeast` is then empty, since none of them sees a whole queue. */
  generators: z.array(generator).optional(),
  /** Reads whose bytes were compared with what was written. A mismatch fails the run. */
  verifiedReads: number,
  /** How late this host's timers fired, just before the run. */
  timerLateness: z.object(fields(number, 'mean', 'p99')),
  network: z.object({
    roundTripSeconds: number,
    /** The calibrated one-way delay that the run and its twin played. Earlier releases played none. */
    modelDelaySeconds: number.optional(),
    /** The twin's mean again, with at least half the round trip on every message. */
    delayedTwinMean: figure,
    /** (delayed twin − twin) / (measured − twin). */
    overheadExplained: figure,
  }),
});

/**
 * The objective at one point, with what is needed to compare two points. Each part holds batch values of one
 * independent source of error, and there are none where requests were too few to judge it. Points that share a seed
 * have their batches in step, and are compared in pairs.
 */
const score = z.object({
  value: number,
  parts: z.array(numbers),
  /** The half-width, at 95%, of any further error that no other point shares. */
  slack: number.optional(),
  /** Without parts: what the figure is at least. */
  floor: number.optional(),
});

/** The model's figure on the very arrivals that an outside system was measured with, and that over the measured one. */
const modelGap = z.object({ model: number, ratio: number, ci95: interval.nullable() });
const modelGaps = byOperation(byStatistic(modelGap));

/** Why figures may not be taken at face value. `params` holds what its words are made from. */
const caveat = z.object({
  code: z.string(),
  /** Text, since later releases may add effects. */
  effect: z.string() as unknown as z.ZodType<Effect>,
  /** Whose figures it is about; absent for the whole point. */
  source: source.optional(),
  params: z.record(z.string(), z.unknown()),
});

/** A default only lets a result of an earlier release pass the check. Its true value comes from `upgraded`. */
const point = z.object({
  set: setting,
  /** In a mix of sizes, the code is the one that holds most bytes. The cost is of all bytes, and the failures are of the weakest. */
  layout: z.object({
    ...codeKeys,
    ...fields(number, 'groups', 'nodes'),
    /** Each size of a mix, with its share of the objects and of the bytes. */
    sizes: z.array(z.object({ ...fields(number, 'bytes', 'share', 'byteShare'), ...codeKeys })).optional(),
    /** As `failuresSurvived`, for hosts and racks, where the cluster has any. */
    ...fields(number.optional(), 'hostsSurvived', 'racksSurvived'),
    /** With `cluster.nodeCapacity`: the share of it that is in use, on average over the nodes. */
    fill: number.optional(),
    /** For an outside system that the experiment does not describe. The other keys here then mean nothing. */
    isUnknown: z.boolean().optional(),
  }),
  /** The requests that it sends. */
  operations: z.array(z.enum(OPERATIONS)).default([]),
  /** What a live run timed: the model's times on real nodes, the nodes' real store, or an outside system. */
  measurement: z.enum(['emulated', 'store', 'outside']).optional(),
  /** Where the nodes of a live run kept their pieces. */
  store: z.enum(STORE_KINDS).optional(),
  /** Why the measurement is not of the cluster that was asked for. It then passes no threshold. */
  spoilt: z.string().optional(),
  /** Of a calibrated model: how far its figures may be from the real system's, and why it may name no winner. */
  calibration: z
    .object({
      ...fields(number, 'meanError', 'tailError'),
      tailCheckedTo: (z.string().regex(PERCENTILE_PATTERN) as z.ZodType<Percentile>).or(z.literal('none')).optional(),
      doubt: z.string().nullable(),
    })
    .optional(),
  /** An unstable point has no steady state, and so no latency figures. This is the live system's where there was one. */
  stable: z.boolean(),
  stability: z.object({ model: z.boolean(), system: z.boolean().optional() }).default({ model: true }),
  capacity: capacity.nullable(),
  predicted: z.array(prediction),
  withheld: z.array(z.object(fields(z.string(), 'model', 'reason'))),
  predictedCurves: predictedCurves.optional(),
  ...fields(byOperation(summary).optional(), 'simulated', 'measured', 'twin'),
  /** Where a lost node is rebuilt. */
  recovery: z.object(fields(rebuild.optional(), 'simulated', 'measured', 'twin')).optional(),
  /** With several sizes or with ranges: from the smallest, and then the ranges. */
  sizes: z.object(fields(z.array(sizeFigures).optional(), 'simulated', 'measured', 'twin')).optional(),
  /** Where reads hedge at a percentile: the wait that this came to, for each entry of `sizes`. Null where they never hedge. */
  hedgeSeconds: z.object(fields(z.array(figure).optional(), 'simulated', 'measured')).optional(),
  estimate: byOperation(estimate).optional(),
  modelGap: modelGaps.optional(),
  detail: z.object({ simulated: detail.optional(), measured: measuredDetail.optional() }).optional(),
  /** Absent for a source where the point cannot be the optimum: unstable, with errors, or without the figure. */
  scores: z.object(fields(score.optional(), ...source.options)),
  /** The constraints that this point breaks, in words. Such a point is never the optimum. */
  excludedBy: texts.optional(),
  caveats: z.array(caveat).default([]),
  /** Each caveat in words. */
  warnings: texts,
});

/** The best point, and those that the data cannot tell from it. */
const choice = z.object({ set: setting, tiedWith: z.array(setting) });
const optimum = z.object(fields(choice.nullable(), ...source.options));

const threshold = z.object({
  threshold: z.string(),
  set: setting,
  source,
  value: figure,
  passed: z.boolean(),
  /** It is shown neither to hold nor to fail, and so has not passed. */
  unsettled: z.boolean().optional(),
  /** Why it failed other than by its value. */
  reason: z.string().optional(),
});

/** Why a point is neither the winner nor tied with it. */
const exit = z.object({
  stage: z.enum(['constraints', 'capacity', 'formula', 'simulation', 'live']),
  reason: z.string(),
});

/** How much slower the runner-up is than the winner, in the objective. */
const margin = z.object({
  over: setting,
  source,
  seconds: number,
  /** Widened for every look and every pair of candidates. Null for formulas, and with too few requests. */
  ci95: interval.nullable(),
  /** True where only a formula's bound is known, so that the margin is at least `seconds`. */
  atLeast: z.boolean(),
});

/** A point that no cheaper or equally cheap one is known to beat. */
const frontierPoint = z.object({
  set: setting,
  source,
  ...fields(number, 'storageCost', 'seconds'),
  ci95: interval.nullable(),
  /** Behind the figure; null for a formula. A point that went out early has few. */
  requests: figure,
  /** False where the intervals leave open that such a point beats it. */
  certain: z.boolean(),
});

/** Rates count all requests a second, at the point's own mix of reads and writes. */
const rateLimit = z.object({
  /** The highest rate shown to meet the target. */
  met: figure,
  /** The lowest rate shown to miss it, or the capacity. The true limit lies between the two. */
  missed: figure,
  /** Rates between the two at which the data could not tell. */
  unsettled: numbers,
});

/** What `kofn optimize` found among the candidates of one condition. */
const finding = z.object({
  per: setting,
  source: source.exclude(['predicted']),
  winner: setting.nullable(),
  tiedWith: z.array(setting),
  margin: margin.nullable(),
  /** Latency constraints that a point still in the race is shown neither to meet nor to miss. */
  unsettled: z.array(z.object({ set: setting, constraint: z.string() })),
  out: z.array(exit.extend({ set: setting })),
  /** From the cheapest. */
  frontier: z.array(frontierPoint),
  /** With --max-rate. */
  rates: z.array(z.object({ set: setting, ...fields(rateLimit.optional(), 'simulated', 'measured') })).optional(),
});

const decision = z.object({
  /** With --max-rate: the latency bound that the rates are held to. */
  target: z.string().optional(),
  /** One for each condition, or a single one with an empty `per`. */
  findings: z.array(finding),
  work: z.object({
    ...fields(number, 'simulations', 'liveRuns', 'liveRequests'),
    /** Counted ones, without warm-ups. An unstable run counts as the length that it was to have. */
    simulatedRequests: number,
    /** Wall time, set-up included. */
    liveSeconds: number,
    /** Null without --live. */
    budgetSeconds: figure,
  }),
});

export const resultSchema = z.object({
  formatVersion: z.literal(RESULT_FORMAT_VERSION),
  command: z.enum(['predict', 'simulate', 'run', 'optimize']),
  /** A valid experiment file, with every default filled in that the sweep does not change. */
  experiment: z.looseObject({
    name: z.string(),
    run: z.object({ objective: z.string(), optimumPer: texts.optional() }),
    faults: z.array(setting).optional(),
    constraints: z.looseObject({ latency: texts.optional() }).optional(),
    thresholds: texts.optional(),
  }),
  environment: z.object({
    ...fields(z.string(), 'kofn', 'node', 'platform', 'cpu', 'startedAt'),
    cores: number,
    on: z.enum(['local', 'compose', 'hosts', 's3']).optional(),
  }),
  /** False while points are missing: in a run under way, or one that was interrupted. */
  complete: z.boolean(),
  points: z.array(point),
  /** With a sweep. */
  optimum: optimum.optional(),
  /** With `run.optimumPer`: one optimum for each setting of those keys. */
  optima: z.array(z.object({ per: setting, optimum })).optional(),
  thresholds: z.array(threshold).optional(),
  /** From `kofn optimize`. */
  decision: decision.optional(),
});

export type Effect = 'unstable' | 'spoilt' | 'unranked' | 'no-interval' | 'may-read-high' | 'note';
export type Caveat = z.infer<typeof caveat>;
export type Measurement = NonNullable<PointResult['measurement']>;
export type Interval = z.infer<typeof interval>;
export type Setting = z.infer<typeof setting>;
export type Source = z.infer<typeof source>;
export type Summary = z.infer<typeof summary>;
export type Prediction = z.infer<typeof prediction>;
export type PredictedCurves = z.infer<typeof predictedCurves>;
export type Capacity = z.infer<typeof capacity>;
export type Estimate = z.infer<typeof estimate>;
export type Price = z.infer<typeof price>;
export type TimelineBin = z.infer<typeof timelineBin>;
export type Phase = z.infer<typeof phase>;
export type RebuildFigures = z.infer<typeof rebuild>;
export type SizeFigures = z.infer<typeof sizeFigures>;
export type Breakdown = z.infer<typeof breakdown>;
export type Detail = z.infer<typeof detail>;
export type MeasuredDetail = z.infer<typeof measuredDetail>;
export type GeneratorDetail = z.infer<typeof generator>;
export type ModelGap = z.infer<typeof modelGap>;
export type ModelGaps = z.infer<typeof modelGaps>;
export type Score = z.infer<typeof score>;
export type PointResult = z.infer<typeof point>;
export type Choice = z.infer<typeof choice>;
export type Optimum = z.infer<typeof optimum>;
export type ThresholdResult = z.infer<typeof threshold>;
export type Exit = z.infer<typeof exit>;
export type Margin = z.infer<typeof margin>;
export type FrontierPoint = z.infer<typeof frontierPoint>;
export type RateLimit = z.infer<typeof rateLimit>;
export type Finding = z.infer<typeof finding>;
export type Decision = z.infer<typeof decision>;
export type Result = z.infer<typeof resultSchema>;
export type Withheld = PointResult['withheld'][number];
/** Where the nodes of a live run are, or `s3` for an outside system. */
export type Place = NonNullable<Result['environment']['on']>;
