// A cost on each task makes later requests wait, and a cost on each request does not. So the first shows as an excess
// over the twin that grows through every busy period, and that is how the two are told apart.

import { OPERATIONS, type Operation } from '../../../../core/scenario.ts';
import { averageOf, maxOf, minOf, ROUNDING, sumOf } from '../../../../core/sums.ts';
import { mapValues } from '../../../base/tree.ts';
import { intervalOfScore } from '../../../result/intervals.ts';
import type { Interval } from '../../../result/schema.ts';
import { type LiveWindow, type Paired, pairedWith, shiftsIn } from './paired.ts';

export interface HostCost {
  /** What the host adds to each task. */
  taskSeconds: number;
  /** The costs that fit nearly as well. */
  plausibleSeconds: Interval;
}

/** Each trial replays them, and more would add little. */
const MAX_FITTED_REQUESTS = 20_000;
const GRID_STEPS = 8;
const HALVINGS = 12;
/** A misfit up to this many times the least counts as plausible. It is about a t test on ten independent stretches. */
const PLAUSIBLE_MISFIT = 1.25;

function firstRequestsOf(windows: LiveWindow[]): LiveWindow[] {
  const share = Math.min(1, MAX_FITTED_REQUESTS / sumOf(windows.map(({ log }) => log.read.rows + log.write.rows)));
  return windows.map(({ scenario, log }) => ({
    scenario,
    log: mapValues(log, (rows) => ({ ...rows, rows: Math.ceil(share * rows.rows) })),
  }));
}

/** What is left once each operation's constant is taken out. Absolute values, so that one stall cannot steer the fit. */
function misfitOf(paired: Record<Operation, Paired>): number {
  const residuals = OPERATIONS.flatMap((op) => {
    const excess = paired[op].live.map((seconds, row) => seconds - paired[op].twin[row]);
    const median = Float64Array.from(excess).sort()[excess.length >> 1];
    return excess.map((seconds) => Math.abs(seconds - median));
  });
  return averageOf(residuals);
}

/** The cost on each task with which the twin follows the live run most closely, request by request. */
export function fitHostCost(all: LiveWindow[]): HostCost {
  const windows = firstRequestsOf(all);
  const bare = pairedWith(windows, 0).all;
  const excess = shiftsIn(bare, []).mean;
  const roomSeconds = excess && (intervalOfScore(excess)?.[1] ?? excess.value);
  if (!roomSeconds || roomSeconds <= 0) return { taskSeconds: 0, plausibleSeconds: [0, 0] };

  // No cost can be so high that it alone would explain more than the whole excess.
  const addedBy = (seconds: number): number => averageOf(pairedWith(windows, seconds).all.twin) - averageOf(bare.twin);
  let topSeconds = roomSeconds;
  for (let step = 0; step < HALVINGS && addedBy(topSeconds / 2) > roomSeconds; step++) topSeconds /= 2;

  const misfits = new Map<number, number>();
  const tryCost = (seconds: number): void => {
    if (seconds >= 0 && seconds <= topSeconds && !misfits.has(seconds))
      misfits.set(seconds, misfitOf(pairedWith(windows, seconds)));
  };
  // Where nothing queues every cost fits alike but for rounding, and the lowest is taken.
  const within = (factor: number): number[] => {
    const limit = factor * minOf([...misfits.values()]) + ROUNDING * roomSeconds;
    return [...misfits].flatMap(([seconds, misfit]) => (misfit <= limit ? seconds : []));
  };
  for (let step = 0; step <= GRID_STEPS; step++) tryCost((topSeconds * step) / GRID_STEPS);
  for (let halving = 1; halving <= HALVINGS; halving++) {
    const bestSeconds = minOf(within(1));
    for (const side of [-1, 1]) tryCost(bestSeconds + (side * topSeconds) / GRID_STEPS / 2 ** halving);
  }
  // The truth may lie anywhere up to the nearest cost that was tried and found wanting.
  const plausible = within(PLAUSIBLE_MISFIT);
  const [low, high, tried] = [minOf(plausible), maxOf(plausible), [...misfits.keys()]];
  const below = Math.max(0, maxOf(tried.filter((seconds) => seconds < low)));
  const above = Math.min(topSeconds, minOf(tried.filter((seconds) => seconds > high)));
  // Where the runs part ways, as under least-loaded reads, the best fit is chance. Without evidence there is no cost.
  return { taskSeconds: low === 0 ? 0 : minOf(within(1)), plausibleSeconds: [below, above] };
}
