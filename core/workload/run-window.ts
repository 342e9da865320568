import type { Fault, Scenario } from '../scenario.ts';
import { faultEndSeconds, pieceBytesOf } from '../scenario-facts.ts';
import { maxOf, minOf } from '../sums.ts';
import { taskMeanSeconds } from './service-times.ts';

/** The times of a live run, from its start. Its twin keeps the same ones. */
export interface RunWindow {
  /** Requests due from `countFromSeconds` up to `countToSeconds` are counted. */
  countFromSeconds: number;
  countToSeconds: number;
  /** Load goes on while counted requests are out, or the last of them would see a quieter cluster than the rest. */
  loadToSeconds: number;
  /** After the counted time, a live cluster that ends no request for this long is given up on. */
  graceSeconds: number;
}

const MIN_GRACE_SECONDS = 10;
const GRACE_IN_SERVICE_TIMES = 30;

/** The mean time of the slower kind of task, at a node of speed 1. */
export function longestTaskSeconds({ reads, writes, unsent, storage }: Scenario): number {
  return maxOf([reads, writes, unsent].map((workload) => taskMeanSeconds(workload?.service, storage)));
}

export function runWindowOf(scenario: Scenario): RunWindow {
  const { run, storage, cluster, writes, faults, trace } = scenario;
  const countToSeconds = run.warmupSeconds + run.durationSeconds;
  const slowest = minOf(cluster.speeds) / Math.max(1, ...faults.map((fault) => ('factor' in fault ? fault.factor : 1)));
  const piecesInTurn = Math.ceil(storage.k / cluster.nodes);
  const linkSeconds = (storage.n * pieceBytesOf(storage)) / (cluster.clientBytesPerSecond ?? Number.POSITIVE_INFINITY);
  const taskSeconds = (longestTaskSeconds(scenario) + linkSeconds) * Math.max(1, maxOf(trace?.sizeFactors ?? []));
  const graceSeconds = Math.max(
    MIN_GRACE_SECONDS,
    run.durationSeconds,
    (GRACE_IN_SERVICE_TIMES * taskSeconds * piecesInTurn) / slowest,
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
