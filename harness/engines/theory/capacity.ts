import type { Scenario } from '../../../core/scenario.ts';
import { pieceBytesOf, slotsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { maxOf, ROUNDING, sumOf } from '../../../core/sums.ts';
import type { Capacity } from '../../result/schema.ts';
import { openPartOf } from './closed-loops.ts';
import { loadAfterFaults } from './fault-load.ts';
import { type Flow, flowsOf, neededPiecesOf } from './flows.ts';
import { capacityDoubtsIn } from './key-effects.ts';
import { leastBusyServers, loadOnNodes, mayMissPiecesIn, sureTasksOf } from './node-load.ts';
import { chancesOf } from './piece-shares.ts';
import type { Load } from './race-load.ts';
import { asksSpares, withoutHedge, withoutIdleWorkloads } from './system.ts';

/** Rounding keeps a load that is 1 on paper from passing as just under it. */
const LOAD_DIGITS = 12;

/**
 * The capacity with no timeouts, in the state that the faults leave behind. A load of 1 or more proves overload; a lower one
 * proves the point stable only where `exact` is set. Beside a closed loop it is that of the other operation alone. Null
 * where the scenario gives no rate or no service time to go by.
 */
export function capacityOf(given: Scenario): Capacity | null {
  return given.trace === null ? capacityOfFlows(given, flowsOf(openPartOf(given))) : null;
}

/** For flows that stand for the scenario's requests. */
export function capacityOfFlows(given: Scenario, flows: Flow[]): Capacity | null {
  const doubts = capacityDoubtsIn(withoutIdleWorkloads(given));
  if (doubts.includes('unknown')) return null;

  const [nodes, link] = [loadOnNodes(flows), loadOnLink(flows)];
  const load = Math.max(
    nodes.load,
    link.load,
    loadOnShared(flows),
    loadOnHosts(flows),
    loadAfterFaults(given),
    loadWithoutHedge(given),
  );
  const exact = Math.max(nodes.most, link.most) <= load * (1 + ROUNDING);
  const ratePerSecond = totalRateOf(openPartOf(given)) / load;
  if (!Number.isFinite(load) || !Number.isFinite(ratePerSecond)) return null;

  return {
    load: Number(load.toPrecision(LOAD_DIGITS)),
    ratePerSecond: Number(ratePerSecond.toPrecision(LOAD_DIGITS)),
    exact: exact && doubts.length === 0,
  };
}

/** A hedge at a percentile has no time to go by unless the healthy cluster keeps up without it. 0 for any other read. */
export function loadWithoutHedge(scenario: Scenario): number {
  if (scenario.reads?.hedgePercentile === undefined) return 0;
  return capacityOf({ ...withoutHedge(scenario), faults: [] })?.load ?? 0;
}

/** The pieces that each read is sure to be sent. */
function sentPiecesOf(flow: Flow): number {
  return flow.reads?.awaitAll ? sureTasksOf(flow) : neededPiecesOf(flow);
}

export function loadOnLink(flows: Flow[]): Load {
  const loads = flows.map((flow): Load => {
    const { storage, cluster, reads } = flow;
    if (!reads || cluster.clientBytesPerSecond === null) return { load: 0, most: 0 };
    const loadAt = (pieces: number): number =>
      (reads.ratePerSecond * pieces * pieceBytesOf(storage)) / Number(cluster.clientBytesPerSecond);
    const sent = sentPiecesOf(flow);
    if (!asksSpares(reads, storage)) return { load: loadAt(sent), most: loadAt(sent) };
    const { most, sureTasks } = chancesOf(flow, reads);
    const sendsAllServed = reads.latePieces === 'sent' && !mayMissPiecesIn(flows);
    return { load: loadAt(Math.max(sent, sendsAllServed ? sureTasks : 0)), most: loadAt(sumOf(most)) };
  });
  return { load: sumOf(loads.map(({ load }) => load)), most: sumOf(loads.map(({ most }) => most)) };
}

/** A lower bound: the busier way of the average host's link. */
export function loadOnHosts(flows: Flow[]): number {
  const { hosts, hostBytesPerSecond } = flows[0].cluster;
  if (hostBytesPerSecond === undefined) return 0;
  const bytesPerSecondOf = (piecesPerSecondOf: (flow: Flow) => number): number =>
    sumOf(flows.map((flow) => piecesPerSecondOf(flow) * pieceBytesOf(flow.storage)));
  const bytesPerSecond = Math.max(
    bytesPerSecondOf((flow) => (flow.reads?.ratePerSecond ?? 0) * sentPiecesOf(flow)),
    bytesPerSecondOf(({ writes, storage }) => (writes?.ratePerSecond ?? 0) * slotsOf(storage)),
  );
  return bytesPerSecond / Number(hosts) / hostBytesPerSecond;
}

/** A lower bound, on the cores or disk that the nodes share. A task is the least work on the fastest node. */
export function loadOnShared(flows: Flow[]): number {
  const { sharedConcurrency, speeds } = flows[0].cluster;
  if (sharedConcurrency === null) return 0;
  return sumOf(flows.map((flow) => leastBusyServers(flow, sureTasksOf(flow), maxOf(speeds)))) / sharedConcurrency;
}
