import type { Metric, ObjectiveTerm } from '../../../core/scenario.ts';
import type { Score } from '../../result/schema.ts';
import type { Recording } from './recording.ts';

/** The weighted sum of the objective's terms. Undefined where a term has no figure. */
export function weighScores(
  objective: ObjectiveTerm[],
  scoreOf: (metric: Metric) => Score | undefined,
): Score | undefined {
  const total: Score = { value: 0, parts: [] };
  let [isErrorKnown, floor] = [true, 0];
  for (const term of objective) {
    const score = scoreOf(term);
    if (score === undefined) return undefined;
    total.value += term.weight * score.value;
    if (score.slack) total.slack = (total.slack ?? 0) + term.weight * score.slack;
    floor += term.weight * (score.floor ?? 0);
    isErrorKnown &&= score.parts.length > 0;
    score.parts.forEach((part, i) => {
      total.parts[i] = part.map((value, batch) => (total.parts[i]?.[batch] ?? 0) + term.weight * value);
    });
  }
  return isErrorKnown ? total : { value: total.value, parts: [], floor: floor || undefined };
}

export function scoreIn(recording: Recording, { op, statistic }: Metric): Score | undefined {
  const series = recording.series(op);
  const figure = series?.figure(statistic);
  if (!series || !figure) return undefined;
  const { value, batches } = figure;
  return batches === null ? { value, parts: [], floor: series.floorOf(statistic) } : { value, parts: [batches] };
}
