import { isWithinReach, statisticName } from '../../core/percentiles.ts';
import { ROUNDING } from '../../core/sums.ts';
import { countOf, formatNumber, formatSeconds } from '../base/format.ts';
import { metricFigure } from './figures.ts';
import { approximationRange, formulaCeiling, formulaFloor, formulaScore, isExact } from './formula-figures.ts';
import { calibrationOf, modelErrorIn, withModelError } from './model-error.ts';
import type { LatencyBound } from './objective.ts';
import type { Interval, PointResult, Source, ThresholdResult } from './schema.ts';

/** What a point must satisfy to be the optimum. */
export interface Constraints {
  maxStorageCost: number | null;
  maxNodes: number | null;
  minFailuresSurvived: number | null;
  latency: LatencyBound[];
}

export type BoundVerdict = 'met' | 'missed' | 'unsettled';

/** Simulated times are differences of clock readings, so a constant latency comes out a hair to either side. */
export function meetsBound({ limitSeconds, inclusive }: LatencyBound, seconds: number): boolean {
  return inclusive ? seconds <= limitSeconds * (1 + ROUNDING) : seconds < limitSeconds * (1 - ROUNDING);
}

export function verdictOnRange(bound: LatencyBound, range: Interval | null): BoundVerdict {
  if (range === null) return 'unsettled';
  if (meetsBound(bound, range[1])) return 'met';
  return meetsBound(bound, range[0]) ? 'unsettled' : 'missed';
}

/** A point that overloaded only the live system still has a stable model. */
export function isStableBy(point: PointResult, source: Source): boolean {
  return source === 'measured' ? point.stable : point.stability.model;
}

function rangeWords([low, high]: Interval): string {
  if (high === Number.POSITIVE_INFINITY) return `at least ${formatSeconds(low)}`;
  return low > 0 ? `between ${formatSeconds(low)} and ${formatSeconds(high)}` : `at most ${formatSeconds(high)}`;
}

type Judgement = Pick<ThresholdResult, 'value' | 'passed' | 'unsettled' | 'reason'>;

/** Null unless a calibration's error reaches across the limit from `range`, where the model's own figure lies. */
function openByModelError(
  bound: LatencyBound,
  point: PointResult,
  source: Source,
  range: Interval,
  value: number | null,
): Judgement | null {
  const error = modelErrorIn(calibrationOf(point, source), [bound]);
  const real = withModelError(range, error);
  if (error === 0 || verdictOnRange(bound, real) !== 'unsettled') return null;
  const reason = `by the calibration's error the real system is ${rangeWords(real)}`;
  return { value, passed: false, unsettled: true, reason };
}

/** Where the model's figure lies by a simulation, or by a live run and the least that its estimate allows. */
function sampledRange(bound: LatencyBound, point: PointResult, source: Source, value: number): Interval {
  if (source !== 'measured') return metricFigure(point, 'simulated', bound)?.ci95 ?? [value, value];
  const estimate = metricFigure(point, 'estimate', bound);
  return [value, Math.max(value, estimate?.ci95?.[0] ?? estimate?.value ?? 0)];
}

/** Proven figures settle what they can. An approximation settles a limit only if it and its whole range agree. */
function judgeByFormulas(bound: LatencyBound, point: PointResult): Judgement {
  const terms = [{ ...bound, weight: 1 }];
  const value = formulaScore(point, terms)?.value ?? null;
  if (value !== null && isExact(point, terms)) {
    return (
      openByModelError(bound, point, 'predicted', [value, value], value) ?? { value, passed: meetsBound(bound, value) }
    );
  }

  const proven: Interval = [formulaFloor(point, terms), formulaCeiling(point, terms)];
  const byProof = verdictOnRange(bound, proven);
  const provenOpen = openByModelError(bound, point, 'predicted', proven, value);
  if (byProof !== 'unsettled' && provenOpen === null) {
    const subject = point.calibration ? 'the model' : 'it';
    return { value, passed: byProof === 'met', reason: `${subject} is proven to be ${rangeWords(proven)}` };
  }
  const open = (why: string): Judgement => ({
    value,
    passed: false,
    unsettled: true,
    reason: `${why}; \`kofn simulate\` can settle it`,
  });
  const range = approximationRange(point, terms);
  if (byProof !== 'unsettled' && provenOpen && range === null) return provenOpen;
  if (value === null) return open('there is no predicted figure');
  if (range === null) return open('the error of the approximation is not known here');
  const hull: Interval = [Math.min(value, range[0]), Math.max(value, range[1])];
  const verdict = verdictOnRange(bound, hull);
  const reason = `by the approximation's known error it is ${rangeWords(range)}`;
  const inModel = verdict === 'unsettled' ? open(reason) : { value, passed: verdict === 'met', reason };
  return openByModelError(bound, point, 'predicted', hull, value) ?? inModel;
}

/** A live run cannot vouch for a percentile that it does not reach, unless a simulation of the same model does. */
function isUnseen(bound: LatencyBound, point: PointResult): boolean {
  const count = point.measured?.[bound.op]?.count ?? 0;
  const simulated = point.measurement === 'emulated' ? metricFigure(point, 'simulated', bound)?.ci95 : null;
  return !isWithinReach(bound.statistic, count) && verdictOnRange(bound, simulated ?? null) !== 'met';
}

