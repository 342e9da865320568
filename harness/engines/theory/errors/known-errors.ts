// Where the true figures lie, for each approximation. Each function gives undefined where that is not known.

import type { Statistic } from '../../../../core/percentiles.ts';
import { mapValues } from '../../../base/tree.ts';
import { tightestBound } from '../../../result/formula-figures.ts';
import type { Interval, Prediction } from '../../../result/schema.ts';
import { SURVEY as MEAN_FIELD } from './mean-field.generated.ts';
import { SURVEY as RANDOM_PLACEMENT } from './random-placement.generated.ts';
import { SURVEY as READ_PRIORITY } from './read-priority.generated.ts';
import { type Ranges, rangesOf, type Site, type SurveyedFigures, surveyedRanges } from './survey.ts';
import { SURVEY as TANDEM } from './tandem.generated.ts';
import { SURVEY as WRITE_PRIORITY } from './write-priority.generated.ts';

export function mapRanges(ranges: Ranges, change: (range: Interval, statistic: Statistic) => Interval): Ranges {
  return mapValues(ranges as Record<Statistic, Interval>, change);
}

function withoutError(figures: SurveyedFigures): Ranges {
  return rangesOf(figures, () => [1, 1]);
}

/** One stage is an M/M/1 queue, and without load the stages are independent. */
export function tandemRanges(site: Site<typeof TANDEM>, figures: SurveyedFigures): Ranges | undefined {
  return site.k === 1 || site.load === 0 ? withoutError(figures) : surveyedRanges(TANDEM, site, figures);
}

/** A cluster that is larger than any surveyed lies between the largest and the limit, which is the formula. */
export function meanFieldRanges(site: Site<typeof MEAN_FIELD>, mean: number): Ranges | undefined {
  const least = MEAN_FIELD.axes.find(({ name }) => name === 'shareSampled')?.values[0] ?? 0;
  if (site.shareSampled >= least) return surveyedRanges(MEAN_FIELD, site, { mean });
  const ranges = surveyedRanges(MEAN_FIELD, { ...site, shareSampled: least }, { mean });
  return ranges && mapRanges(ranges, ([low, high]) => [Math.min(low, mean), Math.max(high, mean)]);
}

/** With at most one secondary, a write passes through M/M/1 queues in a row. */
export function writePriorityRanges(site: Site<typeof WRITE_PRIORITY>, mean: number): Ranges | undefined {
  return site.n <= 2 ? withoutError({ mean }) : surveyedRanges(WRITE_PRIORITY, site, { mean });
}

export function readPriorityRanges(site: Site<typeof READ_PRIORITY>, baselineSeconds: number): Ranges | undefined {
  return surveyedRanges(READ_PRIORITY, site, { mean: baselineSeconds });
}

/**
 * The survey averages over placements, and an experiment draws one for each object. Their means vary by less than a
 * third, so 1 / √objects is over three standard errors.
 */
export function randomPlacementRanges(
  site: Site<typeof RANDOM_PLACEMENT>,
  objects: number,
  mean: number,
): Ranges | undefined {
  const ranges = surveyedRanges(RANDOM_PLACEMENT, site, { mean });
  const luck = 1 / Math.sqrt(objects);
  return ranges && mapRanges(ranges, ([low, high]) => [low * (1 - luck), high * (1 + luck)]);
}

/** Cuts each range to what the bounds and exact figures of its own operation allow. */
export function withinBounds(predicted: Prediction[]): Prediction[] {
  return predicted.map((formula) => {
    const { op, range } = formula;
    if (!range) return formula;
    const point = { predicted: predicted.filter((other) => other.op === op) };
    const cut = mapRanges(range, (ends, statistic) => {
      const floor = tightestBound(point, 'lower', { op, statistic }) ?? 0;
      const ceiling = tightestBound(point, 'upper', { op, statistic }) ?? Number.POSITIVE_INFINITY;
      return ends.map((seconds) => Math.min(ceiling, Math.max(floor, seconds))) as Interval;
    });
    return { ...formula, range: cut };
  });
}
