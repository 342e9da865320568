// Which intervals the figures of an outside system get. Nothing inside it can be seen, and its model may be wrong.

import type { Metric, Scenario } from '../../../core/scenario.ts';
import { averageOf } from '../../../core/sums.ts';
import type { Assessment } from '../../engines/live/long-run/assess.ts';
import type { Section } from '../../engines/live/long-run/window-spread.ts';
import type { SteadyMeasurement } from '../../engines/live/measure-scenario.ts';
import { cellOf, type OperationLog, outcomeOf } from '../../engines/live/request-log.ts';
import { caveat } from '../../result/caveats.ts';
import { summaryFigure } from '../../result/figures.ts';
import type { ByOperation, Interval, Summary } from '../../result/schema.ts';
import { NO_TRUST, type Trust, withIntervals } from './live-intervals.ts';

/** A run's own batches serve once it holds this many stretches of requests that resemble each other. */
const MIN_STRETCHES = 25;
/** A model that is further off than this factor says nothing of how much the system varies. */
const USABLE_RATIO = 1.5;
const MAX_VALUES = 4096;

/** How many independent values the latencies are worth, by their integrated autocorrelation. */
function stretchesIn(log: OperationLog): number {
  const all = Array.from({ length: log.rows }, (_, row) => row)
    .filter((row) => outcomeOf(log, row) === 'ok')
    .map((row) => cellOf(log, row, 'latencySeconds'));
  const step = Math.ceil(all.length / MAX_VALUES);
  const values = Array.from({ length: Math.floor(all.length / step) }, (_, i) =>
    averageOf(all.slice(i * step, (i + 1) * step)),
  );
  const mean = averageOf(values);
  const covarianceAt = (lag: number): number =>
    values.reduce((sum, value, i) => (i < lag ? sum : sum + (value - mean) * (values[i - lag] - mean)), 0);
  const variance = covarianceAt(0);
  let length = 1;
  for (let lag = 1, covariance = covarianceAt(1); covariance > 0; covariance = covarianceAt(++lag))
    length += (2 * covariance) / variance;
  return length === 1 ? Number.POSITIVE_INFINITY : values.length / length;
}

/** The wider of the run's own interval and the spread of its model's runs, where the model is near enough to count. */
export function trustInOutside({ run }: Scenario, measured: SteadyMeasurement, assessment: Assessment | null): Trust {
  // Reads and writes wait in the same queues, and the commoner of the two shows those best.
  const { read, write } = measured.log;
  const shortfall = MIN_STRETCHES / stretchesIn(read.rows >= write.rows ? read : write);
  const isModelNear = Math.abs(Math.log(assessment?.gaps?.all?.mean?.ratio ?? 0)) < Math.log(USABLE_RATIO);
  const spreads = isModelNear ? assessment?.spreads : undefined;
  if (spreads?.whole === undefined && shortfall > 1) {
    return { ...NO_TRUST, caveats: caveat('long-slow-stretches', { seconds: 2 * shortfall * run.durationSeconds }) };
  }
  const rangesOf = (
    section: Section,
    figures: ByOperation<Summary>,
    { op, statistic }: Metric,
  ): [own: Interval, wide: Interval] | null => {
    const { value = 0, ci95 } = summaryFigure(figures[op], statistic) ?? {};
    const factors = spreads?.[section]?.[op]?.[statistic]?.factors;
    if (factors === undefined && shortfall > 1 && section !== 'whole') return null;
    const [low, high] = factors ?? [1, 1];
    return ci95 ? [ci95, [Math.min(ci95[0], value * low), Math.max(ci95[1], value * high)]] : null;
  };
  return {
    isOwnErrorSound: true,
    intervalsFor(section, figures): ReturnType<Trust['intervalsFor']> {
      const { read: reads, ...others } = withIntervals(
        figures,
        (metric) => rangesOf(section, figures, metric)?.[1] ?? null,
      );
      // No model has a first byte, so that keeps the run's own interval wherever the run is long enough for one.
      const firstByte = shortfall > 1 ? reads?.firstByte : figures.read?.firstByte;
      return { ...(reads && { read: { ...reads, firstByte } }), ...others };
    },
    slackOf(metric): number {
      const [own, wide] = rangesOf('whole', measured.summaries, metric)?.map(([low, high]) => (high - low) / 2) ?? [
        0, 0,
      ];
      return Math.sqrt(wide ** 2 - own ** 2);
    },
    caveats: [],
  };
}
