// An approximation is never shown without a word on how far off it may be.

import type { ObjectiveTerm } from '../../../core/scenario.ts';
import { formatSeconds, formatShare } from '../../base/format.ts';
import { figureOf } from '../../result/figures.ts';
import { approximationRange, isExact } from '../../result/formula-figures.ts';
import { ownRangeOf } from '../../result/judge.ts';
import type { Interval, PointResult } from '../../result/schema.ts';

export function isApproximated(point: PointResult, terms: ObjectiveTerm[]): boolean {
  return figureOf(point, 'formula', terms) !== null && !isExact(point, terms);
}

/** What follows "an approximation" in a sentence. */
export function knownErrorWords(point: PointResult, terms: ObjectiveTerm[]): string {
  const range = approximationRange(point, terms);
  if (!range) return 'whose error is not known';
  return `whose known error puts the true figure between ${formatSeconds(range[0])} and ${formatSeconds(range[1])}`;
}

/** Whether the approximations behind a ranking by formula are too rough to show that `best` leads. */
export function isLeadWithinError(best: PointResult, rivals: PointResult[], terms: ObjectiveTerm[]): boolean {
  const rangeAt = (point: PointResult): Interval => ownRangeOf({ point, source: 'predicted' }, terms);
  return rivals
    .filter((rival) => rival !== best && rival.scores.predicted && !rival.excludedBy?.length)
    .some(
      (rival) => [best, rival].some((point) => isApproximated(point, terms)) && rangeAt(rival)[0] <= rangeAt(best)[1],
    );
}

/** For a chart's caption: the worst that is known of these points' approximations. False where there are none. */
export function approximationNote(points: PointResult[], terms: ObjectiveTerm[]): string | false {
  const approximated = points.filter((point) => isApproximated(point, terms));
  const ratios = approximated.flatMap((point) =>
    (approximationRange(point, terms) ?? []).map((end) => end / Number(figureOf(point, 'formula', terms)?.value)),
  );
  if (ratios.length === 0) return approximated.length > 0 && 'The error of the approximation is not known.';
  const [below, above] = [1 - Math.min(1, ...ratios), Math.max(1, ...ratios) - 1].map(formatShare);
  const gaps = approximated.some((point) => !approximationRange(point, terms));
  return `The true figure may be up to ${below} below or ${above} above the approximation${gaps ? ', where its error is known' : ''}.`;
}
