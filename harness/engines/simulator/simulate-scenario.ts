import { InputError } from '../../../core/errors.ts';
import type { Statistic } from '../../../core/percentiles.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS_AND_ALL, type Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, statisticsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { maxOf } from '../../../core/sums.ts';
import { clockFlawOf } from '../../../core/workload/clock-range.ts';
import { caveat, hasEffect } from '../../result/caveats.ts';
import type { ByOperation, Caveat, Detail, Score, Summary } from '../../result/schema.ts';
import { scoreIn, scoreOfRecording } from '../statistics/score.ts';
import type { Tally } from '../statistics/tally.ts';
import { capacityOf } from '../theory/capacity.ts';
import { collapseCaveats, overloadCaveats } from '../theory/overload.ts';
import { heavyTailCaveats } from './heavy-tails.ts';
import { placementCaveats } from './placement-luck.ts';
import { afterLastingFaults, growthIn, growthUnderTrace, looksGrowing, timedOutShareOf } from './stability.ts';
import type { RunReport } from './steady-run.ts';
import { type RunLimits, runSteady } from './steady-run.ts';
import { lastQuarterOf, TraceLoop } from './trace-loop.ts';
import { requestsForStalls, trustedRequestsOf, warmed, warmupRequestsOf } from './warm-up.ts';
import { runWindowed } from './windowed-run.ts';

