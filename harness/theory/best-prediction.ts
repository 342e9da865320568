import type { Metric } from '../../core/scenario.ts';
import type { Prediction } from '../result/types.ts';

/** It leaves out queueing, so it would favour whichever point it is printed for. */
export const LIGHT_TRAFFIC_MODEL = 'correlated-light-traffic';

/** The exact figure, or else the approximation. Never a bound. */
export function bestPrediction(predicted: Prediction[], metric: Metric): number | null {
  // A point with both reads and writes has an entry for `all` whenever it has a figure that could be chosen here.
  const hasOneOperation = predicted.every(({ op }) => op === predicted[0].op);
  const candidates = predicted.filter(
    (prediction) =>
      (prediction.op === metric.op || (metric.op === 'all' && hasOneOperation)) &&
      prediction.model !== LIGHT_TRAFFIC_MODEL &&
      prediction[metric.statistic] !== undefined,
  );
  const best =
    candidates.find(({ kind }) => kind === 'exact') ?? candidates.find(({ kind }) => kind === 'approximation');
  return best?.[metric.statistic] ?? null;
}
