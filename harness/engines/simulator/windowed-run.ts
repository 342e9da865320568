import type { Outcome, Request } from '../../../core/request.ts';
import { type Draws, planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { maxOf } from '../../../core/sums.ts';
import { countEndOf } from '../../../core/workload/run-window.ts';
import { assertWindowsFit, MAX_REBUILD_REQUESTS, windowsOf } from '../../input/experiment/windows.ts';
import { BATCHES } from '../../result/intervals.ts';
import { Tally } from '../statistics/tally.ts';
import type { WorkReading } from '../statistics/work.ts';
import { simulationOf } from './simulated-faults.ts';
import { readWork, type SimulationListener } from './simulation.ts';
import { watchedForStarvation } from './starvation.ts';
import { MAX_EXACT_VALUES, type RunLimits, type RunReport } from './steady-run.ts';

const REQUESTS_BETWEEN_LOOKS = 256;

/** A window's backlog where its counted time begins and where it ends, and the requests that had come by then. */
interface Ends {
  firstBacklog: number;
  lastBacklog: number;
  arrivals: number;
  /** Under a rebuild: the most tasks that any node was seen to have. */
  longestQueue: number;
}

export type WindowEnds = Ends & { draws: Draws };

export interface WindowedReport extends Pick<RunReport, 'tally' | 'overflowed'> {
  ends: WindowEnds[];
}

/**
 * Faults and traces happen at set times, so they have no steady state. The run's window is played again and again with
 * fresh draws, until about `run.requests` requests are counted. Each batch holds whole windows, so that batches differ
 * by chance alone, and not by what the trace or the faults do at their time.
 */
export function runWindowed(scenario: Scenario, limits: RunLimits): WindowedReport {
  assertWindowsFit(scenario);
  const { windows, counted } = windowsOf(scenario, limits.neededRequests);
  const tally = new Tally(scenario, { exactValues: windows * counted <= MAX_EXACT_VALUES, timeline: true });
  const ends: WindowEnds[] = [];

  for (let window = 0; window < windows; window++) {
    const batch = Math.floor((window * BATCHES) / windows);
    const draws: Draws = ['window', window];
    const played = playWindow(planned(scenario, { draws }), tally, batch, limits);
    if (played === null) return { tally, overflowed: true, ends };
    ends.push({ ...played, draws });
    if (window % Math.ceil(windows / BATCHES) === 0) limits.onProgress?.(window / windows);
  }
  return { tally, overflowed: false, ends };
}

/** Plays until the last counted request has ended, however long that takes. Null if the backlog passed the ceiling. */
export function playWindow(
  scenario: Scenario,
  tally: Tally,
  batch: number,
  { backlogCeiling, loadToSeconds = Number.POSITIVE_INFINITY }: { backlogCeiling: number; loadToSeconds?: number },
): Ends | null {
  const countFromSeconds = scenario.run.warmupSeconds;
  let countToSeconds = countFromSeconds + scenario.run.durationSeconds;
  const ends: Ends = { firstBacklog: 0, lastBacklog: 0, arrivals: 0, longestQueue: 0 };
  let unfinished = 0;
  let isCountOver = false;
  let overflowed = false;
  let start: WorkReading;

  const listener: SimulationListener = {
    arrived(request: Request): void {
      const { view, backlog } = simulation.coordinator;
      if (backlog > backlogCeiling) {
        overflowed = true;
        simulation.stop();
      }
      if (rebuilder !== null && !isCountOver) followRebuild(request.dueSeconds);
      if (!isCountOver) ends.arrivals++;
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
  };
  const simulation = simulationOf(scenario, watchedForStarvation(scenario, listener));
  const { coordinator } = simulation;
  const { rebuilder } = coordinator;
  const countEndAt = rebuilder && countEndOf(scenario);
  const endCount = (): void => {
    tally.work.addBetween(start, readWork(simulation));
    ends.lastBacklog = coordinator.backlog;
    isCountOver = true;
    if (unfinished === 0) simulation.stop();
  };
  const followRebuild = (nowSeconds: number): void => {
    if (ends.arrivals % REQUESTS_BETWEEN_LOOKS === 0)
      ends.longestQueue = Math.max(ends.longestQueue, maxOf(coordinator.view.queueLengths));
    const isOver = rebuilder && countEndAt && nowSeconds >= countEndAt(rebuilder);
    if (nowSeconds < countFromSeconds || !(isOver || ends.arrivals >= MAX_REBUILD_REQUESTS)) return;
    countToSeconds = nowSeconds;
    endCount();
  };
  simulation.loadToSeconds = loadToSeconds;
  simulation.schedule(countFromSeconds, () => {
    start = readWork(simulation);
    ends.firstBacklog = simulation.coordinator.backlog;
  });
  if (rebuilder === null) simulation.schedule(countToSeconds, endCount);
  else countToSeconds = Number.POSITIVE_INFINITY;
  if (rebuilder && tally.rebuild) tally.rebuild.watch = rebuilder;
  simulation.run();
  if (rebuilder) tally.rebuild?.addPlay(rebuilder.log());
  tally.work.addTotals(coordinator.view.totals);
  // Writes touch no more objects than there were requests. Beyond those there is only a wipe, whose size is known.
  tally.repair?.addPlay(coordinator.repairedPieces, coordinator.countPiecesToRepair(ends.arrivals));
  return overflowed ? null : ends;
}
