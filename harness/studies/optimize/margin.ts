import { formulaCeiling, formulaFloor } from '../../result/formula-figures.ts';
import { gapBetween, secondsOf } from '../../result/judge.ts';
import type { Interval, Margin } from '../../result/schema.ts';
import { type Entrant, isDisqualified, lastLooksAt, type Race } from './race.ts';
import { ceilingOf } from './simulated/simulated-race.ts';

/** The lead is that of the figures shown. Its interval is from the last round of both, stretched to hold it. */
function sampledMargin({ source, objective, lookOf }: Race, winner: Entrant, rival: Entrant): Margin | null {
  const pair = lastLooksAt(rival, winner);
  if (pair === null) return null;
  const seconds = secondsOf(lookOf(rival)) - secondsOf(lookOf(winner));
  const [low, high] = gapBetween(...pair, objective);
  const ci95: Interval | null = Number.isFinite(high - low) ? [Math.min(low, seconds), Math.max(high, seconds)] : null;
  return { over: rival.candidate.set, source, seconds, ci95, atLeast: false };
}

function provenMargin(winner: Entrant, { candidate }: Entrant): Margin {
  const { objective } = candidate.scenario.run;
  const isExact = [winner.candidate, candidate].every(
    ({ result }) => formulaCeiling(result, objective) <= formulaFloor(result, objective),
  );
  const winnerSeconds = isExact ? formulaCeiling(winner.candidate.result, objective) : ceilingOf(winner);
  const seconds = formulaFloor(candidate.result, objective) - winnerSeconds;
  return { over: candidate.set, source: 'predicted', seconds, ci95: null, atLeast: !isExact };
}

/** The narrowest lead of the winner over any rival that might have won. A tied rival comes before a beaten one. */
export function marginIn(race: Race, winner: Entrant): Margin | null {
  const rivals = race.entrants.filter(
    (entrant) => entrant !== winner && !isDisqualified(entrant) && race.qualifies(entrant),
  );
  const narrowestOver = (among: Entrant[]): Margin | undefined =>
    among
      .flatMap((rival) => {
        const isProven = race.source === 'simulated' && rival.exit?.stage === 'formula';
        return (isProven ? provenMargin(winner, rival) : sampledMargin(race, winner, rival)) ?? [];
      })
      .filter(({ seconds }) => Number.isFinite(seconds))
      .sort((a, b) => a.seconds - b.seconds)[0];
  return narrowestOver(rivals.filter(({ exit }) => exit === null)) ?? narrowestOver(rivals) ?? null;
}
