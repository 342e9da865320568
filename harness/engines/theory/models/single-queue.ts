// The textbook results for one queue with Poisson arrivals.

import type { Percentile } from '../../../../core/percentiles.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { percentilesOf, pieceBytesOf } from '../../../../core/scenario-facts.ts';
import { asksSpares } from '../system.ts';
import { assume, type FormulaOutput, meanAs } from './assumptions.ts';
import { fcfsLatency, NO_STREAM, priorityLatency, stalledLatency } from './mg1.ts';
import { mmcLatency } from './mmc.ts';
import { assumeQueues, averageOver, type Queue, type Queues } from './queues.ts';
import { describeLatency } from './stages.ts';

/** Beyond this many different queues, percentiles would hold up every command. */
const MAX_MIXED_QUEUES = 1000;

/** The mean over the queues of the time in each, and of the way there and back. */
function meanOver(queues: Queue[], latencyOf: (queue: Queue) => number): FormulaOutput {
  return meanAs(
    'exact',
    averageOver(queues, (queue) => latencyOf(queue) + queue.roundTripSeconds),
  );
}

/** M/M/c queues give their whole distribution. */
function ofExponentialQueues(
  { queues, isExponential, rival }: Queues,
  servers: number,
  percentiles: Percentile[],
): FormulaOutput {
  assume(isExponential, 'needs each request to be one exponential time of service');
  assume(!rival, 'needs requests that never wait for the other operation');
  const parts = queues.map((queue) => {
    const [{ share, roundTripSeconds }, { mean, variance, survivalAt }] = [queue, mmcLatency(queue, servers)];
    const shiftedAt = (seconds: number): number => survivalAt(Math.max(0, seconds - roundTripSeconds));
    return { share, mean: mean + roundTripSeconds, variance, survivalAt: shiftedAt };
  });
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
    return meanOver(queues, (queue) => fcfsLatency('each node', queue));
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
  return meanOver(queues, (queue) => stalledLatency(stalls, queue, rival));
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
