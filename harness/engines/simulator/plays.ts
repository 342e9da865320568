// How each kind of run is played, and found stable or not: steady, with faults, or from a trace.
import { InputError } from '../../../core/errors.ts';
import { recoveryOf } from '../../../core/faults.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { totalRateOf } from '../../../core/scenario-facts.ts';
import { sizesOf } from '../../../core/sizes.ts';
import { maxOf } from '../../../core/sums.ts';
import { clockFlawOf } from '../../../core/workload/clock-range.ts';
import { caveat, hasEffect } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { aftermathOf } from '../theory/aftermath.ts';
import { capacityOf } from '../theory/capacity.ts';
import { heldTasksOf, isBoundedByClients } from '../theory/closed-loops.ts';
import { NOTABLE_TIMEOUTS } from './rare-tasks.ts';
import { runRebuilds } from './rebuild-run.ts';
import { relapseIn } from './relapse.ts';
import { afterFaults, growthIn, growthUnderTrace, looksGrowing, timedOutShareOf } from './stability.ts';
import type { RunReport } from './steady-run.ts';
import { type RunLimits, runSteady } from './steady-run.ts';
import { lastQuarterOf, TraceLoop } from './trace-loop.ts';
import { warmed, warmupRequestsOf } from './warm-up.ts';
import { runWindowed, type WindowedReport } from './windowed-run.ts';

/** As a share of the trace's rows. */
const NOTABLE_LEAD_IN = 0.1;
const LEFT_BEHIND = 'in the state that the faults leave behind';
/** Where only a timeout limits a backlog that is still rising, the run starts again after this warm-up. */
const FILLING_REQUESTS = 2_000_000;
/** The ceiling has room for the tasks that come during this many stalls in a row. */
const STALLS_IN_BACKLOG = 10;

export function backlogCeilingOf(scenario: Scenario): number {
  const { storage, cluster, trace } = scenario;
  const tasksInStall =
    (cluster.stalls?.forSeconds ?? 0) * totalRateOf(scenario) * maxOf(sizesOf(storage).map(({ n }) => n));
  const most = isSurelyStable(scenario) || trace !== null ? Number.POSITIVE_INFINITY : STALLS_IN_BACKLOG * tasksInStall;
  return Math.min(2_000_000, 300_000 + Math.round(most)) + 100 * cluster.nodes + heldTasksOf(scenario);
}

export function isSurelyStable(scenario: Scenario): boolean {
  if (isBoundedByClients(scenario)) return true;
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

function playWindows(scenario: Scenario, limits: RunLimits): WindowedReport & Played {
  const caveats = clockCaveats(scenario, scenario.run.warmupSeconds + scenario.run.durationSeconds);
  const windows = runWindowed(scenario, limits);
  return { ...windows, caveats: [...caveats, ...(windows.tally.repair?.caveats() ?? [])] };
}

function playRebuilds(scenario: Scenario, limits: RunLimits): Played {
  const caveats = clockCaveats(scenario, scenario.run.warmupSeconds + scenario.run.durationSeconds);
  const plays = runRebuilds(scenario, limits);
  return { ...plays, caveats: [...caveats, ...plays.caveats, ...(plays.tally.repair?.caveats() ?? [])] };
}

/** Of the backlog that the faults leave, where it does not clear. */
function relapseCaveats(scenario: Scenario, { tally, overflowed, ends }: WindowedReport, limits: RunLimits): Caveat[] {
  if (scenario.faults.length === 0 || overflowed || isBoundedByClients(scenario)) return [];
  // Under an exact capacity, a whole cluster clears any backlog.
  if (aftermathOf(scenario, false) === null && isSurelyStable(planned(scenario, { faults: [] }))) return [];
  const relapse = relapseIn(scenario, ends, tally.recording.hasErrors, limits);
  if (relapse === null) return [];
  const { what, isForGood } = relapse;
  if (!isForGood) return caveat('overloaded-until-healed', { what });
  if (scenario.trace !== null) return caveat('trace-overloads', { what, when: 'after the faults' });
  return caveat('backlog-never-clears', { what });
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
  const degraded = afterFaults(scenario);
  const laterGrowth = degraded.faults.length > 0 ? growthIn(degraded, null, limits) : null;
  if (laterGrowth !== null) return growing(laterGrowth, `${LEFT_BEHIND}, `);
  const played = warmed(scenario);
  if (recoveryOf(scenario) !== null) return playRebuilds(played, limits);
  const windows = playWindows(played, limits);
  const mayHideTimeouts =
    degraded.faults.length > 0 && scenario.run.timeoutSeconds !== null && !windows.tally.recording.hasErrors;
  const share = mayHideTimeouts && !isBoundedByClients(scenario) ? timedOutShareOf(degraded, limits) : 0;
  // A short run can also miss the few timeouts that the healthy cluster has, and those are not the faults' doing.
  if (share >= NOTABLE_TIMEOUTS && share >= NOTABLE_TIMEOUTS + timedOutShareOf(healthy, limits))
    return { caveats: caveat('timeouts-after-run') };
  const relapse = relapseCaveats(played, windows, limits);
  if (hasEffect({ caveats: relapse }, 'unstable')) return { caveats: relapse };
  return { ...windows, caveats: [...windows.caveats, ...relapse] };
}

/** A trace ends, so it has a latency even where it overloads the cluster. There is then no warm state to start from. */
function playTrace(scenario: Scenario, limits: RunLimits): Played {
  const healthy = planned(scenario, { faults: [] });
  const degraded = afterFaults(scenario);
  const cases: [Scenario | null, when: string][] = [
    [healthy, 'throughout the trace'],
    [degraded.faults.length > 0 ? degraded : null, LEFT_BEHIND],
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
  const windows = playWindows(played, limits);
  if (caveats.length === 0) caveats.push(...relapseCaveats(played, windows, limits));
  const [rows, ownRows] = [played, scenario].map(({ trace }) => Number(trace?.dueSeconds.length));
  if (rows - ownRows > NOTABLE_LEAD_IN * ownRows) caveats.push(...caveat('trace-led-in'));
  // Its empty start would flatter it beside rivals that keep up, and so start warm.
  if (isOverloaded && scenario.trace?.isLedIn && TraceLoop.of(scenario)?.isSteady)
    caveats.push(...caveat('behind-steady-trace'));
  return { ...windows, caveats: [...caveats, ...windows.caveats] };
}

export function play(scenario: Scenario, limits: RunLimits): Played {
  return (scenario.trace !== null ? playTrace : scenario.faults.length > 0 ? playFaults : playSteady)(scenario, limits);
}