/** Why a sampled figure may be on its side of the limit by luck, or null. */
function doubtAbout(bound: LatencyBound, point: PointResult, source: Source, value: number): string | null {
  if (source === 'measured') {
    if (meetsBound(bound, value) && isUnseen(bound, point))
      return `the run has too few requests to reach its ${statisticName(bound.statistic)}; raise run.duration`;
    // A short run's own interval is too wide to hold it to, but its estimate has shed the luck.
    const estimate = metricFigure(point, 'estimate', bound);
    const isLucky =
      estimate !== null && meetsBound(bound, value) && !meetsBound(bound, estimate.ci95?.[0] ?? estimate.value);
    return isLucky ? `this run was lucky: a longer one is estimated at ${formatSeconds(estimate.value)}` : null;
  }
  const range = metricFigure(point, 'simulated', bound)?.ci95;
  if (!range) return 'the simulation is too short for an interval; raise run.requests';
  return verdictOnRange(bound, range) === 'unsettled'
    ? `by its interval it is ${rangeWords(range)}; raise run.requests`
    : null;
}

/** A bound holds only on a figure that covers every request. Measured means raw, never the estimate. */
export function checkBound(bound: LatencyBound, point: PointResult, source: Source): ThresholdResult {
  const summary = source === 'predicted' ? undefined : point[source]?.[bound.op];
  const value = summary?.[bound.statistic] ?? null;
  const result = { threshold: bound.text, set: point.set, source, value };
  const errors = summary === undefined ? 0 : summary.failed + summary.timedOut;
  const isSent = bound.op === 'all' || point.operations.includes(bound.op);
  if (!isStableBy(point, source)) return { ...result, value: null, passed: false, reason: 'the point is unstable' };
  if (source === 'predicted' && isSent) return { ...result, ...judgeByFormulas(bound, point) };
  if (source === 'measured' && point.spoilt) return { ...result, passed: false, reason: point.spoilt };
  if (errors > 0) return { ...result, passed: false, reason: `${errors} requests failed or timed out` };
  if (value === null) return { ...result, passed: false, reason: `there is no ${source} figure` };
  const open = openByModelError(bound, point, source, sampledRange(bound, point, source, value), value);
  if (open !== null) return { ...result, ...open };
  const doubt = doubtAbout(bound, point, source, value);
  return doubt === null
    ? { ...result, passed: meetsBound(bound, value) }
    : { ...result, passed: false, unsettled: true, reason: doubt };
}

/** The constraints that a point breaks whatever its latency, in words. */
export function brokenLayoutConstraints({ layout }: PointResult, constraints: Constraints): string[] {
  const { maxStorageCost, maxNodes, minFailuresSurvived } = constraints;
  const broken: string[] = [];
  if (maxStorageCost !== null && layout.storageCost > maxStorageCost + 1e-9) {
    broken.push(`storage cost ${formatNumber(layout.storageCost)} is over ${maxStorageCost}`);
  }
  if (maxNodes !== null && layout.nodes > maxNodes) broken.push(`${layout.nodes} nodes are over ${maxNodes}`);
  if (minFailuresSurvived !== null && layout.failuresSurvived < minFailuresSurvived) {
    broken.push(`survives ${countOf(layout.failuresSurvived, 'failure')}, not ${minFailuresSurvived}`);
  }
  return broken;
}

function checkLatency(point: PointResult, constraints: Constraints, source: Source): ThresholdResult[] {
  return isStableBy(point, source) ? constraints.latency.map((bound) => checkBound(bound, point, source)) : [];
}

/**
 * A sampled figure that is over the limit rules its point out even where chance may be the cause, and says so. One that
 * is over it by less than a calibration's error does not.
 */
function isOpen({ unsettled, source, value }: ThresholdResult, bound: LatencyBound, point: PointResult): boolean {
  if (!unsettled || source === 'predicted') return unsettled === true;
  const error = modelErrorIn(calibrationOf(point, source), [bound]);
  return (
    (source === 'simulated' || error > 0 || isUnseen(bound, point)) && meetsBound(bound, Number(value) / (1 + error))
  );
}

/** All the constraints that a point is shown to break by the figures of one source, in words. */
export function brokenConstraints(point: PointResult, constraints: Constraints, source: Source): string[] {
  return [
    ...brokenLayoutConstraints(point, constraints),
    ...checkLatency(point, constraints, source)
      .filter((check, i) => !check.passed && !isOpen(check, constraints.latency[i], point))
      .map(({ threshold, reason }) => `misses ${threshold}${reason ? ` (${reason})` : ''}`),
  ];
}

/** The constraints that a point is shown neither to meet nor to break. */
export function unsettledConstraints(point: PointResult, constraints: Constraints, source: Source): ThresholdResult[] {
  return checkLatency(point, constraints, source).filter((check, i) => isOpen(check, constraints.latency[i], point));
}
