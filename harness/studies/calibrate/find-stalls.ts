import { LIMITS } from '../../../core/limits.ts';
import { OPERATIONS, type Scenario, type Stalls } from '../../../core/scenario.ts';
import { totalRateOf } from '../../../core/scenario-facts.ts';
import { averageOf, sumOf } from '../../../core/sums.ts';
import type { StoreRun } from './store-run.ts';

/** A task that takes this many times the median of its kind was held up. */
const HELD_UP = 4;
const MIN_STALLS = 5;

/** How long each stall lasted that held up tasks of several nodes at once. */
function sharedStallsIn({ tasks, timings }: StoreRun): number[] {
  const held = OPERATIONS.flatMap((op) => {
    const usualSeconds = Number(timings[op]?.task.p50);
    const own = tasks.filter((task) => task.op === op && task.seconds > HELD_UP * usualSeconds);
    return own.map(({ node, endSeconds, seconds }) => ({ node, endSeconds, lostSeconds: seconds - usualSeconds }));
  }).sort((a, b) => a.endSeconds - b.endSeconds);
  const episodes: (typeof held)[] = [];
  for (const task of held) {
    const last = episodes.at(-1);
    if (last !== undefined && task.endSeconds - task.lostSeconds < last[last.length - 1].endSeconds) last.push(task);
    else episodes.push([task]);
  }
  return episodes
    .filter((episode) => episode.some(({ node }) => node !== episode[0].node))
    .map((episode) => averageOf(episode.map(({ lostSeconds }) => lostSeconds)));
}

/**
 * A first guess at the moments when all nodes stand still, as for a journal commit. Null where there are too few, or
 * where one of the experiment's `points` could not be given them.
 */
export function findStalls(runs: StoreRun[], points: Scenario[]): Stalls | null {
  const lengths = runs.flatMap(sharedStallsIn);
  const everySeconds = sumOf(runs.map(({ scenario: { run } }) => run.durationSeconds)) / lengths.length;
  const canStall = (point: Scenario): boolean =>
    point.cluster.stalls === null && point.cluster.nodes / everySeconds / totalRateOf(point) < LIMITS.stallsPerRequest;
  if (lengths.length < MIN_STALLS || !points.every(canStall)) return null;
  return { everySeconds, forSeconds: averageOf(lengths), together: true };
}
