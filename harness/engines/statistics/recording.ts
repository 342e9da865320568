import {
  type Percentile,
  type Statistic,
  shareBeyond,
  supportingShare,
  USUAL_PERCENTILES,
} from '../../../core/percentiles.ts';
import type { Outcome } from '../../../core/request.ts';
import { type Metric, OPERATIONS_AND_ALL, type Operation, type Scenario } from '../../../core/scenario.ts';
import { percentilesOf } from '../../../core/scenario-facts.ts';
import { averageOf, minOf } from '../../../core/sums.ts';
import { BATCHES, errorOfBatches, halfWidthOf, upperEndOf } from '../../result/intervals.ts';
import type { ByOperation, Interval, Summary } from '../../result/schema.ts';
import { MIN_REQUESTS, ratioBatches, supportsInterval } from './batches.ts';
import type { LatencySample } from './latency-sample.ts';
import { percentileInterval } from './percentile-interval.ts';

/** Fewer give no interval. */
export const MIN_BEYOND_PERCENTILE = 5;

/** A statistic with its batch values, or null for them where there are too few requests. */
export interface BatchedFigure {
  value: number;
  batches: number[] | null;
  ci95: Interval | null;
}

/** The outcomes of one kind of request, in batches. */
export class BatchedOutcomes {
  failed = 0;
  timedOut = 0;
  /** Whether the run is too short for its batches to show this figure's error. */
  isTooShortFor = (_: Statistic): boolean => false;
  readonly batches: LatencySample[];
  private merged: LatencySample | null = null;

  constructor(
    private readonly newSample: () => LatencySample,
    batches = BATCHES,
  ) {
    this.batches = Array.from({ length: batches }, newSample);
  }

  /** For use once recording is over. */
  get whole(): LatencySample {
    if (this.merged === null) {
      this.merged = this.newSample();
      for (const batch of this.batches) this.merged.absorb(batch);
    }
    return this.merged;
  }

  add(outcome: Outcome, latencySeconds: number, batch: number): void {
    if (outcome === 'ok') this.batches[batch].add(latencySeconds);
    else if (outcome === 'failed') this.failed++;
    else this.timedOut++;
  }

  absorb(other: BatchedOutcomes): void {
    this.failed += other.failed;
    this.timedOut += other.timedOut;
    for (let batch = 0; batch < this.batches.length; batch++) this.batches[batch].absorb(other.batches[batch]);
  }

  figure(statistic: Statistic): BatchedFigure | null {
    if (this.whole.count === 0) return null;
    return statistic === 'mean' ? this.mean() : this.percentile(statistic);
  }

  summary(percentiles = USUAL_PERCENTILES): Summary {
    const { whole, failed, timedOut } = this;
    const mean = this.figure('mean');
    const summary = {
      sent: whole.count + failed + timedOut,
      count: whole.count,
      failed,
      timedOut,
      mean: mean?.value ?? null,
      ci95: mean?.ci95 ?? null,
      ...Object.fromEntries(percentiles.map((name) => [name, null])),
      max: whole.count > 0 ? whole.maxSeconds : null,
    } as Summary;
    for (const statistic of percentiles) {
      const figure = this.figure(statistic);
      summary[statistic] = figure?.value ?? null;
      if (figure?.ci95) summary.percentileCi95 = { ...summary.percentileCi95, [statistic]: figure.ci95 };
    }
    return summary;
  }

  private mean(): BatchedFigure {
    const value = this.whole.sumSeconds / this.whole.count;
    if (this.isTooShortFor('mean') || !supportsInterval(this.counts())) return { value, batches: null, ci95: null };
    const batches = this.perRequest((batch) => batch.sumSeconds);
    const halfWidth = halfWidthOf(errorOfBatches(batches));
    return { value, batches, ci95: [Math.max(0, value - halfWidth), upperEndOf(value, halfWidth)] };
  }

