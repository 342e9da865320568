// What a calibration's error does to a figure, to a bound and to a ranking. An error e puts the real system's figure
// between figure / (1 + e) and figure × (1 + e).
import type { Metric, ModelError } from '../../core/scenario.ts';
import { maxOf } from '../../core/sums.ts';
import type { Interval, PointResult, Source } from './schema.ts';

/** A live run that emulated the model's times measured the model. Any other measured the real thing. */
export function calibrationOf(point: PointResult, source: Source | 'twin' | 'estimate'): ModelError | undefined {
  return source === 'measured' && point.measurement !== 'emulated' ? undefined : point.calibration;
}

/** The largest among these metrics, and 0 without a calibration. */
export function modelErrorIn(calibration: ModelError | undefined, metrics: Pick<Metric, 'statistic'>[]): number {
  if (calibration === undefined) return 0;
  return maxOf(metrics.map(({ statistic }) => (statistic === 'mean' ? calibration.meanError : calibration.tailError)));
}

export function withModelError([low, high]: Interval, error: number): Interval {
  return [low / (1 + error), high * (1 + error)];
}

/** By what share one point must be slower than another to lose to it. Under a doubt no gap is enough. */
export function tieShareOf(calibrations: (ModelError | undefined)[], metrics: Metric[]): number {
  return maxOf(calibrations.map((each) => (each?.doubt ? Number.POSITIVE_INFINITY : modelErrorIn(each, metrics))));
}

/** Whether nodes that are slower or faster by the model's error would be on the other side of overload. */
export function isNearCapacity({ capacity, calibration }: PointResult): boolean {
  if (!capacity || !calibration) return false;
  const [least, most] = withModelError([capacity.load, capacity.load], calibration.meanError);
  return least < 1 && most > 1;
}
