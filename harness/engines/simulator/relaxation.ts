import type { Moments } from '../../../core/laws/order-statistics.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { sumOf } from '../../../core/sums.ts';
import { taskTime } from '../theory/system.ts';
import { tasksPerRequest } from './task-classes.ts';

/** Nearer to full load, no run that can be afforded would be long enough. */
export const MAX_RELAXING_LOAD = 0.98;
export const MILD_STRETCH = 10;

/** A queue at load ρ forgets its state after about 4 / (1 − ρ)² tasks, and once each further server has had its turn. */
export function relaxationTasksOf({ cluster }: Scenario, load: number): number {
  return 4 / (1 - load) ** 2 + (cluster.concurrency - 1) * load;
}

/** Each node needs its own tasks. */
export function relaxationRequestsOf(scenario: Scenario, load: number): number {
  const { storage, cluster } = scenario;
  return relaxationTasksOf(scenario, Math.min(MAX_RELAXING_LOAD, load)) * Math.max(1, cluster.nodes / storage.k);
}

/** What stalls add to the relaxation: one's backlog must drain, and near full load those of several run together. */
export function stallRelaxationRequestsOf(scenario: Scenario, load: number): number {
  const { stalls } = scenario.cluster;
  if (stalls === null) return 0;
  const { everySeconds, forSeconds } = stalls;
  const drainSeconds = forSeconds / (1 - Math.min(MAX_RELAXING_LOAD, load));
  return totalRateOf(scenario) * (drainSeconds + (2 * drainSeconds ** 2) / (everySeconds + forSeconds));
}

/** Tasks that vary more than exponential ones, as when a few are very long, make a queue forget more slowly. */
export function stretchOf(scenario: Scenario, most: number): number {
  const kinds = workloadsOf(scenario).map(({ op, workload }) => ({
    weight: workload.ratePerSecond * tasksPerRequest(scenario, op),
    ...taskTime(workload.service, scenario.storage, 1),
  }));
  const average = (of: (kind: Moments) => number): number =>
    sumOf(kinds.map((kind) => kind.weight * of(kind))) / sumOf(kinds.map(({ weight }) => weight));
  const stretch = average(({ mean, variance }) => variance + mean ** 2) / (2 * average(({ mean }) => mean) ** 2);
  // A tail without a variance has a warning of its own.
  return Math.min(Number.isFinite(stretch) ? most : MILD_STRETCH, Math.max(1, stretch || 1));
}
