import { planned, type RunPlan } from '../../../core/run-plan.ts';
import type { Fault, Scenario } from '../../../core/scenario.ts';
import { totalRateOf } from '../../../core/scenario-facts.ts';
import { scenariosBySizeOf, sizesOf } from '../../../core/sizes.ts';
import { sumOf } from '../../../core/sums.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { type Sample, sampleOf, scaledTo, scaleOf, unevennessOf } from '../../input/experiment/rebuild-scale.ts';
import { assertWindowsFit, MAX_REBUILD_REQUESTS, rebuildPlaysOf } from '../../input/experiment/windows.ts';
import { caveat } from '../../result/caveats.ts';
import { BATCHES } from '../../result/intervals.ts';
import type { Caveat } from '../../result/schema.ts';
import type { RebuildTally } from '../statistics/rebuild-tally.ts';
import { Tally } from '../statistics/tally.ts';
import { heldTasksOf } from '../theory/closed-loops.ts';
import { stretchOf } from './relaxation.ts';
import { afterFaults } from './stability.ts';
import type { RunLimits, RunReport } from './steady-run.ts';
import { playWindow } from './windowed-run.ts';

/** Of run.requests, for each of the two steady states. */
const STEADY_SHARE = 0.2;
/** While the length or the mean latency is known less well than this, the plays are doubled. */
const LOOSE_SHARE = 0.04;
const MAX_STRETCH = 64;
/** Under a load of 95%, one queue in 30,000 is so long for each of its servers. */
const LONG_QUEUE_TASKS = 200;
const STALLS_IN_QUEUE = 10;
/** A second, smaller play shows how the length depends on the size. */
const SMALLER_BY = 4;

type RebuildingTally = Tally & { rebuild: RebuildTally };

/** Without a sample, every object is played. */
export function rebuildTallyOf(scenario: Scenario, sample: Sample | null): RebuildingTally {
  const tally = new Tally(scaledTo(scenario, sample), { exactValues: false, timeline: true }) as RebuildingTally;
  tally.rebuild.scale = scaleOf(scenario, sample);
  return tally;
}

/** Of the slower operation, over all sizes. */
function usualTaskSeconds(scenario: Scenario): number {
  const bySize = scenariosBySizeOf(scenario);
  return sumOf(sizesOf(scenario.storage).map(({ share }, size) => share * longestTaskSeconds(bySize[size])));
}

/** Long tasks and stalls both hold one lane up while the others go on. */
function luckOf(scenario: Scenario): number {
  const { everySeconds = 1, forSeconds = 0 } = scenario.cluster.stalls ?? {};
  const ofStalls = forSeconds ** 2 / (everySeconds + forSeconds) / usualTaskSeconds(scenario);
  // An exponential time has a mean square of twice its squared mean.
  return Math.max(stretchOf(scenario, Number.POSITIVE_INFINITY), unevennessOf(scenario) / 2) + (ofStalls || 0);
}

/** Beyond what a stable node gathers by chance, in a stall, behind a large size, or from a closed loop or the rebuild itself. */
function longQueueOf(scenario: Scenario): number {
  const { nodes, concurrency, stalls, recovery } = scenario.cluster;
  const usualSeconds = usualTaskSeconds(scenario);
  const heldSeconds = Math.max(stalls?.forSeconds ?? 0, longestTaskSeconds(scenario) - usualSeconds);
  const inStalls = (STALLS_IN_QUEUE * heldSeconds * concurrency) / usualSeconds;
  const ofRebuild = nodes * Number(recovery?.groupsPerNode) * Number(recovery?.objectsAtOnce);
  return (
    LONG_QUEUE_TASKS * concurrency * stretchOf(scenario, MAX_STRETCH) + inStalls + ofRebuild + heldTasksOf(scenario)
  );
}

function onPlacement(scenario: Scenario, play: number, plan: RunPlan = {}): Scenario {
  return planned(scenario, { ...plan, draws: ['window', play], placement: ['window', play] });
}

