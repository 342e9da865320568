// Ramanathan, Gautam, Srinivasan and Parag, "Latency-Redundancy Tradeoff in Distributed Read-Write Systems".
// The paper counts secondaries, so its n is our n − 1.

import { policyFactsOf } from '../../../../core/policies/read-policies.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { percentilesOf } from '../../../../core/scenario-facts.ts';
import { harmonic, sumOf, tabulate } from '../../../../core/sums.ts';
import { readPriorityRanges, writePriorityRanges } from '../errors/known-errors.ts';
import { hasFixedLayout } from '../system.ts';
import {
  assume,
  assumeFullQuorum,
  assumeOnePiecePerNode,
  assumeReads,
  assumeStable,
  assumeTaskRate,
  type FormulaFigure,
  type FormulaOutput,
} from './assumptions.ts';
import { NO_STREAM, priorityLatency, type Stream } from './mg1.ts';
import { bisect } from './search.ts';
import { describeExponential } from './stages.ts';

/** One class of tasks, as one node sees it. */
interface Traffic {
  arrivalsPerSecond: number;
  tasksPerSecond: number;
  load: number;
}

function trafficOf(arrivalsPerSecond: number, tasksPerSecond: number): Traffic {
  return { arrivalsPerSecond, tasksPerSecond, load: arrivalsPerSecond / tasksPerSecond };
}

function assumePriority(scenario: Scenario, favoured: Operation): void {
  const { storage, cluster, reads, writes } = scenario;
  assume(writes, 'needs writes');
  // Without reads, writes have the nodes to themselves under any discipline.
  if (reads || favoured === 'read') {
    assume(cluster.priority === favoured, `needs ${favoured} priority`);
    assume(cluster.preempt, 'needs preemptive priority');
  }
  assume(storage.groups === 1, 'needs one group');
  assumeOnePiecePerNode(scenario);
  assumeFullQuorum(scenario);
}

function assumeReadTraffic(scenario: Scenario): Traffic {
  const { n, k } = scenario.storage;
  const reads = assumeReads(scenario);
  const { policy, ratePerSecond, service } = reads;
  assume(k === 1, 'needs whole copies (k = 1)');
  assume(policyFactsOf(reads).splitsAtRandom || n === 1, `needs random reads, not ${policy}`);
  return trafficOf(ratePerSecond / n, assumeTaskRate(scenario, service, 'reads'));
}

/** Poisson at the secondaries too, since that is what an undisturbed M/M/1 primary puts out. */
function assumeWriteTraffic(scenario: Scenario): Traffic {
  const { writes } = scenario;
  assume(writes, 'needs writes');
  assume(
    writes.policy === 'parallel' || hasFixedLayout(scenario),
    'needs one primary for all objects, not shuffled placement',
  );
  return trafficOf(writes.ratePerSecond, assumeTaskRate(scenario, writes.service, 'writes'));
}

function assumePrimary({ storage, writes }: Scenario): void {
  assume(writes?.policy === 'primary-secondary' || storage.n === 1, 'needs primary-secondary writes, not parallel');
}

function withMeanInSystem(ratePerSecond: number, figures: FormulaFigure[]): FormulaOutput {
  return { figures: figures.map((figure) => ({ ...figure, meanInSystem: ratePerSecond * figure.mean })) };
}

/** Theorem 4. */
export function readsUnderWritePriority(scenario: Scenario): FormulaOutput {
  assumePriority(scenario, 'write');
  const read = assumeReadTraffic(scenario);
  const write = assumeWriteTraffic(scenario);
  assumeStable(read.load + write.load, 'each node');
  const writeBacklogSeconds = write.load / (write.tasksPerSecond - write.arrivalsPerSecond);
  const mean = (1 / read.tasksPerSecond + writeBacklogSeconds) / (1 - write.load - read.load);
  return withMeanInSystem(read.arrivalsPerSecond * scenario.storage.n, [{ kind: 'exact', mean }]);
}

