import type { LiveControl } from '../live/live-run.ts';
import type { PointResult, Result } from '../result/types.ts';
import type { SweepObserver } from './observer.ts';
import type { RunFolder } from './run-folder.ts';

/** Tells the observers that a point is about to be measured, and gives the control that keeps them told. */
export function observedControl(
  point: PointResult,
  { observers, signal }: { observers: SweepObserver[]; signal: AbortSignal },
  onProgress: (fraction: number) => void,
): LiveControl {
  const requestObservers = observers.filter((observer) => observer.requestEnded);
  for (const observer of observers) observer.measuring?.(point);
  onProgress(0);
  return {
    signal,
    expectedLatencySeconds: point.simulated?.all?.mean,
    onProgress(fraction, timeline): void {
      onProgress(fraction);
      for (const observer of observers) observer.sampled?.(point, fraction, timeline);
    },
    onCluster(cluster): void {
      for (const observer of observers) observer.loading?.(cluster);
    },
    onRequest(exchange): void {
      for (const observer of requestObservers) observer.requestEnded?.(exchange);
    },
    onWarning(warning): void {
      for (const observer of observers) observer.warned?.(warning);
    },
  };
}

/** Saves the result so far, and shows it to the observers. */
export async function publishResult(
  result: Result,
  { folder, observers = [] }: { folder?: RunFolder; observers?: SweepObserver[] },
): Promise<void> {
  await folder?.saveResult(result);
  for (const observer of observers) await observer.updated?.(result);
}
