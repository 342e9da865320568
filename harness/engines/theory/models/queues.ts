// Systems in which each request waits in one queue, chosen whatever the queues hold.

import type { Moments } from '../../../../core/laws/order-statistics.ts';
import { asksEveryHolder, policyFactsOf } from '../../../../core/policies/read-policies.ts';
import type { Operation, Reads, Scenario } from '../../../../core/scenario.ts';
import { sumOf } from '../../../../core/sums.ts';
import { delaysByNodeOf } from '../../../../core/topology.ts';
import { type Flow, flowsOf, needsOnePiece, shareOfFlow } from '../flows.ts';
import { withEveryPieceNeeded } from '../hardware.ts';
import { chancesOf, pieceSharesOf } from '../piece-shares.ts';
import {
  asksSpares,
  hasUnequalDistances,
  isLockstep,
  isOneExponentialDraw,
  momentsOfLaw,
  taskTime,
} from '../system.ts';
import { assume, assumeForkJoin, assumeRatePerGroup, assumeUndisturbedReads, splitMergeStream } from './assumptions.ts';
import type { Stream } from './mg1.ts';

/** What one flow brings to one place. */
interface Visits extends Stream {
  /** Of the operation's requests. */
  share: number;
}

/** Equal queues count as one, with the sum of their shares. */
export interface Queue extends Visits {
  count: number;
  /** Beyond that of `cluster.networkDelay`. */
  roundTripSeconds: number;
}

interface Traits {
  isExponential: boolean;
  /** Whether a request takes one of the queue's servers, and not one for each of several tasks. */
  isOneTask: boolean;
  /** Whether a queue is really several nodes that start and stop each read together. */
  isGroup: boolean;
}

export interface Queues extends Traits {
  queues: Queue[];
  /** The other operation, where a request can wait for it. */
  rival?: Stream;
}

/** By node. A group of nodes counts as one. */
type Places = Traits & { visits: (Visits | null)[] };

export function averageOver<Part extends { share: number }>(parts: Part[], of: (part: Part) => number): number {
  return sumOf(parts.map((part) => part.share * of(part)));
}

/** Poisson streams merge into one, whose tasks are a mixture of theirs. */
function merged(parts: Visits[]): Visits {
  if (parts.length === 1) return parts[0];
  const share = averageOver(parts, () => 1);
  const mean = averageOver(parts, (part) => part.mean) / share;
  const variance = averageOver(parts, (part) => part.variance + (part.mean - mean) ** 2) / share;
  return { share, ratePerSecond: sumOf(parts.map(({ ratePerSecond }) => ratePerSecond)), mean, variance };
}

/** One node that holds each object whole, under any discipline. */
function onOnlyCopy({ cluster }: Scenario, flows: Flow[], op: Operation): Queues {
  const visitsOf = (own: Operation): Visits[] =>
    flows.flatMap((flow) => {
      const workload = flow[`${own}s`];
      if (workload === null) return [];
      const { ratePerSecond, service } = workload;
      return { share: shareOfFlow(flow, own), ratePerSecond, ...taskTime(service, flow.storage, cluster.speeds[0]) };
    });
  const [own, other] = [visitsOf(op), visitsOf(op === 'read' ? 'write' : 'read')];
  const workload = flows.map((flow) => flow[`${op}s`]).find(Boolean);
  assume(workload, `needs ${op}s`);
  return {
    queues: [{ ...merged(own), count: 1, roundTripSeconds: 0 }],
    isExponential: own.length === 1 && isOneExponentialDraw(workload.service),
    isOneTask: true,
    isGroup: false,
    rival: other.length > 0 && !(cluster.priority === op && cluster.preempt) ? merged(other) : undefined,
  };
}

/** One server does the tasks that a read needs back to back, whatever the policy. */
function onOnlyNode(flow: Flow, reads: Reads): Places {
  const { storage, cluster } = flow;
  const tasks = needsOnePiece(flow) ? 1 : storage.k;
  assume(cluster.concurrency === 1 || !asksSpares(reads, storage), 'needs reads that ask a node for one piece');
  const average = taskTime(reads.service, storage, cluster.speeds[0], (law) => {
    const { mean, variance } = momentsOfLaw(law);
    return { mean, variance: variance / tasks };
  });
  const moments = { mean: tasks * average.mean, variance: tasks ** 2 * average.variance };
  return {
    visits: [{ share: 1, ratePerSecond: reads.ratePerSecond, ...moments }],
    isExponential: tasks === 1 && isOneExponentialDraw(reads.service),
    isOneTask: tasks === 1,
    isGroup: false,
  };
}

