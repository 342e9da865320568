// What a short live run says of a long one: the estimate, and the intervals of the measured figures.

import type { Statistic } from '../../../../core/percentiles.ts';
import { type Metric, OPERATIONS, OPERATIONS_AND_ALL, type Scenario } from '../../../../core/scenario.ts';
import { percentilesOf, statisticsOf } from '../../../../core/scenario-facts.ts';
import { averageOf, sumOf } from '../../../../core/sums.ts';
import { mapValues } from '../../../base/tree.ts';
import { caveat, restsOnRareTasks } from '../../../result/caveats.ts';
import { summaryFigure } from '../../../result/figures.ts';
import { errorOfBatches, halfWidthOf, widened } from '../../../result/intervals.ts';
import { isShownWrong } from '../../../result/model-gap.ts';
import type { ByOperation, Caveat, Interval, Measurement, ModelGaps, Score } from '../../../result/schema.ts';
import { type Simulated, simulateScenario } from '../../simulator/simulate-scenario.ts';
import { warmed } from '../../simulator/warm-up.ts';
import { pilotedAsLive } from '../live-pilot.ts';
import { fitHostCost, type HostCost } from './host-cost.ts';
import { type LiveWindow, ofSize, type Paired, pairedWith, shiftsIn, withHostCost } from './paired.ts';
import { modelGapsOf, withOutsideObjects } from './replay.ts';
import { centralRangeOf, repeatsOf, type Section, type Sections, sectionsOf } from './window-spread.ts';

type ByMetric<T> = ByOperation<Partial<Record<Statistic, T>>>;

/** Plain data, so that it can cross threads. */
export interface Assessment {
  /** Empty where the live run or the long simulation had errors. */
  estimates: ByMetric<{ score: Score; ci95: Interval | null }>;
  /** For each measured figure: by what factors the long-run one may differ from it, and the host's own noise. */
  spreads: Partial<Record<Section, ByMetric<{ factors: Interval; noiseSeconds: number }>>>;
  caveats: Caveat[];
  /** Only for an outside system. */
  gaps?: ModelGaps;
}

type LongRun = Simulated & { stable: true };

/** Enough to compare two runs with the same draws. */
const SENSITIVITY_REQUESTS = 100_000;
/** A run whose mean falls short of the long-run one by this share, on average, started too cold. */
const COLD_SHARE = 0.15;

function byMetric<T>(scenario: Scenario, describe: (metric: Metric) => T | null | undefined): ByMetric<T> {
  const found: ByMetric<T> = {};
  for (const op of OPERATIONS_AND_ALL) {
    for (const statistic of statisticsOf(scenario)) {
      const value = describe({ op, statistic });
      if (value != null) found[op] = { ...found[op], [statistic]: value };
    }
  }
  return found;
}

function marginOf({ parts }: Score): number | null {
  return parts.length > 0 ? halfWidthOf(errorOfBatches(parts[0])) : null;
}

/** An outside system gets no estimate, since its model may be wrong. It gets a measure of how wrong. */
function assessOutside(scenario: Scenario, windows: LiveWindow[], isSound: boolean): Assessment {
  const gaps = isSound ? modelGapsOf(windows) : {};
  const requests = Math.min(scenario.run.requests, SENSITIVITY_REQUESTS);
  const long = simulateScenario(scenario, { run: { requests }, isTrial: true });
  const spreads = long.stable ? spreadsOf(scenario, long, repeatsOf(withOutsideObjects(scenario), windows), null) : {};
  const caveats = OPERATIONS.flatMap((op) => {
    const gap = gaps[op]?.mean;
    return gap && isShownWrong(gap) ? caveat('model-gap', { op, gap }) : [];
  });
  return { estimates: {}, spreads, caveats, gaps };
}

