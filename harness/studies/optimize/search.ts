import type { RunPlan } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { clockSeconds } from '../../../services/clock.ts';
import type { Assessment } from '../../engines/live/long-run/assess.ts';
import type { Measured } from '../../engines/live/measure-scenario.ts';
import type { Simulated } from '../../engines/simulator/simulate-scenario.ts';
import type { Choice, Decision, Finding } from '../../result/schema.ts';
import { formatSetting } from '../../result/settings.ts';
import { observedControl } from '../sweep/observer.ts';
import type { StudyRun } from '../sweep/study-run.ts';
import type { Candidate } from './candidate.ts';

/** Runs what a search asks for, counts the work, and tells the observers. */
export class SearchRunner {
  /** Added to as work ends. */
  private readonly work: Decision['work'];
  /** What `kofn simulate` would count: the yardstick for progress, since the search's own need is not known. */
  private readonly sweepRequests: number;
  private liveFromSeconds: number | null = null;

  constructor(
    private readonly study: StudyRun,
    work: Decision['work'],
    sweepRequests: number,
  ) {
    this.work = work;
    this.sweepRequests = sweepRequests;
  }

  assess(...job: Parameters<StudyRun['assess']>): Promise<Assessment | null> {
    return this.study.assess(...job);
  }

  publish(): Promise<void> {
    return this.study.publishIfStale();
  }

  /** Of the budget for live work, which starts to run when this is first asked. It also notes the time spent. */
  secondsLeft(): number {
    const { work } = this;
    this.liveFromSeconds ??= clockSeconds();
    work.liveSeconds = clockSeconds() - this.liveFromSeconds;
    return (work.budgetSeconds ?? 0) - work.liveSeconds;
  }

  async simulate(scenario: Scenario, plan: RunPlan): Promise<Simulated> {
    const { study, work, sweepRequests } = this;
    study.signal.throwIfAborted();
    if (this.liveFromSeconds === null) {
      const fraction = work.simulatedRequests / (work.simulatedRequests + sweepRequests / 2);
      study.progress({ label: 'simulating', fraction, secondsLeft: null });
    }
    const simulated = await study.options.runner.simulate(scenario, { plan, signal: study.signal });
    work.simulations++;
    const { requests = scenario.run.requests } = plan.run ?? {};
    work.simulatedRequests += (simulated.stable ? simulated.summaries.all?.sent : undefined) ?? requests;
    return simulated;
  }

  async measure({ set, result }: Candidate, scenario: Scenario, round: number): Promise<Measured> {
    const { study, work } = this;
    study.signal.throwIfAborted();
    const label = [`measuring ${formatSetting(set)}`.trim(), `round ${round + 1}`].join(', ');
    const tick = (): void => {
      const secondsLeft = Math.max(0, this.secondsLeft());
      study.progress({ label, fraction: work.liveSeconds / (work.liveSeconds + secondsLeft), secondsLeft });
    };
    const measured = await study.options.runner.measure(scenario, observedControl(result, study, tick));
    tick();
    work.liveRuns++;
    if (measured.stable) work.liveRequests += measured.summaries.all?.sent ?? 0;
    return measured;
  }
}

/** One question about the candidates of one condition. Its answers hold at any moment, for the data so far. */
export interface Search {
  simulate(runner: SearchRunner): Promise<void>;
  measure(runner: SearchRunner, budgetSeconds: number): Promise<void>;
  candidates(): Candidate[];
  choices(): { simulated: Choice | null; measured: Choice | null };
  finding(): Omit<Finding, 'per'>;
}
