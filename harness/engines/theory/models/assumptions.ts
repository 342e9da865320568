import { behavesAs } from '../../../../core/codes/codes.ts';
import { isExponential, lawOf, meanOf } from '../../../../core/laws/laws.ts';
import { asksEveryHolder } from '../../../../core/policies/read-policies.ts';
import type { Operation, Reads, Scenario, Service, Storage } from '../../../../core/scenario.ts';
import { paddedSizeOf, slotsOf } from '../../../../core/scenario-facts.ts';
import { formatNumber } from '../../../base/format.ts';
import type { PredictedCurves, Prediction } from '../../../result/schema.ts';
import type { Term } from '../hardware.ts';
import { areEqual, hasOnePiecePerNode, orderStatistic, ownLawsOf, taskTime } from '../system.ts';
import type { Stream } from './mg1.ts';

export type FormulaFigure = Omit<Prediction, 'model' | 'op'>;

export interface FormulaOutput {
  figures: FormulaFigure[];
  curves?: PredictedCurves;
}

/** States what it needs through `assume`, and so either throws UnmetAssumption or gives figures that hold. */
export type Formula = (scenario: Scenario, op: Operation) => FormulaOutput;

/** Its formulas never meet a term that `allows` leaves out. */
export type Model = { name: string; allows?: Term[] } & { [op in Operation]?: Formula };

/** A finding, not a failure: its message becomes the reason why a formula is withheld. */
export class UnmetAssumption extends Error {}

export function assume(holds: unknown, reason: string): asserts holds {
  if (!holds) throw new UnmetAssumption(reason);
}

export function meanAs(kind: FormulaFigure['kind'], meanSeconds: number): FormulaOutput {
  return { figures: [{ kind, mean: meanSeconds }] };
}

/** A load that is 1 on paper can round to just under it, and would give a huge figure instead of none. */
const FULL_LOAD = 1 - 1e-9;

/** `queue` names the queue inside the formula, which can be overloaded where the cluster is not. */
export function assumeStable(load: number, queue: string): void {
  assume(load < FULL_LOAD, `needs ${queue} to be stable, but its load is ${formatNumber(load)}`);
}

function assumeEqualSpeeds({ cluster }: Scenario): number {
  assume(areEqual(cluster.speeds), 'needs nodes of equal speed');
  return cluster.speeds[0];
}

export function assumeExponentialLaw(service: Service, of: 'reads' | 'writes'): void {
  assume(service.bytesPerSecond === null, `needs exponential service, but ${of} have a bandwidth`);
  assume(isExponential(lawOf(service)), `needs exponential service, but ${of} are ${service.distribution.kind}`);
  assume(
    service.setupSeconds === 0 && service.setupLaw === null,
    `needs exponential service, but ${of} have a setup time`,
  );
}

export function assumeIndependentTasks(service: Service, of: 'reads' | 'writes'): void {
  assume(service.correlation === 0, `needs independent service times, but ${of} have a correlation`);
}

/** The rate at which a busy node finishes tasks, where these are independent and exponential on equal nodes. */
export function assumeTaskRate(scenario: Scenario, service: Service, of: 'reads' | 'writes'): number {
  assumeExponentialLaw(service, of);
  assumeIndependentTasks(service, of);
  const { storage } = scenario;
  return (storage.k * assumeEqualSpeeds(scenario)) / (meanOf(lawOf(service)) * paddedSizeOf(storage));
}

/** Shuffled placement is even too: it changes only which of an object's nodes has which piece. */
export function assumeEvenPlacement({ storage, cluster }: Scenario): void {
  assume(storage.placement !== 'random' || cluster.nodes === 1, 'needs even placement, not random');
}

/** Every node holds exactly one piece of every object. */
export function assumeOnePiecePerNode(scenario: Scenario): void {
  const { storage, cluster } = scenario;
  const pieces = slotsOf(storage);
  assumeEvenPlacement(scenario);
  assume(cluster.nodes === pieces, `needs one node for each piece, but has ${cluster.nodes} for ${pieces}`);
  assume(
    hasOnePiecePerNode(scenario),
    'needs the copies of a fragment on the same nodes for every object, not shuffled',
  );
}

/** Under a smaller quorum a read can meet a node that lags, and must then wait or ask again. */
export function assumeFullQuorum({ storage, writes }: Scenario): void {
  assume(!writes || writes.quorum === storage.n, `needs a write quorum of all ${storage.n} pieces`);
}

export function assumeReads({ reads }: Scenario): Reads {
  assume(reads, 'needs reads');
  return reads;
}

/** Reads that behave as if there were no writes: either there are none, or reads interrupt them. */
export function assumeUndisturbedReads(scenario: Scenario): Reads {
  const { cluster, writes } = scenario;
  assume(
    !writes || (cluster.priority === 'read' && cluster.preempt),
    'needs reads that never wait for writes: no writes, or preemptive read priority',
  );
  assumeFullQuorum(scenario);
  return assumeReads(scenario);
}

/** A random choice of group leaves each group a Poisson stream of its own (Joshi, Corollary 2). */
export function assumeRatePerGroup({ storage }: Scenario, reads: Reads): number {
  assume(
    storage.groups === 1 || reads.groupSample === 1 || reads.arrivals === 'isolated',
    `needs a random choice of group, but groupSample is ${reads.groupSample}`,
  );
  return reads.ratePerSecond / storage.groups;
}

/** One group of n equal nodes, each asked by every read. Isolated reads are the case of rate 0. */
export interface ForkJoin {
  n: number;
  k: number;
  storage: Storage;
  ratePerSecond: number;
  speed: number;
  service: Service;
}

export function assumeForkJoin(scenario: Scenario): ForkJoin {
  const { storage, cluster } = scenario;
  const reads = assumeUndisturbedReads(scenario);
  assume(asksEveryHolder(reads, storage), `needs fork-join reads, not ${reads.policy}`);
  // A read that is alone in the cluster does not care which n nodes it gets.
  if (reads.arrivals === 'isolated' && cluster.nodes >= storage.n) assumeEvenPlacement(scenario);
  else assumeOnePiecePerNode(scenario);
  return {
    n: storage.n,
    k: storage.k,
    storage,
    ratePerSecond: assumeRatePerGroup(scenario, reads),
    speed: assumeEqualSpeeds(scenario),
    service: reads.service,
  };
}

export function assumeMdsForkJoin(scenario: Scenario): ForkJoin {
  const system = assumeForkJoin(scenario);
  assume(behavesAs('mds', scenario.storage), 'needs an MDS code, where any k pieces will do');
  return system;
}

/** The reads as one queue sees them if all n nodes start each together and stop at the k-th piece. */
export function splitMergeStream({ n, k, storage, ratePerSecond, speed, service }: ForkJoin): Stream {
  assume(n === 1 || ownLawsOf(service).length <= 1, 'needs one drawn time in a task, but its setup is drawn as well');
  return { ratePerSecond, ...taskTime(service, storage, speed, (law) => orderStatistic(law, n, k)) };
}
