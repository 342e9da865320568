// A rebuild is played again and again, each time on a new placement. The healthy and the degraded cluster are played
// beside it on the same placements, since a rebuild's own run may pass through them too quickly to show their latency.
import { InputError } from '../../../core/errors.ts';
import { type Draws, planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { totalRateOf } from '../../../core/scenario-facts.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { type Sample, sampleOf, scaledTo, scaleOf } from '../../input/experiment/rebuild-scale.ts';
import { MAX_REBUILD_REQUESTS, rebuildPlaysOf, windowsFlawOf } from '../../input/experiment/windows.ts';
import { caveat } from '../../result/caveats.ts';
import { BATCHES } from '../../result/intervals.ts';
import type { Caveat } from '../../result/schema.ts';
import type { RebuildTally } from '../statistics/rebuild-tally.ts';
import { Tally } from '../statistics/tally.ts';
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

const newTally = (scenario: Scenario): Tally & { rebuild: RebuildTally } =>
  new Tally(scenario, { exactValues: false, timeline: true }) as Tally & { rebuild: RebuildTally };

/** Long tasks and stalls both hold one lane up while the others go on. */
function luckOf(scenario: Scenario): number {
  const { everySeconds = 1, forSeconds = 0 } = scenario.cluster.stalls ?? {};
  const ofStalls = forSeconds ** 2 / (everySeconds + forSeconds) / longestTaskSeconds(scenario);
  return stretchOf(scenario, Number.POSITIVE_INFINITY) + (ofStalls || 0);
}

/** Beyond what a stable node gathers by chance, in a stall, or from the rebuild itself. */
function longQueueOf(scenario: Scenario): number {
  const { nodes, concurrency, stalls, recovery } = scenario.cluster;
  const inStalls = (STALLS_IN_QUEUE * (stalls?.forSeconds ?? 0) * concurrency) / longestTaskSeconds(scenario);
  const ofRebuild = nodes * Number(recovery?.groupsPerNode) * Number(recovery?.objectsAtOnce);
  return LONG_QUEUE_TASKS * concurrency * stretchOf(scenario, MAX_STRETCH) + inStalls + ofRebuild;
}

/**
 * Where each object is a group of its own, the busiest node ends later than the average by a share that falls with the
 * square root of the objects. Two sizes give that term, and so the played length as it would be at the real size.
 */
function withoutEndEffect(
  scenario: Scenario,
  sample: Sample,
  draws: Draws,
  seconds: number,
  limits: RunLimits,
): number {
  const smaller = scaledTo(scenario, { ...sample, groups: Math.round(sample.groups / SMALLER_BY) });
  const tally = newTally(smaller);
  playWindow(planned(smaller, { draws, placement: draws }), tally, 0, limits);
  const excessSeconds = (SMALLER_BY * tally.rebuild.lastSeconds - seconds) / (Math.sqrt(SMALLER_BY) - 1);
  return seconds - excessSeconds * (1 - 1 / Math.sqrt(scaleOf(scenario, sample)));
}

/** `scenario` has its warm-up. */
export function runRebuilds(
  scenario: Scenario,
  limits: RunLimits,
): Pick<RunReport, 'tally' | 'overflowed'> & { caveats: Caveat[] } {
  // A search chooses its own rates, so no check of the file can have seen them.
  const flaw = windowsFlawOf(scenario);
  if (flaw !== null) throw new InputError(`${flaw.key}: ${flaw.message}`);
  const luck = luckOf(scenario);
  const sample = sampleOf(scenario, Math.min(MAX_STRETCH, luck));
  const played = scaledTo(scenario, sample);
  const tally = newTally(played);
  const { rebuild } = tally;
  rebuild.scale = scaleOf(scenario, sample);
  rebuild.isTooShort = sample !== null && luck > MAX_STRETCH;
  const steady = Object.entries({ healthy: [], degraded: afterFaults(scenario).faults }).map(([state, faults]) => {
    const begun = faults.map((fault) => ({ ...fault, atSeconds: -scenario.run.warmupSeconds }));
    return {
      state: state as 'healthy' | 'degraded',
      faults: begun,
      tally: new Tally(planned(scenario, { faults: [] }), { exactValues: false, timeline: false }),
    };
  });

  let [usual, most, plays, overloaded] = [1, 1, 1, 0];
  for (let play = 0; play < plays; play++) {
    const draws: Draws = ['window', play];
    const ends = playWindow(planned(played, { draws, placement: draws }), tally, play % BATCHES, limits);
    if (ends === null) return { tally, overflowed: true, caveats: [] };
    if (ends.arrivals >= MAX_REBUILD_REQUESTS) break;
    if (play === 0) [usual, most] = rebuildPlaysOf(scenario, ends.arrivals + rebuild.lastPieces, limits.neededRequests);
    plays = Math.max(plays, usual);
    if (sample !== null && ends.longestQueue > longQueueOf(scenario)) overloaded++;
    if (sample !== null && scenario.storage.placementGroups === undefined)
      rebuild.correctLast(withoutEndEffect(scenario, sample, draws, rebuild.lastSeconds, limits));
    const durationSeconds = (STEADY_SHARE * scenario.run.requests) / usual / totalRateOf(scenario);
    for (const { faults, tally } of steady)
      playWindow(
        planned(scenario, { draws, placement: draws, faults, run: { durationSeconds } }),
        tally,
        play % BATCHES,
        limits,
      );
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
