import { setMaxListeners } from 'node:events';
import type { Scenario } from '../../../core/scenario.ts';
import { isEmulated } from '../../../core/scenario-facts.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { withKnownHedge } from '../../engines/live/live-pilot.ts';
import type { Assessment } from '../../engines/live/long-run/assess.ts';
import type { LiveWindow } from '../../engines/live/long-run/paired.ts';
import type { SteadyMeasurement } from '../../engines/live/measure-scenario.ts';
import type { Result } from '../../result/schema.ts';
import type { Progress, SweepObserver } from './observer.ts';
import type { PointRunner } from './point-runner.ts';
import type { RunFolder } from './run-folder.ts';

export interface StudyOptions {
  runner: PointRunner;
  folder?: RunFolder;
  /** Called once the last result is in the folder. */
  writeReport?(result: Result, folder: string): Promise<void>;
  observers?: SweepObserver[];
  signal?: AbortSignal;
}

/** Thousands of quick points should not each rewrite the whole result. */
const MIN_SAVE_GAP_SECONDS = 1;

/** What sweeps and the optimiser share: the first failure stops all work, and whatever ends it, the result is saved. */
export class StudyRun {
  readonly signal: AbortSignal;
  readonly observers: SweepObserver[];
  private readonly failure = new AbortController();

  private saving: Promise<void> = Promise.resolve();
  private savedAtSeconds = 0;

  constructor(
    readonly options: StudyOptions,
    private readonly resultSoFar: () => Result,
  ) {
    this.observers = options.observers ?? [];
    this.signal = AbortSignal.any([this.failure.signal, options.signal ?? this.failure.signal]);
    setMaxListeners(0, this.signal);
  }

  /** Waits for all, so that none is still at work when the result is saved. */
  async together(works: Promise<void>[]): Promise<void> {
    await Promise.all(works.map((work) => work.catch((error) => this.failure.abort(error))));
    this.signal.throwIfAborted();
  }

  /** Null where the real store decides the times, so that nothing can be replayed, and for a rebuild, which has no long run. */
  async assess(scenario: Scenario, windows: LiveWindow[], measured: SteadyMeasurement): Promise<Assessment | null> {
    if (!isEmulated(scenario) || measured.recovery !== undefined) return null;
    const isSound = measured.termScores !== undefined;
    const asMeasured = withKnownHedge(scenario, measured.hedgeSeconds);
    return this.options.runner.assess([asMeasured, windows, isSound, measured.kind], this.signal);
  }

  progress(progress: Progress): void {
    for (const observer of this.observers) observer.progressed?.(progress);
  }

  /** Saves the result so far, and shows it to the observers. Nothing may be being timed. */
  publish(): Promise<void> {
    this.savedAtSeconds = clockSeconds();
    this.saving = this.saving.then(async () => {
      const result = this.resultSoFar();
      await this.options.folder?.saveResult(result);
      for (const observer of this.observers) await observer.updated?.(result);
    });
    return this.saving;
  }

  async publishIfStale(): Promise<void> {
    await (clockSeconds() - this.savedAtSeconds > MIN_SAVE_GAP_SECONDS ? this.publish() : this.saving);
  }

  async complete(work: () => Promise<void>): Promise<Result> {
    const { folder, writeReport } = this.options;
    try {
      await work();
      return this.resultSoFar();
    } finally {
      await this.saving.catch(() => {});
      await folder?.saveResult(this.resultSoFar());
      if (folder) await writeReport?.(this.resultSoFar(), folder.path);
    }
  }
}
