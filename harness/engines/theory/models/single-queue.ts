// Systems in which each request waits in one queue with Poisson arrivals, and the textbook results for such a queue.

import type { Percentile } from '../../../../core/percentiles.ts';
import { asksEveryHolder, policyFactsOf } from '../../../../core/policies/read-policies.ts';
import type { Operation, Reads, Scenario, Workload } from '../../../../core/scenario.ts';
import { percentilesOf, pieceBytesOf } from '../../../../core/scenario-facts.ts';
import { sumOf } from '../../../../core/sums.ts';
import { chancesOf, pieceSharesOf } from '../piece-shares.ts';
import { asksSpares, isLockstep, isOneExponentialDraw, momentsOfLaw, taskTime } from '../system.ts';
import {
  assume,
  assumeForkJoin,
  assumeRatePerGroup,
  assumeUndisturbedReads,
  type FormulaOutput,
  meanAs,
  splitMergeStream,
} from './assumptions.ts';
import { fcfsLatency, NO_STREAM, priorityLatency, type Stream, stalledLatency } from './mg1.ts';
import { mmcLatency } from './mmc.ts';
import { describeLatency } from './stages.ts';

/** Beyond this many different queues, percentiles would hold up every command. */
const MAX_MIXED_QUEUES = 1000;

interface Queue extends Stream {
  /** Of the operation's requests. Equal queues count as one. */
  share: number;
}

interface Queues {
  queues: Queue[];
  isExponential: boolean;
  /** The other operation, where a request can wait for it. */
  rival?: Stream;
  /** Whether a queue is really several nodes that start and stop each read together. */
  isGroup?: boolean;
}

/** One node that holds each object whole, under any discipline. */
function onOnlyCopy({ storage, cluster, reads, writes }: Scenario, op: Operation): Queues {
  const streamOf = ({ ratePerSecond, service }: Workload): Stream => ({
    ratePerSecond,
    ...taskTime(service, storage, cluster.speeds[0]),
  });
  const [own, other] = op === 'read' ? [reads, writes] : [writes, reads];
  assume(own, `needs ${op}s`);
  return {
    queues: [{ share: 1, ...streamOf(own) }],
    isExponential: isOneExponentialDraw(own.service),
    rival: other && !(cluster.priority === op && cluster.preempt) ? streamOf(other) : undefined,
  };
}

/** One server does the k tasks of a read back to back, whatever the policy. */
function onOnlyNode({ storage, cluster }: Scenario, reads: Reads): Queues {
  const { k } = storage;
  assume(cluster.concurrency === 1 || !asksSpares(reads, storage), 'needs reads that ask a node for one piece');
  const average = taskTime(reads.service, storage, cluster.speeds[0], (law) => {
    const { mean, variance } = momentsOfLaw(law);
    return { mean, variance: variance / k };
  });
  const stream = { ratePerSecond: reads.ratePerSecond, mean: k * average.mean, variance: k ** 2 * average.variance };
  return { queues: [{ share: 1, ...stream }], isExponential: k === 1 && isOneExponentialDraw(reads.service) };
}

/** A random choice of object, group or holder splits Poisson arrivals into a Poisson stream for each node. */
function onOneCopy(scenario: Scenario, reads: Reads, pieceShares: number[]): Queues {
  const { storage, cluster } = scenario;
  const ratePerGroup = assumeRatePerGroup(scenario, reads);
  const queues = new Map<string, Queue>();
  pieceShares.forEach((pieces, node) => {
    if (pieces === 0) return;
    const speed = cluster.speeds[node];
    const identity = `${pieces} ${speed}`;
    const queue = queues.get(identity) ?? {
      share: 0,
      ratePerSecond: ratePerGroup * pieces,
      ...taskTime(reads.service, storage, speed),
    };
    queue.share += pieces / storage.groups;
    queues.set(identity, queue);
  });
  return { queues: [...queues.values()], isExponential: isOneExponentialDraw(reads.service) };
}

