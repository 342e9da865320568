import tQuantile from '@stdlib/stats-base-dists-t-quantile';
import type { Run } from '../../core/scenario.ts';

/** A run is cut into this many consecutive batches, whose means are nearly independent where requests are not. */
export const BATCHES = 20;
const FEWEST_BATCHES = 5;
const FEWEST_REQUESTS = 10;

export interface SamplingError {
  /** Of the mean. */
  variance: number;
  degreesOfFreedom: number;
}

/** The batch of a live request that was due at this time from the start of its run. */
export function batchAt({ warmupSeconds, durationSeconds }: Run, dueSeconds: number): number {
  return Math.min(BATCHES - 1, Math.floor(((dueSeconds - warmupSeconds) / durationSeconds) * BATCHES));
}

export function averageOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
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
  // Independent values give a lag-one correlation of −1/count, give or take 1/√count.
  const isCorrelated = neighbourProducts > squares * (1 / Math.sqrt(count) - 1 / count);
  if (isCorrelated && count % 2 === 0 && count / 2 >= FEWEST_BATCHES) {
    return errorOfBatches(Array.from({ length: count / 2 }, (_, i) => (values[2 * i] + values[2 * i + 1]) / 2));
  }
  return { variance: squares / (count - 1) / count, degreesOfFreedom: count - 1 };
}

/** The error of a sum of independent terms, with Welch and Satterthwaite's degrees of freedom. */
export function sumOfErrors(errors: readonly SamplingError[]): SamplingError {
  const variance = errors.reduce((sum, error) => sum + error.variance, 0);
  if (variance === 0) return { variance, degreesOfFreedom: BATCHES - 1 };
  const spread = errors.reduce((sum, error) => sum + (error.variance / variance) ** 2 / error.degreesOfFreedom, 0);
  return { variance, degreesOfFreedom: 1 / spread };
}

/** The margin that the error exceeds, on one side, with probability `tail`. The default gives a 95% interval. */
export function halfWidthOf(error: SamplingError, tail = 0.025): number {
  return tQuantile(1 - tail, error.degreesOfFreedom) * Math.sqrt(error.variance);
}

/**
 * Batch values whose average is Σ sums / Σ counts. A batch that holds more requests weighs more, which plain batch
 * means would miss: busy batches are also the slow ones.
 */
export function ratioBatches(sums: readonly number[], counts: readonly number[]): number[] {
  const averageCount = averageOf(counts);
  const ratio = averageOf(sums) / averageCount;
  const widening = wideningFor(counts.filter(Boolean).length, counts.length);
  return sums.map((sum, batch) => ratio + (widening * (sum - ratio * counts[batch])) / averageCount);
}

/** An empty batch is no evidence. This makes the interval over all batches that over the occupied ones alone. */
function wideningFor(occupied: number, batches: number): number {
  if (occupied === batches || occupied < 2) return 1;
  const factorOf = (count: number): number => tQuantile(0.975, count - 1) * Math.sqrt(count / (count - 1));
  return factorOf(occupied) / factorOf(batches);
}

/** Whether requests are many enough, and spread over enough batches, to judge the error of a figure. */
export function supportsInterval(counts: readonly number[]): boolean {
  return (
    counts.filter(Boolean).length >= FEWEST_BATCHES && counts.reduce((sum, count) => sum + count) >= FEWEST_REQUESTS
  );
}
