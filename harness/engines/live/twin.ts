import { recoveryOf } from '../../../core/faults.ts';
import type { Outcome } from '../../../core/request.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { liveDelaySecondsOf, waitsForReplies } from '../../../core/scenario-facts.ts';
import { sumOf } from '../../../core/sums.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import type { ByOperation, RebuildFigures, SizeFigures, Summary } from '../../result/schema.ts';
import { simulationOf } from '../simulator/simulated-faults.ts';
import { playWindow } from '../simulator/windowed-run.ts';
import { batchAt } from '../statistics/batches.ts';
import { ExactSample } from '../statistics/latency-sample.ts';
import { Recording } from '../statistics/recording.ts';
import { SizeTally } from '../statistics/size-tally.ts';
import { Tally, tailsOf } from '../statistics/tally.ts';
import { cellOf, type RequestLog } from './request-log.ts';

export interface Twin {
  recording: Recording;
  sizes: SizeTally | null;
  /** By row of the log; NaN where the request did not succeed. */
  latencies: Record<Operation, Float64Array>;
}

/** A twin whose priorities starve some clients would go on for ever. It ends after so many times the live requests. */
const MOST_TIMES_LIVE = 10;

/** Simulates exactly the requests of a live run: the same arrivals, objects, service times and faults. */
export function playTwin(
  scenario: Scenario,
  log: RequestLog,
  networkDelaySeconds: number = liveDelaySecondsOf(scenario),
): Twin {
  const recording = new Recording(scenario, () => new ExactSample());
  const blank = (op: Operation): Float64Array => new Float64Array(log[op].rows).fill(Number.NaN);
  const latencies = { read: blank('read'), write: blank('write') };
  const sizes = SizeTally.of(scenario, () => new ExactSample());
  const { loadToSeconds } = runWindowOf(scenario);
  const isLogged = (op: Operation, row: number): boolean => row >= 0 && row < log[op].rows;
  let unfinished = log.read.rows + log.write.rows;
  let unsent = unfinished;
  let spareRequests = MOST_TIMES_LIVE * sumOf(OPERATIONS.map((op) => log[op].firstIndex + log[op].rows));
  const simulation = simulationOf(planned(scenario, { networkDelaySeconds }), {
    arrived({ op, index }): void {
      if (isLogged(op, index - log[op].firstIndex)) unsent--;
      if (--spareRequests <= 0 || unsent === 0) simulation.loadToSeconds = loadToSeconds;
    },
    finished(request): void {
      const { op, index, dueSeconds } = request;
      const row = index - log[op].firstIndex;
      if (!isLogged(op, row)) return;
      const [outcome, latencySeconds] = [request.outcome as Outcome, simulation.nowSeconds - dueSeconds];
      const batch = batchAt(scenario.run, cellOf(log[op], row, 'dueSeconds'));
      if (outcome === 'ok') latencies[op][row] = latencySeconds;
      recording.add(op, outcome, latencySeconds, batch);
      sizes?.add(request, outcome, latencySeconds, batch);
      if (--unfinished === 0) simulation.stop();
    },
  });
  // Where a request is due when another ends, the twin keeps to the live run's count, however long that takes it.
  if (!waitsForReplies(scenario)) simulation.loadToSeconds = loadToSeconds;
  if (unfinished > 0) simulation.run();
  return { recording, sizes, latencies };
}

/** What a measurement needs of its twins. Plain data, so that another thread can play them. */
export interface TwinFigures {
  summaries: ByOperation<Summary>;
  tails: ReturnType<typeof tailsOf>;
  latencies: Twin['latencies'];
  mean: number | null;
  recovery?: RebuildFigures;
  sizes?: SizeFigures[];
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
  const { recording, sizes, latencies } = playTwin(scenario, log);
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
    sizes: sizes?.figures(),
    delayedMean: isComparable ? overallMeanOf(delayed()) : null,
  };
}
