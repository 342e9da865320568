import { isEmulated } from '../../../core/scenario-facts.ts';
import { ROUNDING } from '../../../core/sums.ts';
import { hasErrors } from '../../result/figures.ts';
import { isExact } from '../../result/formula-figures.ts';
import { ownRangeOf, tieShareAmong } from '../../result/judge.ts';
import type { FrontierPoint, Interval } from '../../result/schema.ts';
import { rankedFigure } from '../../result/words.ts';
import type { Candidate } from './candidate.ts';
import type { Entrant } from './race.ts';

/** `range` is where the model's figure is taken to lie, with its upper end raised to all that would tie with it. */
type Placed = Omit<FrontierPoint, 'certain'> & { range: Interval };

export function hasExactFigure({ result, scenario }: Candidate): boolean {
  return result.scores.predicted !== undefined && isExact(result, scenario.run.objective);
}

/** By the model wherever a trusted one exists: a measured point carries overhead that the others would lack. */
function place(candidate: Candidate, trustsModel: boolean): Placed | null {
  const { set, result, scenario } = candidate;
  const sampled = trustsModel && isEmulated(scenario) ? 'simulated' : 'measured';
  const source = trustsModel && hasExactFigure(candidate) ? 'predicted' : sampled;
  const score = result.scores[source];
  if (score === undefined || result.excludedBy || (hasErrors(result) && !result.recovery) || result.layout.isUnknown)
    return null;
  const point = { set, storageCost: result.layout.storageCost, source, seconds: score.value } as const;
  const { objective } = scenario.run;
  const look = { point: result, source } as const;
  const [low, high] = ownRangeOf(look, objective);
  const ci95 = rankedFigure(result, source, objective)?.ci95 ?? null;
  const requests = source === 'predicted' ? null : (result[source]?.all?.sent ?? 0);
  return { ...point, ci95, requests, range: [low, high * (1 + tieShareAmong([look], objective))] };
}

/** A race compares in pairs, and so can settle what two separate intervals leave open. */
function isBeatenAtNoMoreCost({ candidate, exit }: Entrant): boolean {
  const rivalCost = exit?.by?.candidate.result.layout.storageCost;
  return rivalCost !== undefined && rivalCost <= candidate.result.layout.storageCost * (1 + ROUNDING);
}

/** Every point that may be on the frontier, judged by 95% intervals one at a time. */
export function frontierAmong(entrants: Entrant[], trustsModel: boolean): FrontierPoint[] {
  const placed = entrants.flatMap((entrant) =>
    isBeatenAtNoMoreCost(entrant) ? [] : (place(entrant.candidate, trustsModel) ?? []),
  );
  return placed
    .flatMap(({ range, ...point }) => {
      const rivals = placed.filter(
        (other) => other.set !== point.set && other.storageCost <= point.storageCost * (1 + ROUNDING),
      );
      if (rivals.some((rival) => rival.range[1] < range[0])) return [];
      return { ...point, certain: rivals.every((rival) => range[1] < rival.range[0]) };
    })
    .sort((a, b) => a.storageCost - b.storageCost || a.seconds - b.seconds);
}
