// The one judge of figures. `rangeOf` says where the truth lies, and every verdict and rank follows from it.
import { percentilesAmong, shareBeyond, supportingShare } from '../../core/percentiles.ts';
import type { Metric, ObjectiveTerm } from '../../core/scenario.ts';
import { maxOf, ROUNDING, sumOf } from '../../core/sums.ts';
import { summaryFigure, summaryOf } from './figures.ts';
import { formulaCeiling, formulaFloor, possibleRange } from './formula-figures.ts';
import { BATCHES, differenceOf, errorOfBatches, halfWidthOf } from './intervals.ts';
import { calibrationOf, modelErrorIn, tieShareOf, withModelError } from './model-error.ts';
import type { LatencyBound } from './objective.ts';
import type { Interval, PointResult, Source } from './schema.ts';

/** One source's figures of a point, as they stood at one moment. */
export interface Look {
  point: PointResult;
  source: Source;
  /** The chance of error on each side of a range. The default gives the 95% intervals that reports show. */
  tail?: number;
  /** A search looks often and acts on what it sees, so it trusts no percentile with few requests beyond it. */
  isSearch?: boolean;
}

export type BoundVerdict = 'met' | 'missed' | 'unsettled';

const UNKNOWN: Interval = [0, Number.POSITIVE_INFINITY];

/** With less than one request a batch beyond it, a percentile is biased and its batch values are far from normal. */
export function isWellSampled({ point, source }: Look, metric: Metric): boolean {
  return (
    source === 'predicted' ||
    (summaryOf(point, source, metric)?.count ?? 0) * supportingShare(metric.statistic) >= BATCHES
  );
}

/** The interval that reports show, stretched to the look's chance of error. */
function intervalOf(look: Look & { source: 'simulated' | 'measured' }, metric: Metric): Interval | null {
  const { point, source, tail } = look;
  const { value = 0, ci95 = null } = summaryFigure(summaryOf(point, source, metric), metric.statistic) ?? {};
  if (ci95 === null || (look.isSearch && !isWellSampled(look, metric))) return null;
  if (tail === undefined || value === 0) return ci95;
  const [batches] = point.scores[source]?.parts ?? [];
  const error = { variance: 1, degreesOfFreedom: batches ? errorOfBatches(batches).degreesOfFreedom : BATCHES - 1 };
  const stretch = halfWidthOf(error, tail) / halfWidthOf(error);
  return [Math.max(0, value - stretch * (value - ci95[0])), value + stretch * (ci95[1] - value)];
}

function sampledRangeOf(look: Look & { source: 'simulated' | 'measured' }, metric: Metric): Interval {
  const { statistic } = metric;
  const own = intervalOf(look, metric);
  if (own !== null) return own;
  // A simulation that is too short can read below what a formula proves of the same model.
  const floor = look.source === 'simulated' ? formulaFloor(look.point, [{ ...metric, weight: 1 }]) : 0;
  if (statistic === 'mean' || !look.isSearch) return [floor, UNKNOWN[1]];
  // A percentile is no less than those below it, so a gross miss shows in few requests.
  const lower = percentilesAmong(Object.keys(summaryOf(look.point, look.source, metric) ?? {}))
    .filter((name) => shareBeyond(name) > shareBeyond(statistic))
    .map((name) => intervalOf(look, { ...metric, statistic: name })?.[0] ?? 0);
  return [maxOf([floor, ...lower]), UNKNOWN[1]];
}

/** The least that is the system's own doing, of a figure that a load generator may have added to. */
export function lessGeneratorsPart({ point, source }: Look, { statistic }: Metric, seconds: number): number {
  const limits = point.caveats.filter(({ effect }) => source === 'measured' && effect === 'may-read-high');
  const parts = limits.map(({ code, params }): number => {
    // Requests that are sent up to so late end up to so late. Of a mean wait, no share s has had more than 1 / s times.
    if (code === 'generator-lag') return params.max as number;
    return code === 'generator-busy' ? (params.seconds as number) / supportingShare(statistic) : seconds;
  });
  return Math.max(0, seconds - sumOf(parts));
}

/** Where the long-run figure of what was looked at lies. That of a weighted sum adds up those of its terms. */
export function ownRangeOf(look: Look, terms: ObjectiveTerm[]): Interval {
  const { point, source } = look;
  if (source === 'predicted') return possibleRange(point, terms);
  return terms.reduce<Interval>(
    ([low, high], term) => {
      const range = sampledRangeOf({ ...look, source }, term);
      return [low + term.weight * lessGeneratorsPart(look, term, range[0]), high + term.weight * range[1]];
    },
    [0, 0],
  );
}

