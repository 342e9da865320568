import { recoveryOf } from '../../../core/faults.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isEmulated } from '../../../core/scenario-facts.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { formatSeconds } from '../../base/format.ts';
import { usableMemoryBytes } from '../../base/machine.ts';
import { checkMemory } from '../../engines/live/check-ahead.ts';
import {
  checkLive,
  checkSimulable,
  checkSimulationLimits,
  checkSizesKnown,
} from '../../input/experiment/live-check.ts';
import type { Experiment, Point } from '../../input/experiment/types.ts';
import { withCaveats } from '../../result/caveats.ts';
import type { Place, PointResult, Result } from '../../result/schema.ts';
import { formatSetting } from '../../result/settings.ts';
import { withMeasurement, withSimulation } from './add-figures.ts';
import { assembleResult, environmentNow, type Provenance } from './assemble.ts';
import { fewRequestsCaveats } from './live-intervals.ts';
import { observedControl } from './observer.ts';
import { predictedPoint } from './point-result.ts';
import { ProgressTracker } from './progress-tracker.ts';
import { pointsToKeep } from './resume.ts';
import { type StudyOptions, StudyRun } from './study-run.ts';

interface Job extends Point {
  index: number;
  result: PointResult;
  isFinished: boolean;
}

/** A live run lasts until its rebuild has ended, and the simulation knows about when that is. */
function withExpectedLength({ scenario, result }: Job): Scenario {
  const { startSeconds = 0, seconds } = result.recovery?.simulated ?? {};
  return seconds ? { ...scenario, run: { ...scenario.run, expectedSeconds: startSeconds + seconds } } : scenario;
}

function lengthWords(scenario: Scenario): string {
  const { warmupSeconds, expectedSeconds } = scenario.run;
  const patience = `kofn waits at most ${formatSeconds(runWindowOf(scenario).countToSeconds)} for the rebuild to end.`;
  if (expectedSeconds === undefined) return patience;
  return `By the simulation, this run will take about ${formatSeconds(warmupSeconds + expectedSeconds)}. ${patience}`;
}

/** Simulates every point, on all cores, and then for `run` measures each with nothing else going on. */
export class Sweep {
  private readonly provenance: Provenance;
  private readonly jobs: Job[];
  private readonly isLive: boolean;
  /** An outside system is measured even where its model is unstable, since the model may be wrong. */
  private readonly isOutside: boolean;

  /** Refuses what cannot be done, before anything starts. `on` makes it a live sweep. */
  constructor(
    private readonly experiment: Experiment,
    on?: Place,
  ) {
    this.isLive = on !== undefined;
    this.isOutside = on === 's3';
    if (this.isLive) checkLive(experiment, on);
    checkSizesKnown(experiment);
    if (!this.isLive) checkSimulable(experiment);
    checkSimulationLimits(experiment);
    this.provenance = {
      command: this.isLive ? 'run' : 'simulate',
      source: this.isLive ? 'measured' : 'simulated',
      environment: environmentNow(on),
    };
    this.jobs = experiment.points.map((point, index) => ({
      ...point,
      index,
      result: predictedPoint(point),
      isFinished: false,
    }));
  }

  /** Refuses, without waiting for the simulations, a point whose pieces this machine cannot hold. */
  checkLocalMemory(): void {
    checkMemory(
      this.jobs.filter((job) => job.result.stable),
      usableMemoryBytes(),
    );
  }

  /** The points that have finished so far. */
  result(): Result {
    const finished = this.jobs.filter((job) => job.isFinished).map((job) => job.result);
    return assembleResult(this.experiment, finished, this.provenance);
  }

  /** Whatever ends it, the finished points are saved. */
  run(options: StudyOptions): Promise<Result> {
    const study = new StudyRun(options, () => this.result());
    const tracker = new ProgressTracker((progress) => study.progress(progress));
    this.takeOver(options.folder?.earlier ?? null);
    return study.complete(async () => {
      await study.together(this.plan(tracker).map((job) => this.simulate(job, study, tracker)));
      await study.publish();
      const waiting = this.jobs.filter((job) => !job.isFinished);
      await options.runner.check?.(waiting, study.signal);
      const lane = async (): Promise<void> => {
        for (let job = waiting.shift(); job !== undefined && !study.signal.aborted; job = waiting.shift())
          await this.measure(job, study, tracker);
      };
      await study.together(Array.from({ length: Math.min(waiting.length, options.runner.liveConcurrency) }, lane));
    });
  }

  private takeOver(earlier: Result | null): void {
    if (earlier === null) return;
    this.provenance.environment.startedAt = earlier.environment.startedAt;
    const finished = pointsToKeep(earlier, this.provenance.environment);
    for (const job of this.jobs) {
      const result = finished.get(JSON.stringify(job.set));
      if (result !== undefined) Object.assign(job, { result, isFinished: true });
    }
  }

  /** Gives the jobs to simulate. */
  private plan(tracker: ProgressTracker): Job[] {
    for (const job of this.jobs) job.isFinished ||= !job.result.stable && !this.isOutside;
    const open = this.jobs.filter((job) => !job.isFinished);
    const emulated = open.filter((job) => isEmulated(job.scenario) && job.result.stable);
    for (const job of emulated) tracker.planSimulation(job, job.scenario);
    if (this.isLive) for (const job of open) tracker.planMeasurement(job, job.scenario);
    return emulated;
  }

  private async simulate(job: Job, study: StudyRun, tracker: ProgressTracker): Promise<void> {
    const { signal } = study;
    const { runner } = study.options;
    const { scenario } = job;
    const simulated = await runner.simulate(scenario, {
      signal,
      onProgress: (fraction) => tracker.simulated(job, fraction),
    });
    job.result = withSimulation(job.result, simulated);
    job.isFinished = !this.isLive || (!simulated.stable && !this.isOutside);
    if (job.isFinished) this.finish(job);
    if (job.isFinished) tracker.skipMeasurement(job);
    else tracker.planMeasurement(job, withExpectedLength(job));
    tracker.simulated(job, 1);
    if (job.isFinished) await study.publishIfStale();
  }

  private finish(job: Job): void {
    const { thresholds, constraints } = this.experiment;
    const judged = [...job.scenario.run.objective, ...thresholds, ...constraints.latency];
    job.result = withCaveats(job.result, fewRequestsCaveats(job.result, job.scenario, judged));
    job.isFinished = true;
  }

  private async measure(job: Job, study: StudyRun, tracker: ProgressTracker): Promise<void> {
    const { runner, folder } = study.options;
    const label = `measuring ${formatSetting(job.set)}`.trim();
    const control = observedControl(job.result, study, (fraction) => tracker.measured(job, fraction, label));
    const scenario = withExpectedLength(job);
    if (recoveryOf(scenario) !== null) control.onWarning?.(lengthWords(scenario));
    const measured = await runner.measure(scenario, control);
    if (measured.stable) await folder?.saveRequests(job.index, measured.log, scenario);
    const assessment = measured.stable
      ? await study.assess(scenario, [{ scenario, log: measured.log }], measured)
      : null;
    job.result = withMeasurement(job.result, scenario, measured, assessment);
    this.finish(job);
    tracker.measured(job, 1, label);
    await study.publish();
  }
}
