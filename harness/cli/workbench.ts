import type { Experiment } from '../experiment/types.ts';
import type { SweepObserver } from '../sweep/observer.ts';
import type { PointRunner } from '../sweep/point-runner.ts';
import type { WorkbenchFlags } from './flags.ts';
import { interruption } from './interruption.ts';
import { checkLauncher } from './open-launcher.ts';
import { openObservers } from './open-observers.ts';
import { openRunner } from './open-runner.ts';

/** What a command that simulates or measures works with. */
export interface Workbench {
  runner: PointRunner;
  observers: SweepObserver[];
  signal: AbortSignal;
}

/** Sets up what the flags ask for, does the work, and takes it all down again whatever happens. */
export async function withWorkbench<T>(
  experiment: Experiment,
  flags: WorkbenchFlags,
  work: (bench: Workbench) => Promise<T>,
): Promise<T> {
  await checkLauncher(experiment, flags);
  const runner = await openRunner(experiment, flags);
  const signal = interruption();
  const observers: SweepObserver[] = [];
  try {
    for await (const observer of openObservers(flags)) observers.push(observer);
    const outcome = await work({ runner, observers, signal });
    if (!signal.aborted) await runner.completed?.();
    return outcome;
  } finally {
    try {
      for (const observer of observers) await observer.close?.();
    } finally {
      await runner.close();
    }
  }
}
