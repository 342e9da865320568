// A fault that ends leaves a backlog, and a backlog can feed itself: it makes reads hedge, and cancellations late.
// So a bad window is played on with the load kept up, to see whether the cluster comes back.

import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { lastingFaultsOf } from '../../../core/scenario-facts.ts';
import { aftermathOf } from '../theory/aftermath.ts';
import { growthIn, healsUnderLoad, type Probe, timedOutShareOf } from './stability.ts';
import { type RunLimits, type RunReport, runSteady } from './steady-run.ts';
import { TraceLoop } from './trace-loop.ts';
import type { WindowEnds } from './windowed-run.ts';

/** Not the worst: among thousands of windows, that one may have collapsed by chance, and not by its faults. */
const BAD_QUANTILE = 0.9;
/** A backlog that `run.timeout` caps has not cleared if this share of all later requests time out. */
const COLLAPSED_SHARE = 0.1;

export interface Relapse {
  /** What does not clear, in words. */
  what: string;
  /** False where it grows only until the lost pieces are back. */
  isForGood: boolean;
}

function windowAt(windows: WindowEnds[], end: 'firstBacklog' | 'lastBacklog', quantile: number): WindowEnds {
  return windows.toSorted((a, b) => a[end] - b[end])[Math.floor(quantile * windows.length)];
}

/** Plays the window again with its own draws, and counts the requests that would have followed it. */
function sequelOf(scenario: Scenario, window: WindowEnds, usualBacklog: number, isHealed: boolean): Probe {
  const lasting = lastingFaultsOf(scenario);
  const faults = scenario.faults.map((fault) => (lasting.includes(fault) ? { ...fault, forSeconds: null } : fault));
  const loop = TraceLoop.of(scenario);
  // The checks for growth and for timeouts can ask for the very same run.
  const played = new Map<number, RunReport>();
  return (requests, { backlogCeiling }) => {
    const known = played.get(requests);
    if (known !== undefined) return known;
    const trace = loop?.repeatedTo(window.arrivals + requests + 1);
    const longer = planned(scenario, { draws: window.draws, faults, trace, run: { requests } });
    const report = runSteady(longer, window.arrivals, { backlogCeiling }, { usualBacklog, isHealed });
    played.set(requests, report);
    return report;
  };
}

/** Null where the backlog that the faults leave clears, however slowly, or settles. `scenario` is what the windows played. */
export function relapseIn(
  scenario: Scenario,
  windows: WindowEnds[],
  hasErrors: boolean,
  limits: RunLimits,
): Relapse | null {
  const bad = windowAt(windows, 'lastBacklog', BAD_QUANTILE);
  if (bad.lastBacklog <= windowAt(windows, 'firstBacklog', BAD_QUANTILE).firstBacklog) return null;
  // Requests that all come at once have no rate to keep up.
  if (scenario.trace !== null && TraceLoop.of(scenario) === null) return null;
  const usualBacklog = windowAt(windows, 'firstBacklog', 0.5).firstBacklog;
  const mayHideTimeouts = scenario.run.timeoutSeconds !== null && !hasErrors;
  const unclearedIn = (isHealed: boolean): string | null => {
    const sequel = sequelOf(scenario, bad, usualBacklog, isHealed);
    const growth = growthIn(scenario, null, limits, sequel);
    return (
      growth ?? (mayHideTimeouts && timedOutShareOf(scenario, limits, sequel) > COLLAPSED_SHARE ? 'backlog' : null)
    );
  };
  const what = unclearedIn(false);
  if (what === null) return null;
  // Healing may take longer than any probe, so it is granted at once.
  const willHeal = healsUnderLoad(scenario) && aftermathOf(scenario, false) !== null;
  return { what, isForGood: !willHeal || unclearedIn(true) !== null };
}
