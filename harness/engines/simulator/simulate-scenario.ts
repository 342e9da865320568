import type { Statistic } from '../../../core/percentiles.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS_AND_ALL, type Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, statisticsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { maxOf } from '../../../core/sums.ts';
import { checkClock } from '../../../core/workload/clock-range.ts';
import { formatCount, formatNumber } from '../../base/format.ts';
import type { ByOperation, Detail, Score, Summary } from '../../result/schema.ts';
import { scoreIn, scoreOfRecording } from '../statistics/score.ts';
import type { Tally } from '../statistics/tally.ts';
import { capacityOf } from '../theory/capacity.ts';
import { collapseWarnings, provenOverloadOf } from '../theory/overload.ts';
import { heavyTailWarnings } from './heavy-tails.ts';
import { placementWarnings } from './placement-luck.ts';
import { afterLastingFaults, growthIn, growthUnderTrace, looksGrowing, timedOutShareOf } from './stability.ts';
import { type RunLimits, runSteady } from './steady-run.ts';
import { lastQuarterOf, TraceLoop } from './trace-loop.ts';
import { requestsForStalls, trustedRequestsOf, warmed, warmupRequestsOf } from './warm-up.ts';
import { runWindowed } from './windowed-run.ts';

/** Plain data, so that it can cross threads and machines. */
export type Simulated =
  | { stable: false; warnings: string[] }
  | {
      stable: true;
      summaries: ByOperation<Summary>;
      detail: Detail;
      score: Score | undefined;
      /** Every figure with its batch values. */
      figures: ByOperation<Partial<Record<Statistic, Score>>>;
      warnings: string[];
    };

const WIDE_INTERVAL = 0.05;
/** As a share of the trace's rows. */
const NOTABLE_LEAD_IN = 0.1;
const NOTABLE_TIMEOUTS = 0.001;
/** Where only a timeout limits a backlog that is still rising, the run starts again after this warm-up. */
const FILLING_REQUESTS = 2_000_000;
/** The ceiling has room for the tasks that come during this many stalls in a row. */
const STALLS_IN_BACKLOG = 10;

export function simulateScenario(given: Scenario, plan: RunPlan = {}, onProgress?: RunLimits['onProgress']): Simulated {
  const scenario = planned(given, plan);
  const simulated = simulateOnce(scenario, onProgress);
  if (!plan.isTrial)
    simulated.warnings.push(...placementWarnings(scenario, (other) => simulateOnce(planned(scenario, other))));
  return simulated;
}

export function backlogCeilingOf(scenario: Scenario): number {
  const { storage, cluster, trace } = scenario;
  const tasksInStall = (cluster.stalls?.forSeconds ?? 0) * totalRateOf(scenario) * storage.n;
  const most = isSurelyStable(scenario) || trace !== null ? Number.POSITIVE_INFINITY : STALLS_IN_BACKLOG * tasksInStall;
  return Math.min(2_000_000, 300_000 + Math.round(most)) + 100 * cluster.nodes;
}

function isSurelyStable(scenario: Scenario): boolean {
  const capacity = capacityOf(scenario);
  return (capacity?.exact === true && capacity.load < 1) || scenario.reads?.arrivals === 'isolated';
}

/** A run's counted requests, or why it has none to give. */
type Played = Counted | { growing: string };

interface Counted {
  tally: Tally;
  overflowed: boolean;
  busiestShare?: number;
  warnings?: string[];
  isUnranked?: boolean;
}

function playSteady(scenario: Scenario, limits: RunLimits): Played {
  const warmupRequests = warmupRequestsOf(scenario);
  const warnings = checkClock(scenario, (warmupRequests + scenario.run.requests) / totalRateOf(scenario));
  let report = runSteady(scenario, warmupRequests, limits);
  if (report.overflowed || isSurelyStable(scenario)) return { ...report, warnings };
  if (scenario.run.timeoutSeconds !== null && looksGrowing(report))
    report = runSteady(scenario, FILLING_REQUESTS, limits);
  const growth = growthIn(scenario, report, limits);
  return growth === null ? { ...report, warnings } : { growing: `the simulated ${growth} keeps growing` };
}

function playFaults(scenario: Scenario, limits: RunLimits): Played {
  const healthy = planned(scenario, { faults: [] });
  const growth = isSurelyStable(healthy) ? null : growthIn(healthy, null, limits);
  if (growth !== null) return { growing: `the simulated ${growth} keeps growing` };
  const degraded = afterLastingFaults(scenario);
  const laterGrowth = degraded.faults.length > 0 ? growthIn(degraded, null, limits) : null;
  if (laterGrowth !== null)
    return { growing: `under the faults that last, the simulated ${laterGrowth} keeps growing` };
  const windows = runWindowed(warmed(scenario), limits);
  const mayHideTimeouts =
    degraded.faults.length > 0 && scenario.run.timeoutSeconds !== null && !windows.tally.recording.hasErrors;
  if (!mayHideTimeouts || timedOutShareOf(degraded, limits) < NOTABLE_TIMEOUTS) return windows;
  return {
    growing: 'under the faults that last, the backlog grows until requests time out, which is after this run has ended',
  };
}

