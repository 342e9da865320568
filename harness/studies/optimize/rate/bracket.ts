import type { BoundVerdict } from '../../../result/judge.ts';
import type { RateLimit } from '../../../result/schema.ts';

/** Below this share of the first rate tried, a target that is still missed counts as out of reach. */
const LOWEST_SHARE = 1 / 1000;
/** Near overload a very wide range of rates can be unsettled. That must not stop the search on its safe side. */
const WIDEST_GAP = 0.05;

/** Far finer than any bracket, and short enough to read in a setting. */
export function roundRate(ratePerSecond: number): number {
  return Number(ratePerSecond.toPrecision(4));
}

/** Closes in on the rate at which a target is just met, taking it that latency never falls as the rate rises. */
export class Bracket implements RateLimit {
  met: number | null = null;
  missed: number | null;
  unsettled: number[] = [];
  probes = 0;

  /** `ceiling` is a rate already known to be too high. */
  constructor(
    private readonly firstRate: number,
    ceiling: number | null,
  ) {
    this.missed = ceiling;
  }

  get limit(): RateLimit {
    return { met: this.met, missed: this.missed, unsettled: this.unsettled };
  }

  record(rate: number, verdict: BoundVerdict): void {
    this.probes++;
    if (verdict === 'unsettled') this.unsettled.push(rate);
    else this[verdict] = rate;
    this.unsettled = this.unsettled
      .filter((each) => each > (this.met ?? 0) && each < (this.missed ?? Number.POSITIVE_INFINITY))
      .sort((a, b) => a - b);
  }

  /** The highest rate that had seemed to meet the target does not. */
  overturn(): void {
    [this.missed, this.met, this.unsettled] = [this.met, null, []];
  }

  /** The rate to try next, or null once the bracket is within this share of it, or as near as the data can get. */
  next(tolerance: number): number | null {
    if (this.probes === 0) return this.firstRate;
    const { met, missed, unsettled } = this;
    const [lowestOpen, highestOpen] = [unsettled[0] ?? missed, unsettled.at(-1) ?? met];
    // Upwards first: a higher rate also gives a live run more requests to judge by.
    if (missed === null) return 2 * (highestOpen as number);
    if (met === null) {
      const lower = (lowestOpen as number) / (unsettled.length > 0 ? 2 : 4);
      if (lower >= LOWEST_SHARE * this.firstRate) return lower;
      if (unsettled.length === 0) return null;
    }
    // A rate that cannot be judged lies near the limit. Each side is then narrowed towards it.
    const openWidth = unsettled.length > 0 ? (highestOpen as number) - unsettled[0] : 0;
    const gaps = [
      [met ?? (lowestOpen as number), lowestOpen as number],
      [highestOpen as number, missed],
    ];
    const [[low, high]] = gaps.sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
    const noiseShare = Math.min(WIDEST_GAP, openWidth / 2 / low);
    return high - low > Math.max(tolerance, noiseShare) * low ? (low + high) / 2 : null;
  }
}
