// Where a scenario departs from the papers' hardware, and what their formulas still say there.

import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { asksEveryHolder, policyFactsOf } from '../../../core/policies/read-policies.ts';
import type { Cluster, Operation, Reads, Scenario } from '../../../core/scenario.ts';
import { hasClosedLoop, paddedSizeOf, slotsOf } from '../../../core/scenario-facts.ts';
import { minOf, tabulate } from '../../../core/sums.ts';
import { namesIn } from '../../base/tree.ts';
import { type Flow, flowsOf, isMixed } from './flows.ts';
import {
  asksSpares,
  hasDistinctNodes,
  hasFixedLayout,
  hasUnequalDistances,
  isPlacedByDomain,
  slowsNodesDown,
  unhedged,
} from './system.ts';

type HardwareTerm = 'concurrency' | 'sharing' | 'stalls' | 'link' | 'cancel' | 'awaitPrimary' | 'distance';
/** No simpler scenario says anything of one with a `mix` or a `loop`. For a `delay`, see network-delay.ts. */
export type Term = HardwareTerm | 'mix' | 'loop' | 'delay';

interface TermFacts {
  /** Why a formula that does not allow for the term is withheld. */
  obstacle: string;
  /** False also where its key is set, but can change nothing. */
  isIn(scenario: Scenario): boolean;
  without(scenario: Scenario): Scenario;
  /** Whether it leaves the tasks that reads send as they are, and makes none of them start or end sooner. */
  onlyDelays(scenario: Scenario): boolean;
  actsOnWrites: boolean;
}

export function withCluster(scenario: Scenario, change: Partial<Cluster>): Scenario {
  return { ...scenario, cluster: { ...scenario.cluster, ...change } };
}

export function withReads(scenario: Scenario, change: Partial<Reads>): Scenario {
  return { ...scenario, reads: scenario.reads && { ...scenario.reads, ...change } };
}

const TERMS: Record<HardwareTerm, TermFacts> = {
  concurrency: {
    obstacle: 'needs nodes that serve one task at a time',
    isIn: (scenario) =>
      scenario.cluster.concurrency > 1 && !(scenario.reads?.arrivals === 'isolated' && hasDistinctNodes(scenario)),
    without: (scenario) => withCluster(scenario, { concurrency: 1 }),
    onlyDelays: () => false,
    actsOnWrites: true,
  },
  sharing: {
    obstacle: 'needs nodes that share no cores or disk',
    isIn: slowsNodesDown,
    without: (scenario) => withCluster(scenario, { sharedConcurrency: null }),
    onlyDelays: () => false,
    actsOnWrites: true,
  },
  stalls: {
    obstacle: 'needs nodes that never stall',
    isIn: ({ cluster }) => cluster.stalls !== null,
    without: (scenario) => withCluster(scenario, { stalls: null }),
    onlyDelays: () => true,
    actsOnWrites: true,
  },
  link: {
    obstacle: 'needs an unlimited link to the client',
    isIn: ({ cluster, reads }) => cluster.clientBytesPerSecond !== null && reads !== null,
    without: (scenario) => withCluster(scenario, { clientBytesPerSecond: null }),
    onlyDelays: () => true,
    actsOnWrites: false,
  },
  cancel: {
    obstacle: 'needs spare tasks to be cancelled, even in service',
    isIn: ({ reads, storage }) => reads !== null && reads.cancel !== 'all' && asksSpares(reads, storage),
    without: (scenario) => withReads(scenario, { cancel: 'all' }),
    onlyDelays: () => true,
    actsOnWrites: false,
  },
  awaitPrimary: {
    obstacle: 'needs reads that do not wait for their primary',
    isIn: ({ reads, storage }) =>
      reads?.awaitPrimary === true && !reads.awaitAll && storage.k < storage.n && !policyFactsOf(reads).keepsOrder,
    without: (scenario) => withReads(scenario, { awaitPrimary: false }),
    onlyDelays: ({ reads, storage }) => reads !== null && asksEveryHolder(reads, storage),
    actsOnWrites: false,
  },
  distance: {
    obstacle: 'needs all nodes at one distance',
    isIn: ({ cluster }) => hasUnequalDistances(cluster),
    without: (scenario) => withCluster(scenario, { delaysSeconds: scenario.cluster.delaysSeconds?.map(() => 0) }),
    onlyDelays: (scenario) =>
      !(scenario.reads && policyFactsOf(scenario.reads).goesByDistance) && !isPlacedByDomain(scenario),
    actsOnWrites: true,
  },
};

function termsIn(scenario: Scenario): HardwareTerm[] {
  const flows = flowsOf(scenario);
  return namesIn(TERMS).filter((term) => flows.some(TERMS[term].isIn));
}

/** Why a formula with these terms cannot so much as look at the scenario's requests. Null where it can. */
export function trafficObstacleIn(scenario: Scenario, allowed: Term[]): string | null {
  if (hasClosedLoop(scenario) && !allowed.includes('loop')) return 'needs Poisson arrivals, not a closed loop';
  if (!isMixed(scenario) || allowed.includes('mix')) return null;
  return scenario.storage.sizes ? 'needs objects of one size' : 'needs reads that all take as much from k pieces';
}

