import { lossesOf, recoveryOf } from '../faults.ts';
import type { Fault, Scenario, Storage } from '../scenario.ts';
import { faultEndSeconds, pieceBytesOf } from '../scenario-facts.ts';
import { scenariosBySizeOf, sizeClassesOf } from '../sizes.ts';
import { maxOf, minOf } from '../sums.ts';
import { taskMeanSeconds } from './service-times.ts';

/** The times of a live run, from its start. Its twin keeps the same ones. */
export interface RunWindow {
  /** Requests due from `countFromSeconds` up to `countToSeconds` are counted. A rebuild ends that sooner: see `countEndOf`. */
  countFromSeconds: number;
  countToSeconds: number;
  /** Load goes on while counted requests are out, or the last of them would see a quieter cluster than the rest. */
  loadToSeconds: number;
  /** After the counted time, a live cluster that ends no request for this long is given up on. */
  graceSeconds: number;
}

/** What a run follows of its rebuild. */
export interface RebuildWatch {
  /** From the start of the run. Infinity until every loss has come and nothing is left that can be done. */
  readonly endSeconds: number;
  /** Whether any piece has been rebuilt. */
  readonly hasBegun: boolean;
}

const MIN_GRACE_SECONDS = 10;
const GRACE_IN_SERVICE_TIMES = 30;
/** An outside system may have no model to say how long its largest object takes. */
const SLOW_OUTSIDE_BYTES_PER_SECOND = 2 ** 22;
/** A write through a far primary crosses six times. */
const GRACE_IN_DELAYS = 12;
/** How long a live run waits for its rebuild: so many times what was expected and a margin, or without a model an hour. */
const PATIENCE = { timesExpected: 5, marginSeconds: 60, unknownSeconds: 3600 };
/** A live node is back in use a moment after its fault has ended. */
const RETURN_SECONDS = 1;

/** One for each size. Under a trace, the sizes are only bounds. */
function storagesOf(scenario: Scenario): Storage[] {
  return (scenario.trace === null ? scenariosBySizeOf(scenario) : [scenario]).map(({ storage }) => storage);
}

/** The mean time of the slowest kind of task, at a node of speed 1. */
export function longestTaskSeconds(scenario: Scenario): number {
  const { reads, writes, unsent } = scenario;
  return maxOf(
    storagesOf(scenario).flatMap((own) => [reads, writes, unsent].map((each) => taskMeanSeconds(each?.service, own))),
  );
}

/** From the start of the run: when the first node is lost, and when its rebuild is due. */
export function rebuildTimesOf(scenario: Scenario): { lossSeconds: number; startSeconds: number } {
  const lossSeconds = lossesOf(scenario)[0].atSeconds;
  return { lossSeconds, startSeconds: lossSeconds + (recoveryOf(scenario)?.afterSeconds ?? 0) };
}

/** From the end of warm-up: when the last fault has begun or ended, and every rebuild is due. */
export function lastEventSecondsOf(scenario: Scenario): number {
  const lastLossSeconds = lossesOf(scenario).at(-1)?.atSeconds ?? 0;
  const steps = faultStepsOf(scenario).map(({ atSeconds }) => atSeconds);
  return maxOf([...steps, lastLossSeconds + (recoveryOf(scenario)?.afterSeconds ?? 0)]) - scenario.run.warmupSeconds;
}

/**
 * Gives when a run with a rebuild stops counting, from its start: once the rebuild has ended and every fault has had its
 * turn. Where nothing could be rebuilt, it lasts for `run.duration` too.
 */
export function countEndOf(scenario: Scenario): (rebuild: RebuildWatch) => number {
  const { warmupSeconds, durationSeconds } = scenario.run;
  const hasReturns = faultStepsOf(scenario).some(({ edge }) => edge === 'end');
  const leastSeconds = warmupSeconds + lastEventSecondsOf(scenario) + (hasReturns ? RETURN_SECONDS : 0);
  return ({ endSeconds, hasBegun }) =>
    Math.max(endSeconds, leastSeconds, hasBegun ? 0 : warmupSeconds + durationSeconds);
}

function mostCountedSecondsOf(scenario: Scenario): number {
  const { durationSeconds, expectedSeconds } = scenario.run;
  if (recoveryOf(scenario) === null) return durationSeconds;
  const eventSeconds = lastEventSecondsOf(scenario);
  const waitSeconds =
    expectedSeconds === undefined
      ? PATIENCE.unknownSeconds
      : PATIENCE.timesExpected * Math.max(0, expectedSeconds - eventSeconds) + PATIENCE.marginSeconds;
  return Math.max(durationSeconds, eventSeconds + waitSeconds);
}

export function runWindowOf(scenario: Scenario): RunWindow {
  const { run, cluster, writes, faults, trace } = scenario;
  const countToSeconds = run.warmupSeconds + mostCountedSecondsOf(scenario);
  const slowest = minOf(cluster.speeds) / Math.max(1, ...faults.map((fault) => ('factor' in fault ? fault.factor : 1)));
  const storages = storagesOf(scenario);
  const piecesInTurn = Math.ceil(maxOf(storages.map(({ k }) => k)) / cluster.nodes);
  const linkBytes = maxOf(storages.map((own) => own.n * pieceBytesOf(own)));
  const linkSeconds = linkBytes / (cluster.clientBytesPerSecond ?? Number.POSITIVE_INFINITY);
  const taskSeconds = (longestTaskSeconds(scenario) + linkSeconds) * Math.max(1, maxOf(trace?.sizeFactors ?? []));
  const graceSeconds = Math.max(
    MIN_GRACE_SECONDS,
    run.durationSeconds,
    scenario.s3 ? maxOf(sizeClassesOf(scenario).map(({ bytes }) => bytes)) / SLOW_OUTSIDE_BYTES_PER_SECOND : 0,
    (GRACE_IN_SERVICE_TIMES * taskSeconds * piecesInTurn) / slowest +
      GRACE_IN_DELAYS * maxOf(cluster.delaysSeconds ?? [0]),
  );
  return {
    countFromSeconds: run.warmupSeconds,
    countToSeconds,
    loadToSeconds: countToSeconds + run.durationSeconds / 4,
    graceSeconds:
      run.timeoutSeconds ?? graceSeconds + (cluster.stalls?.forSeconds ?? 0) + (writes?.commitDelaySeconds ?? 0),
  };
}

export interface FaultStep {
  /** From the start of the run. */
  atSeconds: number;
  edge: 'begin' | 'end';
  fault: Fault;
}

/** The schedule as steps in order of time, for the simulator and for live clusters alike. */
export function faultStepsOf({ faults, run }: Scenario): FaultStep[] {
  const steps: FaultStep[] = [];
  for (const fault of faults) {
    steps.push({ atSeconds: run.warmupSeconds + fault.atSeconds, edge: 'begin', fault });
    if ('forSeconds' in fault && fault.forSeconds !== null) {
      steps.push({ atSeconds: run.warmupSeconds + faultEndSeconds(fault), edge: 'end', fault });
    }
  }
  return steps.sort((a, b) => a.atSeconds - b.atSeconds);
}
