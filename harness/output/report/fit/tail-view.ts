import { countAtMost } from '../../../../core/sums.ts';
import { quantileOf } from '../../../studies/fit/observed.ts';

/** The part of the tail curve that both drawings show. Both axes are logarithmic. */
export interface TailView {
  /** The tail axis runs from 1 down to 10^-decades. */
  decades: number;
  /** The time at this share of the way along the axis. */
  secondsAt(share: number): number;
  observedTailAt(seconds: number): number;
}

const MAX_DECADES = 5;
const MARGIN = 1.1;

export function tailViewOf(ascendingSeconds: Float64Array): TailView {
  const count = ascendingSeconds.length;
  const decades = Math.min(MAX_DECADES, Math.max(1, Math.ceil(Math.log10(count))));
  const leastPositive = ascendingSeconds[countAtMost(ascendingSeconds, 0)];
  const lowSeconds = Math.max(quantileOf(ascendingSeconds, 0.02), leastPositive);
  const fromSeconds = lowSeconds / MARGIN;
  const toSeconds = Math.max(quantileOf(ascendingSeconds, 1 - 10 ** -decades), lowSeconds) * MARGIN;
  return {
    decades,
    secondsAt: (share) => fromSeconds * (toSeconds / fromSeconds) ** share,
    observedTailAt: (seconds) => 1 - countAtMost(ascendingSeconds, seconds) / count,
  };
}
