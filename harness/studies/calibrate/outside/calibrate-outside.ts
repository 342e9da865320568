import { RunError } from '../../../../core/errors.ts';
import { type ModelError, OPERATIONS, type Operation, type Scenario } from '../../../../core/scenario.ts';
import { maxOf } from '../../../../core/sums.ts';
import { countOf, formatShare } from '../../../base/format.ts';
import { listOf } from '../../../base/text.ts';
import type { LiveWindow } from '../../../engines/live/long-run/paired.ts';
import { modelGapsOf } from '../../../engines/live/long-run/replay.ts';
import { warningOf } from '../../../result/caveats.ts';
import { formatGap, isShownWrong } from '../../../result/model-gap.ts';
import type { ModelGap } from '../../../result/schema.ts';
import type { SweepObserver } from '../../sweep/observer.ts';
import type { PointRunner } from '../../sweep/point-runner.ts';
import { ProgressTracker } from '../../sweep/progress-tracker.ts';
import { chanceIn, errorOf, errorsAtHalfLoad, loadOf } from './extrapolation.ts';
import { fitTimes, latenciesIn, type Times, withTimes } from './fit-times.ts';
import type { OutsidePlan, PlannedRun } from './plan.ts';

/** One kind of request in one live run, beside the calibrated model. */
export interface JudgedRun {
  bucket: string;
  op: Operation;
  isFitted: boolean;
  requests: number;
  /** Of the busiest device, by the model. */
  load: number;
  mean: ModelGap;
  /** The largest error among the percentiles that have requests enough beyond them. */
  tailError: number;
}

export interface OutsideCalibration {
  times: Partial<Record<Operation, Times>>;
  runs: JudgedRun[];
  error: ModelError;
  warnings: string[];
}

interface Resources {
  runner: Pick<PointRunner, 'measure'>;
  observers: SweepObserver[];
  signal: AbortSignal;
}

const MIN_REQUESTS = 30;
const MAX_FAILED_SHARE = 0.01;
const LOAD = { light: 0.15, heavy: 0.35 };
/** A model that is shown to be wrong, and by this much, has other mechanics than the system. */
const DOUBTFUL_ERROR = 0.2;

async function measureAll(
  runs: PlannedRun[],
  { runner, observers, signal }: Resources,
  warnings: string[],
): Promise<Map<PlannedRun, LiveWindow>> {
  const tracker = new ProgressTracker((progress) => {
    for (const observer of observers) observer.progressed?.(progress);
  });
  for (const run of runs) tracker.planMeasurement(run, run.scenario);
  const windows = new Map<PlannedRun, LiveWindow>();
  for (const run of runs) {
    const { name, scenario } = run;
    const onProgress = (fraction: number): void => tracker.measured(run, fraction, `measuring ${name}`);
    onProgress(0);
    const measured = await runner.measure(scenario, { signal, onProgress });
    onProgress(1);
    if (!measured.stable) throw new RunError(`The ${name} overloaded the system. Calibrate at a lower rate.`);
    const { sent = 0, count = 0 } = measured.summaries.all ?? {};
    if (sent - count > MAX_FAILED_SHARE * sent) {
      throw new RunError(
        `In measuring ${name}, ${sent - count} of ${countOf(sent, 'request')} did not succeed, which is too many to calibrate on. ${measured.caveats.map(warningOf).join(' ')}`,
      );
    }
    if ('op' in run && count < MIN_REQUESTS) {
      throw new RunError(
        `There were only ${count} ${name}, and a calibration needs ${MIN_REQUESTS}, or better some hundreds. Raise run.duration.`,
      );
    }
    warnings.push(...measured.caveats.map(warningOf).map((warning) => `Measuring ${name}: ${warning}`));
    windows.set(run, { scenario, log: measured.log });
  }
  return windows;
}

