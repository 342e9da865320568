import { formatSetting } from '../format.ts';
import type { SweepObserver } from '../sweep/observer.ts';
import { bestPrediction } from '../theory/best-prediction.ts';
import { sharedToken, type WorkbenchFlags } from './flags.ts';
import { interruption } from './interruption.ts';
import { progressBar } from './progress-bar.ts';
import { tell } from './tell.ts';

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

async function exporter(port: number): Promise<SweepObserver> {
  const { serveSweepMetrics } = await import('../metrics/metrics-observer.ts');
  const { url, observer } = await serveSweepMetrics({ host: '127.0.0.1', port, token: sharedToken() }, interruption());
  tell(`Metrics at ${url}`);
  return observer;
}

/** One at a time, so that the caller can close those already open if a later one fails. */
export async function* openObservers(flags: WorkbenchFlags): AsyncIterable<SweepObserver> {
  yield progressBar();
  if (flags.watch !== undefined) yield await watcher(flags.watch === true ? 0 : flags.watch);
  if (flags.metricsPort !== undefined) yield await exporter(flags.metricsPort);
}
