// A calibrated model's figure is never shown without a word on how far off the model was.
import type { Metric, ModelError, ObjectiveTerm } from '../../../core/scenario.ts';
import { maxOf } from '../../../core/sums.ts';
import { formatPlain, formatSeconds } from '../../base/format.ts';
import { printable } from '../../base/text.ts';
import { approximationRange, isExact } from '../../result/formula-figures.ts';
import { modelErrorOf } from '../../result/judge.ts';
import { calibrationOf, modelErrorIn, withModelError } from '../../result/model-error.ts';
import type { Interval, PointResult, Source } from '../../result/schema.ts';
import { rankedFigure } from '../../result/words.ts';
import { RANKING_SOURCES } from './standing.ts';

export const EMULATED_WORDS = "the live run emulated the model's times, so it measured the model and not the store";

/** `1.2`, for an error of 0.2. */
export function formatFactor(error: number): string {
  return error < 0.01 ? String(1 + Number(error.toPrecision(1))) : formatPlain(1 + error);
}

/** Where the real system's figure is expected, by the figure's own uncertainty and the model's error together. */
export function realRange(point: PointResult, source: Source, terms: ObjectiveTerm[]): Interval | null {
  const figure = calibrationOf(point, source) && rankedFigure(point, source, terms);
  if (!figure) return null;
  const isRough = source === 'predicted' && !isExact(point, terms);
  const own = isRough ? approximationRange(point, terms) : (figure.ci95 ?? ([figure.value, figure.value] as Interval));
  return own && withModelError(own, modelErrorOf({ point, source }, terms));
}

/** By the model's figure that is closest to the real system. */
export function leadingRealRange(point: PointResult, terms: ObjectiveTerm[]): Interval | null {
  return RANKING_SOURCES.map((source) => realRange(point, source, terms)).find(Boolean) ?? null;
}

/** `a factor of 1.2`, or with both kinds of figure `a factor of 1.2 in means and 1.5 in percentiles`. */
function factorWords(calibrations: ModelError[], metrics?: Metric[]): string {
  const factorIn = (among: Pick<Metric, 'statistic'>[]): string =>
    formatFactor(maxOf(calibrations.map((each) => modelErrorIn(each, among))));
  if (metrics) return `a factor of ${factorIn(metrics)}`;
  const [mean, tail] = [factorIn([{ statistic: 'mean' }]), factorIn([{ statistic: 'p99' }])];
  return mean === tail ? `a factor of ${mean}` : `a factor of ${mean} in means and ${tail} in percentiles`;
}

/** For a table or a chart, without its capital and full stop. False where no point is of a calibrated model. */
export function modelErrorNote(points: PointResult[], metrics?: Metric[]): string | false {
  const calibrations = points.flatMap(({ calibration }) => calibration ?? []);
  return (
    calibrations.length > 0 &&
    `the real system may differ from the calibrated model by ${factorWords(calibrations, metrics)}`
  );
}

/** What follows a headline's figure, which is of these points: a range where there is one point. */
export function modelErrorSentences(
  points: PointResult[],
  source: Source,
  terms: ObjectiveTerm[],
  { withRange = true } = {},
): (string | false)[] {
  const modelled = points.filter((point) => calibrationOf(point, source));
  const note = modelErrorNote(modelled, terms);
  if (!note) return [];
  const range = withRange && points.length === 1 && realRange(points[0], source, terms);
  return [
    source === 'measured' && EMULATED_WORDS,
    range ? `${note}, so expect ${formatSeconds(range[0])} to ${formatSeconds(range[1])}` : note,
  ];
}

export function doubtWords(doubt: string): string {
  return `the calibration is in doubt: ${printable(doubt).replace(/[.\s]+$/, '')}`;
}

/** Why the figures of this source name no winner among these points, or false. */
export function noWinnerSentence(points: PointResult[], source: Source): string | false {
  const hasRealFigures =
    source === 'measured' && points.some((point) => point.measured && point.measurement !== 'emulated');
  const doubt = !hasRealFigures && points.find(({ calibration }) => calibration?.doubt)?.calibration?.doubt;
  return doubt ? `no winner is named, since ${doubtWords(doubt)}` : false;
}
