// Sorts a scenario's requests by how long their longest task takes, from the usual to the rarest.
import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { slowdownOf, wipesNode } from '../../../core/faults.ts';
import { binomialAtLeast, chancesAmong } from '../../../core/laws/binomial.ts';
import { factsOf, type Law, timeExceededWith } from '../../../core/laws/laws.ts';
import type { Operation, Scenario, Workload } from '../../../core/scenario.ts';
import { faultEndSeconds, slotsOf, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { averageOf, maxOf, minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { hasDistinctNodes, momentsOfLaw, partsOfTask, sparesOf, taskTime } from '../theory/system.ts';

/** Ten to each factor of ten, down to the rarest that a 32-bit draw can give. */
export const TAILS = tabulate(98, (step) => 10 ** (-step / 10));
const MIDDLES = TAILS.slice(1).map((tail, i) => Math.sqrt(tail * TAILS[i]));
/** In a trace, only a tail thinner than this is left to chance. */
const CHANCE_TAIL = 0.01;
/** A node that works at less than this share of the fastest one's pace is of no use as a spare. */
const USELESS_PACE = 0.1;

/** Requests whose longest task takes about this long. */
export interface TaskClass {
  op: Operation;
  /** Of all requests. */
  share: number;
  seconds: number;
  /** How many nodes have a task as long. */
  nodes: number;
  /** False for the body of a law in a trace, every play of which has the same requests. */
  isByChance: boolean;
}

/** A slow task does no harm only where a spare on another node can stand in for it, and it is then stopped. */
function sparesAt(scenario: Scenario, op: Operation): number {
  const { reads, storage } = scenario;
  const escapes = op === 'read' && reads?.cancel === 'all' && !reads.awaitPrimary && hasDistinctNodes(scenario);
  return escapes ? sparesOf(reads, storage) : 0;
}

/** For each number of useless nodes among so many that a read asks, its share of the run's reads. */
function uselessSharesOf({ faults, run, cluster }: Scenario, asked: number): number[] {
  const edges = [0, ...faults.flatMap((fault) => [fault.atSeconds, faultEndSeconds(fault)]), run.durationSeconds]
    .map((seconds) => Math.min(seconds, run.durationSeconds))
    .sort((a, b) => a - b);
  const leastPace = USELESS_PACE * maxOf(cluster.speeds);
  const shares = new Array<number>(asked + 1).fill(0);
  edges.slice(1).forEach((to, i) => {
    const paces = [...cluster.speeds];
    for (const fault of faults.filter(({ atSeconds }) => atSeconds <= edges[i])) {
      // Repair may take longer than the run.
      if (wipesNode(fault, cluster)) paces[fault.node] = 0;
      else if (faultEndSeconds(fault) >= to) paces[fault.node] /= slowdownOf(fault);
    }
    const useless = paces.filter((pace) => pace < leastPace).length;
    chancesAmong(asked, useless, Math.max(asked, cluster.nodes)).forEach((chance, count) => {
      shares[count] += (chance * (to - edges[i])) / run.durationSeconds;
    });
  });
  return shares;
}

export function tasksPerRequest({ storage }: Scenario, op: Operation): number {
  return op === 'read' ? storage.k : slotsOf(storage);
}

export function shareOf(scenario: Scenario, { ratePerSecond }: Workload): number {
  return scenario.reads?.arrivals === 'isolated' ? 1 : ratePerSecond / totalRateOf(scenario);
}

const middleTimesByLaw = new WeakMap<Law, number[]>();

/** Remembered, because a search asks before every round. */
function middleTimesOf(law: Law): number[] {
  const times = middleTimesByLaw.get(law) ?? MIDDLES.map((tail) => timeExceededWith(law, tail));
  middleTimesByLaw.set(law, times);
  return times;
}

export function taskClassesOf(scenario: Scenario): TaskClass[] {
  const { storage, cluster, trace, reads } = scenario;
  const speed = averageOf(cluster.speeds);
  return workloadsOf(scenario).flatMap(({ op, workload }) => {
    const [tasks, spares] = [tasksPerRequest(scenario, op), sparesAt(scenario, op)];
    const asked = spares > 0 ? pieceSetsOf(storage).needed + spares : tasks;
    const useless = spares > 0 ? uselessSharesOf(scenario, asked) : [1];
    // It takes one slow task more than the spares, and a useless node has used one up.
    const heldShareAt = (tail: number): number =>
      sumOf(
        useless.map((share, down) => share && share * binomialAtLeast(Math.max(1, spares + 1 - down), asked, tail)),
      );
    // Until it hedges, a read has no spare.
    const hedgeSeconds = (spares > 0 && reads?.hedgeAfterSeconds) || 0;
    const meanSeconds = taskTime(workload.service, storage, speed).mean;
    return partsOfTask(workload.service, storage, speed).draws.flatMap(({ law, weight, isShared }) => {
      const [times, { mean, variance }] = [middleTimesOf(law), momentsOfLaw(law)];
      const classesOf = (shares: number[], slowAtOnce: number, mostSeconds = Number.POSITIVE_INFINITY): TaskClass[] =>
        MIDDLES.map((tail, i) => ({
          op,
          share: shareOf(scenario, workload) * (shares[i] - shares[i + 1]),
          seconds: Math.min(mostSeconds, meanSeconds + weight * (times[i] - mean)),
          nodes: isShared || variance === 0 ? tasks : Math.max(slowAtOnce, tasks * tail),
          isByChance: trace === null || tail < CHANCE_TAIL,
        }));
      if (isShared) return classesOf(TAILS, tasks);
      const held = classesOf(TAILS.map(heldShareAt), spares + 1);
      if (hedgeSeconds === 0) return held;
      const hedged = classesOf(
        TAILS.map((tail) => binomialAtLeast(1, tasks, tail)),
        1,
        hedgeSeconds,
      );
      return [...hedged, ...held.filter(({ seconds }) => seconds > hedgeSeconds)];
    });
  });
}

/** The power of time by which the tail of the latency's longest task falls. */
export function tailExponentOf(scenario: Scenario): number {
  return minOf(
    workloadsOf(scenario).flatMap(({ op, workload }) =>
      partsOfTask(workload.service, scenario.storage, 1).draws.map(({ law, isShared }) =>
        shareOf(scenario, workload) > 0
          ? factsOf(law).tailExponent(law) * (isShared ? 1 : sparesAt(scenario, op) + 1)
          : Infinity,
      ),
    ),
  );
}
