// What a saved result must hold for the readers of types.ts to be safe. Unknown keys pass: later releases add some.
import { z } from 'zod';

const number = z.number();
const numbers = z.array(number);
const figure = number.nullable();
const interval = z.tuple([number, number]);
const setting = z.record(z.string(), z.unknown());
const texts = z.array(z.string());

function fields<Key extends string, Type extends z.ZodType>(type: Type, ...keys: Key[]): Record<Key, Type> {
  return Object.fromEntries(keys.map((key) => [key, type])) as Record<Key, Type>;
}

function byOperation<Type extends z.ZodType>(type: Type): Record<'read' | 'write' | 'all', z.ZodOptional<Type>> {
  return fields(type.optional(), 'read', 'write', 'all');
}

const PERCENTILES = ['p50', 'p90', 'p99', 'p999'] as const;
const SOURCES = ['predicted', 'simulated', 'measured'] as const;

const summary = z.object({
  ...fields(number, 'sent', 'count', 'failed', 'timedOut'),
  ...fields(figure, 'mean', 'max', ...PERCENTILES),
  ci95: interval.nullable(),
  percentileCi95: z.object(fields(interval.optional(), ...PERCENTILES)).optional(),
});

const prediction = z.object({
  model: z.string(),
  op: z.enum(['read', 'write', 'all']),
  kind: z.enum(['exact', 'approximation', 'lower', 'upper']),
  mean: number,
  ...fields(number.optional(), 'variance', 'meanInSystem', ...PERCENTILES),
});

const timelineBin = z.object({
  ...fields(number, 'fromSeconds', 'toSeconds', 'count', 'failed', 'timedOut'),
  ...fields(figure, 'mean', 'p99'),
});

const detail = z.object({
  tails: z.object(byOperation(z.array(interval))),
  price: z
    .object(
      fields(number, 'utilisation', 'cancelledWork', 'tasksPerRequest', 'cancelledTasksPerRequest', 'bytesPerRequest'),
    )
    .nullable(),
  ...fields(numbers, 'nodeUtilisation', 'queueAtLeast'),
  meanInSystem: figure,
  usefulNodes: numbers.optional(),
  timeline: z.array(timelineBin).optional(),
  phases: z
    .array(z.object({ name: z.enum(['before', 'during', 'between', 'after']), ...byOperation(summary) }))
    .optional(),
});

const measuredDetail = detail.extend({
  breakdown: z.object(byOperation(z.object(fields(number, 'generatorLag', 'network', 'queue', 'service', 'coding')))),
  generatorLag: z.object(fields(number, 'mean', 'p99', 'max')).nullable(),
  verifiedReads: number,
  timerLateness: z.object(fields(number, 'mean', 'p99')),
  network: z.object({ roundTripSeconds: number, ...fields(figure, 'delayedTwinMean', 'overheadExplained') }),
});

const point = z.object({
  set: setting,
  layout: z.object({
    code: z.enum(['mds', 'repetition']),
    ...fields(number, 'n', 'k', 'groups', 'nodes', 'storageCost', 'failuresSurvived'),
  }),
  stable: z.boolean(),
  capacity: z.object({ load: number, ratePerSecond: number, exact: z.boolean() }).nullable(),
  predicted: z.array(prediction),
  withheld: z.array(z.object(fields(z.string(), 'model', 'reason'))),
  predictedCurves: z
    .object({
      queueAtLeast: numbers.optional(),
      usefulNodes: z.object(fields(numbers.optional(), 'upper', 'lower', 'approximation')).optional(),
    })
    .optional(),
  ...fields(z.object(byOperation(summary)).optional(), 'simulated', 'measured', 'twin'),
  estimate: z.object(byOperation(z.object({ mean: number, ci95: interval.nullable() }))).optional(),
  detail: z.object({ simulated: detail.optional(), measured: measuredDetail.optional() }).optional(),
  scores: z.object(fields(z.object({ value: number, parts: z.array(numbers) }).optional(), ...SOURCES)),
  excludedBy: texts.optional(),
  warnings: texts,
});

const optimum = z.object(fields(z.object({ set: setting, tiedWith: z.array(setting) }).nullable(), ...SOURCES));

const threshold = z.object({
  threshold: z.string(),
  set: setting,
  source: z.enum(SOURCES),
  value: figure,
  passed: z.boolean(),
  reason: z.string().optional(),
});

const rateLimit = z.object({ met: figure, missed: figure, unsettled: numbers });
const sourced = { source: z.enum(SOURCES), seconds: number, ci95: interval.nullable() };

const finding = z.object({
  per: setting,
  source: z.enum(['simulated', 'measured']),
  winner: setting.nullable(),
  tiedWith: z.array(setting),
  margin: z.object({ ...sourced, over: setting, atLeast: z.boolean() }).nullable(),
  unsettled: z.array(z.object({ set: setting, constraint: z.string() })),
  out: z.array(z.object({ set: setting, ...fields(z.string(), 'stage', 'reason') })),
  frontier: z.array(
    z.object({ ...sourced, set: setting, storageCost: number, requests: figure, certain: z.boolean() }),
  ),
  rates: z.array(z.object({ set: setting, ...fields(rateLimit.optional(), 'simulated', 'measured') })).optional(),
});

const decision = z.object({
  target: z.string().optional(),
  findings: z.array(finding),
  work: z.object({
    ...fields(number, 'simulations', 'simulatedRequests', 'liveRuns', 'liveRequests', 'liveSeconds'),
    budgetSeconds: figure,
  }),
});

export const resultSchema = z.object({
  command: z.enum(['predict', 'simulate', 'run', 'optimize']),
  experiment: z.object({
    name: z.string(),
    run: z.object({ objective: z.string(), optimumPer: texts.optional() }),
    faults: z.array(setting).optional(),
  }),
  environment: z.object({
    ...fields(z.string(), 'kofn', 'node', 'platform', 'cpu', 'startedAt'),
    cores: number,
    on: z.enum(['local', 'compose', 'hosts']).optional(),
  }),
  complete: z.boolean(),
  points: z.array(point),
  optimum: optimum.optional(),
  optima: z.array(z.object({ per: setting, optimum })).optional(),
  thresholds: z.array(threshold).optional(),
  decision: decision.optional(),
});
