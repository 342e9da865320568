// The 5% chance of error is divided among looks, and within a look among everything that is judged at it. By the union
// bound all intervals then hold together with probability 95%, however they depend on one another.
import type { LatencyBound } from '../experiment/types.ts';
import type { Interval, Score } from '../result/types.ts';
import { errorOfBatches, halfWidthOf, sumOfErrors } from '../statistics/batch-means.ts';
import { differenceOf } from '../statistics/compare-scores.ts';

const ERROR_RATE = 0.05;
/** Figures that differ by less than this share are equal but for rounding. */
export const ROUNDING = 1e-9;

export type Verdict = 'met' | 'missed' | 'unsettled';

/** The chance of error on each side of each of a look's intervals. */
export function tailOf(lookShare: number, intervals: number): number {
  return (ERROR_RATE * lookShare) / (2 * Math.max(1, intervals));
}

/** One for each pair of contenders, and for each contender one for its objective and one for each latency bound. */
export function intervalsAmong(contenders: number, bounds: number): number {
  return (contenders * (contenders - 1)) / 2 + contenders * (1 + bounds);
}

/** Null where there were too few requests to judge the error. */
export function rangeOf({ value, parts }: Score, tail: number): Interval | null {
  if (parts.length === 0) return null;
  const halfWidth = halfWidthOf(sumOfErrors(parts.map(errorOfBatches)), tail);
  return [Math.max(0, value - halfWidth), value + halfWidth];
}

export interface Gap {
  seconds: number;
  range: Interval | null;
}

/** a − b, batch by batch, which cancels the noise that the two share. */
export function gapOf(a: Score, b: Score, tail: number): Gap {
  const { value, error } = differenceOf(a, b, { paired: true });
  if (error === null) return { seconds: value, range: null };
  const halfWidth = halfWidthOf(error, tail);
  return { seconds: value, range: [value - halfWidth, value + halfWidth] };
}

export function isWithin({ limitSeconds, inclusive }: LatencyBound, seconds: number): boolean {
  // Simulated times are differences of clock readings, so a constant latency comes out a hair to either side.
  return inclusive ? seconds <= limitSeconds * (1 + ROUNDING) : seconds < limitSeconds;
}

export function verdictOnRange(bound: LatencyBound, range: Interval | null): Verdict {
  if (range === null) return 'unsettled';
  if (isWithin(bound, range[1])) return 'met';
  return isWithin(bound, range[0]) ? 'unsettled' : 'missed';
}
