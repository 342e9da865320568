// What rules out every formula at once. Each function gives the reason, or null.
import { hasPowerTail, timeExceededWith } from '../../../core/laws/laws.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { clientsOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { maxOf, minOf, sumOf } from '../../../core/sums.ts';
import { formatNumber, formatSeconds } from '../../base/format.ts';
import type { Prediction } from '../../result/schema.ts';
import { capacityOf } from './capacity.ts';
import { flowsOf, isMixed } from './flows.ts';
import { formulaObstaclesIn } from './key-effects.ts';
import { partsOfTask, taskTime } from './system.ts';

// A timeout this far out cuts off too few requests to show in a figure.
const TIMEOUT_IN_MEANS = 50;
const TASKS_BEYOND_TIMEOUT = 1e-9;

export function obstacleIn(scenario: Scenario): string | null {
  const [obstacle] = formulaObstaclesIn(scenario);
  if (obstacle !== undefined) return obstacle;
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
  const { speeds, stalls, delaysSeconds = [] } = scenario.cluster;
  const kinds = flowsOf(scenario).flatMap((flow) =>
    workloadsOf(flow).map(({ workload }) => [workload.service, flow.storage, minOf(speeds)] as const),
  );
  const tasks = kinds.map((kind) => partsOfTask(...kind));
  if (tasks.some(({ draws }) => draws.some(({ law }) => hasPowerTail(law)))) {
    return 'needs no timeout, since any timeout cuts off part of a Pareto tail';
  }
  const longestTasks = tasks.map(
    ({ fixedSeconds, draws }) =>
      fixedSeconds + sumOf(draws.map(({ law, weight }) => weight * timeExceededWith(law, TASKS_BEYOND_TIMEOUT))),
  );
  // A rare stall, a rare size, a far rack or the queue that holds all clients hardly shows in the mean.
  const inTurn = Math.max(Number(isMixed(scenario)), clientsOf(scenario));
  const usualSeconds = Math.max(
    typicalSeconds(predicted),
    stalls?.forSeconds ?? 0,
    inTurn * maxOf(kinds.map((kind) => taskTime(...kind).mean)),
    ...delaysSeconds.map((seconds) => 2 * seconds),
  );
  const neededSeconds = Math.max(TIMEOUT_IN_MEANS * usualSeconds, ...longestTasks);
  return timeoutSeconds >= neededSeconds
    ? null
    : `needs a timeout that cuts off no request: none, or over ${formatSeconds(neededSeconds)}`;
}
