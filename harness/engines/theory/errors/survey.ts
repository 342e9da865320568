// A survey is a grid of simulated systems, made by scripts/survey-errors.ts. This reads one between its grid points.

import { percentilesAmong, type Statistic, shareBeyond } from '../../../../core/percentiles.ts';
import { maxOf, minOf, ROUNDING, sumOf } from '../../../../core/sums.ts';
import type { Interval, Prediction } from '../../../result/schema.ts';

/** Scales on which errors change about evenly. */
const SCALES = {
  count: Math.log1p,
  load: (load: number): number => -Math.log1p(-load),
  ratio: Math.sqrt,
  linear: (value: number): number => value,
};

export interface SurveyAxis<Name extends string = string> {
  name: Name;
  scale: keyof typeof SCALES;
  /** Ascending. */
  values: number[];
}

export interface ErrorSurvey<Name extends string = string> {
  axes: SurveyAxis<Name>[];
  statistics: Statistic[];
  /**
   * A row for each grid point, the last axis changing fastest. It has the least and the greatest ratio of simulation to
   * formula for each statistic in turn, and is null where the system takes too long to simulate.
   */
  rows: (number[] | null)[];
}

/** A system's place on the axes of a survey. */
export type Site<Of extends ErrorSurvey> = Record<Of['axes'][number]['name'], number>;
export type SurveyedFigures = { [statistic in Statistic]?: number };
export type Ranges = NonNullable<Prediction['range']>;

interface Neighbour {
  index: number;
  weight: number;
}

/** The grid values on either side, the one that is hit, or none off the axis. */
function neighboursOn({ scale, values }: SurveyAxis, value: number): Neighbour[] {
  const hit = values.findIndex((each) => Math.abs(each - value) <= ROUNDING);
  if (hit >= 0) return [{ index: hit, weight: 1 }];
  const above = values.findIndex((each) => each > value);
  if (above <= 0) return [];
  const [from, at, to] = [values[above - 1], value, values[above]].map(SCALES[scale]);
  const weight = (at - from) / (to - from);
  return [
    { index: above - 1, weight: 1 - weight },
    { index: above, weight },
  ];
}

function cornersAround<Name extends string>(axes: SurveyAxis<Name>[], site: Record<Name, number>): Neighbour[] {
  return axes.reduce<Neighbour[]>(
    (corners, axis) =>
      neighboursOn(axis, site[axis.name]).flatMap((next) =>
        corners.map(({ index, weight }) => ({
          index: index * axis.values.length + next.index,
          weight: weight * next.weight,
        })),
      ),
    [{ index: 0, weight: 1 }],
  );
}

/** Interpolates logarithms, then moves to one side by the most that a monotone parabola can leave its chord. */
function interpolate(ratios: number[], corners: Neighbour[], side: -1 | 1): number {
  const logs = ratios.map(Math.log);
  const centre = sumOf(corners.map(({ weight }, i) => weight * logs[i]));
  const bend = sumOf(corners.map(({ weight }, i) => weight * Math.abs(logs[i] - centre))) / 2;
  return Math.exp(centre + side * bend);
}

/** A percentile between two surveyed ones may err as either does. Outside them nothing is known. */
function surveyedAround(statistic: Statistic, surveyed: Statistic[]): Statistic[] {
  if (statistic === 'mean') return [statistic];
  const percentiles = percentilesAmong(surveyed);
  const faster = percentiles.findLast((name) => shareBeyond(name) >= shareBeyond(statistic));
  const slower = percentiles.find((name) => shareBeyond(name) <= shareBeyond(statistic));
  return faster && slower ? [faster, slower] : [];
}

/** A range for each figure that the true one is known to be within two ratios of. */
export function rangesOf(figures: SurveyedFigures, ratiosOf: (statistic: Statistic) => Interval | undefined): Ranges {
  const ranges: Ranges = {};
  for (const statistic of ['mean' as const, ...percentilesAmong(Object.keys(figures))]) {
    const [seconds, ratios] = [figures[statistic], ratiosOf(statistic)];
    if (seconds !== undefined && ratios) ranges[statistic] = [seconds * ratios[0], seconds * ratios[1]];
  }
  return ranges;
}

/** Where the true figures lie, given those of the formula that was surveyed. Undefined outside the survey. */
export function surveyedRanges<Name extends string>(
  { axes, statistics, rows }: ErrorSurvey<Name>,
  site: Record<Name, number>,
  figures: SurveyedFigures,
): Ranges | undefined {
  const corners = cornersAround(axes, site);
  const around = corners.map(({ index }) => rows[index]).filter((row) => row != null);
  if (corners.length === 0 || around.length < corners.length) return undefined;
  const ratioIn = (column: number, side: -1 | 1): number =>
    interpolate(
      around.map((row) => row[column]),
      corners,
      side,
    );
  return rangesOf(figures, (statistic) => {
    const columns = surveyedAround(statistic, statistics).map((name) => 2 * statistics.indexOf(name));
    if (columns.length === 0) return undefined;
    return [
      minOf(columns.map((column) => ratioIn(column, -1))),
      maxOf(columns.map((column) => ratioIn(column + 1, 1))),
    ];
  });
}
