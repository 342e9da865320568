import { setMaxListeners } from 'node:events';
import { clockSeconds } from '../../services/clock.ts';
import { checkLive, checkSimulable } from '../experiment/live-check.ts';
import type { Experiment, Point } from '../experiment/types.ts';
import { formatSetting } from '../format.ts';
import { isEmulated } from '../live/measure-scenario.ts';
import type { PointResult, Result } from '../result/types.ts';
import type { Simulated } from '../simulator/simulate-scenario.ts';
import { isWithinChance } from '../statistics/compare-scores.ts';
import { assembleResult, environmentNow, type Provenance } from './assemble.ts';
import { observedControl, publishResult } from './broadcast.ts';
import { withMeasurement, withSimulation } from './findings.ts';
import type { SweepObserver } from './observer.ts';
import { predictedPoint } from './point-result.ts';
import type { PointRunner } from './point-runner.ts';
import { ProgressTracker } from './progress-tracker.ts';
import type { RunFolder } from './run-folder.ts';

export interface SweepOptions {
  runner: PointRunner;
  folder?: RunFolder;
  observers?: SweepObserver[];
  signal?: AbortSignal;
}

interface Job extends Point {
  index: number;
  result: PointResult;
  isFinished: boolean;
  /** The long simulation that the estimate builds on. */
  ideal: Simulated | null;
}

/** Thousands of quick points should not each rewrite the whole result. */
const LEAST_SAVE_GAP_SECONDS = 1;

/** Simulates every point, on all cores, and then for `run` measures each with nothing else going on. */
export class Sweep {
  private readonly experiment: Experiment;
  private readonly provenance: Provenance;
  private readonly jobs: Job[];
  private readonly isLive: boolean;
  private saving: Promise<void> = Promise.resolve();
  private savedAtSeconds = 0;

  /** Refuses what cannot be done, before anything starts. `on` makes it a live sweep. */
  constructor(experiment: Experiment, on?: Result['environment']['on']) {
    this.isLive = on !== undefined;
    if (this.isLive) checkLive(experiment);
    else checkSimulable(experiment);
    this.experiment = experiment;
    this.provenance = {
      command: this.isLive ? 'run' : 'simulate',
      source: this.isLive ? 'measured' : 'simulated',
      environment: environmentNow(on),
      isTied: isWithinChance,
    };
    this.jobs = experiment.points.map((point, index) => ({
      ...point,
      index,
      result: predictedPoint(point),
      isFinished: false,
      ideal: null,
    }));
  }

  /** The points that have finished so far. */
  result(): Result {
    const finished = this.jobs.filter((job) => job.isFinished).map((job) => job.result);
    return assembleResult(this.experiment, finished, this.provenance);
  }

  /** Whatever ends it, the finished points are saved. */
  async run(options: SweepOptions): Promise<Result> {
    const { folder, observers = [] } = options;
    const failure = new AbortController();
    const signal = AbortSignal.any([failure.signal, options.signal ?? failure.signal]);
    setMaxListeners(0, signal);
    const tracker = new ProgressTracker((progress) => {
      for (const observer of observers) observer.progressed?.(progress);
    });
    const context = { ...options, observers, signal, tracker };
    /** Waits for all, so that none is still at work when the result is saved. */
    const together = async (works: Promise<void>[]): Promise<void> => {
      await Promise.all(works.map((work) => work.catch((error) => failure.abort(error))));
      signal.throwIfAborted();
    };
    this.takeOver(folder?.earlier ?? null);
    try {
      await together(this.plan(tracker).map((job) => this.simulate(job, context)));
      await this.publish(context);
      const waiting = this.jobs.filter((job) => !job.isFinished);
      const lane = async (): Promise<void> => {
        for (let job = waiting.shift(); job !== undefined && !signal.aborted; job = waiting.shift())
          await this.measure(job, context);
      };
      await together(Array.from({ length: Math.min(waiting.length, options.runner.liveConcurrency) }, lane));
      return this.result();
    } finally {
      await this.saving.catch(() => {});
      await folder?.saveAll(this.result());
    }
  }

  private takeOver(earlier: Result | null): void {
    if (earlier === null) return;
    this.provenance.environment.startedAt = earlier.environment.startedAt;
    const madeBy = ({ kofn, node, cores, cpu }: Result['environment']): string =>
      `kofn ${kofn} and Node ${node} on ${cores} × ${cpu}`;
    const isElsewhere = madeBy(earlier.environment) !== madeBy(this.provenance.environment);
    const notes = isElsewhere ? [`Done before this run was resumed, with ${madeBy(earlier.environment)}.`] : [];
    const finished = new Map(
      earlier.points.map((point) => [JSON.stringify(point.set), { ...point, warnings: [...point.warnings, ...notes] }]),
    );
    for (const job of this.jobs) {
      const result = finished.get(JSON.stringify(job.set));
      if (result !== undefined) Object.assign(job, { result, isFinished: true });
    }
  }

  /** Gives the jobs to simulate. */
  private plan(tracker: ProgressTracker): Job[] {
    for (const job of this.jobs) job.isFinished ||= !job.result.stable;
    const open = this.jobs.filter((job) => !job.isFinished);
    const emulated = open.filter((job) => isEmulated(job.scenario));
    for (const job of emulated) tracker.planSimulation(job, job.scenario);
    if (this.isLive) for (const job of open) tracker.planMeasurement(job, job.scenario);
    return emulated;
  }

  private async simulate(job: Job, context: Context): Promise<void> {
    const { runner, signal, tracker } = context;
    const { scenario } = job;
    const simulated = await runner.simulate(scenario, {
      signal,
      onProgress: (fraction) => tracker.simulated(job, fraction),
    });
    job.result = withSimulation(job.result, simulated);
    job.isFinished = !this.isLive || !simulated.stable;
    // The live run has a real network, and a simulated one in the estimate would count it twice.
    const needsIdeal = !job.isFinished && scenario.cluster.networkDelaySeconds > 0;
    job.ideal = needsIdeal
      ? await runner.simulate({ ...scenario, cluster: { ...scenario.cluster, networkDelaySeconds: 0 } }, { signal })
      : simulated;
    if (job.isFinished) tracker.skipMeasurement(job);
    tracker.simulated(job, 1);
    if (job.isFinished && clockSeconds() - this.savedAtSeconds > LEAST_SAVE_GAP_SECONDS) await this.publish(context);
  }

  private async measure(job: Job, context: Context): Promise<void> {
    const { runner, tracker, folder } = context;
    const label = `measuring ${formatSetting(job.set)}`.trim();
    const control = observedControl(job.result, context, (fraction) => tracker.measured(job, fraction, label));
    const measured = await runner.measure(job.scenario, control);
    if (measured.stable) await folder?.saveRequests(job.index, measured.log);
    job.result = withMeasurement(job.result, measured, job.ideal, job.scenario.run.objective);
    job.isFinished = true;
    tracker.measured(job, 1, label);
    await this.publish(context);
  }

  private publish(context: Context): Promise<void> {
    this.savedAtSeconds = clockSeconds();
    this.saving = this.saving.then(() => publishResult(this.result(), context));
    return this.saving;
  }
}

interface Context extends SweepOptions {
  observers: SweepObserver[];
  signal: AbortSignal;
  tracker: ProgressTracker;
}
