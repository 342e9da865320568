// What the formulas prove of a point. Approximations prove nothing, and are left out.
import type { ObjectiveTerm } from '../../core/scenario.ts';
import { formulasFor } from '../report/figures.ts';
import type { PointResult } from '../result/types.ts';

function provenFigures(point: PointResult, term: ObjectiveTerm, side: 'lower' | 'upper'): number[] {
  return formulasFor(point, term).flatMap((formula) =>
    formula.kind === side || formula.kind === 'exact' ? (formula[term.statistic] ?? []) : [],
  );
}

/** 0 where nothing is proven. */
export function formulaFloor(point: PointResult, terms: ObjectiveTerm[]): number {
  return terms.reduce((sum, term) => sum + term.weight * Math.max(0, ...provenFigures(point, term, 'lower')), 0);
}

/** Infinity where nothing is proven. */
export function formulaCeiling(point: PointResult, terms: ObjectiveTerm[]): number {
  return terms.reduce((sum, term) => sum + term.weight * Math.min(...provenFigures(point, term, 'upper')), 0);
}