/** A trace ends, so it has a latency even where it overloads the cluster. There is then no warm state to start from. */
function playTrace(scenario: Scenario, limits: RunLimits): Played {
  const healthy = planned(scenario, { faults: [] });
  const degraded = afterLastingFaults(scenario);
  const cases: [Scenario | null, when: string][] = [
    [healthy, 'throughout the trace'],
    [degraded.faults.length > 0 ? degraded : null, 'under the faults that last'],
    [lastQuarterOf(healthy), 'through the last part of the trace'],
  ];
  const warnings: string[] = [];
  let isOverloaded = false;
  for (const [trial, when] of cases) {
    const growth = trial && warnings.length === 0 && growthUnderTrace(trial, limits);
    if (!growth) continue;
    isOverloaded = trial === healthy;
    warnings.push(
      `Overloaded: the ${growth} grows ${when}, since work comes faster than it is served. The figures hold only for a trace of this length, and a longer one would give larger ones.`,
    );
  }
  const played = isOverloaded ? scenario : warmed(scenario);
  const leadRows = Number(played.trace?.dueSeconds.length) - Number(scenario.trace?.dueSeconds.length);
  if (played !== scenario && leadRows > NOTABLE_LEAD_IN * Number(scenario.trace?.dueSeconds.length)) {
    warnings.push(
      'The trace is short beside the time that its queues take to fill, so it was led in by its own requests. To start it on an empty cluster, set trace.leadIn: false.',
    );
  }
  // Its empty start would flatter it beside rivals that keep up, and so start warm.
  const isUnranked = isOverloaded && scenario.trace?.isLedIn && TraceLoop.of(scenario)?.isSteady;
  if (isUnranked) warnings.push('A point that cannot keep up with a steady trace cannot be the optimum.');
  const windows = runWindowed(played, limits);
  return { ...windows, warnings: [...warnings, ...windows.warnings], isUnranked };
}

function simulateOnce(scenario: Scenario, onProgress?: RunLimits['onProgress']): Simulated {
  const overload = provenOverloadOf(scenario);
  if (overload?.isBounded === false) return { stable: false, warnings: [overload.warning] };
  const limits = { backlogCeiling: backlogCeilingOf(scenario), onProgress };
  const play = scenario.trace !== null ? playTrace : scenario.faults.length > 0 ? playFaults : playSteady;
  const played = play(scenario, limits);
  if ('growing' in played || played.overflowed) {
    const sign =
      'growing' in played
        ? played.growing
        : `the simulated backlog passed ${formatNumber(limits.backlogCeiling)} tasks`;
    return { stable: false, warnings: [`Unstable: ${sign}.`] };
  }

  const { recording } = played.tally;
  if (overload !== null && !recording.hasErrors)
    return {
      stable: false,
      warnings: ['Unstable: the backlog was still short of run.timeout when the simulation ended.'],
    };
  const tooShort = shortRunWarnings(scenario, played);
  for (const op of OPERATIONS_AND_ALL) Object.assign(recording.series(op) ?? {}, { isTooShort: tooShort.length > 0 });
  const summaries = recording.summaries();
  return {
    stable: true,
    summaries,
    detail: played.tally.detail(),
    score: played.isUnranked ? undefined : scoreOfRecording(recording, scenario.run.objective),
    figures: recording.map((_, op) =>
      Object.fromEntries(statisticsOf(scenario).map((statistic) => [statistic, scoreIn(recording, { op, statistic })])),
    ),
    warnings: [
      ...(played.warnings ?? []),
      ...tooShort,
      ...precisionWarnings(scenario, summaries),
      ...heavyTailWarnings(scenario),
      ...collapseWarnings(scenario),
    ],
  };
}

/** A run that gets one of these has no intervals. */
function shortRunWarnings(scenario: Scenario, { tally: { work }, busiestShare }: Counted): string[] {
  const load = Math.max(capacityOf(scenario)?.load ?? 0, busiestShare ?? maxOf(work.nodeUtilisation()));
  const isWindowed = hasFixedWindow(scenario);
  const counted = isWindowed ? work.seconds * totalRateOf(scenario) : scenario.run.requests;
  const forLoad = isWindowed ? 0 : trustedRequestsOf(scenario, load);
  const needed = requestsForStalls(scenario, load, Math.max(counted, forLoad));
  if (needed <= counted) return [];
  const cause = needed > forLoad ? 'to meet enough stalls' : 'for its load and its longest tasks';
  return [
    `This simulation is too short ${cause}, so it may be far off and has no interval. It needs run.requests of about ${formatCount(Number((2 * needed).toPrecision(2)))}.`,
  ];
}

function precisionWarnings({ run }: Scenario, { all }: ByOperation<Summary>): string[] {
  if (!all?.mean || !all.ci95 || all.mean - all.ci95[0] <= WIDE_INTERVAL * all.mean) return [];
  const percent = formatNumber((100 * (all.ci95[1] - all.mean)) / all.mean);
  // Windows are limited in number, so more requests need not give more of them.
  const advice =
    all.sent < run.requests / 8
      ? 'Its windows are too few: raise run.duration as well as run.requests.'
      : 'Raise run.requests.';
  return [`The simulated mean is known only to ±${percent}%. ${advice}`];
}
