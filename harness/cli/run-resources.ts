import { InputError } from '../../core/errors.ts';
import type { Experiment } from '../input/experiment/types.ts';
import { bestPrediction, isExact } from '../result/formula-figures.ts';
import { formatSetting } from '../result/settings.ts';
import type { SweepObserver } from '../studies/sweep/observer.ts';
import { LocalRunner, type PointRunner } from '../studies/sweep/point-runner.ts';
import { type ResourceFlags, sharedToken } from './flags.ts';
import { checkLauncher, leadsWorkers, openLauncher } from './open-launcher.ts';
import { interruption, tell, tellAboveBar } from './process.ts';
import { progressBar } from './progress-bar.ts';
import type { LoadPlan } from './s3-consent.ts';

const WORKER_FLAGS = ['threads', 'data', 'hosts'] as const;

async function openOwnRunner(flags: ResourceFlags, plan: LoadPlan): Promise<PointRunner> {
  if (flags.on === 's3') return (await import('./open-s3.ts')).openS3Runner(plan, flags);
  return new LocalRunner(() => openLauncher(flags), flags.threads);
}

async function openRunner(experiment: Experiment, flags: ResourceFlags, plan: LoadPlan): Promise<PointRunner> {
  if (flags.queue === undefined) return openOwnRunner(flags, plan);
  const isLeading = leadsWorkers(experiment, flags);
  const misplaced = WORKER_FLAGS.find((name) => flags[name] !== undefined && !(isLeading && name === 'hosts'));
  if (misplaced) throw new InputError(`--${misplaced} does not go with --queue: give it to each \`kofn worker\`.`);
  // A variable that is set for other commands is no mistake.
  if (!isLeading && flags.redis !== undefined && flags.redis !== process.env.KOFN_REDIS_URL) {
    throw new InputError('--redis does not go with --queue: give each `kofn worker` its own --store-redis.');
  }
  const { QueueRunner } = await import('../studies/workers/queue-runner.ts');
  const queue = await QueueRunner.open({ url: flags.queue, experiment, on: flags.on, report: tellAboveBar });
  try {
    return isLeading ? queue.ledBy(await openOwnRunner(flags, plan)) : queue;
  } catch (error) {
    await queue.close();
    throw error;
  }
}

async function watcher(port: number): Promise<SweepObserver> {
  const { startWatch } = await import('../output/watch/watch.ts');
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
        isApproximation: !isExact(point, [{ op: 'all', statistic: 'mean', weight: 1 }]),
        simulatedMean: point.simulated?.all?.mean ?? null,
      }),
    close: () => watch.close(),
  };
}

async function exporter(port: number): Promise<SweepObserver> {
  const { serveSweepMetrics } = await import('../output/metrics/metrics-observer.ts');
  const { url, observer } = await serveSweepMetrics({ host: '127.0.0.1', port, token: sharedToken() }, interruption());
  tell(`Metrics at ${url}`);
  return observer;
}

/** One at a time, so that the caller can close those already open if a later one fails. */
async function* openObservers(flags: ResourceFlags): AsyncIterable<SweepObserver> {
  yield progressBar();
  if (flags.watch !== undefined) yield await watcher(flags.watch === true ? 0 : flags.watch);
  if (flags.metricsPort !== undefined) yield await exporter(flags.metricsPort);
}

/** What a command that simulates or measures works with. */
export interface RunResources {
  runner: PointRunner;
  observers: SweepObserver[];
  signal: AbortSignal;
}

/** Sets up what the flags ask for, does the work, and takes it all down again whatever happens. */
export async function withRunResources<T>(
  experiment: Experiment,
  flags: ResourceFlags,
  work: (resources: RunResources) => Promise<T>,
  plan: LoadPlan = { runs: experiment.points.map(({ scenario }) => scenario) },
): Promise<T> {
  await checkLauncher(experiment, flags);
  const runner = await openRunner(experiment, flags, plan);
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
