import { planned } from '../../../../core/run-plan.ts';
import { isEmulated, liveDelaySecondsOf } from '../../../../core/scenario-facts.ts';
import { withKnownHedge } from '../../../engines/live/live-pilot.ts';
import type { LiveWindow } from '../../../engines/live/long-run/paired.ts';
import { pairedWith, shiftsIn } from '../../../engines/live/long-run/paired.ts';
import { hasErrors } from '../../../result/figures.ts';
import { intervalOfScore } from '../../../result/intervals.ts';
import type { PointResult } from '../../../result/schema.ts';
import { withMeasurement, withSimulation } from '../../sweep/add-figures.ts';
import { predictedPoint } from '../../sweep/point-result.ts';
import type { Candidate } from '../candidate.ts';
import type { SearchRunner } from '../search.ts';
import { FULL_ROUND, play } from '../simulated/rounds.ts';
import { type LiveRound, poolRounds } from './pooled-rounds.ts';
import type { Timetable } from './timetable.ts';

/** A percentile's overhead is seen in few requests, so its allowance is this many times what was seen. */
const PERCENTILE_CAUTION = 2;

/** One candidate's live rounds, pooled. */
export class LiveTrial {
  /** The long simulation with only the live run's delay, which no real system can beat. Null until `prepare`. */
  ideal: PointResult | null = null;
  readonly rounds: LiveRound[] = [];
  private readonly windows: LiveWindow[] = [];
  private unmeasured: PointResult | null = null;
  /** Kept, since it pairs every request, and the race asks after each rival's turn too. */
  private overhead: { of: PointResult; share: number | null } | null = null;

  constructor(private readonly candidate: Candidate) {}

  get isPrepared(): boolean {
    return this.ideal !== null || !isEmulated(this.candidate.scenario);
  }

  get measuredSeconds(): number {
    return this.rounds.reduce((sum, round) => sum + round.durationSeconds, 0);
  }

  async prepare(runner: SearchRunner): Promise<void> {
    if (this.isPrepared) return;
    const { candidate } = this;
    const { scenario } = candidate;
    if (candidate.fullRequests === undefined) await play(runner, candidate, FULL_ROUND);
    const plan = { networkDelaySeconds: liveDelaySecondsOf(scenario), run: { requests: candidate.fullRequests } };
    // Planned here, so that its hedges too are found under that delay.
    const asLive = planned(scenario, { networkDelaySeconds: plan.networkDelaySeconds });
    this.ideal =
      scenario.cluster.networkDelaySeconds > plan.networkDelaySeconds
        ? withSimulation(predictedPoint(candidate), await runner.simulate(asLive, plan))
        : candidate.result;
  }

  /** Candidates that share a seed get the same arrivals and service times in the same round. */
  async measure(runner: SearchRunner, timetable: Timetable, round: number, durationSeconds: number): Promise<void> {
    const { candidate } = this;
    const { scenario } = candidate;
    // Rounds are pooled, so all hedge after the same times: the simulation's, or else those that the first one found.
    const modelled = scenario.s3 === undefined ? this.ideal?.hedgeSeconds?.simulated : undefined;
    const hedged = withKnownHedge(scenario, modelled ?? this.rounds[0]?.measured.hedgeSeconds);
    const visit = timetable.scenarioFor(planned(hedged, { draws: ['liveRound', round] }), durationSeconds);
    const measured = await timetable.timed(visit, () => runner.measure(candidate, visit, round));
    this.unmeasured ??= candidate.result;
    if (!measured.stable) {
      candidate.result = withMeasurement(this.unmeasured, visit, measured, null);
      candidate.log = undefined;
      return;
    }
    this.rounds.push({ durationSeconds: visit.run.durationSeconds, measured });
    const pooled = poolRounds(scenario, this.rounds);
    this.windows.push({ scenario: visit, log: measured.log });
    const assessment = await runner.assess(scenario, this.windows, pooled);
    const whole = planned(scenario, { run: { durationSeconds: this.measuredSeconds } });
    candidate.result = withMeasurement(this.unmeasured, whole, pooled, assessment);
    candidate.log = pooled.log;
  }

  /** The most that the real system may add to the objective, as a share of it. Null where that is not known. */
  overheadShare(): number | null {
    const { result } = this.candidate;
    if (this.overhead?.of !== result) this.overhead = { of: result, share: this.overheadShareNow() };
    return this.overhead.share;
  }

  private overheadShareNow(): number | null {
    const { result, scenario } = this.candidate;
    if (result.measurement !== 'emulated' || result.spoilt || hasErrors(result)) return null;
    const paired = pairedWith(this.windows);
    const shares = scenario.run.objective.map(({ op, statistic }) => {
      const [excess, twin] = [shiftsIn(paired[op], []).mean, result.twin?.[op]];
      // A plain 95% interval will do, since the allowance credits every rival with no overhead at all.
      const mostSeconds = excess && intervalOfScore(excess)?.[1];
      if (mostSeconds === undefined || !twin?.mean) return Number.POSITIVE_INFINITY;
      const ratio = Number(result.measured?.[op]?.[statistic]) / Number(twin[statistic]);
      return statistic === 'mean'
        ? mostSeconds / twin.mean
        : PERCENTILE_CAUTION * Math.max(mostSeconds / twin.mean, ratio - 1);
    });
    // Queueing multiplies the overhead more in a long run than these rounds show, which the estimate allows for.
    const [estimate, idealSeconds] = [result.scores.measured, this.ideal?.scores.simulated?.value];
    const share = Math.max(0, ...shares, estimate && idealSeconds ? estimate.value / idealSeconds - 1 : 0);
    return Number.isFinite(share) ? share : null;
  }
}
