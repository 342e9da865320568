import { ROUNDING } from '../../../../core/sums.ts';
import { formatSeconds } from '../../../base/format.ts';
import { formulaCeiling, formulaFloor } from '../../../result/formula-figures.ts';
import { ownRangeOf, tieShareAmong } from '../../../result/judge.ts';
import { intervalsAmong, tailOf } from '../looks.ts';
import type { Entrant, Race } from '../race.ts';
import { newestOf } from '../race.ts';
import type { SearchRunner } from '../search.ts';
import { FULL_ROUND, hasRareTasks, isDue, LONG_ROUNDS, play, type Round, SHORT_ROUNDS } from './rounds.ts';

/** Without rare tasks, the long round is cut to keep the race within this many times the requests of simulating every entrant once. */
const BUDGET_IN_SWEEPS = 2;
/** Any shorter, and it would add little to the full round. */
const MIN_EXTRA_LENGTH = 2;
/** A tie that is any closer is not worth the longest rounds. */
const LOOSE_SHARE = 0.02;

/** The most that an entrant's objective can be, by formula or by its newest round. */
export function ceilingOf(entrant: Entrant): number {
  const [look, { result, scenario }] = [newestOf(entrant), entrant.candidate];
  const simulated = look ? ownRangeOf(look, scenario.run.objective)[1] : Number.POSITIVE_INFINITY;
  // A lucky round below the entrant's own proven floor would rule out even its equals.
  const plausible = Math.max(simulated, formulaFloor(result, scenario.run.objective));
  return Math.min(plausible, formulaCeiling(result, scenario.run.objective));
}

/** Drops those that a formula proves slower than a rival. It starts afresh, since a longer round can raise a ceiling. */
function screenByFormula(race: Race): void {
  for (const entrant of race.entrants) if (entrant.exit?.stage === 'formula') entrant.exit = null;
  const [best] = race.entrants
    .filter((entrant) => race.qualifies(entrant))
    .map((entrant) => ({ entrant, ceiling: ceilingOf(entrant) }))
    .sort((a, b) => a.ceiling - b.ceiling || 0);
  if (best === undefined) return;
  for (const entrant of race.standing) {
    const floor = formulaFloor(entrant.candidate.result, entrant.candidate.scenario.run.objective);
    if (
      entrant === best.entrant ||
      floor <= best.ceiling * (1 + ROUNDING + tieShareAmong([entrant, best.entrant].map(race.lookOf), race.objective))
    )
      continue;
    const reason = `at least ${formatSeconds(floor)}, against at most ${formatSeconds(best.ceiling)}`;
    entrant.exit = { stage: 'formula', reason, by: best.entrant };
  }
}

/** Plays one round with all who stand, and with any who come back during it. Gives the number who played. */
async function playRound(runner: SearchRunner, race: Race, round: Round): Promise<number> {
  for (let played = 0; ; ) {
    screenByFormula(race);
    if (round.length >= 1) race.reopen();
    else if (race.isDecided) return played;
    const due = race.standing.filter(
      ({ candidate, looks }) => !looks.has(round.replication) && isDue(round, candidate, race.bounds),
    );
    if (due.length === 0) return played;
    await Promise.all(due.map(({ candidate }) => play(runner, candidate, round, race.bounds)));
    played += due.length;
    const tail = tailOf(round.share, intervalsAmong(played, race.bounds.length));
    for (const entrant of due) race.record(entrant, round.replication, tail);
    race.judge(round.replication);
    await runner.publish();
  }
}

/** Even an early winner plays the full round: rare errors may show only there, and its figures are then unselected. */
export async function raceInSimulation(runner: SearchRunner, race: Race): Promise<void> {
  let lengthsLeft = BUDGET_IN_SWEEPS * race.standing.length;
  for (const round of [...SHORT_ROUNDS, FULL_ROUND])
    lengthsLeft -= round.length * (await playRound(runner, race, round));
  const needsLongest = (): boolean =>
    race.isLooserThan(LOOSE_SHARE) && race.standing.some(({ candidate }) => hasRareTasks(candidate, race.bounds));
  const [extra, longest] = LONG_ROUNDS;
  if (race.isDecided) return;
  const length = needsLongest() ? extra.length : Math.min(extra.length, lengthsLeft / race.standing.length);
  if (length >= MIN_EXTRA_LENGTH) await playRound(runner, race, { ...extra, length });
  if (!race.isDecided && needsLongest()) await playRound(runner, race, longest);
}
