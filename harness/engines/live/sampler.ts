// The readings of a live run that go by the clock, not by request.
import type { Scenario } from '../../../core/scenario.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { Alarm, clockSeconds } from '../../../services/clock.ts';
import { BATCHES } from '../../result/intervals.ts';

const PROGRESS_MS = 1000;

/** Reads a gauge at the start of the counted time, and after each of its `steps` even parts. */
export class Sampler<Reading> {
  /** The most that a reading has come after its time. */
  lateSeconds = 0;
  private readonly readings: Reading[] = [];
  private readonly alarm = new Alarm(() => this.sample());
  private readonly fromSeconds: number;
  private readonly stepSeconds: number;

  constructor(
    scenario: Scenario,
    originSeconds: number,
    private readonly read: () => Reading,
    private readonly steps = BATCHES,
  ) {
    const { countFromSeconds, countToSeconds } = runWindowOf(scenario);
    this.fromSeconds = originSeconds + countFromSeconds;
    this.stepSeconds = (countToSeconds - countFromSeconds) / steps;
    this.alarm.set(this.fromSeconds);
  }

  /** Those so far. */
  stop(): Reading[] {
    this.alarm.clear();
    return this.readings;
  }

  /** The first and the last. Either is taken now if its time has not come. */
  ends(): [Reading, Reading] {
    const readings = this.stop();
    return [readings[0] ?? this.take(0), readings[this.steps] ?? this.take(this.steps)];
  }

  private take(step: number): Reading {
    this.lateSeconds = Math.max(this.lateSeconds, clockSeconds() - this.fromSeconds - step * this.stepSeconds);
    return this.read();
  }

  private sample(): void {
    const taken = this.readings.push(this.take(this.readings.length));
    if (taken <= this.steps) this.alarm.set(this.fromSeconds + taken * this.stepSeconds);
  }
}

/** Gives the function that stops it. */
export function tickProgress(
  scenario: Scenario,
  originSeconds: number,
  onTick: (fraction: number) => void,
): () => void {
  const { warmupSeconds, durationSeconds, expectedSeconds = durationSeconds } = scenario.run;
  const countToSeconds = warmupSeconds + expectedSeconds;
  const ticker = setInterval(() => onTick(Math.min(1, (clockSeconds() - originSeconds) / countToSeconds)), PROGRESS_MS);
  return () => clearInterval(ticker);
}