function assumeQueues(scenario: Scenario, op: Operation): Queues {
  const { storage, cluster } = scenario;
  if (cluster.nodes === 1 && storage.n === 1) return onOnlyCopy(scenario, op);
  assume(op === 'read', 'needs one copy on one node');
  const reads = assumeUndisturbedReads(scenario);
  if (cluster.nodes === 1) return onOnlyNode(scenario, reads);
  const { splitsAtRandom, keepsOrder } = policyFactsOf(reads);
  if (storage.k === 1 && (splitsAtRandom || keepsOrder || storage.n === 1)) {
    const shares = pieceSharesOf(scenario, reads, chancesOf(scenario, reads).least);
    assume(shares, "needs each node's share of the reads, but the objects are too many to count");
    return onOneCopy(scenario, reads, shares);
  }
  assume(
    asksEveryHolder(reads, storage) && (storage.k === 1 || isLockstep(reads.service)),
    'needs one node, random, data-first or fork-join reads with k = 1, or fork-join reads whose tasks take equal times',
  );
  return {
    queues: [{ share: 1, ...splitMergeStream(assumeForkJoin(scenario)) }],
    isExponential: isOneExponentialDraw(reads.service),
    isGroup: true,
  };
}

function averageOver<Part extends { share: number }>(parts: Part[], of: (part: Part) => number): number {
  return sumOf(parts.map((part) => part.share * of(part)));
}

/** M/M/c queues give their whole distribution. */
function ofExponentialQueues(
  { queues, isExponential, rival }: Queues,
  servers: number,
  percentiles: Percentile[],
): FormulaOutput {
  assume(isExponential, 'needs each request to be one exponential time of service');
  assume(!rival, 'needs requests that never wait for the other operation');
  const parts = queues.map((queue) => ({ share: queue.share, ...mmcLatency(queue, servers) }));
  const mean = averageOver(parts, (part) => part.mean);
  if (parts.length > MAX_MIXED_QUEUES) return meanAs('exact', mean);
  const variance = averageOver(parts, (part) => part.variance + (part.mean - mean) ** 2);
  const survivalAt = (seconds: number): number => averageOver(parts, (part) => part.survivalAt(seconds));
  return { figures: [{ kind: 'exact', ...describeLatency({ mean, variance, survivalAt }, percentiles) }] };
}

export function singleQueue(scenario: Scenario, op: Operation): FormulaOutput {
  const { priority, preempt } = scenario.cluster;
  const system = assumeQueues(scenario, op);
  const { queues, rival } = system;
  if (!rival) {
    if (system.isExponential) return ofExponentialQueues(system, 1, percentilesOf(scenario));
    return meanAs(
      'exact',
      averageOver(queues, (queue) => fcfsLatency('each node', queue)),
    );
  }
  if (priority === 'none') return meanAs('exact', fcfsLatency('the node', queues[0], rival));
  const [above, below] = priority === op ? [NO_STREAM, rival] : [rival, NO_STREAM];
  return meanAs('exact', priorityLatency(queues[0], above, below, preempt));
}

export function erlangC(scenario: Scenario, op: Operation): FormulaOutput {
  const { concurrency } = scenario.cluster;
  assume(concurrency > 1, 'needs nodes that serve several tasks at once');
  return ofExponentialQueues(assumeQueues(scenario, op), concurrency, percentilesOf(scenario));
}

export function stalledQueue(scenario: Scenario, op: Operation): FormulaOutput {
  const { stalls, priority } = scenario.cluster;
  assume(stalls, 'needs nodes that stall');
  const { queues, rival, isGroup } = assumeQueues(scenario, op);
  assume(!isGroup || stalls.together, 'needs the nodes of a fork-join read to stall together');
  assume(!rival || priority === 'none', 'needs requests that are served in order of arrival');
  return meanAs(
    'exact',
    averageOver(queues, (queue) => stalledLatency(stalls, queue, rival)),
  );
}

/** Burke: M/M/c queues put out Poisson streams. Merged, these make the link an M/D/1 queue. */
export function queueThenLink(scenario: Scenario): FormulaOutput {
  const { storage, cluster, reads } = scenario;
  assume(cluster.clientBytesPerSecond !== null, 'needs a limited link to the client');
  assume(reads && storage.k === 1 && !asksSpares(reads, storage), 'needs reads that ask for one piece');
  const [atNodes] = ofExponentialQueues(assumeQueues(scenario, 'read'), cluster.concurrency, []).figures;
  const crossing = { mean: pieceBytesOf(storage) / cluster.clientBytesPerSecond, variance: 0 };
  return meanAs('exact', atNodes.mean + fcfsLatency('the link', { ratePerSecond: reads.ratePerSecond, ...crossing }));
}
