// Which live runs a calibration makes. Each is one of the experiment's own points, or such a point with other pieces.

import { isCodable } from '../../../core/codes/codes.ts';
import { InputError } from '../../../core/errors.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { bytesOf, totalRateOf, withWorkloads } from '../../../core/scenario-facts.ts';
import { movedBytesOf, scenariosBySizeOf, sizesOf } from '../../../core/sizes.ts';
import { maxOf, minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { plainService } from '../../../core/workload/service-times.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import type { Setting } from '../../result/schema.ts';

export interface CalibrationPoint {
  scenario: Scenario;
  /** Its place in the sweep; null for a size of piece that the experiment does not have. */
  set: Setting | null;
}

export interface CalibrationPlan {
  operations: Operation[];
  /** The model is fitted to these, which have one size each, from the largest pieces to the smallest. */
  fitted: CalibrationPoint[];
  /** The experiment's own, of which some are checked. */
  points: CalibrationPoint[];
  /** A size of piece that is neither fitted nor a point, to be checked too. */
  stranger: CalibrationPoint | null;
  durationSeconds: number;
  warnings: string[];
}

const FITTED_SIZES = 3;
/** A trace's duration is its own length, which says nothing of how long to measure. */
const TRACE_SECONDS = 20;
/** The processes are warmed before this. It only lets the queues fill. */
const MAX_WARMUP_SECONDS = 0.5;
const REQUESTS_IN_A_RUN = { least: 40, most: 200_000 };

export const SECTION = { read: 'reads', write: 'writes' } as const;

/** Of a mix, the mean over its requests. */
export function pieceBytesIn(scenario: Scenario): number {
  const sizes = sizesOf(scenario.storage);
  return Math.ceil(sumOf(sizes.map(({ bytes, share, k }) => (share * movedBytesOf(scenario, 'read', bytes)) / k)));
}

export function refuseHedgePercentiles(scenarios: Scenario[]): void {
  if (scenarios.every(({ reads }) => reads?.hedgePercentile === undefined)) return;
  throw new InputError(
    'A hedge at a percentile moves with every model that a calibration tries. Give it as a time, and put the percentile back in the calibrated file.',
  );
}

function refuseSweeps(points: Experiment['points']): void {
  const section = ['reads', 'writes', 'cluster'].find((key) => points.some(({ set }) => key in set));
  if (section !== undefined)
    throw new InputError(`${section} is swept as a whole, which leaves no place for a calibration. Sweep its keys.`);
  if (new Set(points.map(({ scenario }) => scenario.cluster.store)).size > 1) {
    throw new InputError(
      'cluster.store is swept, but a calibration holds for one value of it. Choose one with --set cluster.store=VALUE.',
    );
  }
  const modes = new Set(points.flatMap(({ scenario }) => scenario.reads?.cancel ?? []));
  if (modes.size > 1 && modes.has('all')) {
    throw new InputError(
      "reads.cancel is swept over all, but a real store's started read cannot be cancelled. Sweep it over queued and none.",
    );
  }
}

export function withRatesTimes(scenario: Scenario, factor: number): Scenario {
  return withWorkloads(scenario, ({ ratePerSecond }) => ({ ratePerSecond: factor * ratePerSecond }));
}

/** The point on the real store, in a steady state: without faults, a trace, or anything that needs a drawn time. */
function onRealStore(point: Scenario): Scenario {
  const scenario = withWorkloads(point, () => ({ service: plainService({ kind: 'none' }) }));
  const { storage, cluster, reads, run } = scenario;
  return {
    ...scenario,
    // A trace's sizes are only bounds, and without it they would be taken for its objects' own.
    storage: { ...storage, stripeUnitBytes: null, ...(point.trace && { sizes: undefined }) },
    cluster: {
      ...cluster,
      preempt: false,
      speeds: cluster.speeds.map(() => 1),
      networkDelaySeconds: 0,
      sharedConcurrency: null,
      // An earlier calibration's link and stalls stand for the real ones, and must not be emulated on top of them.
      ...(point.calibration && { clientBytesPerSecond: null, stalls: null }),
      ...(cluster.sharedConcurrency !== null && { processes: null }),
    },
    reads: reads && { ...reads, load: 'queue-length' },
    trace: null,
    faults: [],
    run: { ...run, timeoutSeconds: null, durationSeconds: point.trace === null ? run.durationSeconds : TRACE_SECONDS },
  };
}

/** A point's requests, apart for each size and for its ranges, each at its own part of the rate. */
function partsOf(point: CalibrationPoint): CalibrationPoint[] {
  const { scenario, set } = point;
  // The very same point, since drift shows between its runs for the fit and for the check.
  if (scenario.storage.sizes === undefined && scenario.reads?.range === undefined) return [point];
  const parts = scenariosBySizeOf(scenario).map(
    ({ storage: { sizeFactor = 1, firstObject: _, ...storage }, ...rest }) => ({
      ...rest,
      storage: { ...storage, objectBytes: bytesOf(storage, sizeFactor) },
    }),
  );
  const { range } = scenario.reads ?? {};
  const wholes = parts.flatMap((part): Scenario[] => {
    if (part.reads === null || range === undefined) return [part];
    const { range: _, ...reads } = part.reads;
    const share = part.storage.objectBytes > range.bytes ? 1 - range.share : 1;
    const own = share > 0 ? { ...reads, ratePerSecond: share * reads.ratePerSecond } : null;
    return own === null && part.writes === null ? [] : [{ ...part, reads: own }];
  });
  const largest = parts[parts.length - 1];
  const ranges =
    range && largest.reads
      ? [
          withRatesTimes(
            { ...largest, reads: { ...largest.reads, range: { ...range, share: 1 } }, writes: null },
            range.share,
          ),
        ]
      : [];
  return [...wholes, ...ranges].map((part) => ({ scenario: part, set }));
}

/** Either way another k can bring more work, in bytes or in tasks. So the rates fall, and the store stays within its means. */
function withK(scenario: Scenario, k: number): Scenario {
  const { storage, reads, writes } = scenario;
  const changed = {
    ...scenario,
    storage: { ...storage, k },
    reads: reads && { ...reads, sample: null },
    writes: writes && { ...writes, quorum: Math.max(k, writes.quorum) },
  };
  return withRatesTimes(changed, Math.min(k / storage.k, storage.k / k));
}

function withSmallerObjects(scenario: Scenario, divisor: number): Scenario {
  const { storage, reads } = scenario;
  const range = reads?.range && {
    range: { ...reads.range, bytes: Math.max(1, Math.floor(reads.range.bytes / divisor)) },
  };
  return {
    ...scenario,
    storage: { ...storage, objectBytes: Math.ceil(storage.objectBytes / divisor) },
    reads: reads && { ...reads, ...range },
  };
}

function distanceOf(scenario: Scenario, others: CalibrationPoint[]): number {
  return minOf(others.map((other) => Math.abs(Math.log(pieceBytesIn(scenario) / pieceBytesIn(other.scenario)))));
}

/** Of the sizes that `like` could have, the least like any in `known`. Another k if there is one, or else smaller objects. */
function newSize(like: Scenario, known: CalibrationPoint[]): CalibrationPoint | null {
  const codable = tabulate(like.storage.n, (i) => i + 1).filter((k) => isCodable({ ...like.storage, k }));
  const choices = [codable.map((k) => withK(like, k)), [2, 3, 4].map((divisor) => withSmallerObjects(like, divisor))];
  for (const scenarios of choices) {
    const distances = scenarios.map((scenario) => distanceOf(scenario, known));
    if (maxOf(distances) > 0) return { scenario: scenarios[distances.indexOf(maxOf(distances))], set: null };
  }
  return null;
}

/** Of the points that send the most kinds of request, the one of middling load. */
function typicalOf(points: CalibrationPoint[]): CalibrationPoint {
  const kinds = ({ scenario }: CalibrationPoint): number => OPERATIONS.filter((op) => scenario[SECTION[op]]).length;
  const load = ({ scenario: { reads, writes, storage, cluster } }: CalibrationPoint): number =>
    ((reads?.ratePerSecond ?? 0) * storage.k + (writes?.ratePerSecond ?? 0) * storage.n) / cluster.nodes;
  const most = maxOf(points.map(kinds));
  const fullest = points.filter((point) => kinds(point) === most).sort((a, b) => load(a) - load(b));
  return fullest[Math.floor(fullest.length / 2)];
}

function warningsOn(experiment: Experiment, points: CalibrationPoint[]): string[] {
  const isEmulating = points.some(
    ({ scenario: { cluster } }) => (cluster.clientBytesPerSecond ?? cluster.stalls) !== null,
  );
  const hasSizes = experiment.points.some(({ scenario }) => scenario.trace?.sizeFactors);
  return [
    isEmulating &&
      "The experiment's own cluster.clientBandwidth or cluster.stalls was emulated on top of the real store, and stays in the model.",
    hasSizes &&
      "Only objects of storage.objectSize were measured, so the error does not cover the trace's other sizes.",
  ].filter((warning) => warning !== false);
}

export function planCalibration(experiment: Experiment): CalibrationPlan {
  refuseSweeps(experiment.points);
  const points = experiment.points.map(({ scenario, set }) => ({ scenario: onRealStore(scenario), set }));
  refuseHedgePercentiles(points.map(({ scenario }) => scenario));
  const parts = points.flatMap(partsOf);
  const sizes = [...new Set(parts.map(({ scenario }) => pieceBytesIn(scenario)))].sort((a, b) => a - b);
  const spread = new Set([sizes[0], sizes[sizes.length >> 1], sizes[sizes.length - 1]]);
  const fitted = [...spread].map((bytes) =>
    typicalOf(parts.filter(({ scenario }) => pieceBytesIn(scenario) === bytes)),
  );
  const operations = OPERATIONS.filter((op) => points.some(({ scenario }) => scenario[SECTION[op]]));
  for (const op of operations) {
    const sends = ({ scenario }: CalibrationPoint): boolean => scenario[SECTION[op]] !== null;
    if (!fitted.some(sends)) fitted.push(typicalOf(parts.filter(sends)));
  }
  const like = typicalOf(fitted).scenario;
  for (let added = newSize(like, fitted); added && fitted.length < FITTED_SIZES; added = newSize(like, fitted))
    fitted.push(added);
  return {
    operations,
    fitted: fitted.sort((a, b) => pieceBytesIn(b.scenario) - pieceBytesIn(a.scenario)),
    points,
    stranger: sizes.length > FITTED_SIZES ? null : newSize(like, fitted),
    durationSeconds: like.run.durationSeconds,
    warnings: warningsOn(experiment, points),
  };
}

/** The `ordinal`-th live run of a calibration. Each has a seed of its own, and enough requests of each kind. */
export function runOf({ scenario }: CalibrationPoint, wantedSeconds: number, ordinal: number): Scenario {
  const durationSeconds = Math.min(wantedSeconds, REQUESTS_IN_A_RUN.most / totalRateOf(scenario));
  const least = scenario.reads?.arrivals === 'isolated' ? 0 : REQUESTS_IN_A_RUN.least / durationSeconds;
  const warmupSeconds = Math.min(scenario.run.warmupSeconds, MAX_WARMUP_SECONDS, durationSeconds);
  return planned(
    withWorkloads(scenario, ({ ratePerSecond, clients }) => ({
      ratePerSecond: clients ? 0 : Math.max(least, ratePerSecond),
    })),
    { draws: ['calibration', ordinal], placement: ['round', 0], run: { warmupSeconds, durationSeconds } },
  );
}
