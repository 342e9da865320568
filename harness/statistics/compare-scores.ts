import type { Interval, Score } from '../result/types.ts';
import { errorOfBatches, halfWidthOf, type SamplingError, sumOfErrors } from './batch-means.ts';

export interface Difference {
  /** a − b */
  value: number;
  /** Null where either score has too few requests behind it. */
  error: SamplingError | null;
  ci95: Interval | null;
}

/** Pairing batches cancels the noise that two points share through their seed. It is sound, if idle, without any. */
export function differenceOf(a: Score, b: Score, { paired }: { paired: boolean }): Difference {
  const value = a.value - b.value;
  if (a.parts.length === 0 || b.parts.length === 0) return { value, error: null, ci95: null };
  const inStep = a.parts.length === b.parts.length && a.parts.every((part, i) => part.length === b.parts[i].length);
  const parts =
    paired && inStep
      ? a.parts.map((part, i) => part.map((x, batch) => x - b.parts[i][batch]))
      : [...a.parts, ...b.parts];
  const error = sumOfErrors(parts.map(errorOfBatches));
  const halfWidth = halfWidthOf(error);
  return { value, error, ci95: [value - halfWidth, value + halfWidth] };
}

/**
 * A rival is ruled out only if it is slower by more than chance allows at 5% over all the rivals together. So the
 * winner and its ties hold the true best at least 95% of the time.
 */
export function isWithinChance(score: Score, best: Score, rivals: number): boolean {
  const { value, error } = differenceOf(score, best, { paired: true });
  return error === null || value <= halfWidthOf(error, 0.05 / rivals) + 1e-9 * best.value;
}