  private percentile(name: Percentile): BatchedFigure {
    const beyond = shareBeyond(name);
    const { whole } = this;
    const value = whole.quantile(1 - beyond);
    if (
      this.isTooShortFor(name) ||
      !supportsInterval(this.counts()) ||
      whole.count * supportingShare(name) < MIN_BEYOND_PERCENTILE
    )
      return { value, batches: null, ci95: null };
    const sharesOver = (seconds: number): number[] =>
      this.perRequest((batch) => batch.count - batch.countAtMost(seconds));
    const ci95 = percentileInterval(whole, beyond, sharesOver);
    // Batch values for comparing points: the shares, scaled to give the interval's longer side.
    const shares = sharesOver(value);
    const [meanShare, margin] = [averageOf(shares), halfWidthOf(errorOfBatches(shares))];
    const secondsPerShare = margin > 0 ? Math.max(ci95[1] - value, value - ci95[0]) / margin : 0;
    return { value, batches: shares.map((share) => value + secondsPerShare * (share - meanShare)), ci95 };
  }

  private perRequest(totalOf: (batch: LatencySample) => number): number[] {
    return ratioBatches(this.batches.map(totalOf), this.counts());
  }

  /**
   * What a figure without an interval is at least. A short run can be unlucky, but hardly twice over in every batch.
   * Undefined where the batches are too thin to say.
   */
  floorOf(statistic: Statistic): number | undefined {
    if (this.batches.some(({ count }) => count < MIN_REQUESTS)) return undefined;
    const figureOf = (batch: LatencySample): number =>
      statistic === 'mean' ? batch.sumSeconds / batch.count : batch.quantile(1 - shareBeyond(statistic));
    return minOf(this.batches.map(figureOf)) / 2;
  }

  counts(): number[] {
    return this.batches.map((batch) => batch.count);
  }
}

/** Reads and writes, apart and together. */
export class Recording {
  readonly percentiles: Percentile[];
  private readonly read: BatchedOutcomes | null;
  private readonly write: BatchedOutcomes | null;
  private both: BatchedOutcomes | null = null;

  constructor(
    scenario: Scenario,
    private readonly newSample: () => LatencySample,
  ) {
    this.percentiles = percentilesOf(scenario);
    this.read = scenario.reads ? new BatchedOutcomes(newSample) : null;
    this.write = scenario.writes ? new BatchedOutcomes(newSample) : null;
  }

  add(op: Operation, outcome: Outcome, latencySeconds: number, batch: number): void {
    (op === 'read' ? this.read : this.write)?.add(outcome, latencySeconds, batch);
  }

  /** For use once recording is over. */
  series(op: Metric['op']): BatchedOutcomes | null {
    if (op !== 'all') return this[op];
    if (this.read === null || this.write === null) return this.read ?? this.write;
    if (this.both === null) {
      this.both = new BatchedOutcomes(this.newSample);
      this.both.absorb(this.read);
      this.both.absorb(this.write);
    }
    return this.both;
  }

  map<T>(describe: (series: BatchedOutcomes, op: Metric['op']) => T | null): ByOperation<T> {
    const described: ByOperation<T> = {};
    for (const op of OPERATIONS_AND_ALL) {
      const series = this.series(op);
      const value = series === null ? null : describe(series, op);
      if (value !== null) described[op] = value;
    }
    return described;
  }

  /** For use once recording is over. */
  withholdIntervals(isTooShortFor: (metric: Metric) => boolean): void {
    for (const op of OPERATIONS_AND_ALL) {
      const series = this.series(op);
      if (series !== null) series.isTooShortFor = (statistic) => isTooShortFor({ op, statistic });
    }
  }

  summaries(): ByOperation<Summary> {
    return this.map((series) => series.summary(this.percentiles));
  }

  get hasErrors(): boolean {
    const all = this.series('all');
    return all !== null && all.failed + all.timedOut > 0;
  }
}