/** Theorem 3, and the bounds of Section IV-B: the secondaries as independent D/M/1 or M/M/1 queues. */
export function writesUnderWritePriority(scenario: Scenario): FormulaOutput {
  assumePriority(scenario, 'write');
  assumePrimary(scenario);
  const { arrivalsPerSecond, tasksPerSecond, load } = assumeWriteTraffic(scenario);
  assumeStable(load, 'each node');
  const primarySeconds = 1 / (tasksPerSecond - arrivalsPerSecond);
  const slowestFactor = harmonic(scenario.storage.n - 1);
  const upper = primarySeconds * (1 + slowestFactor);
  // 1 − η of eq. (4): the chance that an evenly spaced arrival finds its queue empty.
  const foundEmpty = bisect(0, 1, (share) => share < -Math.expm1(-share / load));
  return withMeanInSystem(arrivalsPerSecond, [
    { kind: 'approximation', mean: upper, range: writePriorityRanges({ n: scenario.storage.n, load }, upper) },
    { kind: 'lower', mean: primarySeconds + slowestFactor / (tasksPerSecond * foundEmpty) },
    { kind: 'upper', mean: upper },
  ]);
}

/** Remark 4: to reads, each node is an M/M/1 queue. */
export function readsUnderReadPriority(scenario: Scenario): FormulaOutput {
  assumePriority(scenario, 'read');
  const { arrivalsPerSecond, tasksPerSecond, load } = assumeReadTraffic(scenario);
  assumeStable(load, 'each node');
  return withMeanInSystem(arrivalsPerSecond * scenario.storage.n, [
    { kind: 'exact', ...describeExponential(tasksPerSecond - arrivalsPerSecond, percentilesOf(scenario)) },
  ]);
}

/**
 * The exact time of a write at one node where reads interrupt it, taken once for the primary and H(n − 1) times for
 * the slowest secondary. The true mean stays far closer to this than to Theorem 7, so the survey gives ratios to it.
 */
export function independentCopiesSeconds(scenario: Scenario): number {
  const streamOf = ({ arrivalsPerSecond, tasksPerSecond }: Traffic): Stream => ({
    ratePerSecond: arrivalsPerSecond,
    mean: 1 / tasksPerSecond,
    variance: 1 / tasksPerSecond ** 2,
  });
  const reads = scenario.reads ? streamOf(assumeReadTraffic(scenario)) : NO_STREAM;
  const nodeSeconds = priorityLatency(streamOf(assumeWriteTraffic(scenario)), reads, NO_STREAM, true);
  return nodeSeconds * (1 + harmonic(scenario.storage.n - 1));
}

/** Theorem 7: the stages of Theorem 3, each slowed to the share of time that reads leave free. */
export function writesUnderReadPriority(scenario: Scenario): FormulaOutput {
  assumePriority(scenario, 'read');
  assumePrimary(scenario);
  const read = assumeReadTraffic(scenario);
  const { arrivalsPerSecond, tasksPerSecond, load } = assumeWriteTraffic(scenario);
  assumeStable(read.load + load, 'each node');
  const secondaryRates = tabulate(scenario.storage.n - 1, (i) => (i + 1) * tasksPerSecond - i * arrivalsPerSecond);
  const stageSeconds = [tasksPerSecond, ...secondaryRates].map(
    (rate) => 1 / (rate * (1 - read.load) - arrivalsPerSecond),
  );
  const site = {
    n: scenario.storage.n,
    readLoad: read.load,
    readToWriteTime: tasksPerSecond / read.tasksPerSecond,
    load: load / (1 - read.load),
  };
  const range = readPriorityRanges(site, independentCopiesSeconds(scenario));
  return withMeanInSystem(arrivalsPerSecond, [{ kind: 'approximation', mean: sumOf(stageSeconds), range }]);
}
