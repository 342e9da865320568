// A closed loop sends only as fast as it is served, so it has no load of its own.

import type { Scenario, Workload } from '../../../core/scenario.ts';
import { clientsOf, hasClosedLoop, workloadsOf } from '../../../core/scenario-facts.ts';
import { mostSlotsOf } from '../../../core/sizes.ts';
import { flowsOf } from './flows.ts';
import { asksSpares, withoutIdleWorkloads } from './system.ts';

/** The most tasks that the clients' unfinished requests can have. */
export function heldTasksOf(scenario: Scenario): number {
  return clientsOf(scenario) * mostSlotsOf(scenario.storage);
}

/** The requests that come whatever the cluster does, and so can overload it. */
export function openPartOf(given: Scenario): Scenario {
  const scenario = withoutIdleWorkloads(given);
  const ifOpen = <Own extends Workload>(workload: Own | null): Own | null =>
    workload?.clients === undefined ? workload : null;
  return { ...scenario, reads: ifOpen(scenario.reads), writes: ifOpen(scenario.writes) };
}

/** Whether every request comes from a closed loop. */
export function isClosed(scenario: Scenario): boolean {
  return hasClosedLoop(scenario) && workloadsOf(openPartOf(scenario)).length === 0;
}

/** Whether a closed loop's request can end while its tasks or pieces still queue. Those can pile up without limit. */
export function loopLeavesWork(scenario: Scenario): boolean {
  const { cluster, run } = scenario;
  const canTimeOut = run.timeoutSeconds !== null;
  const hasLinks = cluster.clientBytesPerSecond !== null || cluster.hostBytesPerSecond !== undefined;
  return flowsOf(scenario).some(({ storage, reads, writes }) => {
    const ofReads =
      reads?.clients !== undefined &&
      (reads.cancel === 'none' || hasLinks) &&
      (canTimeOut || asksSpares(reads, storage));
    return ofReads || (writes?.clients !== undefined && (canTimeOut || writes.quorum < storage.n));
  });
}

/** Whether the backlog can never be more than the clients hold, whatever faults there are. */
export function isBoundedByClients(scenario: Scenario): boolean {
  return isClosed(scenario) && !loopLeavesWork(scenario);
}

/** Whether a closed loop can take the room that the other operation needs. In turn with it, it only gets what is left. */
export function loopMayCrowdOut(scenario: Scenario): boolean {
  const { priority, sharedConcurrency } = scenario.cluster;
  const isUrgent = priority !== 'none' && scenario[`${priority}s`]?.clients !== undefined;
  return hasClosedLoop(scenario) && (isUrgent || sharedConcurrency !== null || loopLeavesWork(scenario));
}
