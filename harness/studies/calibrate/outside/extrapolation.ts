// A lightly loaded run cannot show how a model fares under load. What it leaves open about the times can be played out.
import type { Statistic } from '../../../../core/percentiles.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { averageOf, maxOf, sumOf } from '../../../../core/sums.ts';
import { taskMeanSeconds } from '../../../../core/workload/service-times.ts';
import { simulateScenario } from '../../../engines/simulator/simulate-scenario.ts';
import { type FittedTimes, withTimes } from './fit-times.ts';

const REQUESTS = 20_000;
const LOAD = { probed: 0.1, judged: 0.5 };

/** 0.2 for a factor of 1.2 either way. */
export const errorOf = (ratio: number): number => Math.max(ratio, 1 / ratio) - 1;

function play(scenario: Scenario): ReturnType<typeof simulateScenario> {
  return simulateScenario(scenario, { run: { requests: REQUESTS, timeoutSeconds: null }, isTrial: true });
}

/** The share of time that the busiest device works, by the model. 1 where that is unstable. */
export function loadOf(model: Scenario): number {
  const simulated = play(model);
  return simulated.stable ? maxOf(simulated.detail.nodeUtilisation) : 1;
}

/** The 95% margin of the runs' common scale, as a share of it. */
export function chanceIn(runs: number[][]): number {
  const precisions = runs.map((latencies) => {
    const mean = averageOf(latencies);
    return latencies.length / averageOf(latencies.map((seconds) => (seconds / mean - 1) ** 2));
  });
  return 1.96 / Math.sqrt(sumOf(precisions));
}

/** How far the best times may be off at half load: were a rival right, or were every device slower by `chance`. */
export function errorsAtHalfLoad(
  scenario: Scenario,
  op: Operation,
  { best, rivals }: FittedTimes,
  chance: number,
): { mean: number; tail: number } {
  const { storage, cluster } = scenario;
  const atRate = (ratePerSecond: number): Scenario => ({
    ...scenario,
    [`${op}s`]: { ...scenario[`${op}s`], arrivals: 'poisson', ratePerSecond },
  });
  const probedRate = (LOAD.probed * cluster.nodes) / storage.n / taskMeanSeconds(best.service, storage);
  const rate = (probedRate * LOAD.judged) / loadOf(withTimes(atRate(probedRate), op, best));
  const figuresOf = (model: Scenario, scale = 1): ((statistic: Statistic) => number) => {
    const simulated = play(model);
    // An unstable rival is off by more than any figure says. A factor of ten lets the model decide nothing.
    return (statistic) => (simulated.stable ? scale * Number(simulated.summaries[op]?.[statistic]) : Number.NaN);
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