function judged({ scenario, log }: LiveWindow, times: OutsideCalibration['times'], isFitted: boolean): JudgedRun[] {
  const model = OPERATIONS.reduce((so: Scenario, op) => (times[op] ? withTimes(so, op, times[op]) : so), scenario);
  const [gaps, load] = [modelGapsOf([{ scenario: model, log }]), loadOf(model)];
  return OPERATIONS.flatMap((op) => {
    const { mean, ...percentiles } = gaps[op] ?? {};
    if (mean === undefined) return [];
    const tailError = maxOf([0, ...Object.values(percentiles).map((gap) => errorOf(gap?.ratio ?? 1))]);
    return { bucket: String(scenario.s3?.bucket), op, isFitted, requests: log[op].rows, load, mean, tailError };
  });
}

function doubtAbout(runs: JudgedRun[]): string | null {
  if (runs.every(({ isFitted }) => isFitted)) return 'no run was left to check the model on';
  const wrong = runs.filter(({ mean }) => isShownWrong(mean) && errorOf(mean.ratio) > DOUBTFUL_ERROR);
  if (wrong.length === 0) return null;
  const misses = wrong.map(({ op, bucket, mean }) => `the ${op}s of ${bucket} by ${formatGap(mean)}`);
  return `the model missed ${listOf(misses, 3)}, so the system does not work as the experiment describes`;
}

function warningsOn({ fits }: OutsidePlan, runs: JudgedRun[]): string[] {
  const load = maxOf(runs.filter(({ isFitted }) => isFitted).map((run) => run.load));
  return [
    ...OPERATIONS.filter((op) => fits.filter((fit) => fit.op === op).length === 1).map(
      (op) =>
        `All ${op}s had the same k, so the time that is divided by k cannot be told from the rest. Trust the model at that k alone, or add a bucket with another.`,
    ),
    ...(load > LOAD.heavy
      ? [
          `The devices were busy up to ${formatShare(load)} of the time, so the fit leans on the described layout. At ${formatShare(LOAD.light / load)} of the rate it would rest on the times alone.`,
        ]
      : []),
  ];
}

/** Measures, fits the times, and then predicts the runs that it has not fitted on. */
export async function calibrateOutside(plan: OutsidePlan, resources: Resources): Promise<OutsideCalibration> {
  const warnings: string[] = [];
  const windows = await measureAll([...plan.fits, ...plan.checks], resources, warnings);
  const windowOf = (run: PlannedRun): LiveWindow => windows.get(run) as LiveWindow;
  for (const observer of resources.observers)
    observer.progressed?.({ label: 'fitting the times', fraction: 1, secondsLeft: null });

  const times: OutsideCalibration['times'] = {};
  const underLoad: { mean: number; tail: number }[] = [];
  for (const op of OPERATIONS) {
    const own = plan.fits.filter((run) => run.op === op).map(windowOf);
    if (own.length === 0) continue;
    // An experiment has one time in front, and reads show it more sharply.
    const fitted = await fitTimes(own, op, times.read?.frontSeconds ?? null, resources.signal);
    times[op] = fitted.best;
    const chance = chanceIn(own.map((window) => latenciesIn(window, op)));
    underLoad.push(...own.map(({ scenario }) => errorsAtHalfLoad(scenario, op, fitted, chance)));
  }

  const checks = plan.checks.flatMap((run) => judged(windowOf(run), times, false));
  const runs = [...plan.fits.flatMap((run) => judged(windowOf(run), times, true)), ...checks];
  const meanError = maxOf([...checks.map(({ mean }) => errorOf(mean.ratio)), ...underLoad.map(({ mean }) => mean)]);
  const tailError = maxOf([meanError, ...checks.map((run) => run.tailError), ...underLoad.map(({ tail }) => tail)]);
  const error = { meanError, tailError, doubt: doubtAbout(runs) };
  return { times, runs, error, warnings: [...warnings, ...warningsOn(plan, runs)] };
}