/** A random choice of object, group or holder splits Poisson arrivals into a Poisson stream for each node. */
function onOneCopy(flow: Flow, reads: Reads): Places {
  const { storage, cluster } = flow;
  const shares = pieceSharesOf(flow, reads, chancesOf(flow, reads).least);
  assume(shares, "needs each node's share of the reads, but the objects are too many to count");
  const ratePerGroup = assumeRatePerGroup(flow, reads);
  const speeds = [...new Set(cluster.speeds)];
  const times = new Map(speeds.map((speed) => [speed, taskTime(reads.service, storage, speed)]));
  const visits = shares.map((pieces, node) => {
    const time = times.get(cluster.speeds[node]) as Moments;
    return pieces === 0 ? null : { share: pieces / storage.groups, ratePerSecond: ratePerGroup * pieces, ...time };
  });
  return { visits, isExponential: isOneExponentialDraw(reads.service), isOneTask: true, isGroup: false };
}

function placesOf(given: Flow): Places {
  if (given.fragmentShares) {
    assume(needsOnePiece(given), 'needs ranges that each lie within one fragment');
    assume(!given.reads?.awaitAll, 'needs ranges that are read from one holder');
  }
  const flow = withEveryPieceNeeded(given);
  const [{ storage, cluster, fragmentShares }, reads] = [flow, flow.reads as Reads];
  if (cluster.nodes === 1) return onOnlyNode(flow, reads);
  const { splitsAtRandom, keepsOrder, goesByDistance } = policyFactsOf(reads);
  const hasNoChoice = storage.n === storage.k;
  if (needsOnePiece(flow) && (splitsAtRandom || keepsOrder || goesByDistance || hasNoChoice))
    return onOneCopy(flow, reads);
  assume(!fragmentShares, 'needs ranges that are read from one holder');
  assume(
    asksEveryHolder(reads, storage) && (storage.k === 1 || isLockstep(reads.service)),
    'needs one node, random, data-first or fork-join reads with k = 1, or fork-join reads whose tasks take equal times',
  );
  assume(!hasUnequalDistances(cluster), 'needs the nodes of a fork-join read at one distance');
  return {
    visits: [{ share: 1, ...splitMergeStream(assumeForkJoin(flow)) }],
    isExponential: isOneExponentialDraw(reads.service),
    isOneTask: true,
    isGroup: true,
  };
}

export function assumeQueues(scenario: Scenario, op: Operation): Queues {
  const [{ storage, cluster }, all] = [scenario, flowsOf(scenario)];
  if (cluster.nodes === 1 && all.every((flow) => flow.storage.n === 1)) return onOnlyCopy(scenario, all, op);
  assume(op === 'read', 'needs one copy on one node');
  assumeUndisturbedReads(scenario);
  const flows = all.filter(({ reads }) => reads !== null);
  const places = flows.map(placesOf);
  const [{ isGroup, isExponential, visits }] = places;
  assume(
    places.every((each) => each.isGroup === isGroup),
    'needs reads that all ask one node, or all ask every node',
  );
  const delaysSeconds = delaysByNodeOf(cluster);
  const queues = new Map<string, Queue>();
  for (const place of visits.keys()) {
    const parts = places.flatMap((each, i) => {
      const own = each.visits[place];
      return own ? { ...own, share: own.share * shareOfFlow(flows[i], op) } : [];
    });
    if (parts.length === 0) continue;
    const [own, roundTripSeconds] = [merged(parts), 2 * delaysSeconds[place]];
    const identity = `${own.share} ${own.mean} ${own.variance} ${roundTripSeconds}`;
    const queue = queues.get(identity) ?? { ...own, share: 0, count: 0, roundTripSeconds };
    queue.share += own.share;
    queue.count += isGroup ? storage.groups : 1;
    queues.set(identity, queue);
  }
  return {
    queues: [...queues.values()],
    isExponential: isExponential && flows.length === 1,
    isOneTask: places.every(({ isOneTask }) => isOneTask),
    isGroup,
  };
}
