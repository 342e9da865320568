import { isEmulated } from '../../../core/scenario-facts.ts';
import type { Constraints } from '../../result/bounds.ts';
import { formulaFloor } from '../../result/formula-figures.ts';
import type { Choice, Exit, Finding } from '../../result/schema.ts';
import { type Candidate, screen } from './candidate.ts';
import { frontierAmong, hasExactFigure } from './frontier.ts';
import { LiveRace } from './live/live-race.ts';
import { Timetable } from './live/timetable.ts';
import { marginIn } from './margin.ts';
import { type Entrant, isDisqualified, Race } from './race.ts';
import type { Search, SearchRunner } from './search.ts';
import { FULL_ROUND, isDue, play, type Round, SHORT_ROUNDS } from './simulated/rounds.ts';
import { raceInSimulation } from './simulated/simulated-race.ts';

function choiceOfRace(race: Race | null): Choice | null {
  const { winner, tied = [] } = race?.outcome() ?? {};
  return winner ? { set: winner.candidate.set, tiedWith: tied.map(({ candidate }) => candidate.set) } : null;
}

/** Lower for an entrant that is likelier to win live. */
function promiseOf({ candidate: { result, scenario } }: Entrant): number {
  return result.scores.simulated?.value ?? formulaFloor(result, scenario.run.objective);
}

/** Finds the candidate with the lowest objective: by screening, then simulation, then measurement. */
export class FastestSearch implements Search {
  private readonly all: Candidate[];
  private readonly screenedOut = new Map<Candidate, Exit>();
  private readonly simulated: Race;
  private live: Race | null = null;

  /** `isOutside`: an outside system will be measured. It may be faster than its model, which so rules nothing out. */
  constructor(
    candidates: Candidate[],
    private readonly constraints: Constraints,
    private readonly isOutside = false,
  ) {
    this.all = candidates;
    for (const candidate of candidates) {
      const exit = screen(candidate, constraints, isOutside);
      if (exit !== null) this.screenedOut.set(candidate, exit);
    }
    const emulated = this.screenedIn.filter(({ scenario }) => isEmulated(scenario));
    this.simulated = new Race('simulated', emulated, isOutside ? [] : constraints.latency);
  }

  private get screenedIn(): Candidate[] {
    return this.all.filter((candidate) => !this.screenedOut.has(candidate));
  }

  async simulate(runner: SearchRunner): Promise<void> {
    await raceInSimulation(runner, this.simulated);
    await this.sketchFrontier(runner);
  }

  async measure(runner: SearchRunner, budgetSeconds: number): Promise<void> {
    const hopefuls = this.simulated.entrants
      .filter((entrant) => this.isOutside || !isDisqualified(entrant))
      .sort((a, b) => Number(a.exit !== null) - Number(b.exit !== null) || promiseOf(a) - promiseOf(b))
      .map(({ candidate }) => candidate);
    const unmodelled = this.screenedIn.filter(({ scenario }) => !isEmulated(scenario));
    if (hopefuls.length + unmodelled.length === 0) return;
    this.live = new Race('measured', [...hopefuls, ...unmodelled], this.constraints.latency);
    await new LiveRace(runner, this.live, new Timetable(budgetSeconds), this.isOutside).run();
  }

  candidates(): Candidate[] {
    return this.all;
  }

  choices(): { simulated: Choice | null; measured: Choice | null } {
    return { simulated: choiceOfRace(this.simulated), measured: choiceOfRace(this.live) };
  }

  finding(): Omit<Finding, 'per'> {
    const { simulated, live } = this;
    // A live race that was stopped before its first result has nothing to add.
    const last = live?.entrants.some((entrant) => entrant.looks.size > 0 || entrant.exit !== null) ? live : simulated;
    const choice = choiceOfRace(last);
    const exits = new Map<Candidate, Exit | null>(this.screenedOut);
    for (const { candidate, exit } of [...simulated.entrants, ...last.entrants]) exits.set(candidate, exit);
    const unmodelled = last.entrants.filter(({ candidate }) => !isEmulated(candidate.scenario));
    return {
      source: last.source,
      winner: choice?.set ?? null,
      tiedWith: choice?.tiedWith ?? [],
      margin: this.marginAfter(last),
      unsettled: last.standing.flatMap(({ candidate, unsettled }) =>
        unsettled.map(({ text }) => ({ set: candidate.set, constraint: text })),
      ),
      out: this.all.flatMap((candidate) => {
        const exit = exits.get(candidate);
        return exit ? { set: candidate.set, stage: exit.stage, reason: exit.reason } : [];
      }),
      frontier:
        this.isOutside && last === live
          ? frontierAmong(last.entrants, false)
          : frontierAmong([...simulated.entrants, ...unmodelled], true),
    };
  }

  /** Where no rival had to be measured, the margin is that of the simulation. */
  private marginAfter(last: Race): Finding['margin'] {
    const { winner } = last.outcome();
    if (winner === null) return null;
    const measured = last === this.live ? marginIn(last, winner) : null;
    const isSimulatedWinner = this.simulated.outcome().winner?.candidate === winner.candidate;
    const inModel = this.simulated.entrants.find(({ candidate }) => candidate === winner.candidate);
    return measured ?? (inModel && isSimulatedWinner ? marginIn(this.simulated, inModel) : null);
  }

  /** A point that a bound ruled out has no figure. One cheaper than the winner may be on the frontier all the same. */
  private async sketchFrontier(runner: SearchRunner): Promise<void> {
    const { winner } = this.simulated.outcome();
    const dearest = winner?.candidate.result.layout.storageCost ?? 0;
    const unplaced = this.simulated.entrants.filter(
      ({ candidate, exit, looks }) =>
        exit?.by && looks.size === 0 && !hasExactFigure(candidate) && candidate.result.layout.storageCost < dearest,
    );
    const shortestFor = (candidate: Candidate): Round =>
      SHORT_ROUNDS.find((round) => isDue(round, candidate, [])) ?? FULL_ROUND;
    await Promise.all(unplaced.map(({ candidate }) => play(runner, candidate, shortestFor(candidate))));
  }
}