function without(scenario: Scenario, terms: HardwareTerm[]): Scenario {
  return terms.reduce((left, term) => TERMS[term].without(left), scenario);
}

/** A read of one piece that waits for its primary reads the primary, unless its spare tasks get in the way. */
function readsOnlyPrimary(scenario: Scenario, reads: Reads): boolean {
  const { storage, cluster, writes } = scenario;
  if (!reads.awaitPrimary || storage.k > 1) return false;
  const areSparesApart =
    hasFixedLayout(scenario) &&
    hasDistinctNodes(scenario) &&
    cluster.clientBytesPerSecond === null &&
    !slowsNodesDown(scenario);
  return !asksSpares(reads, storage) || (areSparesApart && !writes);
}

/** Reads that always ask the same k pieces see a (k,k) code, on the nodes that hold those. */
function withoutUnreadPieces(scenario: Scenario): Scenario {
  const { storage, cluster, reads, writes } = scenario;
  const { n, k, placement } = storage;
  if (!reads || writes || k === n || hasUnequalDistances(cluster) || !policyFactsOf(reads).keepsOrder) return scenario;
  const shortened = { ...storage, n: k };
  if (!hasFixedLayout(scenario))
    return { ...scenario, storage: { ...shortened, placement: placement === 'even' ? 'shuffled' : placement } };
  const { size, needed } = pieceSetsOf(storage);
  const nodes = tabulate(slotsOf(storage), (slot) => slot)
    .filter((slot) => slot % size < needed)
    .map((slot) => slot % cluster.nodes);
  if (new Set(nodes).size < nodes.length) return scenario;
  const speeds = nodes.map((node) => cluster.speeds[node]);
  return withCluster({ ...scenario, storage: { ...shortened, placement: 'even' } }, { nodes: nodes.length, speeds });
}

/** Reads that wait for every holder see an (n,n) code, with pieces as large as before. */
export function withEveryPieceNeeded(flow: Flow): Flow {
  if (!flow.reads?.awaitAll) return flow;
  const [{ storage }, { awaitAll: _, ...reads }] = [flow, flow.reads];
  const sizeFactor = (paddedSizeOf(storage) * storage.n) / storage.k;
  return { ...flow, reads, storage: { ...storage, code: 'mds', k: storage.n, stripeUnitBytes: null, sizeFactor } };
}

/** The distance that all racks have is a network delay. */
function withCommonDelay(scenario: Scenario): Scenario {
  const { delaysSeconds, networkDelaySeconds } = scenario.cluster;
  if (delaysSeconds === undefined) return scenario;
  const leastSeconds = minOf(delaysSeconds);
  return withCluster(scenario, {
    networkDelaySeconds: networkDelaySeconds + leastSeconds,
    delaysSeconds: delaysSeconds.map((seconds) => seconds - leastSeconds),
  });
}

function simplestOfFlow(given: Flow): Scenario {
  const flow = withEveryPieceNeeded(given);
  const { reads } = flow;
  const isPrimaryOnly = reads !== null && !given.reads?.awaitAll && readsOnlyPrimary(flow, reads);
  return withoutUnreadPieces(isPrimaryOnly ? { ...flow, reads: { ...unhedged(reads), policy: 'data-first' } } : flow);
}

/** A scenario with the same latencies, and with no term that changes nothing. For healthy clusters without timeouts. */
export function simplestOf(given: Scenario): Scenario {
  const whole = withCommonDelay(given);
  const flows = flowsOf(whole);
  const scenario = flows.length === 1 && !flows[0].fragmentShares ? simplestOfFlow(flows[0]) : whole;
  const terms = termsIn(scenario);
  return without(
    scenario,
    namesIn(TERMS).filter((term) => !terms.includes(term)),
  );
}

export interface Idealised {
  /** Without the terms that the formula does not allow for. */
  scenario: Scenario;
  /** Why the formula's figures for that scenario are not those of the given one; null where they are. */
  obstacle: string | null;
  /** Whether the given scenario's mean is at least that one's. */
  isFloor: boolean;
}

/**
 * Where every read sends the same tasks at the same times whatever the queues hold, each start and end of a task rises
 * with those before it. So terms that only delay a task, a piece or a cancellation make no read end sooner.
 */
export function idealised(scenario: Scenario, op: Operation, allowed: Term[]): Idealised {
  const [{ cluster, writes }, flows] = [scenario, flowsOf(scenario)];
  const terms = termsIn(scenario).filter((term) => !allowed.includes(term));
  const ignoresReads = op === 'write' && cluster.priority === 'write' && cluster.preempt;
  const felt = terms.filter((term) => TERMS[term].actsOnWrites || !ignoresReads);
  const isBlind = ({ reads, storage }: Scenario): boolean =>
    reads?.groupSample === 1 && (policyFactsOf(reads).ignoresReplies || asksEveryHolder(reads, storage));
  const sendsSameTasks = !writes && !hasClosedLoop(scenario) && flows.every(isBlind);
  return {
    scenario: without(scenario, terms),
    obstacle: felt.length > 0 ? TERMS[felt[0]].obstacle : null,
    isFloor: sendsSameTasks && felt.every((term) => flows.every(TERMS[term].onlyDelays)),
  };
}
