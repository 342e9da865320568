import type { Scenario } from '../../../core/scenario.ts';
import { averageOf, ROUNDING } from '../../../core/sums.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { countOf, formatNumber } from '../../base/format.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { capacityOf, loadOnHosts, loadOnLink, loadOnShared, loadWithoutHedge } from './capacity.ts';
import { openPartOf } from './closed-loops.ts';
import { flowsOf } from './flows.ts';
import { withCluster, withReads } from './hardware.ts';
import { loadOnNodes } from './node-load.ts';
import { asksSpares, withoutHedge } from './system.ts';

function causeOf(given: Scenario): string {
  const scenario = openPartOf(given);
  const [{ storage, reads }, flows] = [scenario, flowsOf(scenario)];
  const { load, node, holders } = loadOnNodes(flows);
  if (loadOnLink(flows).load >= Math.max(load, 1 - ROUNDING)) return " The client's link is the limit.";
  if (loadOnHosts(flows) >= Math.max(load, 1 - ROUNDING)) return " The hosts' links are the limit.";
  if (loadOnShared(flows) >= Math.max(load, 1 - ROUNDING)) return ' What the nodes share is the limit.';
  if (load < 1 - ROUNDING && loadWithoutHedge(scenario) >= 1)
    return `${causeOf({ ...withoutHedge(scenario), faults: [] })} That is without the hedge, whose ${reads?.hedgePercentile} then has no value. Give it a time.`;
  if (load < 1 - ROUNDING) return ' That is the capacity in the state that the faults leave behind.';
  if (holders !== undefined)
    return ` The most popular objects are the limit, with ${countOf(holders, 'node')} to serve them.`;
  if (node === undefined) return '';
  const even = { ...storage, isBalanced: true, placementGroups: undefined };
  const evenLoad = loadOnNodes(flowsOf({ ...scenario, storage: even })).load;
  const placed = storage.placementGroups
    ? countOf(storage.placementGroups, 'placement group')
    : countOf(storage.objects, 'object');
  const luck = ` Its share of the ${placed} decides this: spread evenly, the load would be ${formatNumber(evenLoad)}.`;
  return ` Node ${node} is the limit.${evenLoad < 1 ? luck : ''}`;
}

function isFull(scenario: Scenario): boolean {
  return (capacityOf(scenario)?.load ?? 0) >= 1;
}

/** For an overloaded point. A timeout removes no write, no task under `cancel: none`, and no piece from the link. */
function mayTimeoutBound(scenario: Scenario): boolean {
  const { run, reads } = scenario;
  if (run.timeoutSeconds === null || isFull({ ...scenario, reads: null })) return false;
  if (reads?.cancel !== 'none') return true;
  return reads.latePieces === 'dropped' && !isFull(withCluster(scenario, { clientBytesPerSecond: null }));
}

/** Where the capacity proves that requests come faster than they can be served. A timeout may keep the queues finite. */
export function overloadCaveats(scenario: Scenario): Caveat[] {
  const capacity = capacityOf(scenario);
  if (capacity === null || capacity.load < 1) return [];
  const facts = { ...capacity, cause: causeOf(scenario) };
  if (!mayTimeoutBound(scenario)) return caveat('over-capacity', facts);
  // Whether enough reads time out before their pieces reach the link is for the simulation to find.
  return caveat('bounded-by-timeout', {
    ...facts,
    isLinkFull: loadOnLink(flowsOf(openPartOf(scenario))).load >= 1 - ROUNDING,
  });
}

/** A backlog makes every read hedge, and one on the link makes every cancellation late. That can feed the backlog. */
export function collapseCaveats(given: Scenario): Caveat[] {
  const scenario = openPartOf(given);
  const [{ reads, cluster }, flows] = [scenario, flowsOf(scenario)];
  const hasSpares = flows.some((flow) => flow.reads && asksSpares(flow.reads, flow.storage));
  if (!reads || !hasSpares || capacityOf(scenario)?.exact !== false) return [];
  const hedgeAfterSeconds = reads.hedgeAfterSeconds === null ? null : 0;
  const backlogged = flows.map((flow) => withReads(flow, { hedgeAfterSeconds, cancel: 'none', latePieces: 'sent' }));
  // A cancellation that takes longer than a task finds it done, wherever the queues are about as long as each other.
  const isTooLate =
    hedgeAfterSeconds === 0 && 2 * averageOf(cluster.delaysSeconds ?? [0]) > longestTaskSeconds(scenario);
  const [linkLoad, isUncancelled] = [loadOnLink(backlogged).load, reads.cancel === 'none' || isTooLate];
  if (linkLoad < 1 && !isUncancelled) return [];
  const nodeLoad = Math.max(loadOnNodes(backlogged).load, loadOnShared(backlogged));
  // Full nodes send no more than they serve.
  const isLinkFull = linkLoad >= Math.max(1, nodeLoad);
  return isLinkFull || (isUncancelled && nodeLoad >= 1) ? caveat('may-collapse', { isLinkFull }) : [];
}
