// A short run cannot show its own error: one that missed the long busy periods also looks steady. Simulated runs of
// the same length, from the same empty start, show how far such a run strays.

import type { Statistic } from '../../../../core/percentiles.ts';
import type { Draws } from '../../../../core/run-plan.ts';
import { planned } from '../../../../core/run-plan.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { withStoredObjects } from '../../../../core/scenario-facts.ts';
import { averageOf, sumOf, tabulate } from '../../../../core/sums.ts';
import { runWindowOf } from '../../../../core/workload/run-window.ts';
import { halfWidthOf } from '../../../result/intervals.ts';
import type { ByOperation, Interval, Phase } from '../../../result/schema.ts';
import { backlogCeilingOf } from '../../simulator/plays.ts';
import { playWindow } from '../../simulator/windowed-run.ts';
import { Tally } from '../../statistics/tally.ts';
import type { LiveWindow } from './paired.ts';

/** A whole run, a phase of its faults, or a size class by its place. */
export type Section = 'whole' | Phase['name'] | `size ${number}`;
type Figures = ByOperation<Partial<Record<Statistic, number | null>>>;
export type Sections = Partial<Record<Section, Figures>>;

const REPEATS = { most: 400, forQuantiles: 200, least: 5 };
/** Warm-ups included. */
const MAX_REQUESTS = 600_000;

export function sectionsOf(whole: Figures, phases: Phase[] = [], sizes: Figures[] = []): Sections {
  return {
    whole,
    ...Object.fromEntries(phases.map((phase) => [phase.name, phase])),
    ...Object.fromEntries(sizes.map((figures, size) => [`size ${size}`, figures])),
  };
}

/** The figures of many simulated runs like the live one. `model` is the scenario with the host's cost. */
export function repeatsOf(model: Scenario, windows: LiveWindow[]): Sections[] {
  const requests = sumOf(
    windows.map(
      ({ scenario: { run }, log }) => (log.read.rows + log.write.rows) * (1 + run.warmupSeconds / run.durationSeconds),
    ),
  );
  const repeats = Math.max(REPEATS.least, Math.min(REPEATS.most, Math.floor(MAX_REQUESTS / requests)));
  const backlogCeiling = backlogCeilingOf(model);
  return tabulate(repeats, (repeat) => {
    const tally = new Tally(model, { exactValues: true, timeline: model.faults.length > 0 });
    for (const [i, { scenario }] of windows.entries()) {
      const draws: Draws = ['repeatOfLiveRun', repeat * windows.length + i];
      const again = planned(withStoredObjects(model), { run: scenario.run, draws });
      playWindow(again, tally, 0, { backlogCeiling, loadToSeconds: runWindowOf(again).loadToSeconds });
    }
    // Only the figures are used, and their intervals would cost as much as the play.
    for (const each of [
      tally.recording,
      ...(tally.sizes?.recordings ?? []),
      ...(tally.timeline?.phases.values() ?? []),
    ])
      each.withholdIntervals(() => true);
    return sectionsOf(tally.recording.summaries(), tally.timeline?.toPhases(), tally.sizes?.figures());
  });
}

/** Where 95% of further such values would lie. Null where too many runs lacked the figure. */
export function centralRangeOf(found: (number | null | undefined)[]): Interval | null {
  const values = Float64Array.from(found.filter((value): value is number => Number(value) > 0)).sort();
  if (values.length < Math.max(REPEATS.least, found.length / 2)) return null;
  if (values.length >= REPEATS.forQuantiles) {
    const outside = Math.floor(0.025 * (values.length + 1));
    return [values[outside - 1], values[values.length - outside]];
  }
  // Runs too long to repeat so often have figures that are close to normal.
  const logs = values.map(Math.log);
  const middle = averageOf(logs);
  const variance = (sumOf(logs.map((log) => (log - middle) ** 2)) / (logs.length - 1)) * (1 + 1 / logs.length);
  const margin = halfWidthOf({ variance, degreesOfFreedom: logs.length - 1 });
  return [Math.exp(middle - margin), Math.exp(middle + margin)];
}
