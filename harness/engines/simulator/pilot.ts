// Some of a scenario's values are known only from a run: what a closed loop sends, and the time that a percentile stands for.
import { shareBeyond } from '../../../core/percentiles.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Reads, Scenario, Workload } from '../../../core/scenario.ts';
import { isEmulated } from '../../../core/scenario-facts.ts';
import { sizeClassesOf } from '../../../core/sizes.ts';
import type { LatencySample } from '../statistics/latency-sample.ts';
import type { Tally } from '../statistics/tally.ts';
import { withoutHedge } from '../theory/system.ts';
import { runSteady } from './steady-run.ts';
import { warmed, warmupRequestsOf } from './warm-up.ts';
import { runWindowed } from './windowed-run.ts';

/** `beyond` reads of each class are slower than its percentile, so the share that hedges is right to about 2%. */
const HEDGE_PILOT = { beyond: 2500, least: 100_000, most: 1_000_000 };
const LOOP_PILOT = { least: 20_000, forEachClient: 20 };
const LIMITS = { backlogCeiling: 300_000 };

/** The healthy cluster, without the timeout that would cut off its tail. */
function playPilot(scenario: Scenario, requests: number): Tally {
  const run = { requests: Math.ceil(requests), timeoutSeconds: null };
  const pilot = planned(scenario, { draws: ['pilot', 0], faults: [], run });
  if (pilot.trace !== null) return runWindowed(warmed(pilot), LIMITS).tally;
  return runSteady(pilot, warmupRequestsOf(pilot), LIMITS).tally;
}

function withLoopRates(scenario: Scenario): Scenario {
  const { reads, writes } = scenario;
  const clients = (reads?.clients ?? 0) + (writes?.clients ?? 0);
  const lacksRate = (workload: Workload | null): boolean =>
    workload?.clients !== undefined && workload.ratePerSecond === 0;
  if (!lacksRate(reads) && !lacksRate(writes)) return scenario;
  const { recording, work } = playPilot(scenario, Math.max(LOOP_PILOT.least, LOOP_PILOT.forEachClient * clients));
  const withRate = <Own extends Workload>(workload: Own | null, op: 'read' | 'write'): Own | null => {
    if (workload?.clients === undefined) return workload;
    // A pilot that overflowed has counted no time, and the point itself will overflow too.
    return { ...workload, ratePerSecond: Math.max(1, Number(recording.series(op)?.whole.count)) / (work.seconds || 1) };
  };
  return { ...scenario, reads: withRate(reads, 'read'), writes: withRate(writes, 'write') };
}

export { withoutHedge };

/** Takes each size class's wait from a run of `withoutHedge`. A class that had no read in it never hedges. */
export function withHedgeFrom(scenario: Scenario, percentileSecondsByClass: (number | null | undefined)[]): Scenario {
  const hedgeSecondsByClass = percentileSecondsByClass.map((seconds) => seconds ?? Number.POSITIVE_INFINITY);
  // Estimates that know of one wait get the longest, under which a slow task does the most harm.
  const hedgeAfterSeconds = Math.max(...hedgeSecondsByClass);
  return { ...scenario, reads: { ...(scenario.reads as Reads), hedgeAfterSeconds, hedgeSecondsByClass } };
}

function withHedgeTimes(scenario: Scenario): Scenario {
  const { hedgePercentile, hedgeSecondsByClass } = scenario.reads ?? {};
  if (hedgePercentile === undefined || hedgeSecondsByClass !== undefined) return scenario;
  const [unhedged, beyond] = [withLoopRates(withoutHedge(scenario)), shareBeyond(hedgePercentile)];
  const readsIn = ({ sizes, recording }: Tally): (LatencySample | undefined)[] =>
    (sizes?.recordings ?? [recording]).map((own) => own.series('read')?.whole);
  let samples = readsIn(playPilot(unhedged, HEDGE_PILOT.least));
  const fewest = Math.min(...samples.map((sample) => sample?.count || Number.POSITIVE_INFINITY));
  const wanted = (HEDGE_PILOT.least * HEDGE_PILOT.beyond) / (fewest * Math.min(beyond, 1 - beyond));
  if (wanted > 2 * HEDGE_PILOT.least) samples = readsIn(playPilot(unhedged, Math.min(HEDGE_PILOT.most, wanted)));
  return withHedgeFrom(
    scenario,
    sizeClassesOf(scenario).map((_, i) => (samples[i]?.count ? samples[i].quantile(1 - beyond) : null)),
  );
}

const known = new WeakMap<Scenario, Scenario>();

/**
 * The scenario with those values filled in, by short simulations with draws of their own. One that has them already, or
 * whose times only a real store can give, stays as it is.
 */
export function piloted(scenario: Scenario): Scenario {
  if (!isEmulated(scenario)) return scenario;
  const filled = known.get(scenario) ?? withLoopRates(withHedgeTimes(scenario));
  known.set(scenario, filled);
  return filled;
}

/** As a result gives them. */
export function hedgeSecondsOf({ reads }: Scenario): (number | null)[] | undefined {
  return reads?.hedgeSecondsByClass?.map((seconds) => (Number.isFinite(seconds) ? seconds : null));
}
