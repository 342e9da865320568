import type { Scenario } from '../../../core/scenario.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { liveRunsOf } from '../../engines/live/live-pilot.ts';
import type { Progress } from './observer.ts';

/** Starting, loading and warming a cluster. */
const LIVE_SET_UP_SECONDS = 2.5;

/** Judges the time left: simulations by their pace so far, and live points by their planned length. */
export class ProgressTracker {
  private readonly startSeconds = clockSeconds();
  private readonly simulations = new Map<object, { weight: number; fraction: number }>();
  private readonly measurements = new Map<object, { seconds: number; fraction: number }>();

  constructor(private readonly report: (progress: Progress) => void) {}

  planSimulation(job: object, { run, storage }: Scenario): void {
    this.simulations.set(job, { weight: run.requests * (2 + storage.n), fraction: 0 });
  }

  planMeasurement(job: object, scenario: Scenario): void {
    const { warmupSeconds, durationSeconds, expectedSeconds = durationSeconds } = scenario.run;
    this.measurements.set(job, {
      seconds: liveRunsOf(scenario) * (LIVE_SET_UP_SECONDS + warmupSeconds + expectedSeconds),
      fraction: 0,
    });
  }

  simulated(job: object, fraction: number): void {
    const simulation = this.simulations.get(job);
    if (simulation === undefined || fraction <= simulation.fraction) return;
    simulation.fraction = fraction;
    this.update('simulating');
  }

  measured(job: object, fraction: number, label: string): void {
    const measurement = this.measurements.get(job);
    if (measurement !== undefined) measurement.fraction = fraction;
    this.update(label);
  }

  skipMeasurement(job: object): void {
    this.measurements.delete(job);
  }

  private update(label: string): void {
    const elapsedSeconds = clockSeconds() - this.startSeconds;
    let [weightDone, weightLeft, liveSecondsLeft] = [0, 0, 0];
    for (const { weight, fraction } of this.simulations.values()) {
      weightDone += weight * fraction;
      weightLeft += weight * (1 - fraction);
    }
    for (const { seconds, fraction } of this.measurements.values()) liveSecondsLeft += seconds * (1 - fraction);
    const secondsLeft = liveSecondsLeft + (weightLeft > 0 ? (elapsedSeconds * weightLeft) / weightDone : 0);
    if (!Number.isFinite(secondsLeft)) this.report({ label, fraction: 0, secondsLeft: null });
    else this.report({ label, fraction: elapsedSeconds / (elapsedSeconds + secondsLeft), secondsLeft });
  }
}
