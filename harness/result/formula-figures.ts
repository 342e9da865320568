import type { Metric, ObjectiveTerm } from '../../core/scenario.ts';
import { maxOf, minOf, sumOf } from '../../core/sums.ts';
import type { Interval, PointResult, Prediction, Score } from './schema.ts';

/** It leaves out queueing, so it would favour whichever point it is printed for. */
export const LIGHT_TRAFFIC_MODEL = 'correlated-light-traffic';

type Predicted = Pick<PointResult, 'predicted'> & Partial<Pick<PointResult, 'operations'>>;

/** Formulas have entries for `all` only where there are both reads and writes. */
export function formulasFor({ predicted, operations }: Predicted, { op, statistic, recovery }: Metric): Prediction[] {
  if (recovery) return [];
  const sent = operations ?? [...new Set(predicted.map((formula) => formula.op))];
  const covered = op === 'all' && sent.length === 1 ? sent[0] : op;
  return predicted.filter((formula) => formula.op === covered && formula[statistic] !== undefined);
}

function bestFormula(point: Predicted, metric: Metric): Prediction | undefined {
  const candidates = formulasFor(point, metric).filter(({ model }) => model !== LIGHT_TRAFFIC_MODEL);
  return candidates.find(({ kind }) => kind === 'exact') ?? candidates.find(({ kind }) => kind === 'approximation');
}

/**
 * The exact figure, or else the approximation. Never a bound. The formulas alone are enough here: beside such a figure
 * for one of two operations, there is always an entry for `all`.
 */
export function bestPrediction(predicted: Prediction[], metric: Metric): number | null {
  return bestFormula({ predicted }, metric)?.[metric.statistic] ?? null;
}

/** 0 where nothing is proven. */
export function formulaFloor(point: Predicted, terms: ObjectiveTerm[]): number {
  return terms.reduce((sum, term) => sum + term.weight * (tightestBound(point, 'lower', term) ?? 0), 0);
}

/** Infinity where nothing is proven. */
export function formulaCeiling(point: Predicted, terms: ObjectiveTerm[]): number {
  return terms.reduce((sum, term) => sum + term.weight * (tightestBound(point, 'upper', term) ?? Infinity), 0);
}

/** Whether every formula behind the figure is exact. */
export function isExact(point: Predicted, terms: ObjectiveTerm[]): boolean {
  return terms.every((term) => formulasFor(point, term).some(({ kind }) => kind === 'exact'));
}

/** The tightest figure on one side, among formulas of these kinds. Null where there is none. */
export function tightestBound(
  point: Predicted,
  side: 'lower' | 'upper',
  metric: Metric,
  kinds = [side, 'exact'],
): number | null {
  const bounds = formulasFor(point, metric).flatMap((formula) =>
    kinds.includes(formula.kind) ? (formula[metric.statistic] ?? []) : [],
  );
  return bounds.length === 0 ? null : (side === 'lower' ? maxOf : minOf)(bounds);
}

/** The objective by formula, for ranking. Undefined where a term has no exact or approximate figure. */
export function formulaScore(point: Predicted, terms: ObjectiveTerm[]): Score | undefined {
  const value = sumOf(terms.map((term) => term.weight * (bestFormula(point, term)?.[term.statistic] ?? Number.NaN)));
  return Number.isNaN(value) ? undefined : { value, parts: [] };
}

function knownRange(point: Predicted, metric: Metric): Interval | undefined {
  const formula = bestFormula(point, metric);
  const seconds = formula?.[metric.statistic];
  return formula?.kind === 'exact' && seconds !== undefined ? [seconds, seconds] : formula?.range?.[metric.statistic];
}

/** Where the true figure lies by all that formulas say: known errors, or else bounds. From 0 to Infinity without any. */
export function possibleRange(point: Predicted, terms: ObjectiveTerm[]): Interval {
  return terms.reduce<Interval>(
    ([low, high], term) => {
      const once = [{ ...term, weight: 1 }];
      const range = knownRange(point, term) ?? [formulaFloor(point, once), formulaCeiling(point, once)];
      return [low + term.weight * range[0], high + term.weight * range[1]];
    },
    [0, 0],
  );
}

/** Where the true figure lies, by an approximation's known error. Null for an exact figure, and where it is not known. */
export function approximationRange(point: Predicted, terms: ObjectiveTerm[]): Interval | null {
  return !isExact(point, terms) && terms.every((term) => knownRange(point, term)) ? possibleRange(point, terms) : null;
}
