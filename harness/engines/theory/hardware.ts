// Where a scenario departs from the papers' hardware, and what their formulas still say there.

import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { asksEveryHolder, policyFactsOf } from '../../../core/policies/read-policies.ts';
import type { Cluster, Operation, Reads, Scenario } from '../../../core/scenario.ts';
import { slotsOf } from '../../../core/scenario-facts.ts';
import { tabulate } from '../../../core/sums.ts';
import { namesIn } from '../../base/tree.ts';
import { asksSpares, hasDistinctNodes, hasFixedLayout, slowsNodesDown } from './system.ts';

export type HardwareTerm = 'concurrency' | 'sharing' | 'stalls' | 'link' | 'cancel' | 'awaitPrimary';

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
      reads?.awaitPrimary === true && storage.k < storage.n && !policyFactsOf(reads).keepsOrder,
    without: (scenario) => withReads(scenario, { awaitPrimary: false }),
    onlyDelays: ({ reads, storage }) => reads !== null && asksEveryHolder(reads, storage),
    actsOnWrites: false,
  },
};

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
  if (!reads || writes || k === n || !policyFactsOf(reads).keepsOrder) return scenario;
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

/** A scenario with the same latencies, and with no term that changes nothing. For healthy clusters without timeouts. */
export function simplestOf(given: Scenario): Scenario {
  const isPrimaryOnly = given.reads !== null && readsOnlyPrimary(given, given.reads);
  const scenario = withoutUnreadPieces(isPrimaryOnly ? withReads(given, { policy: 'data-first' }) : given);
  return without(
    scenario,
    namesIn(TERMS).filter((term) => !TERMS[term].isIn(scenario)),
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
export function idealised(scenario: Scenario, op: Operation, allowed: HardwareTerm[]): Idealised {
  const { storage, cluster, reads, writes } = scenario;
  const terms = namesIn(TERMS).filter((term) => !allowed.includes(term) && TERMS[term].isIn(scenario));
  const ignoresReads = op === 'write' && cluster.priority === 'write' && cluster.preempt;
  const felt = terms.filter((term) => TERMS[term].actsOnWrites || !ignoresReads);
  const sendsSameTasks =
    !writes && reads?.groupSample === 1 && (policyFactsOf(reads).ignoresReplies || asksEveryHolder(reads, storage));
  return {
    scenario: without(scenario, terms),
    obstacle: felt.length > 0 ? TERMS[felt[0]].obstacle : null,
    isFloor: sendsSameTasks && felt.every((term) => TERMS[term].onlyDelays(scenario)),
  };
}
