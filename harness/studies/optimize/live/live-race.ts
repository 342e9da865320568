import { liveDelaySecondsOf } from '../../../../core/scenario-facts.ts';
import { formatSeconds, formatShare } from '../../../base/format.ts';
import { liveRunsOf } from '../../../engines/live/live-pilot.ts';
import { formulaFloor } from '../../../result/formula-figures.ts';
import { ownRangeOf } from '../../../result/judge.ts';
import { tieShareOf } from '../../../result/model-error.ts';
import type { Interval, PointResult } from '../../../result/schema.ts';
import { flawIn, intervalsAmong, lookAt, tailOf } from '../looks.ts';
import { type Entrant, isDisqualified, type Race } from '../race.ts';
import type { SearchRunner } from '../search.ts';
import { LiveTrial } from './live-trial.ts';
import type { Timetable } from './timetable.ts';

/** One visit cannot show how much the host varies between visits, so on one alone only a gap of this share counts. */
const SINGLE_VISIT_SLACK = 0.25;
const USUAL_OVERHEAD = 0.08;

/** A measured entrant, and the most that its objective can be on the real system. */
interface Pace {
  entrant: Entrant;
  overheadShare: number;
  ceilingSeconds: number;
}

/**
 * Measures the entrants in turn, the most promising first. The real system only adds to what the model gives, so an
 * entrant whose simulation is slower than a rival's simulation and overhead together is never measured.
 */
export class LiveRace {
  private readonly trials = new Map<Entrant, LiveTrial>();
  private readonly mostRounds: number;
  /** For simulated figures, which do not change from round to round. */
  private readonly modelTail: number;

  /** `race` holds at least one entrant, in order of promise. */
  constructor(
    private readonly runner: SearchRunner,
    private readonly race: Race,
    private readonly timetable: Timetable,
    private readonly isOutside = false,
  ) {
    this.mostRounds = timetable.mostRounds(race.entrants[0].candidate.scenario);
    this.modelTail = tailOf(1, race.entrants.length);
    for (const entrant of race.entrants) this.trials.set(entrant, new LiveTrial(entrant.candidate));
  }

  async run(): Promise<void> {
    for (let round = 0; round < this.mostRounds; round++) {
      const durationSeconds = this.durationOf(round);
      if (durationSeconds === null || !(await this.playRound(round, durationSeconds))) return;
    }
  }

  private trialOf(entrant: Entrant): LiveTrial {
    return this.trials.get(entrant) as LiveTrial;
  }

  private get tail(): number {
    const contenders = this.race.entrants.filter(({ exit, looks }) => exit === null || looks.size > 0);
    return tailOf(1 / this.mostRounds, intervalsAmong(contenders.length, this.race.bounds.length));
  }

  /** Null once there is nothing left to measure. */
  private durationOf(round: number): number | null {
    const { standing, isDecided } = this.race;
    if (standing.length === 0) return null;
    const { scenario } = standing[0].candidate;
    // The first round leaves room for a second, without which little can be ruled out.
    const visits = round === 0 ? 2 * this.likelyContenders() : standing.length;
    const plannedSeconds = this.timetable.durationOf(scenario, round, visits);
    if (!isDecided || round === 0) return plannedSeconds;
    // The winner's figures, to which thresholds are held, should rest on as much as those of `kofn run`.
    const lackingSeconds = scenario.run.durationSeconds - this.trialOf(standing[0]).measuredSeconds;
    return lackingSeconds > 0.1 * scenario.run.durationSeconds
      ? Math.min(lackingSeconds, this.timetable.durationOf(scenario, Number.POSITIVE_INFINITY, 1))
      : null;
  }

  /** Before anything is measured. It only sets the length of the first round. */
  private likelyContenders(): number {
    const floors = this.race.standing.map((entrant) => this.floorOf(entrant).seconds);
    return floors.filter((seconds) => seconds <= floors[0] * (1 + USUAL_OVERHEAD)).length;
  }

