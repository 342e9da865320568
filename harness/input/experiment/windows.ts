// Faults and traces happen at set times, so a simulation plays the run's window again and again. This says how often.
import { InputError } from '../../../core/errors.ts';
import { recoveryOf } from '../../../core/faults.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, totalRateOf } from '../../../core/scenario-facts.ts';
import { countAtMost } from '../../../core/sums.ts';
import { lastEventSecondsOf } from '../../../core/workload/run-window.ts';
import { formatCount } from '../../base/format.ts';
import { BATCHES, MIN_BATCHES } from '../../result/intervals.ts';
import type { KeyFlaw } from './problems.ts';
import { sampleOf, scaledTo, scalingFlawOf } from './rebuild-scale.ts';

const MAX_WINDOWS = 5000;
/** Warm-ups included, a simulation plays at most this many times run.requests, or this many requests if that is more. */
const EFFORT = { timesRequests: 4, requests: 1_000_000, tasksPerRequest: 16 };
/** A play whose rebuild has not ended after so many requests is given up. */
export const MAX_REBUILD_REQUESTS = 20_000_000;
const UTMOST = { windows: 100_000, requests: 50_000_000 };

/** How many requests are due from the start of a run until this time. */
function requestsUntil(scenario: Scenario, seconds: number): number {
  if (scenario.trace === null) return totalRateOf(scenario) * seconds;
  return seconds > 0 ? countAtMost(scenario.trace.dueSeconds, seconds) : 0;
}

/**
 * Enough windows to count about `run.requests`, and the requests that each plays and counts. The usual limits give way
 * to `neededRequests`, without which a figure would have no interval.
 */
export function windowsOf(
  scenario: Scenario,
  neededRequests = 0,
): { windows: number; played: number; counted: number } {
  const { warmupSeconds, durationSeconds, requests } = scenario.run;
  const played = Math.max(1, requestsUntil(scenario, warmupSeconds + durationSeconds));
  const counted = Math.max(1, played - requestsUntil(scenario, warmupSeconds));
  const affordable = Math.max(EFFORT.timesRequests * requests, EFFORT.requests) / played;
  const usual = Math.max(MIN_BATCHES, Math.round(Math.min(MAX_WINDOWS, requests / counted, affordable)));
  const needed = Math.ceil(Math.min(neededRequests / counted, UTMOST.windows, UTMOST.requests / played));
  const inWholeBatches = (windows: number, round: (value: number) => number): number =>
    windows >= BATCHES ? round(windows / BATCHES) * BATCHES : windows;
  return { windows: Math.max(inWholeBatches(usual, Math.round), inWholeBatches(needed, Math.ceil)), played, counted };
}

/**
 * As `windowsOf`, for a rebuild whose first play took this many requests and pieces. Placements differ far more than
 * draws do, so it gives the usual number of plays, and the most that may be spent on a wide interval.
 */
export function rebuildPlaysOf(
  { run, storage }: Scenario,
  effortOfOne: number,
  neededRequests = 0,
): [usual: number, most: number] {
  const inWholeBatches = (plays: number): number => {
    const kept = Math.max(MIN_BATCHES, Math.min(MAX_WINDOWS, plays));
    return kept >= BATCHES ? Math.round(kept / BATCHES) * BATCHES : Math.round(kept);
  };
  const usual = inWholeBatches(Math.max(run.requests, neededRequests) / effortOfOne);
  // A request costs about as much as two tasks, besides its own.
  const affordable = (EFFORT.tasksPerRequest * run.requests) / (2 + storage.k) / effortOfOne;
  return [usual, Math.max(usual, inWholeBatches(affordable))];
}

function rebuildFlawOf(scenario: Scenario): KeyFlaw | null {
  const requests = totalRateOf(scenario) * lastEventSecondsOf(scaledTo(scenario, sampleOf(scenario)));
  if (requests <= MAX_REBUILD_REQUESTS / 2) return scalingFlawOf(scenario);
  const message = `each play would take ${formatCount(Math.round(requests))} requests before its last rebuild begins. Shorten this, or the times of the faults.`;
  return { key: 'cluster.recovery.after', message };
}

/** Null unless the windows hold more requests than a simulation may play. */
export function windowsFlawOf(scenario: Scenario): KeyFlaw | null {
  if (!hasFixedWindow(scenario)) return null;
  if (recoveryOf(scenario) !== null) return rebuildFlawOf(scenario);
  const { windows, played, counted } = windowsOf(scenario);
  if (windows * played <= LIMITS.simulatedRequests) return null;
  const facts = `expected at most ${formatCount(LIMITS.simulatedRequests)} requests in a simulation, got ${windows} windows of ${formatCount(Math.round(played))}, warm-up included.`;
  if (MIN_BATCHES * played <= LIMITS.simulatedRequests)
    return { key: 'run.requests', message: `${facts} Lower run.requests, or shorten run.warmup.` };
  // No trace is long enough to get here.
  const rates = (['reads', 'writes'] as const).flatMap((section) => (scenario[section] ? `${section}.rate` : []));
  return {
    key: 2 * counted < played ? 'run.warmup' : 'run.duration',
    message: `${facts} Shorten run.duration or run.warmup, or lower ${rates.join(' and ')}.`,
  };
}

/** A search chooses its own rates, so no check of the file can have seen them. */
export function assertWindowsFit(scenario: Scenario): void {
  const flaw = windowsFlawOf(scenario);
  if (flaw !== null) throw new InputError(`${flaw.key}: ${flaw.message}`);
}
