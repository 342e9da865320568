import { InputError } from '../../core/errors.ts';
import type { Experiment } from '../experiment/types.ts';
import { formatSetting } from '../format.ts';
import type { Launcher } from '../launchers/launcher.ts';
import { LocalLauncher } from '../launchers/local-launcher.ts';
import type { SweepObserver } from '../sweep/observer.ts';
import { LocalRunner, type PointRunner } from '../sweep/point-runner.ts';
import { bestPrediction } from '../theory/best-prediction.ts';
import type { LiveFlags, RunnerFlags } from './flags.ts';
import { interruption } from './interruption.ts';
import { tell } from './output.ts';
import { progressBar } from './progress-bar.ts';

/** What a command that simulates or measures works with. */
export interface Workbench {
  runner: PointRunner;
  observers: SweepObserver[];
  signal: AbortSignal;
}

export type WorkbenchFlags = RunnerFlags & Partial<LiveFlags>;

async function openLauncher(flags: WorkbenchFlags): Promise<Launcher> {
  return new LocalLauncher({ dataFolder: flags.data, redisUrl: flags.redis });
}

async function watcher(port: number): Promise<SweepObserver> {
  const { startWatch } = await import('../report/watch.ts');
  const watch = await startWatch(port);
  tell(`Watch at ${watch.url}`);
  return {
    updated: (result) => watch.update(result),
    sampled: (point, fraction, timeline) =>
      watch.progress({
        label: formatSetting(point.set),
        fraction,
        timeline: timeline(),
        predictedMean: bestPrediction(point.predicted, { op: 'all', statistic: 'mean' }),
        simulatedMean: point.simulated?.all?.mean ?? null,
      }),
    close: () => watch.close(),
  };
}

export function checkStoreFlags({ points }: Experiment, flags: Partial<LiveFlags>): void {
  if (flags.on === 'local' && !flags.redis && points.some(({ scenario }) => scenario.cluster.store === 'redis')) {
    throw new InputError('cluster.store: redis needs a server. Add --redis redis://127.0.0.1:6379, or wherever yours is.');
  }
}

/** Sets up what the flags ask for, does the work, and takes it all down again whatever happens. */
export async function withWorkbench<T>(experiment: Experiment, flags: WorkbenchFlags, work: (bench: Workbench) => Promise<T>): Promise<T> {
  checkStoreFlags(experiment, flags);
  const signal = interruption();
  const observers = [progressBar()];
  const runner = new LocalRunner(() => openLauncher(flags), flags.threads);
  try {
    if (flags.watch !== undefined) observers.push(await watcher(flags.watch === true ? 0 : flags.watch));
    return await work({ runner, observers, signal });
  } finally {
    for (const observer of observers) await observer.close?.();
    await runner.close();
  }
}