  /** False where the budget ended it. */
  private async playRound(round: number, durationSeconds: number): Promise<boolean> {
    const { race, runner, timetable } = this;
    const slackOf = (...pair: Entrant[]): number => (pair.some(({ looks }) => looks.size < 2) ? SINGLE_VISIT_SLACK : 0);
    for (;;) {
      // The most promising first: what it shows of the overhead may spare the others their turn.
      const entrant = race.standing.find(({ looks }) => !looks.has(round));
      if (entrant === undefined) return true;
      const isFirstVisit = round === 0 && entrant === race.entrants[0];
      const [trial, { scenario }] = [this.trialOf(entrant), entrant.candidate];
      const runs = trial.rounds.length === 0 ? liveRunsOf(scenario) : 1;
      if (!isFirstVisit && !timetable.fits(scenario, durationSeconds, runs)) return false;
      if (!trial.isPrepared) await this.prepare(entrant);
      else {
        await trial.measure(runner, timetable, round, durationSeconds);
        race.record(entrant, round, this.tail);
      }
      race.judge(round, slackOf);
      race.reopen();
      this.dismissOutOfReach();
      await runner.publish();
    }
  }

  /** The long simulation may itself rule the entrant out, by its flaws here or by its figure afterwards. */
  private async prepare(entrant: Entrant): Promise<void> {
    await this.trialOf(entrant).prepare(this.runner);
    const reason = flawIn(lookAt(entrant.candidate, 'simulated', this.modelTail));
    if (reason !== null && !this.isOutside) entrant.exit = { stage: 'simulation', reason };
  }

  private dismissOutOfReach(): void {
    const { race } = this;
    // Each measurement changes what is known of the overhead, so earlier dismissals are judged afresh.
    for (const entrant of race.entrants) {
      if (!isDisqualified(entrant) && entrant.exit?.stage !== 'live') entrant.exit = null;
    }
    const [pace] = race
      .leaders()
      .flatMap((entrant) => this.paceOf(entrant) ?? [])
      .sort((a, b) => a.ceilingSeconds - b.ceilingSeconds);
    if (pace === undefined) return;
    for (const entrant of race.standing) {
      const { seconds, stage } = this.floorOf(entrant);
      const [own, other] = [entrant, pace.entrant].map(({ candidate }) => candidate.scenario);
      const tieShare = tieShareOf([own.calibration, other.calibration], own.run.objective);
      if (entrant === pace.entrant || seconds <= pace.ceilingSeconds * (1 + tieShare)) continue;
      const allowance = `${formatSeconds(pace.ceilingSeconds)} with ${formatShare(pace.overheadShare)} overhead`;
      const reason = `at least ${formatSeconds(seconds)}, against at most ${allowance}`;
      entrant.exit = { stage, reason, by: pace.entrant };
    }
  }

  private paceOf(entrant: Entrant): Pace | null {
    const trial = this.trialOf(entrant);
    const overheadShare = trial.overheadShare();
    const [, highSeconds] = this.modelRangeOf(trial.ideal);
    if (overheadShare === null || highSeconds === Number.POSITIVE_INFINITY) return null;
    return { entrant, overheadShare, ceilingSeconds: highSeconds * (1 + overheadShare) };
  }

  private modelRangeOf(point: PointResult | null): Interval {
    if (!point?.scores.simulated) return [0, Number.POSITIVE_INFINITY];
    return ownRangeOf({ point, source: 'simulated', tail: this.modelTail }, this.race.objective);
  }

  /** The least that the objective can be in the model, with only the live run's delay. */
  private floorOf(entrant: Entrant): { seconds: number; stage: 'formula' | 'simulation' } {
    const { result, scenario } = entrant.candidate;
    const asLive = scenario.cluster.networkDelaySeconds === liveDelaySecondsOf(scenario) ? result : null;
    const [simulated] = this.modelRangeOf(this.trialOf(entrant).ideal ?? asLive);
    const formula = formulaFloor(result, scenario.run.objective);
    return formula >= simulated ? { seconds: formula, stage: 'formula' } : { seconds: simulated, stage: 'simulation' };
  }
}
