import tQuantile from '@stdlib/stats-base-dists-t-quantile';
import { averageOf, ROUNDING } from '../../core/sums.ts';
import type { Interval, Score } from './schema.ts';

/** A run is cut into this many consecutive batches, whose means are nearly independent where requests are not. */
export const BATCHES = 20;

export const MIN_BATCHES = 5;

export interface SamplingError {
  /** Of the mean. */
  variance: number;
  degreesOfFreedom: number;
}

/** The error of the mean of consecutive batch values. Neighbours are merged for as long as they still look alike. */
export function errorOfBatches(values: readonly number[]): SamplingError {
  const mean = averageOf(values);
  let squares = 0;
  let neighbourProducts = 0;
  values.forEach((value, i) => {
    squares += (value - mean) ** 2;
    if (i > 0) neighbourProducts += (value - mean) * (values[i - 1] - mean);
  });
  const count = values.length;
  // Where nothing is random, batches still differ by rounding.
  if (squares < (ROUNDING * mean) ** 2) return { variance: 0, degreesOfFreedom: count - 1 };
  // Independent values give a lag-one correlation of −1/count, give or take 1/√count.
  const isCorrelated = neighbourProducts > squares * (1 / Math.sqrt(count) - 1 / count);
  if (isCorrelated && count % 2 === 0 && count / 2 >= MIN_BATCHES) {
    return errorOfBatches(Array.from({ length: count / 2 }, (_, i) => (values[2 * i] + values[2 * i + 1]) / 2));
  }
  return { variance: squares / (count - 1) / count, degreesOfFreedom: count - 1 };
}

/** The error of a sum of independent terms, with Welch and Satterthwaite's degrees of freedom. */
function sumOfErrors(errors: readonly SamplingError[]): SamplingError {
  const variance = errors.reduce((sum, error) => sum + error.variance, 0);
  if (variance === 0) return { variance, degreesOfFreedom: BATCHES - 1 };
  const spread = errors.reduce((sum, error) => sum + (error.variance / variance) ** 2 / error.degreesOfFreedom, 0);
  return { variance, degreesOfFreedom: 1 / spread };
}

/** The margin that the error exceeds, on one side, with probability `tail`. The default gives a 95% interval. */
export function halfWidthOf(error: SamplingError, tail = 0.025): number {
  return tQuantile(1 - tail, error.degreesOfFreedom) * Math.sqrt(error.variance);
}

/** A score's slack as an error. Its half-width is no estimate, so it has degrees of freedom to spare. */
function errorOfSlack({ slack = 0 }: Score): SamplingError {
  return { variance: (slack / 1.96) ** 2, degreesOfFreedom: 1000 };
}

/**
 * The upper end of a latency's interval. Its error grows with the latency itself, so a run that came out low also
 * underrates its error. The stretch is a factor of two at most.
 */
export function upperEndOf(value: number, margin: number): number {
  return margin > 0 ? value + margin / Math.max(0.5, 1 - margin / value) : value;
}

/** Adds independent errors in squares, each side on its own, so that a lopsided interval stays lopsided. */
export function widened(value: number, [low, high]: Interval, ...halfWidths: number[]): Interval {
  return [Math.max(0, value - Math.hypot(value - low, ...halfWidths)), value + Math.hypot(high - value, ...halfWidths)];
}

/** Null where there were too few requests to judge the error. */
export function intervalOfScore(score: Score): Interval | null {
  const { value, parts } = score;
  if (parts.length === 0) return null;
  const halfWidth = halfWidthOf(sumOfErrors([...parts.map(errorOfBatches), errorOfSlack(score)]));
  return [Math.max(0, value - halfWidth), value + halfWidth];
}

/** a − b. Its error is null where either score has too few requests behind it. */
type Difference = { value: number; error: SamplingError | null; ci95: Interval | null };

/** Pairing batches cancels the noise that two points share through their seed. It is sound, if idle, without any. */
export function differenceOf(a: Score, b: Score, { paired }: { paired: boolean }): Difference {
  const value = a.value - b.value;
  if (a.parts.length === 0 || b.parts.length === 0) return { value, error: null, ci95: null };
  const inStep = a.parts.length === b.parts.length && a.parts.every((part, i) => part.length === b.parts[i].length);
  const parts =
    paired && inStep
      ? a.parts.map((part, i) => part.map((x, batch) => x - b.parts[i][batch]))
      : [...a.parts, ...b.parts];
  const error = sumOfErrors([...parts.map(errorOfBatches), errorOfSlack(a), errorOfSlack(b)]);
  const halfWidth = halfWidthOf(error);
  return { value, error, ci95: [value - halfWidth, value + halfWidth] };
}
