import { planned } from '../../../../core/run-plan.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { hasFixedWindow, totalRateOf } from '../../../../core/scenario-facts.ts';
import { clockSeconds } from '../../../../services/clock.ts';
import { liveRunsOf } from '../../../engines/live/live-pilot.ts';

/** Starting, loading and warming a cluster, until it has been timed. */
const SET_UP_SECONDS = 2.5;
/** The first round counts for this share of the budget, where run.duration allows. */
const FIRST_ROUND_SHARE = 1 / 12;
/** A round of fewer requests is mostly edge: raised to this, where run.duration allows. */
const LEAST = { requests: 50, seconds: 2 };
/** Some of what is left is kept back, so that one slow set-up does not cost the last contender its turn. */
const PLANNED_SHARE = 0.95;

/** The shortest counted time that is worth a visit. */
export function leastDurationOf(scenario: Scenario): number {
  const { durationSeconds } = scenario.run;
  if (hasFixedWindow(scenario)) return durationSeconds;
  const rate = totalRateOf(scenario);
  return Math.min(durationSeconds, Math.max(LEAST.seconds, rate > 0 ? LEAST.requests / rate : 0));
}

/** Fits live rounds into a stretch of wall time. A visit is one candidate's turn in a round. */
export class Timetable {
  private readonly endSeconds: number;
  private setUpSeconds = SET_UP_SECONDS;

  constructor(private readonly budgetSeconds: number) {
    this.endSeconds = clockSeconds() + budgetSeconds;
  }

  get secondsLeft(): number {
    return this.endSeconds - clockSeconds();
  }

  /** The most rounds that the budget could hold. The error rate is divided by it, and no more are played. */
  mostRounds(scenario: Scenario): number {
    let rounds = 0;
    for (let spent = 0; spent < this.budgetSeconds; rounds++) {
      spent += scenario.run.warmupSeconds + this.wantedSeconds(scenario, rounds);
    }
    return Math.max(1, rounds);
  }

  /** The counted time of each visit of this round, cut so that `visits` of them fit, but never below the least. */
  durationOf(scenario: Scenario, round: number, visits: number): number {
    const roomSeconds = (PLANNED_SHARE * this.secondsLeft) / visits - this.setUpSeconds - scenario.run.warmupSeconds;
    return Math.max(leastDurationOf(scenario), Math.min(this.wantedSeconds(scenario, round), roomSeconds));
  }

  scenarioFor(scenario: Scenario, durationSeconds: number): Scenario {
    return hasFixedWindow(scenario) ? scenario : planned(scenario, { run: { durationSeconds } });
  }

  fits(scenario: Scenario, durationSeconds: number, runs = 1): boolean {
    const { run } = this.scenarioFor(scenario, durationSeconds);
    return runs * (this.setUpSeconds + run.warmupSeconds + run.durationSeconds) <= this.secondsLeft;
  }

  /** Learns from a visit what set-up costs. */
  async timed<T>(scenario: Scenario, visit: () => Promise<T>): Promise<T> {
    const { warmupSeconds, durationSeconds } = scenario.run;
    const startSeconds = clockSeconds();
    const result = await visit();
    const setUpSeconds = Math.max(
      0,
      (clockSeconds() - startSeconds) / liveRunsOf(scenario) - warmupSeconds - durationSeconds,
    );
    this.setUpSeconds = (this.setUpSeconds + setUpSeconds) / 2;
    return result;
  }

  /** d, d, 2d, 4d: each round doubles what a contender has. */
  private wantedSeconds(scenario: Scenario, round: number): number {
    const leastSeconds = leastDurationOf(scenario);
    if (hasFixedWindow(scenario)) return leastSeconds;
    const firstSeconds = Math.min(scenario.run.durationSeconds, FIRST_ROUND_SHARE * this.budgetSeconds);
    return Math.max(leastSeconds, firstSeconds) * 2 ** Math.max(0, round - 1);
  }
}
