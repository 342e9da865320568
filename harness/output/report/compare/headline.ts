import { statisticName } from '../../../../core/percentiles.ts';
import { countOf, formatSeconds } from '../../../base/format.ts';
import { listOf } from '../../../base/text.ts';
import { parseObjective } from '../../../result/objective.ts';
import { type Basis, objectiveName } from '../../../result/words.ts';
import { formatFactor } from '../model-error.ts';
import type { Change, ChangeVerdict, Comparison, PointComparison } from './compare-results.ts';

const VERDICT_WORDS: Record<ChangeVerdict, string> = {
  faster: 'is faster',
  slower: 'is slower',
  inconclusive: 'cannot be told from A',
};

export function basesWords([a, b]: [Basis, Basis]): string {
  return a === b ? a : `${a} in A and ${b} in B`;
}

/** The objective by the source closest to the real system. Formulas decide only where nothing else could. */
function decidingChange(point: PointComparison, objective: string): (Change & { basis: string }) | undefined {
  const sampled = point.objective.at(-1);
  if (sampled) return { ...sampled, basis: basesWords(sampled.bases) };
  const [term, ...others] = parseObjective(objective);
  const row = point.differences.findLast(
    ({ op, statistic, recovery }) =>
      op === term.op && recovery === term.recovery && statisticName(statistic) === statisticName(term.statistic),
  );
  if (row?.source !== 'predicted' || others.length > 0 || term.weight !== 1) return undefined;
  return { ...row, basis: row.approximate ? 'approximate' : 'exact' };
}

/** The verdict on the objective, in a sentence. */
export function comparisonHeadline({ objective, points }: Comparison): string {
  if (objective === null) return 'There is no verdict: the runs have different objectives.';
  const name = objectiveName(parseObjective(objective));
  const changes = points.flatMap((point) => decidingChange(point, objective) ?? []);
  if (changes.length === 0) return `There is no verdict: no point has a sound ${name} in both runs.`;
  const unchecked = changes.every((change) => change.unchecked) && changes[0].unchecked;
  if (unchecked) return `There is no verdict: ${unchecked}.`;
  const bases = [...new Set(changes.map(({ basis }) => basis))].join(' or ');
  const errors = changes.flatMap(({ modelError }) => modelError ?? []);
  const error =
    errors.length > 0
      ? ` The real system may differ from the calibrated model by a factor of ${formatFactor(Math.max(...errors))}.`
      : '';
  if (points.length === 1) {
    const [{ a, b, verdict, ci95 }] = changes;
    const lack = verdict === 'inconclusive' && !ci95 && bases !== 'exact' ? ', for lack of an interval' : '';
    return `B ${VERDICT_WORDS[verdict]}${lack}: ${formatSeconds(b)} against ${formatSeconds(a)} (${name}, ${bases}).${error}`;
  }
  const counts = Object.entries(VERDICT_WORDS).flatMap(([verdict, words]) => {
    const count = changes.filter((change) => change.verdict === verdict).length;
    return count > 0 ? `${words} at ${countOf(count, 'point')}` : [];
  });
  const unjudged = points.length - changes.length;
  return `B ${listOf(counts)} (${name}, ${bases}).${unjudged > 0 ? ` There is no verdict at ${countOf(unjudged, 'other point')}.` : ''}${error}`;
}
