// A calibrated model's figure is never shown without a word on how far off the model was.
import { statisticName } from '../../../core/percentiles.ts';
import type { Metric, ModelError, ObjectiveTerm } from '../../../core/scenario.ts';
import { maxOf } from '../../../core/sums.ts';
import { formatPlain, formatSeconds } from '../../base/format.ts';
import { printable } from '../../base/text.ts';
import { approximationRange, isExact } from '../../result/formula-figures.ts';
import { modelErrorOf } from '../../result/judge.ts';
import {
  calibrationOf,
  modelErrorIn,
  nearestTailEnd,
  tailEndOf,
  uncheckedWords,
  withModelError,
} from '../../result/model-error.ts';
import type { Interval, PointResult, Source } from '../../result/schema.ts';
import { rankedFigure } from '../../result/words.ts';
import { RANKING_SOURCES } from './standing.ts';

export const EMULATED_WORDS = "the live run emulated the model's times, so it measured the model and not the store";

export const FURTHER_TAIL_ADVICE = 'An unknown error settles nothing. A longer run.duration checks rarer percentiles.';

/** `1.2`, for an error of 0.2. */
export function formatFactor(error: number): string {
  return error < 0.01 ? String(1 + Number(error.toPrecision(1))) : formatPlain(1 + error);
}

/** Where the real system's figure is expected, by the figure's own uncertainty and the model's error together. */
export function realRange(point: PointResult, source: Source, terms: ObjectiveTerm[]): Interval | null {
  const calibration = calibrationOf(point, source);
  const figure = calibration && rankedFigure(point, source, terms);
  if (!figure || uncheckedWords([calibration], terms)) return null;
  const isRough = source === 'predicted' && !isExact(point, terms);
  const own = isRough ? approximationRange(point, terms) : (figure.ci95 ?? ([figure.value, figure.value] as Interval));
  return own && withModelError(own, modelErrorOf({ point, source }, terms));
}

/** By the model's figure that is closest to the real system. */
export function leadingRealRange(point: PointResult, terms: ObjectiveTerm[]): Interval | null {
  return RANKING_SOURCES.map((source) => realRange(point, source, terms)).find(Boolean) ?? null;
}

/** `a factor of 1.2 in means and 1.5 in percentiles up to p99, and by an unknown one beyond`. */
export function factorWords(calibrations: ModelError[]): string {
  const [mean, tail] = (['meanError', 'tailError'] as const).map((key) =>
    formatFactor(maxOf(calibrations.map((each) => each[key]))),
  );
  const end = nearestTailEnd(calibrations.map(tailEndOf));
  if (end === 'none') return `a factor of ${mean} in means, and by an unknown one in percentiles`;
  const tails = `${mean === tail ? '' : `${tail} `}in percentiles up to ${statisticName(end)}`;
  return `a factor of ${mean} in means and ${tails}, and by an unknown one beyond`;
}

/** For a table or a chart, without its capital and full stop. False where no point is of a calibrated model. */
export function modelErrorNote(points: PointResult[], metrics?: Metric[]): string | false {
  const calibrations = points.flatMap(({ calibration }) => calibration ?? []);
  if (calibrations.length === 0) return false;
  const start = 'the real system may differ from the calibrated model by';
  if (metrics === undefined) return `${start} ${factorWords(calibrations)}`;
  const error = maxOf(calibrations.map((each) => modelErrorIn(each, metrics)));
  return uncheckedWords(calibrations, metrics) ?? `${start} a factor of ${formatFactor(error)}`;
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
export function noWinnerSentence(points: PointResult[], source: Source, metrics: Metric[]): string | false {
  const hasRealFigures =
    source === 'measured' && points.some((point) => point.measured && point.measurement !== 'emulated');
  const calibrations = hasRealFigures ? [] : points.map(({ calibration }) => calibration);
  const doubt = calibrations.find((each) => each?.doubt)?.doubt;
  const reason = doubt ? doubtWords(doubt) : uncheckedWords(calibrations, metrics);
  return reason !== null && `no winner is named, since ${reason}`;
}
