import { RunError } from '../../../../core/errors.ts';
import { type ModelError, OPERATIONS, type Operation } from '../../../../core/scenario.ts';
import { hasClosedLoop } from '../../../../core/scenario-facts.ts';
import { sizesOf } from '../../../../core/sizes.ts';
import { maxOf, sumOf } from '../../../../core/sums.ts';
import { countOf, formatShare } from '../../../base/format.ts';
import type { LiveWindow } from '../../../engines/live/long-run/paired.ts';
import { warningOf } from '../../../result/caveats.ts';
import type { SweepObserver } from '../../sweep/observer.ts';
import type { PointRunner } from '../../sweep/point-runner.ts';
import { ProgressTracker } from '../../sweep/progress-tracker.ts';
import { hasSeveralSizes, uncheckedWarnings } from '../checked-sizes.ts';
import { chanceIn, errorsAtHalfLoad, type OpenErrors } from './extrapolation.ts';
import { fitTimes, samplesIn, type Times } from './fit-times.ts';
import { type JudgedRun, judgeOutside } from './judge-outside.ts';
import type { OutsidePlan, PlannedRun } from './plan.ts';

export interface OutsideCalibration {
  times: Partial<Record<Operation, Times>>;
  runs: JudgedRun[];
  /** In a mix or with ranges: the size that the devices' times are for. */
  objectBytes?: number;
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

function warningsOn({ fits }: OutsidePlan, runs: JudgedRun[]): string[] {
  const ksOf = (op: Operation): Set<number> =>
    new Set(fits.flatMap((fit) => (fit.op === op ? sizesOf(fit.scenario.storage).map(({ k }) => k) : [])));
  const load = maxOf(runs.filter(({ isFitted }) => isFitted).map((run) => run.load));
  const lighter = fits.some(({ scenario }) => hasClosedLoop(scenario))
    ? 'At a low rate, in place of the closed loop,'
    : `At ${formatShare(LOAD.light / load)} of the rate`;
  return [
    ...OPERATIONS.filter((op) => ksOf(op).size === 1).map(
      (op) =>
        `All ${op}s had the same k, so the time that is divided by k cannot be told from the rest. Trust the model at that k alone, or add a bucket with another.`,
    ),
    ...(load > LOAD.heavy
      ? [
          `The devices were busy up to ${formatShare(load)} of the time, so the fit leans on the described layout. ${lighter} it would rest on the times alone.`,
        ]
      : []),
  ];
}

/** The latencies of the size that takes most of the time, and so sets the load. */
function weightiestIn(window: LiveWindow, op: Operation): number[] {
  const samples = samplesIn(window, op).map(({ latencies }) => latencies);
  return samples.reduce((most, latencies) => (sumOf(latencies) > sumOf(most) ? latencies : most));
}

/** Measures, fits the times, and then predicts the runs that it has not fitted on. */
export async function calibrateOutside(plan: OutsidePlan, resources: Resources): Promise<OutsideCalibration> {
  const warnings: string[] = [];
  const windows = await measureAll([...plan.fits, ...plan.checks], resources, warnings);
  const windowOf = (run: PlannedRun): LiveWindow => windows.get(run) as LiveWindow;
  for (const observer of resources.observers)
    observer.progressed?.({ label: 'fitting the times', fraction: 1, secondsLeft: null });

  const times: OutsideCalibration['times'] = {};
  const underLoad: OpenErrors[] = [];
  for (const op of OPERATIONS) {
    const own = plan.fits.filter((run) => run.op === op).map(windowOf);
    if (own.length === 0) continue;
    // An experiment has one time in front, and reads show it more sharply.
    const fitted = await fitTimes(own, op, times.read?.frontSeconds ?? null, resources.signal);
    times[op] = fitted.best;
    const chance = chanceIn(own.map((window) => weightiestIn(window, op)));
    underLoad.push(...own.map(({ scenario }) => errorsAtHalfLoad(scenario, op, fitted, chance)));
  }

  const { runs, freshSizes, error } = judgeOutside(
    plan.fits.map(windowOf),
    plan.checks.map(windowOf),
    times,
    underLoad,
  );
  const { storage } = plan.fits[0].scenario;
  const size = plan.fits.some(({ scenario }) => hasSeveralSizes(scenario)) && { objectBytes: storage.objectBytes };
  return {
    times,
    runs,
    ...size,
    error,
    warnings: [...warnings, ...warningsOn(plan, runs), ...uncheckedWarnings(freshSizes)],
  };
}