/** `isSound`: every live request succeeded, on the cluster that was asked for. */
export function assess(
  given: Scenario,
  givenWindows: LiveWindow[],
  isSound: boolean,
  kind: Measurement = 'emulated',
): Assessment {
  // Once, so that every run below has the same hedges, whatever its draws and its costs.
  const scenario = pilotedAsLive(given);
  const { reads, writes } = scenario;
  const windows = givenWindows.map((window) => ({ ...window, scenario: { ...window.scenario, reads, writes } }));
  if (kind === 'outside') return assessOutside(scenario, windows, isSound);
  const cost: HostCost = isSound ? fitHostCost(windows) : { taskSeconds: 0, plausibleSeconds: [0, 0] };
  const model = withHostCost(scenario, cost.taskSeconds);
  const long = simulateScenario(model, { isTrial: true });
  if (!long.stable)
    return { estimates: {}, spreads: {}, caveats: caveat('unstable-with-host-cost', { seconds: cost.taskSeconds }) };
  const shiftsOf = (pairs: Record<Metric['op'], Paired>): ByMetric<Score> =>
    mapValues(pairs, (paired) => shiftsIn(paired, percentilesOf(scenario)));
  const shiftsAt = (taskSeconds: number): ByMetric<Score> => shiftsOf(pairedWith(windows, taskSeconds));
  const pairs = pairedWith(windows, cost.taskSeconds);
  const shifts = shiftsOf(pairs);
  const hostShifts = {
    whole: shifts,
    bySize: (long.sizes ?? []).map((_, size) => shiftsOf(mapValues(pairs, (paired) => ofSize(paired, size)))),
  };
  const repeats = repeatsOf(model, windows);
  const assessment = {
    estimates: {},
    spreads: spreadsOf(scenario, long, repeats, hostShifts),
    caveats: coldCaveats(scenario, long, repeats),
  };
  if (!isSound) return assessment;
  if (long.summaries.all?.count !== long.summaries.all?.sent)
    return { ...assessment, caveats: [...assessment.caveats, ...caveat('errors-in-longer-run')] };

  // The estimate once more at each end of the plausible costs, from shorter runs with the same draws.
  const requests = Math.min(scenario.run.requests, SENSITIVITY_REQUESTS);
  const trials = [...new Set([cost.taskSeconds, ...cost.plausibleSeconds])];
  const [own, ...others] =
    trials.length === 1
      ? []
      : trials.map((taskSeconds) => {
          const trial =
            taskSeconds === cost.taskSeconds && requests === scenario.run.requests
              ? long
              : simulateScenario(withHostCost(scenario, taskSeconds), { run: { requests }, isTrial: true });
          const trialShifts = shiftsAt(taskSeconds);
          return ({ op, statistic }: Metric): number =>
            trial.stable
              ? Number(trial.figures[op]?.[statistic]?.value) + Number(trialShifts[op]?.[statistic]?.value)
              : Number.NaN;
        });
  const slackOf = (metric: Metric): number =>
    Math.max(0, ...others.map((other) => Math.abs(other(metric) - own(metric))));
  if (Number.isNaN(slackOf({ op: 'all', statistic: 'mean' }))) {
    const seconds = 4 * sumOf(windows.map((window) => window.scenario.run.durationSeconds));
    assessment.caveats.push(...caveat('host-cost-unsure', { seconds }));
  }
  return {
    ...assessment,
    spreads: spreadsOf(scenario, long, repeats, hostShifts, slackOf),
    estimates: byMetric(scenario, (metric) => estimateOf(long, shifts, slackOf(metric), metric)),
  };
}

/** estimate = a long simulation with the host's cost on each task + what the live run has over such a twin. */
function estimateOf(
  long: LongRun,
  shifts: ByMetric<Score>,
  slack: number,
  { op, statistic }: Metric,
): { score: Score; ci95: Interval | null } | null {
  const [simulated, shift] = [long.figures[op]?.[statistic], shifts[op]?.[statistic]];
  if (simulated === undefined || shift === undefined) return null;
  const value = simulated.value + shift.value;
  const [range, margin] = [summaryFigure(long.summaries[op], statistic)?.ci95, marginOf(shift)];
  if (!range || margin === null || Number.isNaN(slack)) return { score: { value, parts: [] }, ci95: null };
  return {
    // The live part comes first, as in a raw score.
    score: { value, parts: [...shift.parts, ...simulated.parts], slack },
    ci95: widened(value, [range[0] + shift.value, range[1] + shift.value], margin, slack),
  };
}

function spreadsOf(
  scenario: Scenario,
  long: LongRun,
  repeats: Sections[],
  hostShifts: { whole: ByMetric<Score>; bySize: ByMetric<Score>[] } | null,
  slackOf: (metric: Metric) => number = () => 0,
): Assessment['spreads'] {
  const sections = sectionsOf(long.summaries, long.detail.phases, long.sizes);
  return mapValues(sections as Record<Section, NonNullable<Sections['whole']>>, (truth, section) => {
    const size = (long.sizes ?? []).findIndex((_, place) => section === `size ${place}`);
    // The host adds more to a large request than to a small one.
    const shifts = hostShifts && (hostShifts.bySize[size] ?? hostShifts.whole);
    return byMetric(scenario, ({ op, statistic }) => {
      // A rare size may have too few requests even in the long run, whose figure is then no truth to go by.
      if (size >= 0 && !summaryFigure(long.sizes?.[size][op], statistic)?.ci95) return null;
      const [longSeconds, shift] = [truth[op]?.[statistic], shifts?.[op]?.[statistic]];
      const range = centralRangeOf(repeats.map((repeat) => repeat[section]?.[op]?.[statistic]));
      const noiseSeconds = shifts === null ? 0 : shift && marginOf(shift);
      if (!longSeconds || !range || noiseSeconds == null) return null;
      if (shifts !== null && restsOnRareTasks(long.caveats, { op, statistic })) return null;
      // What the host adds to each request is in both figures, and so brings their ratio nearer to 1.
      const added = Math.max(0, shifts?.[op]?.mean?.value ?? 0);
      const [low, high] = range.toReversed().map((seconds) => (longSeconds + added) / (seconds + added));
      return {
        factors: [Math.min(1, low), Math.max(1, high)],
        noiseSeconds: Math.hypot(noiseSeconds, slackOf({ op, statistic }) || 0),
      };
    });
  });
}

function coldCaveats(scenario: Scenario, long: LongRun, repeats: Sections[]): Caveat[] {
  const { mean, ci95 } = long.summaries.all ?? {};
  const usual = averageOf(repeats.flatMap(({ whole }) => whole?.all?.mean ?? []));
  if (!mean || !ci95 || !(usual < (1 - COLD_SHARE) * ci95[0]) || scenario.reads?.arrivals === 'isolated') return [];
  const warmupSeconds = scenario.trace === null ? warmed(scenario).run.warmupSeconds : null;
  return caveat('cold-start', { share: 1 - usual / mean, warmupSeconds });
}