/** Plain data, so that it can cross threads and machines. */
export type Simulated =
  | { stable: false; caveats: Caveat[] }
  | {
      stable: true;
      summaries: ByOperation<Summary>;
      detail: Detail;
      score: Score | undefined;
      /** Every figure with its batch values. */
      figures: ByOperation<Partial<Record<Statistic, Score>>>;
      caveats: Caveat[];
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
    simulated.caveats.push(...placementCaveats(scenario, (other) => simulateOnce(planned(scenario, other))));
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

/** What playing found, with the counted requests unless it found the point unstable. */
interface Played extends Partial<Pick<RunReport, 'tally' | 'overflowed' | 'busiestShare'>> {
  caveats: Caveat[];
}

/** For a simulation about to start, which knows its own warm-up. Throws where its clock would be too coarse. */
function clockCaveats(scenario: Scenario, endSeconds: number): Caveat[] {
  const flaw = clockFlawOf(scenario, endSeconds);
  if (flaw?.isFatal) throw new InputError(`${flaw.key}: ${flaw.message}`);
  return flaw ? caveat('coarse-virtual-clock', flaw) : [];
}

function playWindows(scenario: Scenario, limits: RunLimits, found: Caveat[] = []): Played {
  const clock = clockCaveats(scenario, scenario.run.warmupSeconds + scenario.run.durationSeconds);
  return { ...runWindowed(scenario, limits), caveats: [...found, ...clock] };
}

const growing = (what: string, when = ''): Played => ({ caveats: caveat('backlog-grows', { what, when }) });

function playSteady(scenario: Scenario, limits: RunLimits): Played {
  const warmupRequests = warmupRequestsOf(scenario);
  const caveats = clockCaveats(scenario, (warmupRequests + scenario.run.requests) / totalRateOf(scenario));
  let report = runSteady(scenario, warmupRequests, limits);
  if (report.overflowed || isSurelyStable(scenario)) return { ...report, caveats };
  if (scenario.run.timeoutSeconds !== null && looksGrowing(report))
    report = runSteady(scenario, FILLING_REQUESTS, limits);
  const growth = growthIn(scenario, report, limits);
  return growth === null ? { ...report, caveats } : growing(growth);
}

function playFaults(scenario: Scenario, limits: RunLimits): Played {
  const healthy = planned(scenario, { faults: [] });
  const growth = isSurelyStable(healthy) ? null : growthIn(healthy, null, limits);
  if (growth !== null) return growing(growth);
  const degraded = afterLastingFaults(scenario);
  const laterGrowth = degraded.faults.length > 0 ? growthIn(degraded, null, limits) : null;
  if (laterGrowth !== null) return growing(laterGrowth, 'under the faults that last, ');
  const windows = playWindows(warmed(scenario), limits);
  const mayHideTimeouts =
    degraded.faults.length > 0 && scenario.run.timeoutSeconds !== null && !windows.tally?.recording.hasErrors;
  if (!mayHideTimeouts || timedOutShareOf(degraded, limits) < NOTABLE_TIMEOUTS) return windows;
  return { caveats: caveat('timeouts-after-run') };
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
  const caveats: Caveat[] = [];
  let isOverloaded = false;
  for (const [trial, when] of cases) {
    const what = trial && caveats.length === 0 && growthUnderTrace(trial, limits);
    if (!what) continue;
    isOverloaded = trial === healthy;
    caveats.push(...caveat('trace-overloads', { what, when }));
  }
  const played = isOverloaded ? scenario : warmed(scenario);
  const [rows, ownRows] = [played, scenario].map(({ trace }) => Number(trace?.dueSeconds.length));
  if (rows - ownRows > NOTABLE_LEAD_IN * ownRows) caveats.push(...caveat('trace-led-in'));
  // Its empty start would flatter it beside rivals that keep up, and so start warm.
  if (isOverloaded && scenario.trace?.isLedIn && TraceLoop.of(scenario)?.isSteady)
    caveats.push(...caveat('behind-steady-trace'));
  return playWindows(played, limits, caveats);
}

function simulateOnce(scenario: Scenario, onProgress?: RunLimits['onProgress']): Simulated {
  const overload = overloadCaveats(scenario);
  if (hasEffect({ caveats: overload }, 'unstable')) return { stable: false, caveats: overload };
  const limits = { backlogCeiling: backlogCeilingOf(scenario), onProgress };
  const play = scenario.trace !== null ? playTrace : scenario.faults.length > 0 ? playFaults : playSteady;
  const { tally, overflowed, busiestShare, caveats } = play(scenario, limits);
  if (tally === undefined) return { stable: false, caveats };
  if (overflowed) return { stable: false, caveats: caveat('backlog-overflows', { tasks: limits.backlogCeiling }) };
  const { recording } = tally;
  if (overload.length > 0 && !recording.hasErrors) return { stable: false, caveats: caveat('timeouts-not-reached') };

  for (const check of CHECKS) caveats.push(...check(scenario, tally, busiestShare));
  return {
    stable: true,
    summaries: recording.summaries(),
    detail: tally.detail(),
    score: hasEffect({ caveats }, 'unranked') ? undefined : scoreOfRecording(recording, scenario.run.objective),
    figures: recording.map((_, op) =>
      Object.fromEntries(statisticsOf(scenario).map((statistic) => [statistic, scoreIn(recording, { op, statistic })])),
    ),
    caveats,
  };
}

/** Every stable simulation passes through these, in this order, whether it is steady, has faults or plays a trace. */
const CHECKS: ((scenario: Scenario, tally: Tally, busiestShare?: number) => Caveat[])[] = [
  shortRunCaveats,
  precisionCaveats,
  heavyTailCaveats,
  collapseCaveats,
];

/** It takes the intervals from a run that is too short for them. */
function shortRunCaveats(scenario: Scenario, { work, recording }: Tally, busiestShare?: number): Caveat[] {
  const load = Math.max(capacityOf(scenario)?.load ?? 0, busiestShare ?? maxOf(work.nodeUtilisation()));
  const isWindowed = hasFixedWindow(scenario);
  const counted = isWindowed ? work.seconds * totalRateOf(scenario) : scenario.run.requests;
  const forLoad = isWindowed ? 0 : trustedRequestsOf(scenario, load);
  const needed = requestsForStalls(scenario, load, Math.max(counted, forLoad));
  if (needed <= counted) return [];
  for (const op of OPERATIONS_AND_ALL) Object.assign(recording.series(op) ?? {}, { isTooShort: true });
  const cause = needed > forLoad ? 'to meet enough stalls' : 'for its load and its longest tasks';
  return caveat('short-simulation', { cause, requests: Number((2 * needed).toPrecision(2)) });
}

function precisionCaveats({ run }: Scenario, { recording }: Tally): Caveat[] {
  const { mean, ci95, sent = 0 } = recording.series('all')?.summary([]) ?? {};
  if (!mean || !ci95 || mean - ci95[0] <= WIDE_INTERVAL * mean) return [];
  // Windows are limited in number, so more requests need not give more of them.
  return caveat('wide-interval', { share: (ci95[1] - mean) / mean, hasFewWindows: sent < run.requests / 8 });
}
