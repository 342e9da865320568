// What rules out every formula at once. Each function gives the reason, or null.
import { timeExceededWith } from '../../core/distributions.ts';
import type { Scenario } from '../../core/scenario.ts';
import { formatNumber, formatSeconds } from '../format.ts';
import type { Prediction } from '../result/types.ts';
import { capacityOf } from './capacity.ts';
import { maxOf, minOf } from './maths/sums.ts';
import { DELAY_OBSTACLE, hasFormulasUnderDelay } from './network-delay.ts';
import { lawOf, workloadsOf } from './system.ts';

// A timeout this far out cuts off too few requests to show in a figure.
const TIMEOUT_IN_MEANS = 50;
const TASKS_BEYOND_TIMEOUT = 1e-9;

export function obstacleIn(scenario: Scenario): string | null {
  const { cluster, reads, writes } = scenario;
  if (scenario.trace) return 'needs Poisson arrivals, not a trace';
  if (!reads && !writes) return 'needs a rate above 0';
  if (workloadsOf(scenario).some(({ workload }) => workload.service.distribution.kind === 'none')) {
    return 'needs a service distribution, not none; kofn calibrate finds one';
  }
  if (reads?.arrivals === 'isolated' && writes) return 'needs isolated reads to be alone, without writes';
  if (scenario.faults.length > 0) return 'needs a cluster without faults';
  if (cluster.networkDelaySeconds > 0 && !hasFormulasUnderDelay(scenario)) return DELAY_OBSTACLE;
  const load = capacityOf(scenario)?.load ?? 0;
  return load >= 1 ? `needs a stable system, but the load is ${formatNumber(load)}` : null;
}

/** The best guess at the mean of the slower operation: a figure, or else the tightest bound. */
function typicalSeconds(predicted: Prediction[]): number {
  const meansOf = (...kinds: Prediction['kind'][]): number[] =>
    predicted.filter(({ kind }) => kinds.includes(kind)).map(({ mean }) => mean);
  const [figures, uppers] = [meansOf('exact', 'approximation'), meansOf('upper')];
  if (figures.length > 0) return maxOf(figures);
  return uppers.length > 0 ? minOf(uppers) : maxOf(meansOf('lower'));
}

/** The formulas cover all requests, but a run reports only those that beat the timeout. */
export function timeoutObstacle(scenario: Scenario, predicted: Prediction[]): string | null {
  const { timeoutSeconds } = scenario.run;
  if (timeoutSeconds === null || predicted.length === 0) return null;
  const services = workloadsOf(scenario).map(({ workload }) => workload.service);
  if (services.some(({ distribution }) => distribution.kind === 'pareto')) {
    return 'needs no timeout, since any timeout cuts off part of a Pareto tail';
  }
  const slowdown = 1 / scenario.storage.k / minOf(scenario.cluster.speeds);
  const longestTasks = services.map(
    (service) => service.setupSeconds + slowdown * timeExceededWith(lawOf(service), TASKS_BEYOND_TIMEOUT),
  );
  const neededSeconds = Math.max(TIMEOUT_IN_MEANS * typicalSeconds(predicted), ...longestTasks);
  return timeoutSeconds >= neededSeconds
    ? null
    : `needs a timeout that cuts off no request: none, or over ${formatSeconds(neededSeconds)}`;
}
