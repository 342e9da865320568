// A lightly loaded run cannot show how a model fares under load. What it leaves open about the times can be played out.
import type { Statistic } from '../../../../core/percentiles.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { averageOf, maxOf, sumOf } from '../../../../core/sums.ts';
import { longestTaskSeconds } from '../../../../core/workload/run-window.ts';
import { steadyStateOf } from '../steady-state.ts';
import { type FittedTimes, withTimes } from './fit-times.ts';

const LOAD = { probed: 0.1, judged: 0.5 };

/** 0.2 for a factor of 1.2 either way. */
export const errorOf = (ratio: number): number => Math.max(ratio, 1 / ratio) - 1;

/** The share of time that the busiest device works, by the model. Null where that is unstable. */
export function loadOf(model: Scenario): number | null {
  const simulated = steadyStateOf(model);
  return simulated && maxOf(simulated.detail.nodeUtilisation);
}

/** The 95% margin of the runs' common scale, as a share of it. */
export function chanceIn(runs: number[][]): number {
  const precisions = runs.map((latencies) => {
    const mean = averageOf(latencies);
    return latencies.length / averageOf(latencies.map((seconds) => (seconds / mean - 1) ** 2));
  });
  return 1.96 / Math.sqrt(sumOf(precisions));
}

/** What the fit leaves open, as errors in the mean and in a percentile. */
export interface OpenErrors {
  mean: number;
  tail: number;
}

/** How far the best times may be off at half load: were a rival right, or were every device slower by `chance`. */
export function errorsAtHalfLoad(
  scenario: Scenario,
  op: Operation,
  { best, rivals }: FittedTimes,
  chance: number,
): OpenErrors {
  const { storage, cluster } = scenario;
  const atRate = (ratePerSecond: number): Scenario => ({
    ...scenario,
    [`${op}s`]: { ...scenario[`${op}s`], arrivals: 'poisson', clients: undefined, ratePerSecond },
  });
  const probedRate = (LOAD.probed * cluster.nodes) / storage.n / longestTaskSeconds(withTimes(scenario, op, best));
  const rate = (probedRate * LOAD.judged) / (loadOf(withTimes(atRate(probedRate), op, best)) ?? 1);
  const figuresOf = (model: Scenario, scale = 1): ((statistic: Statistic) => number) => {
    const simulated = steadyStateOf(model);
    // An unstable rival is off by more than any figure says. A factor of ten lets the model decide nothing.
    return (statistic) => (simulated ? scale * Number(simulated.summaries[op]?.[statistic]) : Number.NaN);
  };
  const own = figuresOf(withTimes(atRate(rate), op, best));
  const others = [
    // Slower devices are faster arrivals on a slower clock.
    figuresOf(withTimes(atRate(rate * (1 + chance)), op, best), 1 + chance),
    ...rivals.map((rival) => figuresOf(withTimes(atRate(rate), op, rival))),
  ];
  const [mean, tail] = (['mean', 'p99'] as const).map((statistic) =>
    maxOf(others.map((other) => errorOf(other(statistic) / own(statistic) || 10))),
  );
  return { mean, tail };
}