/** Adds one play to the tally. Null if its backlog passed the ceiling. */
export function playRebuild(
  scenario: Scenario,
  sample: Sample | null,
  play: number,
  tally: RebuildingTally,
  limits: RunLimits,
): ReturnType<typeof playWindow> {
  const ends = playWindow(onPlacement(scaledTo(scenario, sample), play), tally, play % BATCHES, limits);
  if (ends === null || sample === null || scenario.storage.placementGroups !== undefined) return ends;
  // Where each object is a group of its own, the busiest node ends later than the average one by a share that falls
  // with the square root of the objects. A second size gives that term, and so what it would be at the real size.
  const fewer = { ...sample, groups: Math.round(sample.groups / SMALLER_BY) };
  const smaller = rebuildTallyOf(scenario, fewer);
  playWindow(onPlacement(scaledTo(scenario, fewer), play), smaller, 0, limits);
  const { lastSeconds, scale } = tally.rebuild;
  const excessSeconds = (SMALLER_BY * smaller.rebuild.lastSeconds - lastSeconds) / (Math.sqrt(SMALLER_BY) - 1);
  tally.rebuild.correctLast(lastSeconds - excessSeconds * (1 - 1 / Math.sqrt(scale)));
  return ends;
}

/** The cluster before its faults and with all that last, each from the start. */
function steadyStatesOf(scenario: Scenario): { state: 'healthy' | 'degraded'; faults: Fault[]; tally: Tally }[] {
  const lasting = afterFaults(scenario).faults.map((fault) => ({ ...fault, atSeconds: -scenario.run.warmupSeconds }));
  const newTally = (): Tally => new Tally(planned(scenario, { faults: [] }), { exactValues: false, timeline: false });
  return [
    { state: 'healthy', faults: [], tally: newTally() },
    { state: 'degraded', faults: lasting, tally: newTally() },
  ];
}

/** `scenario` has its warm-up. */
export function runRebuilds(
  scenario: Scenario,
  limits: RunLimits,
): Pick<RunReport, 'tally' | 'overflowed'> & { caveats: Caveat[] } {
  assertWindowsFit(scenario);
  const luck = luckOf(scenario);
  const sample = sampleOf(scenario, Math.min(MAX_STRETCH, luck));
  const tally = rebuildTallyOf(scenario, sample);
  const { rebuild } = tally;
  rebuild.isTooShort = sample !== null && luck > MAX_STRETCH;
  const steady = steadyStatesOf(scenario);

  let [usual, most, plays, overloaded] = [1, 1, 1, 0];
  for (let play = 0; play < plays; play++) {
    const ends = playRebuild(scenario, sample, play, tally, limits);
    if (ends === null) return { tally, overflowed: true, caveats: [] };
    if (ends.arrivals >= MAX_REBUILD_REQUESTS) break;
    if (play === 0) [usual, most] = rebuildPlaysOf(scenario, ends.arrivals + rebuild.lastPieces, limits.neededRequests);
    plays = Math.max(plays, usual);
    if (sample !== null && ends.longestQueue > longQueueOf(scenario)) overloaded++;
    const run = { durationSeconds: (STEADY_SHARE * scenario.run.requests) / usual / totalRateOf(scenario) };
    for (const { faults, tally } of steady)
      playWindow(onPlacement(scenario, play, { faults, run }), tally, play % BATCHES, limits);
    if (play === plays - 1 && rebuild.looseness() > LOOSE_SHARE) plays = Math.min(most, 2 * plays);
    limits.onProgress?.(play / plays);
  }
  for (const { state, tally } of steady) rebuild.states[state] = tally.recording;
  const caveats = [
    ...rebuild.caveats(MAX_REBUILD_REQUESTS / totalRateOf(scenario)),
    ...(overloaded > 0 ? caveat('rebuild-overloads', { playShare: overloaded / plays }) : []),
    ...(rebuild.isTooShort ? caveat('rebuild-scaled-roughly') : []),
  ];
  rebuild.isTooShort ||= overloaded > 0;
  return { tally, overflowed: false, caveats };
}
