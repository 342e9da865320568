// Finds overload that the capacity does not prove, by watching the backlog of the whole cluster and of each node.

import { FAULTS, losesNode, wipesNode } from '../../../core/faults.ts';
import { type Draws, planned } from '../../../core/run-plan.ts';
import type { Fault, Scenario } from '../../../core/scenario.ts';
import { isHashed, lastingFaultsOf } from '../../../core/scenario-facts.ts';
import { averageOf, maxOf, ROUNDING } from '../../../core/sums.ts';
import { GROWTH_SCORE, growthScoreOf } from '../statistics/batches.ts';
import { healsItself } from '../theory/aftermath.ts';
import { isBoundedByClients, isClosed, loopLeavesWork } from '../theory/closed-loops.ts';
import { areEqual, hasUnequalDistances } from '../theory/system.ts';
import { MILD_STRETCH, stallRelaxationRequestsOf, stretchOf } from './relaxation.ts';
import { type RunLimits, type RunReport, runSteady } from './steady-run.ts';
import { requestsPerTaskOf } from './task-classes.ts';
import { TraceLoop } from './trace-loop.ts';
import { warmupRequestsOf } from './warm-up.ts';

const PROBE_REQUESTS = { pilot: 20_000, first: 200_000, least: 2_000_000, most: 10_000_000 };
/** Enough to tell a node that is offered a tenth more than it serves. */
const PROBE_TASKS_PER_NODE = 5000;
const PILOT_TASKS_PER_NODE = 500;
const TRACE_PROBE = { requests: 20_000, tasksPerNode: 500 };
const FULL_UTILISATION = 0.9;
/** In a shorter run, the backlog of one stall can pass for growth. */
const PROBE_STALL_RELAXATIONS = 10;
/** A suspect's queue is at least this long, and this many times the median node's. */
const LONG_QUEUE = { tasks: 10, medians: 3 };
const PILE = { utilisation: 0.99, tasks: 200 };

/** Nodes that may be overloaded on their own. Among many nodes, one such is lost in the noise of the whole backlog. */
function suspectsIn({ tally, queueLengths, heldTasks }: RunReport): number[] {
  const lengths = queueLengths.at(-1) ?? new Int32Array();
  const long = heldTasks + Math.max(LONG_QUEUE.tasks, LONG_QUEUE.medians * lengths.toSorted()[lengths.length >> 1]);
  return tally.work
    .nodeUtilisation()
    .flatMap((share, node) => (share > FULL_UTILISATION && lengths[node] >= long ? node : []));
}

/**
 * Work that a closed loop leaves behind can keep nodes exactly full. Their queues then wander without limit, and show no
 * steady growth. Under a load of 99%, an exponential queue is half this long on average.
 */
function isPilingUp(scenario: Scenario, { tally, queueLengths, heldTasks }: RunReport): boolean {
  if (!loopLeavesWork(scenario) || maxOf(tally.work.nodeUtilisation()) < PILE.utilisation) return false;
  return averageOf(queueLengths.map(maxOf)) > heldTasks + PILE.tasks * stretchOf(scenario, MILD_STRETCH);
}

/** The node that grows the most surely. Its score is less what the highest of so many would reach by chance. */
function steepestOf(
  { queueLengths }: RunReport,
  nodes: number[],
  outOf = nodes.length,
): { node: number; score: number } {
  const scores = nodes.map((node) => growthScoreOf(queueLengths.map((lengths) => lengths[node])));
  const score = maxOf(scores);
  return { node: nodes[scores.indexOf(score)], score: score - Math.sqrt(2 * Math.log(Math.max(1, outOf))) };
}

function requestsToOutlastStalls(scenario: Scenario): number {
  return Math.ceil(Math.min(PROBE_REQUESTS.most, PROBE_STALL_RELAXATIONS * stallRelaxationRequestsOf(scenario, 0.5)));
}

function backlogNameIn({ linkLoad }: RunReport): string {
  return linkLoad > 1 ? "queue at the client's link" : 'backlog';
}

/** Plays this many counted requests. One that goes on from a given run keeps that run's draws. */
export type Probe = (requests: number, limits: RunLimits, draws?: Draws) => RunReport;

function fromEmpty(scenario: Scenario): Probe {
  return (requests, { backlogCeiling }, draws) => {
    const longer = planned(scenario, { draws, run: { requests } });
    return runSteady(longer, warmupRequestsOf(longer), { backlogCeiling });
  };
}

export function looksGrowing(report: RunReport): boolean {
  return report.growthScore >= GROWTH_SCORE.suspicious;
}

