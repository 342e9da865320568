import { recoveryOf } from '../../../core/faults.ts';
import type { Outcome } from '../../../core/request.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Operation, Scenario } from '../../../core/scenario.ts';
import { liveDelaySecondsOf } from '../../../core/scenario-facts.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import type { ByOperation, RebuildFigures, Summary } from '../../result/schema.ts';
import { simulationOf } from '../simulator/simulated-faults.ts';
import { playWindow } from '../simulator/windowed-run.ts';
import { batchAt } from '../statistics/batches.ts';
import { ExactSample } from '../statistics/latency-sample.ts';
import { Recording } from '../statistics/recording.ts';
import { Tally, tailsOf } from '../statistics/tally.ts';
import { cellOf, type RequestLog } from './request-log.ts';

export interface Twin {
  recording: Recording;
  /** By row of the log; NaN where the request did not succeed. */
  latencies: Record<Operation, Float64Array>;
}

/** Simulates exactly the requests of a live run: the same arrivals, objects, service times and faults. */
export function playTwin(
  scenario: Scenario,
  log: RequestLog,
  networkDelaySeconds: number = liveDelaySecondsOf(scenario),
): Twin {
  const recording = new Recording(scenario, () => new ExactSample());
  const blank = (op: Operation): Float64Array => new Float64Array(log[op].rows).fill(Number.NaN);
  const latencies = { read: blank('read'), write: blank('write') };
  let unfinished = log.read.rows + log.write.rows;
  const simulation = simulationOf(planned(scenario, { networkDelaySeconds }), {
    arrived(): void {},
    finished({ op, index, outcome, dueSeconds }): void {
      const row = index - log[op].firstIndex;
      if (row < 0 || row >= log[op].rows) return;
      const latencySeconds = simulation.nowSeconds - dueSeconds;
      if (outcome === 'ok') latencies[op][row] = latencySeconds;
      recording.add(op, outcome as Outcome, latencySeconds, batchAt(scenario.run, cellOf(log[op], row, 'dueSeconds')));
      if (--unfinished === 0) simulation.stop();
    },
  });
  // An isolated request is due when the last one ends, so the twin keeps to the live run's count and not its times.
  if (scenario.reads?.arrivals !== 'isolated') simulation.loadToSeconds = runWindowOf(scenario).loadToSeconds;
  if (unfinished > 0) simulation.run();
  return { recording, latencies };
}

/** What a measurement needs of its twins. Plain data, so that another thread can play them. */
export interface TwinFigures {
  summaries: ByOperation<Summary>;
  tails: ReturnType<typeof tailsOf>;
  latencies: Twin['latencies'];
  mean: number | null;
  recovery?: RebuildFigures;
  /** Of a second twin, with the network's delay. Null where either run had errors, which leave only survivors to compare. */
  delayedMean: number | null;
}

export interface TwinJob {
  scenario: Scenario;
  log: RequestLog;
  roundTripSeconds: number;
  /** The live run had no errors, and lost no node. */
  isSound: boolean;
}

export function overallMeanOf(recording: Recording): number | null {
  return recording.series('all')?.figure('mean')?.value ?? null;
}

/** Played to its own end, which may come before or after that of the live one. */
function twinRebuildOf(scenario: Scenario): RebuildFigures | undefined {
  if (recoveryOf(scenario) === null) return undefined;
  const tally = new Tally(scenario, { exactValues: true, timeline: false });
  const twin = planned(scenario, { networkDelaySeconds: liveDelaySecondsOf(scenario) });
  playWindow(twin, tally, 0, { backlogCeiling: Number.POSITIVE_INFINITY });
  return tally.rebuild?.figures();
}

export function twinFiguresOf({ scenario, log, roundTripSeconds, isSound }: TwinJob): TwinFigures {
  const { recording, latencies } = playTwin(scenario, log);
  const delaySeconds = roundTripSeconds / 2;
  const delayed = (): Recording =>
    delaySeconds > liveDelaySecondsOf(scenario) ? playTwin(scenario, log, delaySeconds).recording : recording;
  const isComparable = isSound && !recording.hasErrors;
  return {
    summaries: recording.summaries(),
    tails: tailsOf(recording),
    latencies,
    mean: overallMeanOf(recording),
    recovery: twinRebuildOf(scenario),
    delayedMean: isComparable ? overallMeanOf(delayed()) : null,
  };
}