/** 0 unless the look is at a calibrated model. */
export function modelErrorOf({ point, source }: Look, metrics: Metric[]): number {
  return modelErrorIn(calibrationOf(point, source), metrics);
}

/** Where the real system's figure lies, from where the model's own does. */
export function rangeOf(look: Look, metric: Metric, own = ownRangeOf(look, [{ ...metric, weight: 1 }])): Interval {
  return withModelError(own, modelErrorOf(look, [metric]));
}

/** Simulated times are differences of clock readings, so a constant latency comes out a hair to either side. */
export function meetsBound({ limitSeconds, inclusive }: LatencyBound, seconds: number): boolean {
  return inclusive ? seconds <= limitSeconds * (1 + ROUNDING) : seconds < limitSeconds * (1 - ROUNDING);
}

export function verdictOn(look: Look, bound: LatencyBound, own?: Interval): BoundVerdict {
  const [low, high] = rangeOf(look, bound, own);
  if (meetsBound(bound, high)) return 'met';
  return meetsBound(bound, low) ? 'unsettled' : 'missed';
}

/** Whether the figure is shown to lie within a calibration's error of the limit, so that no run can settle it. */
export function isTooClose(look: Look, bound: LatencyBound): boolean {
  const own = ownRangeOf(look, [{ ...bound, weight: 1 }]);
  return own.every((end) => verdictOn(look, bound, [end, end]) === 'unsettled');
}

/** The objective, by which points are put in order. */
export function secondsOf({ point, source }: Look): number {
  return point.scores[source]?.value ?? Number.MAX_VALUE;
}

/** The range of the figure that points are ranked by. A live one is an estimate, which has no range but its score's. */
export function objectiveRangeOf(look: Look, objective: ObjectiveTerm[]): Interval {
  if (look.source === 'measured') return UNKNOWN;
  const [low, high] = ownRangeOf(look, objective);
  const ceiling = Number.isFinite(high) ? high : formulaCeiling(look.point, objective);
  return [Math.min(ceiling, Math.max(low, look.point.scores[look.source]?.floor ?? 0)), ceiling];
}

/** Where a − b lies. Batch by batch where both have batches, which cancels the noise that the two share. */
export function gapBetween(a: Look, b: Look, objective: ObjectiveTerm[]): Interval {
  const [own, other] = [a, b].map((look) =>
    look.isSearch && !objective.every((term) => isWellSampled(look, term)) ? undefined : look.point.scores[look.source],
  );
  const { value = 0, error = null } = (own && other && differenceOf(own, other, { paired: true })) ?? {};
  if (error !== null) {
    const halfWidth = halfWidthOf(error, Math.min(a.tail ?? 0.025, b.tail ?? 0.025));
    return [value - halfWidth, value + halfWidth];
  }
  const [ofA, ofB] = [a, b].map((look) => objectiveRangeOf(look, objective));
  return [ofA[0] - ofB[1], ofA[1] - ofB[0]];
}

/** By what share one of these must be slower than another to lose to it. Infinity under a calibration's doubt. */
export function tieShareAmong(looks: Look[], objective: ObjectiveTerm[]): number {
  return tieShareOf(
    looks.map(({ point, source }) => calibrationOf(point, source)),
    objective,
  );
}

/** Whether `look` is shown to be slower than `rival`, by more than a calibration's error and this further share. */
export function isBeaten(look: Look, rival: Look, objective: ObjectiveTerm[], slack = 0): boolean {
  const baseSeconds = rival.source === 'predicted' ? ownRangeOf(rival, objective)[1] : secondsOf(rival);
  return (
    gapBetween(look, rival, objective)[0] > (ROUNDING + slack + tieShareAmong([look, rival], objective)) * baseSeconds
  );
}

/** The best first, and of equals the cheapest. */
export function inOrder<Entry>(
  entries: Entry[],
  lookOf: (entry: Entry) => Look,
  rankOf = (entry: Entry): number => secondsOf(lookOf(entry)),
): Entry[] {
  const costOf = (entry: Entry): number => lookOf(entry).point.layout.storageCost;
  return entries.toSorted((a, b) => rankOf(a) - rankOf(b) || costOf(a) - costOf(b));
}

/** Whether a calibration leaves the order of these unknown, however far apart they are. */
export function isInDoubt(looks: Look[], objective: ObjectiveTerm[]): boolean {
  return tieShareAmong(looks, objective) === Number.POSITIVE_INFINITY;
}
