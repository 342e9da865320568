import type { Moments } from '../../../core/laws/order-statistics.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { clientsOf, hasClosedLoop, isEvenlySpread, isHashed, totalRateOf } from '../../../core/scenario-facts.ts';
import { sumOf } from '../../../core/sums.ts';
import { capacityOf } from '../theory/capacity.ts';
import { type Flow, flowsOf } from '../theory/flows.ts';
import { areEqual, hasUnequalDistances, taskTime, withoutHedge } from '../theory/system.ts';
import { requestKindsOf, requestsPerTaskOf } from './task-classes.ts';

/** Nearer to full load, no run that can be afforded would be long enough. */
export const MAX_RELAXING_LOAD = 0.98;
export const MILD_STRETCH = 10;
/** A request of a closed loop waits for those of the other clients, and so shares its luck with this many of each. */
const ROUNDS_OF_CLIENTS = 4;

/** A queue at load ρ forgets its state after about 4 / (1 − ρ)² tasks, and once each further server has had its turn. */
export function relaxationTasksOf({ cluster }: Scenario, load: number): number {
  return 4 / (1 - load) ** 2 + (cluster.concurrency - 1) * load;
}

/** The part of the busiest node's load that can build a backlog. A closed loop fills a node, and builds none. */
export function openLoadOf(scenario: Scenario, load: number): number {
  if (!hasClosedLoop(scenario)) return load;
  return Math.min(load, MAX_RELAXING_LOAD, capacityOf(planned(scenario, { faults: [] }))?.load ?? 0);
}

/** Each node needs its own tasks. */
function queueRelaxationRequestsOf(scenario: Scenario, load: number): number {
  return relaxationTasksOf(scenario, Math.min(MAX_RELAXING_LOAD, load)) * Math.max(1, requestsPerTaskOf(scenario));
}

/**
 * N clients take up to N² / 4 requests to gather at a node that is only a little busier than the rest. Among nodes that are
 * alike they only wander, as in open queues of their mean length. Poisson traffic beside them lengthens every round.
 */
export function loopRelaxationRequestsOf(scenario: Scenario, load: number): number {
  const [{ cluster }, clients] = [scenario, clientsOf(scenario)];
  if (clients === 0) return 0;
  const isEven = (flow: Flow): boolean => isEvenlySpread(flow.storage) && isHashed(flow);
  const areAlike = areEqual(cluster.speeds) && !hasUnequalDistances(cluster) && flowsOf(scenario).every(isEven);
  const spread = requestsPerTaskOf(scenario);
  const atMost = spread <= 1 ? 0 : clients ** 2 * Math.min(1 / 4, areAlike ? 4 / spread : 1);
  const gathering = load < MAX_RELAXING_LOAD ? Math.min(atMost, queueRelaxationRequestsOf(scenario, load)) : atMost;
  return (ROUNDS_OF_CLIENTS * clients + gathering) / (1 - openLoadOf(scenario, load)) ** 2;
}

export function relaxationRequestsOf(scenario: Scenario, load: number): number {
  return queueRelaxationRequestsOf(scenario, openLoadOf(scenario, load)) + loopRelaxationRequestsOf(scenario, load);
}

/** Twice the requests that come while an overloaded queue grows to this wait. */
export function fillingRequestsOf(scenario: Scenario, load: number, waitSeconds: number): number {
  return load >= 1 ? (2 * totalRateOf(scenario) * waitSeconds * load) / Math.max(0.01, load - 1) : 0;
}

/**
 * A hedge may be all that bounds the queues of the holders that are asked first. They then fill until reads hedge, and
 * near full load they wander between empty and that wait.
 */
export function hedgeRelaxationOf(scenario: Scenario): {
  load: number;
  fillingRequests: number;
  wanderingRequests: number;
} {
  const waitSeconds = scenario.reads?.hedgeAfterSeconds ?? Number.NaN;
  const load = Number.isFinite(waitSeconds) ? (capacityOf(withoutHedge(scenario))?.load ?? 0) : 0;
  if (load === 0) return { load, fillingRequests: 0, wanderingRequests: 0 };
  const spread = Math.max(1, requestsPerTaskOf(scenario));
  const waitInTasks = (totalRateOf(scenario) * waitSeconds) / spread / load;
  return {
    load,
    fillingRequests: fillingRequestsOf(scenario, load, waitSeconds),
    wanderingRequests: spread * Math.min(relaxationTasksOf(scenario, load), waitInTasks ** 2),
  };
}

/** What stalls add to the relaxation: one's backlog must drain, and near full load those of several run together. */
export function stallRelaxationRequestsOf(scenario: Scenario, load: number): number {
  const { stalls } = scenario.cluster;
  if (stalls === null) return 0;
  const { everySeconds, forSeconds } = stalls;
  const drainSeconds = forSeconds / (1 - Math.min(MAX_RELAXING_LOAD, openLoadOf(scenario, load)));
  return totalRateOf(scenario) * (drainSeconds + (2 * drainSeconds ** 2) / (everySeconds + forSeconds));
}

/** Tasks that vary more than exponential ones, as when a few are very long, make a queue forget more slowly. */
export function stretchOf(scenario: Scenario, most: number): number {
  const kinds = requestKindsOf(scenario).map(({ flow, workload, tasks }) => ({
    weight: workload.ratePerSecond * tasks,
    ...taskTime(workload.service, flow.storage, 1),
  }));
  const average = (of: (kind: Moments) => number): number =>
    sumOf(kinds.map((kind) => kind.weight * of(kind))) / sumOf(kinds.map(({ weight }) => weight));
  const stretch = average(({ mean, variance }) => variance + mean ** 2) / (2 * average(({ mean }) => mean) ** 2);
  // A tail without a variance has a warning of its own.
  return Math.min(Number.isFinite(stretch) ? most : MILD_STRETCH, Math.max(1, stretch || 1));
}
