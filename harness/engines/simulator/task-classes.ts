// Sorts a scenario's requests by how long their longest task takes, from the usual to the rarest.
import { pieceSetsOf } from '../../../core/codes/codes.ts';
import { slowdownOf, wipesNode } from '../../../core/faults.ts';
import { binomialAtLeast, chancesAmong } from '../../../core/laws/binomial.ts';
import { factsOf, type Law, timeExceededWith } from '../../../core/laws/laws.ts';
import type { Operation, Scenario, Workload } from '../../../core/scenario.ts';
import { clientsOf, faultEndSeconds, slotsOf, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { averageOf, maxOf, minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { type Flow, flowsOf, neededPiecesOf, shareOfFlow } from '../theory/flows.ts';
import { type Draw, hasDistinctNodes, momentsOfLaw, partsOfTask, sparesOf, taskTime } from '../theory/system.ts';

/** Ten to each factor of ten, down to the rarest that a 32-bit draw can give. */
export const TAILS = tabulate(98, (step) => 10 ** (-step / 10));
const MIDDLES = TAILS.slice(1).map((tail, i) => Math.sqrt(tail * TAILS[i]));
/** In a trace, only a tail thinner than this is left to chance. */
const CHANCE_TAIL = 0.01;
/** A node that works at less than this share of the fastest one's pace is of no use as a spare. */
const USELESS_PACE = 0.1;

/** To each factor of two. No number of nodes takes more than `most`. */
const BINS = { ofSeconds: 8, ofNodes: 2, most: 64 };

/** Requests whose longest task takes about this long. */
export interface TaskClass {
  op: Operation;
  /** In a mix, its place in `sizeClassesOf`. */
  sizeClass?: number;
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

function tasksPerRequest(flow: Flow, op: Operation): number {
  const { storage, reads } = flow;
  if (op === 'write') return slotsOf(storage);
  return Math.round(neededPiecesOf(flow) * (reads?.awaitAll ? storage.n / storage.k : 1));
}

/** Until a pilot run has found what closed loops send, their clients stand for that. */
function shareOf(scenario: Scenario, { ratePerSecond, clients = 0 }: Workload): number {
  if (scenario.reads?.arrivals === 'isolated') return 1;
  return totalRateOf(scenario) > 0 ? ratePerSecond / totalRateOf(scenario) : clients / clientsOf(scenario);
}

/** The reads or the writes of one flow. */
export interface RequestKind {
  flow: Flow;
  op: Operation;
  workload: Workload;
  /** Of all requests. */
  share: number;
  /** That each waits for. */
  tasks: number;
}

export function requestKindsOf(scenario: Scenario): RequestKind[] {
  return flowsOf(scenario).flatMap((flow) =>
    workloadsOf(flow).map(({ op, workload }) => ({
      flow,
      op,
      workload,
      share: shareOf(scenario, scenario[`${op}s`] as Workload) * shareOfFlow(flow, op),
      tasks: tasksPerRequest(flow, op),
    })),
  );
}

/** The requests that bring the average node one task, at most. */
export function requestsPerTaskOf(scenario: Scenario): number {
  const op = scenario.reads ? 'read' : 'write';
  return scenario.cluster.nodes / sumOf(flowsOf(scenario).map((flow) => shareOfFlow(flow, op) * neededPiecesOf(flow)));
}

/** Each draw gives classes for all of a kind's requests. A size that is rare must not so be counted twice. */
function drawsOf({ flow, workload }: RequestKind, speed: number): Draw[] {
  const { draws } = partsOfTask(workload.service, flow.storage, speed);
  const varying = draws.filter(({ law }) => momentsOfLaw(law).variance > 0);
  return flow.shares === undefined ? draws : varying.length > 0 ? varying : draws.slice(0, 1);
}

const middleTimesByLaw = new WeakMap<Law, number[]>();

/** Remembered, because a search asks before every round. */
function middleTimesOf(law: Law): number[] {
  const times = middleTimesByLaw.get(law) ?? MIDDLES.map((tail) => timeExceededWith(law, tail));
  middleTimesByLaw.set(law, times);
  return times;
}

export function taskClassesOf(scenario: Scenario): TaskClass[] {
  const { cluster, trace } = scenario;
  const speed = averageOf(cluster.speeds);
  return requestKindsOf(scenario).flatMap((kind) => {
    const { flow, op, workload, tasks } = kind;
    const [{ storage, reads, sizeClass }, spares] = [flow, sparesAt(flow, op)];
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
    return drawsOf(kind, speed).flatMap(({ law, weight, isShared }) => {
      const [times, { mean, variance }] = [middleTimesOf(law), momentsOfLaw(law)];
      const classesOf = (shares: number[], slowAtOnce: number, mostSeconds = Number.POSITIVE_INFINITY): TaskClass[] =>
        MIDDLES.map((tail, i) => ({
          op,
          sizeClass,
          share: kind.share * (shares[i] - shares[i + 1]),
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

/** Every size has all its classes, and judging those for each size in turn would take minutes. Like ones count as one. */
export function mergedClasses(classes: TaskClass[], isApart: (each: TaskClass) => boolean): TaskClass[] {
  const bins = new Map<number, TaskClass>();
  for (const each of classes) {
    const { op, share, seconds, nodes, isByChance } = each;
    if (!(share > 0 && seconds > 0)) continue;
    const kind = Number(op === 'read') + 2 * Number(isByChance) + 4 * Number(isApart(each));
    const key =
      (Math.round(BINS.ofSeconds * Math.log2(seconds)) * BINS.most + Math.round(BINS.ofNodes * Math.log2(nodes))) * 8 +
      kind;
    const bin = bins.get(key);
    if (bin === undefined) bins.set(key, { ...each });
    else {
      bin.share += share;
      bin.seconds += ((seconds - bin.seconds) * share) / bin.share;
      bin.nodes += ((nodes - bin.nodes) * share) / bin.share;
    }
  }
  return [...bins.values()];
}

/** The power of time by which the tail of the latency's longest task falls. */
export function tailExponentOf(scenario: Scenario): number {
  return minOf(
    requestKindsOf(scenario).flatMap(({ flow, op, workload, share }) =>
      partsOfTask(workload.service, flow.storage, 1).draws.map(({ law, isShared }) =>
        share > 0 ? factsOf(law).tailExponent(law) * (isShared ? 1 : sparesAt(flow, op) + 1) : Infinity,
      ),
    ),
  );
}
