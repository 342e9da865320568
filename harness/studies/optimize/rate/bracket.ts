import type { RateLimit } from '../../../result/schema.ts';
import type { RateVerdict } from './rate-verdict.ts';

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
  /** A later verdict on a rate replaces the earlier one. */
  private readonly verdicts = new Map<number, RateVerdict>();

  /** `ceiling` is a rate already known to be too high. */
  constructor(
    private readonly firstRate: number,
    private readonly ceiling: number | null,
  ) {}

  get probes(): number {
    return this.verdicts.size;
  }

  get missed(): number | null {
    return this.ratesThatAre('missed')[0] ?? this.ceiling;
  }

  get met(): number | null {
    return this.ratesThatAre('met').findLast((rate) => rate < (this.missed ?? Infinity)) ?? null;
  }

  get unsettled(): number[] {
    const { met, missed } = this;
    return this.ratesThatAre('unsettled', 'out-of-reach').filter(
      (rate) => rate > (met ?? 0) && rate < (missed ?? Infinity),
    );
  }

  get limit(): RateLimit {
    return { met: this.met, missed: this.missed, unsettled: this.unsettled };
  }

  record(rate: number, verdict: RateVerdict): void {
    this.verdicts.set(rate, verdict);
  }

  private ratesThatAre(...verdicts: RateVerdict[]): number[] {
    return [...this.verdicts]
      .flatMap(([rate, verdict]) => (verdicts.includes(verdict) ? rate : []))
      .sort((a, b) => a - b);
  }

  /** The rate to try next, or null once the bracket is within this share of it, or as near as the data can get. */
  next(tolerance: number): number | null {
    if (this.probes === 0) return this.firstRate;
    const { met } = this;
    const missed = this.ratesThatAre('missed', 'out-of-reach')[0] ?? this.ceiling;
    const unsettled = this.unsettled.filter((rate) => rate < (missed ?? Infinity));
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
