import { isWithinReach, type Percentile, type Statistic, shareBeyond } from '../../../../core/percentiles.ts';
import { planned } from '../../../../core/run-plan.ts';
import type { Operation } from '../../../../core/scenario.ts';
import { type Metric, OPERATIONS, type Scenario } from '../../../../core/scenario.ts';
import { liveDelaySecondsOf, withStoredObjects } from '../../../../core/scenario-facts.ts';
import { classifierOf } from '../../../../core/sizes.ts';
import { averageOf, sumOf, tabulate } from '../../../../core/sums.ts';
import { mapValues } from '../../../base/tree.ts';
import { BATCHES } from '../../../result/intervals.ts';
import type { Score } from '../../../result/schema.ts';
import { batchAt, ratioBatches, supportsInterval } from '../../statistics/batches.ts';
import { cellOf, outcomeOf, type RequestLog, sizedAt } from '../request-log.ts';
import { playTwin } from '../twin.ts';

/** One stretch of live load. `scenario` has its seed and its length. */
export interface LiveWindow {
  scenario: Scenario;
  log: RequestLog;
}

/** Live requests beside their twins, with the batch and the size class of each. */
export interface Paired {
  live: number[];
  twin: number[];
  batch: number[];
  size: number[];
}

/** A percentile's shift is averaged over at least this many ranks to each side. */
const MIN_BAND_RANKS = 5;

/** The model with this much added to every task. Its delay is the live run's. */
export function withHostCost(scenario: Scenario, taskCostSeconds: number): Scenario {
  return planned(scenario, { taskCostSeconds, networkDelaySeconds: liveDelaySecondsOf(scenario) });
}

/** The windows' requests, end to end, with the batch of each. */
export function* requestsIn(
  windows: LiveWindow[],
): Generator<{ window: number; op: Operation; row: number; batch: number; liveSeconds: number }> {
  const durationSeconds = sumOf(windows.map(({ scenario }) => scenario.run.durationSeconds));
  let offsetSeconds = 0;
  for (const [window, { scenario, log }] of windows.entries()) {
    const run = { ...scenario.run, durationSeconds };
    for (const op of OPERATIONS) {
      for (let row = 0; row < log[op].rows; row++) {
        const batch = batchAt(run, Math.max(run.warmupSeconds, offsetSeconds + cellOf(log[op], row, 'dueSeconds')));
        const liveSeconds = outcomeOf(log[op], row) === 'ok' ? cellOf(log[op], row, 'latencySeconds') : Number.NaN;
        yield { window, op, row, batch, liveSeconds };
      }
    }
    offsetSeconds += scenario.run.durationSeconds;
  }
}

/** Beside twins with this cost on every task, or else those in the logs. Requests that did not succeed both ways are left out. */
export function pairedWith(windows: LiveWindow[], taskSeconds?: number): Record<Metric['op'], Paired> {
  const [read, write, all] = tabulate(3, (): Paired => ({ live: [], twin: [], batch: [], size: [] }));
  const classOf = classifierOf(windows[0].scenario);
  const twins = windows.map(({ scenario, log }) =>
    taskSeconds === undefined
      ? mapValues(log, ({ twinSeconds }) => twinSeconds)
      : playTwin(withHostCost(withStoredObjects(scenario), taskSeconds), log).latencies,
  );
  for (const { window, op, row, batch, liveSeconds } of requestsIn(windows)) {
    const twinSeconds = twins[window][op]?.[row] ?? Number.NaN;
    if (Number.isNaN(liveSeconds + twinSeconds)) continue;
    const size = classOf(sizedAt(windows[window].log[op], row));
    for (const paired of [{ read, write }[op], all]) {
      paired.live.push(liveSeconds);
      paired.twin.push(twinSeconds);
      paired.batch.push(batch);
      paired.size.push(size);
    }
  }
  return { read, write, all };
}

export function ofSize(paired: Paired, size: number): Paired {
  return mapValues(paired, (column) => column.filter((_, row) => paired.size[row] === size));
}

/** The mean latency in a band of ranks around the percentile, without one batch. `order` is slowest first. */
function bandMean(
  values: number[],
  order: Uint32Array,
  count: number,
  beyond: number,
  isLeftOut: (row: number) => boolean,
): number {
  const reach = Math.max(MIN_BAND_RANKS, Math.sqrt(count * Math.min(beyond, 1 - beyond)));
  const [from, to] = [Math.max(0, count * beyond - reach), Math.min(count, count * beyond + reach)];
  let sum = 0;
  for (let i = 0, rank = 0; rank < to; i++) {
    if (isLeftOut(order[i])) continue;
    sum += values[order[i]] * Math.max(0, Math.min(to, rank + 1) - Math.max(from, rank));
    rank++;
  }
  return sum / (to - from);
}

/** How much higher each figure is live than in the twin. A percentile needs a request beyond it. */
export function shiftsIn({ live, twin, batch }: Paired, percentiles: Percentile[]): Partial<Record<Statistic, Score>> {
  if (live.length === 0) return {};
  const [sums, counts] = tabulate(2, () => new Array<number>(BATCHES).fill(0));
  live.forEach((seconds, row) => {
    sums[batch[row]] += seconds - twin[row];
    counts[batch[row]]++;
  });
  const partsOf = (batches: () => number[]): number[][] => (supportsInterval(counts) ? [batches()] : []);
  const shifts: Partial<Record<Statistic, Score>> = {
    mean: { value: sumOf(sums) / live.length, parts: partsOf(() => ratioBatches(sums, counts)) },
  };
  if (percentiles.length === 0) return shifts;

  const [liveOrder, twinOrder] = [live, twin].map((values) =>
    Uint32Array.from(values.keys()).sort((a, b) => values[b] - values[a]),
  );
  for (const percentile of percentiles.filter((name) => isWithinReach(name, live.length))) {
    const shiftWithout = (leftOut: number): number => {
      const band = [
        live.length - (counts[leftOut] ?? 0),
        shareBeyond(percentile),
        (row: number) => batch[row] === leftOut,
      ] as const;
      return bandMean(live, liveOrder, ...band) - bandMean(twin, twinOrder, ...band);
    };
    const value = shiftWithout(-1);
    // The jackknife: what leaving out each batch does to the figure gives values that vary as batch means would.
    const jackknife = (): number[] => {
      const without = tabulate(BATCHES, shiftWithout);
      return without.map((shift) => value + (BATCHES - 1) * (averageOf(without) - shift));
    };
    shifts[percentile] = { value, parts: partsOf(jackknife) };
  }
  return shifts;
}
