import type { Outcome, Request } from '../../../core/request.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { totalRateOf } from '../../../core/scenario-facts.ts';
import { countAtMost } from '../../../core/sums.ts';
import { BATCHES, MIN_BATCHES } from '../../result/intervals.ts';
import { Tally } from '../statistics/tally.ts';
import type { WorkReading } from '../statistics/work.ts';
import { simulationOf } from './simulated-faults.ts';
import { readWork } from './simulation.ts';
import { MAX_EXACT_VALUES, type RunLimits, type RunReport } from './steady-run.ts';

const MAX_WINDOWS = 5000;
/** Warm-ups included, a simulation plays at most this many times run.requests, or this many requests if that is more. */
const EFFORT = { timesRequests: 4, requests: 1_000_000 };

/** How many requests are due from the start of a run until this time. */
export function requestsUntil(scenario: Scenario, seconds: number): number {
  if (scenario.trace === null) return totalRateOf(scenario) * seconds;
  return seconds > 0 ? countAtMost(scenario.trace.dueSeconds, seconds) : 0;
}

/**
 * Faults and traces happen at set times, so they have no steady state. The run's window is played again and again with
 * fresh draws, until about `run.requests` requests are counted. Each batch holds whole windows, so that batches differ
 * by chance alone, and not by what the trace or the faults do at their time.
 */
export function runWindowed(scenario: Scenario, limits: RunLimits): Pick<RunReport, 'tally' | 'overflowed'> {
  const { warmupSeconds, durationSeconds, requests } = scenario.run;
  const played = Math.max(1, requestsUntil(scenario, warmupSeconds + durationSeconds));
  const counted = Math.max(1, played - requestsUntil(scenario, warmupSeconds));
  const affordable = Math.max(EFFORT.timesRequests * requests, EFFORT.requests) / played;
  const wanted = Math.max(MIN_BATCHES, Math.round(Math.min(MAX_WINDOWS, requests / counted, affordable)));
  const windows = wanted >= BATCHES ? Math.round(wanted / BATCHES) * BATCHES : wanted;
  const tally = new Tally(scenario, { exactValues: windows * counted <= MAX_EXACT_VALUES, timeline: true });

  for (let window = 0; window < windows; window++) {
    const batch = Math.floor((window * BATCHES) / windows);
    if (!playWindow(planned(scenario, { draws: ['window', window] }), tally, batch, limits))
      return { tally, overflowed: true };
    if (window % Math.ceil(windows / BATCHES) === 0) limits.onProgress?.(window / windows);
  }
  tally.repairedPieces /= windows;
  return { tally, overflowed: false };
}

/** Plays until the last counted request has ended, however long that takes. False if the backlog passed the ceiling. */
export function playWindow(
  scenario: Scenario,
  tally: Tally,
  batch: number,
  { backlogCeiling, loadToSeconds = Number.POSITIVE_INFINITY }: { backlogCeiling: number; loadToSeconds?: number },
): boolean {
  const countFromSeconds = scenario.run.warmupSeconds;
  const countToSeconds = countFromSeconds + scenario.run.durationSeconds;
  let unfinished = 0;
  let isCountOver = false;
  let overflowed = false;
  let start: WorkReading;

  const simulation = simulationOf(scenario, {
    arrived(request: Request): void {
      const { view, backlog } = simulation.coordinator;
      if (backlog > backlogCeiling) {
        overflowed = true;
        simulation.stop();
      }
      request.workWeight = Number(request.dueSeconds >= countFromSeconds && request.dueSeconds < countToSeconds);
      if (request.workWeight === 0) return;
      tally.queueLengths.look(view);
      unfinished++;
    },
    finished(request: Request): void {
      if (request.workWeight === 0) return;
      tally.add(request, request.outcome as Outcome, simulation.nowSeconds - request.dueSeconds, batch);
      if (--unfinished === 0 && isCountOver) simulation.stop();
    },
  });
  simulation.loadToSeconds = loadToSeconds;
  simulation.schedule(countFromSeconds, () => {
    start = readWork(simulation);
  });
  simulation.schedule(countToSeconds, () => {
    tally.work.addBetween(start, readWork(simulation));
    isCountOver = true;
    if (unfinished === 0) simulation.stop();
  });
  simulation.run();
  tally.work.addTotals(simulation.coordinator.view.totals);
  tally.repairedPieces += simulation.coordinator.repairedPieces;
  return !overflowed;
}
