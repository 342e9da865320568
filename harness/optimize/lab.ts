import type { Scenario } from '../../core/scenario.ts';
import { clockSeconds } from '../../services/clock.ts';
import { formatSetting } from '../format.ts';
import type { Measured } from '../live/measure-scenario.ts';
import type { Decision } from '../result/types.ts';
import type { Simulated } from '../simulator/simulate-scenario.ts';
import { observedControl } from '../sweep/broadcast.ts';
import type { Progress, SweepObserver } from '../sweep/observer.ts';
import type { PointRunner } from '../sweep/point-runner.ts';
import type { Candidate } from './candidate.ts';

export interface LabParts {
  runner: PointRunner;
  observers: SweepObserver[];
  signal: AbortSignal;
  /** Added to as work ends. */
  work: Decision['work'];
  /** What `kofn simulate` would count: the yardstick for progress, since the search's own need is not known. */
  sweepRequests: number;
  /** Saves and shows the result so far. Nothing is being timed when it is called. */
  publish(): Promise<void>;
}

/** Runs what a search asks for, counts the work, and tells the observers. */
export class Lab {
  readonly publish: () => Promise<void>;
  private readonly parts: LabParts;
  private liveFromSeconds: number | null = null;

  constructor(parts: LabParts) {
    this.parts = parts;
    this.publish = parts.publish;
  }

  /** Of the budget for live work, which starts to run when this is first asked. It also notes the time spent. */
  secondsLeft(): number {
    const { work } = this.parts;
    this.liveFromSeconds ??= clockSeconds();
    work.liveSeconds = clockSeconds() - this.liveFromSeconds;
    return (work.budgetSeconds ?? 0) - work.liveSeconds;
  }

  async simulate(scenario: Scenario): Promise<Simulated> {
    const { runner, signal, work, sweepRequests } = this.parts;
    signal.throwIfAborted();
    if (this.liveFromSeconds === null) {
      const fraction = work.simulatedRequests / (work.simulatedRequests + sweepRequests / 2);
      this.progress({ label: 'simulating', fraction, secondsLeft: null });
    }
    const simulated = await runner.simulate(scenario, { signal });
    work.simulations++;
    work.simulatedRequests += (simulated.stable ? simulated.summaries.all?.sent : undefined) ?? scenario.run.requests;
    return simulated;
  }

  async measure({ set, result }: Candidate, scenario: Scenario, round: number): Promise<Measured> {
    const { runner, signal, work } = this.parts;
    signal.throwIfAborted();
    const label = [`measuring ${formatSetting(set)}`.trim(), `round ${round + 1}`].join(', ');
    const tick = (): void => {
      const secondsLeft = Math.max(0, this.secondsLeft());
      this.progress({ label, fraction: work.liveSeconds / (work.liveSeconds + secondsLeft), secondsLeft });
    };
    const measured = await runner.measure(scenario, observedControl(result, this.parts, tick));
    tick();
    work.liveRuns++;
    if (measured.stable) work.liveRequests += measured.summaries.all?.sent ?? 0;
    return measured;
  }

  private progress(progress: Progress): void {
    for (const observer of this.parts.observers) observer.progressed?.(progress);
  }
}