/** What keeps growing, in words, or null. Slight overload grows slowly, so a run that looks like it gets a longer one. */
export function growthIn(
  scenario: Scenario,
  given: RunReport | null,
  limits: RunLimits,
  probe: Probe = fromEmpty(scenario),
): string | null {
  const {
    run: { requests, timeoutSeconds },
    cluster,
  } = scenario;
  if (isBoundedByClients(scenario)) return null;
  const outlasting = requestsToOutlastStalls(scenario);
  const least = Math.max(PROBE_REQUESTS.first, outlasting);
  const pilotRequests = Math.max(
    PROBE_REQUESTS.pilot,
    requests,
    outlasting,
    PILOT_TASKS_PER_NODE * requestsPerTaskOf(scenario),
  );
  const run = given ?? (2 * pilotRequests < least ? probe(Math.ceil(pilotRequests), limits) : null);
  if (run?.isAllHeld && isClosed(scenario)) return null;
  // Overload keeps some node or the link busy long before it shows as growth.
  const isTooShort = run === null || requests < outlasting || (requests < least && run.busiestShare > FULL_UTILISATION);
  const first = isTooShort ? probe(least, limits) : run;
  if (first.hasRecovered) return null;
  const isPlain =
    first.growthScore > 4 * GROWTH_SCORE.certain && requests >= 100 * cluster.nodes && timeoutSeconds === null;
  const suspects = suspectsIn(first);
  if (first.overflowed || isPlain) return suspects.length === 1 ? `queue of node ${suspects[0]}` : backlogNameIn(first);
  const mayPileUp = loopLeavesWork(scenario) && first.busiestShare > PILE.utilisation && !first.isAllHeld;
  if (!looksGrowing(first) && suspects.length === 0 && !mayPileUp) return null;

  const perNode = suspects.length > 0 ? PROBE_TASKS_PER_NODE * requestsPerTaskOf(scenario) : 0;
  const longer = Math.ceil(
    Math.min(PROBE_REQUESTS.most, Math.max(PROBE_REQUESTS.least, 4 * requests, 4 * outlasting, perNode)),
  );
  // With fresh draws, since the luck that made a suspect must not also convict it.
  const second = probe(longer, limits, ['stabilityProbe', 0]);
  if (second.hasRecovered) return null;
  const { node, score } = steepestOf(second, suspects);
  if (score > GROWTH_SCORE.certain) return `queue of node ${node}`;
  if (isPilingUp(scenario, second)) return 'work that the closed loop leaves behind';
  return second.overflowed || second.growthScore > GROWTH_SCORE.certain ? backlogNameIn(second) : null;
}

/** A trace's writes need not come to the objects that it reads. Where they do, playing it shows that. */
export function healsUnderLoad(scenario: Scenario): boolean {
  return scenario.trace === null ? healsItself(scenario) : scenario.cluster.repair;
}

/** The cluster as its faults leave it, from the start: with the damage that nothing heals, and then the faults that last. */
export function afterFaults(scenario: Scenario): Scenario {
  const lasting = lastingFaultsOf(scenario);
  const ended = healsUnderLoad(scenario) ? [] : scenario.faults.filter((fault) => !lasting.includes(fault));
  const damaging = ended.filter((fault) => wipesNode(fault, scenario.cluster) || FAULTS[fault.kind].damage === 'piece');
  const faults = [
    ...damaging.map((fault) => ({ ...fault, atSeconds: 0, ...('forSeconds' in fault && { forSeconds: 0 }) })),
    // A lost node is missing for as long as its rebuild takes, which may be days.
    ...lasting.map((fault) => ({
      ...fault,
      atSeconds: 0,
      forSeconds: null,
      ...(losesNode(fault) && { kind: 'cut-off' }),
    })),
  ] as Fault[];
  return planned(scenario, { faults, run: { warmupSeconds: 0 } });
}

/** What would grow without end if the trace went on as it is, in words, or null. */
export function growthUnderTrace(scenario: Scenario, { backlogCeiling }: RunLimits): string | null {
  const loop = TraceLoop.of(scenario);
  if (loop === null) return null;
  const { trace, run, cluster } = scenario;
  // The loop's capacity takes objects as evenly spread, and on unequal nodes a few can lie better than that.
  const isFloor =
    trace?.sizeFactors === null && (!isHashed(scenario) || (areEqual(cluster.speeds) && !hasUnequalDistances(cluster)));
  const isProven = isFloor && run.timeoutSeconds === null && (loop.capacity?.load ?? 0) > 1 + ROUNDING;
  if (isProven) return 'backlog';
  const wanted = Math.max(TRACE_PROBE.requests, TRACE_PROBE.tasksPerNode * requestsPerTaskOf(scenario));
  const repeated = loop.repeatedTo(Math.min(PROBE_REQUESTS.least, Math.max(wanted, requestsToOutlastStalls(scenario))));
  const requests = (repeated === trace ? loop.rows : repeated.dueSeconds.length) - 1;
  const report = runSteady(planned(scenario, { trace: repeated, run: { requests } }), 0, { backlogCeiling });
  const { node, score } = steepestOf(report, suspectsIn(report), cluster.nodes);
  if (score > GROWTH_SCORE.certain) return `queue of node ${node}`;
  return report.overflowed || report.growthScore > GROWTH_SCORE.certain ? backlogNameIn(report) : null;
}

/** The share of requests that time out in a long run. */
export function timedOutShareOf(scenario: Scenario, limits: RunLimits, probe: Probe = fromEmpty(scenario)): number {
  const { tally, hasRecovered } = probe(PROBE_REQUESTS.first, limits);
  const { all } = tally.recording.summaries();
  return all && !hasRecovered ? all.timedOut / all.sent : 0;
}
