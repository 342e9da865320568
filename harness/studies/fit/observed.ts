import { averageOf, countAtMost } from '../../../core/sums.ts';

/** A time, and the share of the samples above it. */
export interface Checkpoint {
  seconds: number;
  tail: number;
}

/** What fitting needs from the samples. After this pass, its cost does not depend on their number. */
export interface Observed {
  ascendingSeconds: Float64Array;
  count: number;
  meanSeconds: number;
  /** The step that the samples were rounded to; next to nothing where they were not. */
  stepSeconds: number;
  /** Ascending. They divide time into the bins of the likelihood. */
  binEdges: Checkpoint[];
  /** A finer set, on both sides of each value, where a fit is judged. */
  checkpoints: Checkpoint[];
}

const BINS = 100;
const CHECKPOINTS = 2000;
/** Fewer values than this are separate levels, such as hit and miss, and no trace of rounding. */
const MIN_ROUNDED_VALUES = 6;

/** The sample that this share of the samples do not exceed. */
export function quantileOf(ascending: Float64Array, share: number): number {
  return ascending[Math.min(ascending.length - 1, Math.max(0, Math.ceil(share * ascending.length) - 1))];
}

function stepOf(ascending: Float64Array): number {
  let step = Number.POSITIVE_INFINITY;
  let values = 1;
  for (let i = 1; i < ascending.length; i++) {
    if (ascending[i] === ascending[i - 1]) continue;
    step = Math.min(step, ascending[i] - ascending[i - 1]);
    values++;
  }
  // Never 0, so that a checkpoint can lie on either side of a value.
  return Math.max(values >= MIN_ROUNDED_VALUES ? step : 0, quantileOf(ascending, 0.5) * 1e-12, 1e-18);
}

/** The different values at evenly spaced ranks, and at ever closer ranks towards both ends. */
function valuesAcross(ascending: Float64Array, parts: number): number[] {
  const shares = Array.from({ length: parts + 1 }, (_, part) => part / parts);
  for (let share = 0.5 / parts; share * ascending.length >= 0.5; share /= 2) shares.push(share, 1 - share);
  return [...new Set(shares.map((share) => quantileOf(ascending, share)))].sort((a, b) => a - b);
}

export function observe(ascendingSeconds: Float64Array): Observed {
  const count = ascendingSeconds.length;
  const stepSeconds = stepOf(ascendingSeconds);
  // A rounded value stands for all times within half a step of it, so laws are only compared with it between steps.
  const beside = (value: number, side: 1 | -1): Checkpoint => {
    const seconds = value + (side * stepSeconds) / 2;
    return { seconds, tail: 1 - countAtMost(ascendingSeconds, seconds) / count };
  };
  return {
    ascendingSeconds,
    count,
    meanSeconds: averageOf(ascendingSeconds),
    stepSeconds,
    binEdges: valuesAcross(ascendingSeconds, BINS)
      .slice(0, -1)
      .map((value) => beside(value, 1)),
    checkpoints: valuesAcross(ascendingSeconds, CHECKPOINTS).flatMap((value) => [beside(value, -1), beside(value, 1)]),
  };
}
