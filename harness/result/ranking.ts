import type { ObjectiveTerm } from '../../core/scenario.ts';
import { minOf } from '../../core/sums.ts';
import { brokenConstraints, type Constraints, isStableBy, unsettledConstraints } from './bounds.ts';
import { inOrder, isBeaten, isInDoubt, type Look, objectiveRangeOf } from './judge.ts';
import type { Choice, PointResult, Source } from './schema.ts';

/**
 * A race of one round. A rival is ruled out only if it is slower by more than chance allows at 5% over all the rivals
 * together, so the winner and its ties hold the true best at least 95% of the time.
 */
export function chooseBest(
  points: PointResult[],
  constraints: Constraints,
  source: Source,
  objective: ObjectiveTerm[],
): Choice | null {
  const allowed = points.filter(
    (point) => isStableBy(point, source) && brokenConstraints(point, constraints, source).length === 0,
  );
  const ranked = allowed.filter(({ scores }) => scores[source] !== undefined);
  // The best of the few points that have a formula is not the best of the sweep.
  if (ranked.length === 0 || (source === 'predicted' && ranked.length < allowed.length)) return null;
  const tail = 0.05 / Math.max(1, ranked.length - 1);
  const looks = inOrder(
    ranked.map((point): Look => ({ point, source, tail })),
    (look) => look,
  );
  // To leave such a point out would crown one that may be slower, and to keep it would crown one that may not be allowed.
  const mayBreakConstraint = ({ point }: Look): boolean =>
    source === 'predicted' && unsettledConstraints(point, constraints, source).length > 0;
  // The lowest figure may have no interval, and then the one with the lowest ceiling rules the others out.
  const allowedLooks = looks.filter((look) => !mayBreakConstraint(look));
  const ceilings = allowedLooks.map((look) => objectiveRangeOf(look, objective)[1]);
  const surest = allowedLooks[ceilings.indexOf(minOf(ceilings))];
  const paces = surest ? [...new Set([allowedLooks[0], surest])] : [];
  const standing = looks.filter((look) => !paces.some((pace) => isBeaten(look, pace, objective)));
  if (isInDoubt(looks, objective) || standing.some(mayBreakConstraint)) return null;
  const [set, ...tiedWith] = standing.map(({ point }) => point.set);
  return { set, tiedWith };
}
