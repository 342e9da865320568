import type { Metric, ObjectiveTerm, Operation, Statistic } from '../../core/scenario.ts';
import { parseObjective } from '../experiment/objective.ts';
import type { PointResult, Prediction, Result, Summary } from '../result/types.ts';
import { bestPrediction } from '../theory/best-prediction.ts';
import { commonTimeUnit, type Figure, type TimeUnit } from './words.ts';

export const STATISTICS = ['mean', 'p50', 'p90', 'p99', 'p999'] as const satisfies Statistic[];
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
  return (['read', 'write'] as const).filter((op) => points.some((point) => has(point, op)));
}

/** As `operationsOf`, with `all` only where it says something new. */
export function shownOperationsOf(points: PointResult[]): Metric['op'][] {
  const operations = operationsOf(points);
  return operations.length === 1 ? operations : [...operations, 'all'];
}

export function summaryFigure(summary: Summary | undefined, statistic: Statistic): Figure | null {
  const value = summary?.[statistic];
  if (!summary || value == null) return null;
  return { value, ci95: (statistic === 'mean' ? summary.ci95 : summary.percentileCi95?.[statistic]) ?? null };
}

/** Formulas have entries for `all` only where there are both reads and writes. */
export function formulasFor({ predicted }: PointResult, { op, statistic }: Metric): Prediction[] {
  const standsForAll = op === 'all' && predicted.every((formula) => formula.op === predicted[0].op);
  return predicted.filter((formula) => (standsForAll || formula.op === op) && formula[statistic] !== undefined);
}

function tightestBound(point: PointResult, kind: 'lower' | 'upper', metric: Metric): number | undefined {
  const bounds = formulasFor(point, metric).flatMap((formula) =>
    formula.kind === kind ? (formula[metric.statistic] ?? []) : [],
  );
  if (bounds.length === 0) return undefined;
  return kind === 'lower' ? Math.max(...bounds) : Math.min(...bounds);
}

export function metricFigure(point: PointResult, source: FigureSource, metric: Metric): Figure | null {
  if (source === 'estimate') {
    const estimate = metric.statistic === 'mean' ? point.estimate?.[metric.op] : undefined;
    return estimate ? { value: estimate.mean, ci95: estimate.ci95 } : null;
  }
  if (source === 'formula' || source === 'lower' || source === 'upper') {
    const value = source === 'formula' ? bestPrediction(point.predicted, metric) : tightestBound(point, source, metric);
    return value == null ? null : { value, ci95: null };
  }
  return summaryFigure(point[source]?.[metric.op], metric.statistic);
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

export function objectiveUnit(points: PointResult[], terms: ObjectiveTerm[]): TimeUnit {
  const sources = [...SOURCES_BY_TRUST, 'lower', 'upper'] as const;
  return commonTimeUnit(
    points.map((point) => sources.map((source) => figureOf(point, source, terms)).find(Boolean)?.value),
  );
}

/** Whether every formula behind the figure is exact. */
export function isExact(point: PointResult, terms: ObjectiveTerm[]): boolean {
  return terms.every((term) => formulasFor(point, term).some(({ kind }) => kind === 'exact'));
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
