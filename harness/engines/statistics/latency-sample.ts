import { countAtMost } from '../../../core/sums.ts';

/** The latencies of some successful requests. */
export interface LatencySample {
  readonly count: number;
  readonly sumSeconds: number;
  readonly maxSeconds: number;
  add(seconds: number): void;
  /** Adds all of another sample of the same class. */
  absorb(other: this): void;
  /** The smallest latency that this share of the sample does not exceed. The sample must not be empty. */
  quantile(share: number): number;
  countAtMost(seconds: number): number;
}

/** Keeps every value, so that a live run's percentiles are exactly those of its requests.csv. */
export class ExactSample implements LatencySample {
  count = 0;
  sumSeconds = 0;
  maxSeconds = 0;
  private values = new Float64Array(16);
  private sortedCount = 0;

  add(seconds: number): void {
    if (this.count === this.values.length) {
      const larger = new Float64Array(2 * this.count);
      larger.set(this.values);
      this.values = larger;
    }
    this.values[this.count++] = seconds;
    this.sumSeconds += seconds;
    if (seconds > this.maxSeconds) this.maxSeconds = seconds;
  }

  absorb(other: this): void {
    for (let i = 0; i < other.count; i++) this.add(other.values[i]);
  }

  quantile(share: number): number {
    // The nudge keeps 0.99 × 100 from rounding up to the 100th value.
    return this.ascending()[Math.max(0, Math.ceil(share * this.count - 1e-9) - 1)];
  }

  countAtMost(seconds: number): number {
    return countAtMost(this.ascending(), seconds);
  }

  private ascending(): Float64Array {
    const values = this.values.subarray(0, this.count);
    if (this.sortedCount < this.count) values.sort();
    this.sortedCount = this.count;
    return values;
  }
}

// A bucket is a double's exponent and the first nine bits of its mantissa: at most 0.2% wide, from 2^-24 to 2^40 s.
export const BUCKET_WIDTH = 2 ** -9;
const DROPPED_BITS = 11;
const LOWEST_BUCKET = (1023 - 24) << 9;
const BUCKETS = 64 << 9;
const asDouble = new Float64Array(1);
const asWords = new Uint32Array(asDouble.buffer);
asDouble[0] = 1;
const HIGH_WORD = asWords[0] === 0 ? 1 : 0;

function bucketOf(seconds: number): number {
  asDouble[0] = seconds;
  return Math.min(BUCKETS - 1, Math.max(0, (asWords[HIGH_WORD] >>> DROPPED_BITS) - LOWEST_BUCKET));
}

function lowerEdgeSeconds(bucket: number): number {
  asDouble[0] = 0;
  asWords[HIGH_WORD] = (bucket + LOWEST_BUCKET) << DROPPED_BITS;
  return asDouble[0];
}

/** Constant memory for a simulation of any length. Written by hand because `add` runs once for every request. */
export class HistogramSample implements LatencySample {
  count = 0;
  sumSeconds = 0;
  maxSeconds = 0;
  private minSeconds = Number.POSITIVE_INFINITY;
  private readonly counts = new Uint32Array(BUCKETS);

  add(seconds: number): void {
    this.counts[bucketOf(seconds)]++;
    this.count++;
    this.sumSeconds += seconds;
    if (seconds > this.maxSeconds) this.maxSeconds = seconds;
    if (seconds < this.minSeconds) this.minSeconds = seconds;
  }

  absorb(other: this): void {
    const last = bucketOf(other.maxSeconds);
    for (let bucket = bucketOf(other.minSeconds); bucket <= last; bucket++) this.counts[bucket] += other.counts[bucket];
    this.count += other.count;
    this.sumSeconds += other.sumSeconds;
    this.maxSeconds = Math.max(this.maxSeconds, other.maxSeconds);
    this.minSeconds = Math.min(this.minSeconds, other.minSeconds);
  }

  quantile(share: number): number {
    let rank = share * this.count;
    let bucket = bucketOf(this.minSeconds);
    for (const last = bucketOf(this.maxSeconds); bucket < last && rank > this.counts[bucket]; bucket++) {
      rank -= this.counts[bucket];
    }
    const lowSeconds = lowerEdgeSeconds(bucket);
    const seconds = lowSeconds + ((lowerEdgeSeconds(bucket + 1) - lowSeconds) * rank) / this.counts[bucket];
    return Math.min(this.maxSeconds, Math.max(this.minSeconds, seconds));
  }

  countAtMost(seconds: number): number {
    if (seconds >= this.maxSeconds) return this.count;
    if (seconds < this.minSeconds) return 0;
    const last = bucketOf(seconds);
    let count = 0;
    for (let bucket = bucketOf(this.minSeconds); bucket < last; bucket++) count += this.counts[bucket];
    const lowSeconds = lowerEdgeSeconds(last);
    return count + this.counts[last] * Math.max(0, (seconds - lowSeconds) / (lowerEdgeSeconds(last + 1) - lowSeconds));
  }
}
