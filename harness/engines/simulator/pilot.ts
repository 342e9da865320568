// Some of a scenario's values are known only from a run: what a closed loop sends, and the time that a percentile stands for.
import { shareBeyond } from '../../../core/percentiles.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Operation, Reads, Scenario, Workload } from '../../../core/scenario.ts';
import { clientsOf, isEmulated, workloadsOf } from '../../../core/scenario-facts.ts';
import { sizeClassesOf } from '../../../core/sizes.ts';
import { BUCKET_WIDTH, type LatencySample } from '../statistics/latency-sample.ts';
import type { Tally } from '../statistics/tally.ts';
import { capacityOf } from '../theory/capacity.ts';
import { withoutHedge } from '../theory/system.ts';
import { backlogCeilingOf, isSurelyStable } from './plays.ts';
import { growthIn } from './stability.ts';
import { type RunReport, runSteady } from './steady-run.ts';
import { warmed, warmupRequestsOf } from './warm-up.ts';
import { runWindowed } from './windowed-run.ts';

/** `beyond` reads of each class are slower than its percentile, so the share that hedges is right to about 2%. */
const HEDGE_PILOT = { beyond: 2500, least: 100_000, most: 1_000_000 };
const LOOP_PILOT = { least: 20_000, forEachClient: 20 };

/** The healthy cluster, without the timeout that would cut off its tail. */
function pilotOf(scenario: Scenario, requests: number): Scenario {
  const run = { requests: Math.ceil(requests), timeoutSeconds: null };
  return planned(scenario, { draws: ['pilot', 0], faults: [], run });
}

function playPilot(pilot: Scenario): RunReport {
  return runSteady(pilot, warmupRequestsOf(pilot), { backlogCeiling: backlogCeilingOf(pilot) });
}

/** By operation, where it is a closed loop. */
export type LoopRates = Partial<Record<Operation, number>>;

function withRates(scenario: Scenario, rates: LoopRates = {}): Scenario {
  const withRate = <Own extends Workload>(workload: Own | null, ratePerSecond?: number): Own | null =>
    workload?.clients === undefined || ratePerSecond === undefined ? workload : { ...workload, ratePerSecond };
  return { ...scenario, reads: withRate(scenario.reads, rates.read), writes: withRate(scenario.writes, rates.write) };
}

function withLoopRates(scenario: Scenario): Scenario {
  const lacksRate = ({ clients, ratePerSecond }: Workload): boolean => clients !== undefined && ratePerSecond === 0;
  if (!workloadsOf(scenario).some(({ workload }) => lacksRate(workload))) return scenario;
  const requests = Math.max(LOOP_PILOT.least, LOOP_PILOT.forEachClient * clientsOf(scenario));
  const { recording, work } = playPilot(pilotOf(scenario, requests)).tally;
  // A pilot that overflowed has counted no time, and the point itself will overflow too.
  return withRates(
    scenario,
    recording.map(({ whole }) => Math.max(1, whole.count) / (work.seconds || 1)),
  );
}

/** Takes each size class's wait from a run of `withoutHedge`. A class that had no read in it never hedges. */
export function withHedgeFrom(scenario: Scenario, percentileSecondsByClass: (number | null | undefined)[]): Scenario {
  const hedgeSecondsByClass = percentileSecondsByClass.map((seconds) => seconds ?? Number.POSITIVE_INFINITY);
  // Estimates that know of one wait get the longest, under which a slow task does the most harm.
  const hedgeAfterSeconds = Math.max(...hedgeSecondsByClass);
  return { ...scenario, reads: { ...(scenario.reads as Reads), hedgeAfterSeconds, hedgeSecondsByClass } };
}

/** The reads of each size class. None where the cluster cannot keep up, since its percentiles then grow with the run. */
function readsByClassOf(unhedged: Scenario, requests: number): (LatencySample | undefined)[] {
  const pilot = pilotOf(unhedged, requests);
  const limits = { backlogCeiling: backlogCeilingOf(pilot) };
  const readsIn = ({ sizes, recording }: Tally): (LatencySample | undefined)[] =>
    (sizes?.recordings ?? [recording]).map((own) => own.series('read')?.whole);
  if (pilot.trace !== null) return readsIn(runWindowed(warmed(pilot), limits).tally);
  if ((capacityOf(pilot)?.load ?? 0) >= 1) return [];
  const report = playPilot(pilot);
  return isSurelyStable(pilot) || growthIn(pilot, report, limits) === null ? readsIn(report.tally) : [];
}

function withHedgeTimes(scenario: Scenario): Scenario {
  const { hedgePercentile, hedgeSecondsByClass } = scenario.reads ?? {};
  if (hedgePercentile === undefined || hedgeSecondsByClass !== undefined) return scenario;
  const [unhedged, beyond] = [withLoopRates(withoutHedge(scenario)), shareBeyond(hedgePercentile)];
  let samples = readsByClassOf(unhedged, HEDGE_PILOT.least);
  const fewest = Math.min(...samples.map((sample) => sample?.count || Number.POSITIVE_INFINITY));
  const wanted = (HEDGE_PILOT.least * HEDGE_PILOT.beyond) / (fewest * Math.min(beyond, 1 - beyond));
  if (wanted > 2 * HEDGE_PILOT.least) samples = readsByClassOf(unhedged, Math.min(HEDGE_PILOT.most, wanted));
  // Rounded up: where most reads take the same time, a wait just below it would have them all hedge.
  return withHedgeFrom(
    scenario,
    sizeClassesOf(scenario).map((_, i) =>
      samples[i]?.count ? (1 + BUCKET_WIDTH) * samples[i].quantile(1 - beyond) : null,
    ),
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

export function loopRatesOf(scenario: Scenario): LoopRates | undefined {
  const loops = workloadsOf(scenario).filter(({ workload }) => workload.clients !== undefined);
  return loops.length > 0
    ? Object.fromEntries(loops.map(({ op, workload }) => [op, workload.ratePerSecond]))
    : undefined;
}

/** What `piloted` gives, from what a simulation of the scenario found. Another thread or machine then needs no pilot. */
export function pilotedAs(
  scenario: Scenario,
  found: { hedgeSeconds?: (number | null)[]; loopRates?: LoopRates },
): Scenario {
  return withRates(found.hedgeSeconds ? withHedgeFrom(scenario, found.hedgeSeconds) : scenario, found.loopRates);
}
