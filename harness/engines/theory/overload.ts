import type { Scenario } from '../../../core/scenario.ts';
import { ROUNDING } from '../../../core/sums.ts';
import { countOf, formatNumber } from '../../base/format.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { capacityOf, loadOnHosts, loadOnLink, loadOnNodes, loadOnShared } from './capacity.ts';
import { withCluster, withReads } from './hardware.ts';
import { asksSpares, withoutIdleWorkloads } from './system.ts';

function causeOf(given: Scenario): string {
  const scenario = withoutIdleWorkloads(given);
  const { storage } = scenario;
  const { load, node, holders } = loadOnNodes(scenario);
  if (loadOnLink(scenario).load >= Math.max(load, 1 - ROUNDING)) return " The client's link is the limit.";
  if (loadOnHosts(scenario) >= Math.max(load, 1 - ROUNDING)) return " The hosts' links are the limit.";
  if (loadOnShared(scenario) >= Math.max(load, 1 - ROUNDING)) return ' What the nodes share is the limit.';
  if (load < 1 - ROUNDING) return ' That is the capacity in the state that the faults leave behind.';
  if (holders !== undefined)
    return ` The most popular objects are the limit, with ${countOf(holders, 'node')} to serve them.`;
  if (node === undefined) return '';
  const evenLoad = loadOnNodes({
    ...scenario,
    storage: { ...storage, isBalanced: true, placementGroups: undefined },
  }).load;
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
  return caveat('bounded-by-timeout', { ...facts, isLinkFull: loadOnLink(scenario).load >= 1 - ROUNDING });
}

/** A backlog makes every read hedge, and one on the link makes every cancellation late. That can feed the backlog. */
export function collapseCaveats(scenario: Scenario): Caveat[] {
  const { reads, storage } = scenario;
  if (!reads || !asksSpares(reads, storage) || capacityOf(scenario)?.exact !== false) return [];
  const hedgeAfterSeconds = reads.hedgeAfterSeconds === null ? null : 0;
  const backlogged = withReads(scenario, { hedgeAfterSeconds, cancel: 'none', latePieces: 'sent' });
  const [linkLoad, isUncancelled] = [loadOnLink(backlogged).load, reads.cancel === 'none'];
  if (linkLoad < 1 && !isUncancelled) return [];
  const nodeLoad = Math.max(loadOnNodes(backlogged).load, loadOnShared(backlogged));
  // Full nodes send no more than they serve.
  const isLinkFull = linkLoad >= Math.max(1, nodeLoad);
  return isLinkFull || (isUncancelled && nodeLoad >= 1) ? caveat('may-collapse', { isLinkFull }) : [];
}
