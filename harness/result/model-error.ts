// What a calibration's error does to a figure, to a bound and to a ranking. An error e puts the real system's figure
// between figure / (1 + e) and figure × (1 + e).
import {
  type Percentile,
  percentilesAmong,
  type Statistic,
  statisticName,
  supportingShare,
} from '../../core/percentiles.ts';
import type { Metric, ModelError } from '../../core/scenario.ts';
import { maxOf } from '../../core/sums.ts';
import type { Interval, PointResult, Source } from './schema.ts';

/** A live run that emulated the model's times measured the model. Any other measured the real thing. */
export function calibrationOf(point: PointResult, source: Source | 'twin' | 'estimate'): ModelError | undefined {
  return source === 'measured' && point.measurement !== 'emulated' ? undefined : point.calibration;
}

/** For a file that does not say. No release that wrote such files checked a local store any further. */
const ASSUMED_TAIL_END = 'p99';

export function tailEndOf({ tailCheckedTo }: Pick<ModelError, 'tailCheckedTo'>): Percentile | 'none' {
  return tailCheckedTo ?? ASSUMED_TAIL_END;
}

/** The end that all of these reach. */
export function nearestTailEnd(ends: (Percentile | 'none')[]): Percentile | 'none' {
  return ends.includes('none') ? 'none' : (percentilesAmong(ends)[0] ?? 'none');
}

/** A low percentile is as hard to check as the high one that mirrors it. */
export function isChecked(calibration: Pick<ModelError, 'tailCheckedTo'>, statistic: Statistic): boolean {
  const end = tailEndOf(calibration);
  return statistic === 'mean' || (end !== 'none' && supportingShare(statistic) >= supportingShare(end));
}

/** Why the error in one of these metrics is unknown, or null. */
export function uncheckedWords(
  calibrations: (ModelError | undefined)[],
  metrics: Pick<Metric, 'statistic'>[],
): string | null {
  for (const calibration of calibrations) {
    const unchecked = calibration && metrics.find(({ statistic }) => !isChecked(calibration, statistic));
    if (!unchecked) continue;
    const end = tailEndOf(calibration);
    const reach = end === 'none' ? 'no percentile' : `percentiles only up to ${statisticName(end)}`;
    return `the calibration checked ${reach}, so its error in ${statisticName(unchecked.statistic)} is unknown`;
  }
  return null;
}

/** The largest among these metrics: 0 without a calibration, and Infinity for one that was not checked. */
export function modelErrorIn(calibration: ModelError | undefined, metrics: Pick<Metric, 'statistic'>[]): number {
  if (calibration === undefined) return 0;
  if (!metrics.every(({ statistic }) => isChecked(calibration, statistic))) return Number.POSITIVE_INFINITY;
  return maxOf(metrics.map(({ statistic }) => (statistic === 'mean' ? calibration.meanError : calibration.tailError)));
}

export function withModelError([low, high]: Interval, error: number): Interval {
  if (error === Number.POSITIVE_INFINITY) return [0, error];
  return [low / (1 + error), high * (1 + error)];
}

/** By what share one point must be slower than another to lose to it. Under a doubt or an unknown error, no gap is enough. */
export function tieShareOf(calibrations: (ModelError | undefined)[], metrics: Metric[]): number {
  return maxOf(calibrations.map((each) => (each?.doubt ? Number.POSITIVE_INFINITY : modelErrorIn(each, metrics))));
}

/** Whether nodes that are slower or faster by the model's error would be on the other side of overload. */
export function isNearCapacity({ capacity, calibration }: PointResult): boolean {
  if (!capacity || !calibration) return false;
  const [least, most] = withModelError([capacity.load, capacity.load], calibration.meanError);
  return least < 1 && most > 1;
}
