import { type Percentile, percentilesAmong, type Statistic, statisticName } from '../../core/percentiles.ts';
import { type Metric, type ObjectiveTerm, OPERATIONS, type Operation } from '../../core/scenario.ts';
import { commonTimeUnit, type DisplayUnit } from '../base/format.ts';
import { bestPrediction, tightestBound } from './formula-figures.ts';
import { boundsIn, parseObjective } from './objective.ts';
import type { Estimate, Interval, PointResult, Result, Summary } from './schema.ts';

/** A value with its 95% interval, where it has one. */
export interface Figure {
  value: number;
  ci95: Interval | null;
}

export const SUMMARY_SOURCES = ['simulated', 'measured', 'twin'] as const;
export const SOURCES_BY_TRUST = ['estimate', 'measured', 'simulated', 'formula'] as const;

/** `lower` and `upper` are the tightest bounds that any formula gives. */
export type FigureSource = (typeof SOURCES_BY_TRUST)[number] | 'twin' | 'lower' | 'upper';

export function objectiveOf(result: Result): ObjectiveTerm[] {
  return parseObjective(result.experiment.run.objective);
}

/** The operations that these points serve. */
export function operationsOf(points: PointResult[]): Operation[] {
  const has = (point: PointResult, op: Operation): boolean =>
    Boolean(point.simulated?.[op] ?? point.measured?.[op]) ||
    point.predicted.some((formula) => formula.op === op || formula.op === 'all');
  return OPERATIONS.filter((op) => points.some((point) => has(point, op)));
}

/** As `operationsOf`, with `all` only where it says something new. */
export function shownOperationsOf(points: PointResult[]): Metric['op'][] {
  const operations = operationsOf(points);
  return operations.length === 1 ? operations : [...operations, 'all'];
}

/** Every percentile that a summary or a formula of these points has. */
export function percentilesAt(points: PointResult[]): Percentile[] {
  const holders = points.flatMap((point) => [
    ...point.predicted,
    ...SUMMARY_SOURCES.flatMap((source) => Object.values(point[source] ?? {})),
  ]);
  return percentilesAmong(holders.flatMap(Object.keys));
}

/** The mean and the percentiles, without p99.9, which would repeat p999. */
export function shownStatisticsOf(points: PointResult[]): Statistic[] {
  return ['mean', ...percentilesAt(points).filter((name) => name !== statisticName('p999'))];
}

/** For tables that have no room for all: the mean, p99, and whatever the experiment is judged by. */
export function featuredStatisticsOf(result: Result): Statistic[] {
  const judged = [...objectiveOf(result), ...boundsIn(result.experiment)].map(({ statistic }) => statistic);
  const featured = (['mean', 'p99', ...judged] as const).map(statisticName);
  return shownStatisticsOf(result.points).filter((name) => featured.includes(statisticName(name)));
}

export function summaryFigure(summary: Summary | Estimate | undefined, statistic: Statistic): Figure | null {
  const value = summary?.[statistic];
  if (!summary || value == null) return null;
  return { value, ci95: (statistic === 'mean' ? summary.ci95 : summary.percentileCi95?.[statistic]) ?? null };
}

/** The summary that holds a metric. A rebuild's length stands as the mean of one that lacks nothing. */
export function summaryOf(
  point: Pick<PointResult, 'recovery' | (typeof SUMMARY_SOURCES)[number]>,
  source: (typeof SUMMARY_SOURCES)[number],
  { op, recovery }: Metric,
): Summary | undefined {
  if (recovery === undefined) return point[source]?.[op];
  const rebuild = point.recovery?.[source];
  if (recovery === 'latency' || rebuild === undefined) return rebuild?.[op];
  const count = Number.MAX_SAFE_INTEGER;
  return { sent: count, count, failed: 0, timedOut: 0, mean: rebuild.seconds, ci95: rebuild.ci95 } as Summary;
}

export function metricFigure(point: PointResult, source: FigureSource, metric: Metric): Figure | null {
  if (source === 'estimate') {
    return metric.recovery ? null : summaryFigure(point.estimate?.[metric.op], metric.statistic);
  }
  if (source === 'formula' || source === 'lower' || source === 'upper') {
    const value =
      source === 'formula' ? bestPrediction(point.predicted, metric) : tightestBound(point, source, metric, [source]);
    return value == null ? null : { value, ci95: null };
  }
  return summaryFigure(summaryOf(point, source, metric), metric.statistic);
}

/** A weighted sum. Its interval adds up those of the terms, which is wide enough however they are correlated. */
export function figureOf(point: PointResult, source: FigureSource, terms: ObjectiveTerm[]): Figure | null {
  const sum: Figure = { value: 0, ci95: [0, 0] };
  for (const term of terms) {
    const figure = metricFigure(point, source, term);
    if (!figure) return null;
    sum.value += term.weight * figure.value;
    sum.ci95 = sum.ci95 &&
      figure.ci95 && [sum.ci95[0] + term.weight * figure.ci95[0], sum.ci95[1] + term.weight * figure.ci95[1]];
  }
  return sum;
}

export function objectiveUnit(points: PointResult[], terms: ObjectiveTerm[]): DisplayUnit {
  const sources = [...SOURCES_BY_TRUST, 'lower', 'upper'] as const;
  return commonTimeUnit(
    points.map((point) => sources.map((source) => figureOf(point, source, terms)).find(Boolean)?.value),
  );
}

/** The requests of one source that failed or timed out, over reads and writes. */
export function errorsOf(
  point: PointResult,
  source: (typeof SUMMARY_SOURCES)[number],
): { sent: number; failed: number; timedOut: number } | null {
  const { all, read, write } = point[source] ?? {};
  const total = (key: 'sent' | 'failed' | 'timedOut'): number => all?.[key] ?? (read?.[key] ?? 0) + (write?.[key] ?? 0);
  const errors = { sent: total('sent'), failed: total('failed'), timedOut: total('timedOut') };
  return errors.failed + errors.timedOut > 0 ? errors : null;
}

export function hasErrors(point: PointResult): boolean {
  return SUMMARY_SOURCES.some((source) => errorsOf(point, source));
}
