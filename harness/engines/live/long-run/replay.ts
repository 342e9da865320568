// An outside system has no twin, since its draws are unknown. Its arrivals are known, so the model is played on those
// many times. How far the replays differ from each other is how far a right model could be from the measurement.

import { recoveryOf } from '../../../../core/faults.ts';
import type { Draws } from '../../../../core/run-plan.ts';
import { planned } from '../../../../core/run-plan.ts';
import { type Metric, OPERATIONS_AND_ALL, type Scenario } from '../../../../core/scenario.ts';
import { statisticsOf, USUAL_OBJECTS } from '../../../../core/scenario-facts.ts';
import type { Sized } from '../../../../core/sizes.ts';
import { averageOf, sumOf, tabulate } from '../../../../core/sums.ts';
import { BATCHES, errorOfBatches, halfWidthOf } from '../../../result/intervals.ts';
import type { Interval, ModelGap, ModelGaps } from '../../../result/schema.ts';
import { ratioBatches, supportsInterval } from '../../statistics/batches.ts';
import { ExactSample } from '../../statistics/latency-sample.ts';
import { Recording } from '../../statistics/recording.ts';
import { sizedAt } from '../request-log.ts';
import { playTwin, type Twin } from '../twin.ts';
import type { LiveWindow } from './paired.ts';
import { requestsIn } from './paired.ts';
import { centralRangeOf } from './window-spread.ts';

const MAX_USUAL_OBJECTS = 4096;
const REPLAYS = { most: 200, least: 10, requests: 400_000 };

/**
 * An outside system hashes its objects to devices, so it takes more of them to load those about alike. `storage.data` is
 * what it holds already, and these only stand in for that. Otherwise a rebuild is of the very objects that are simulated.
 */
export function withOutsideObjects(scenario: Scenario): Scenario {
  const { storage, cluster } = scenario;
  const isUsual = storage.isBalanced && recoveryOf(scenario) === null;
  if (!isUsual && storage.dataObjects === undefined) return scenario;
  const objects = Math.min(MAX_USUAL_OBJECTS, USUAL_OBJECTS * cluster.nodes, storage.dataObjects ?? MAX_USUAL_OBJECTS);
  return { ...scenario, storage: { ...storage, objects, isBalanced: false } };
}

/** With the live run's own requests, so that another seed changes everything else. */
export function withFixedArrivals(scenario: Scenario): Scenario {
  return { ...scenario, arrivalSeed: scenario.seed };
}

/** `scenario` has fixed arrivals. Where the system put each object is unknown too, so that is drawn afresh. */
export function replay({ scenario, log }: LiveWindow, replication: number): Twin {
  const draws: Draws = ['outsideReplay', replication];
  return playTwin(planned(scenario, { draws, placement: draws }), log, scenario.cluster.networkDelaySeconds);
}

/** Picks some of a run's requests, such as those of one size. */
type IsCompared = (request: Sized) => boolean;

/** The windows' requests, each with its live latency or with that in the twin of its window. */
function recordingOf(windows: LiveWindow[], isCompared: IsCompared | undefined, twins?: Twin[]): Recording {
  const recording = new Recording(windows[0].scenario, () => new ExactSample());
  for (const { window, op, row, batch, liveSeconds } of requestsIn(windows)) {
    if (isCompared?.(sizedAt(windows[window].log[op], row)) === false) continue;
    const seconds = twins?.[window].latencies[op][row] ?? liveSeconds;
    recording.add(op, Number.isNaN(seconds) ? 'timeout' : 'ok', seconds, batch);
  }
  return recording;
}

/** Next to every live request must have succeeded. Empty where the model's requests time out. */
export function modelGapsOf(windows: LiveWindow[], isCompared?: IsCompared): ModelGaps {
  const fixed = windows.map(({ scenario, log }) => ({
    scenario: withFixedArrivals(withOutsideObjects(scenario)),
    log,
  }));
  const requests = sumOf(windows.map(({ log }) => log.read.rows + log.write.rows));
  const count = Math.max(REPLAYS.least, Math.min(REPLAYS.most, Math.floor(REPLAYS.requests / requests)));
  const live = recordingOf(windows, isCompared);
  const replays = tabulate(count, (i) => {
    const twins = fixed.map((window, j) => replay(window, i * fixed.length + j));
    const recording = recordingOf(windows, isCompared, twins);
    recording.withholdIntervals(() => true);
    const figures = recording.map((series) => ({
      batchSeconds: series.batches.map((batch) => batch.sumSeconds),
      of: series.summary(recording.percentiles),
    }));
    return { figures, hasErrors: recording.hasErrors };
  });
  if (replays.filter(({ hasErrors }) => hasErrors).length > count / 2) return {};

  const gapOf = ({ op, statistic }: Metric): ModelGap | null => {
    const series = live.series(op);
    const figure = series?.figure(statistic);
    // A percentile without an interval has too few requests beyond it to be compared.
    if (!series || !figure || (statistic !== 'mean' && !figure.ci95)) return null;
    const values = replays.map(({ figures }) => Number(figures[op]?.of[statistic]));
    const [model, measured, range] = [averageOf(values), figure.value, centralRangeOf(values)];
    if (!(model > 0)) return null;
    const ratio = model / measured;
    if (range === null || !supportsInterval(series.counts())) return { model, ratio, ci95: null };
    // The system may vary more than the model does, which only its own requests can show.
    const leftOver = tabulate(BATCHES, (batch) => {
      const modelSeconds = averageOf(replays.map(({ figures }) => Number(figures[op]?.batchSeconds[batch])));
      return series.batches[batch].sumSeconds - modelSeconds / ratio;
    });
    const margin = halfWidthOf(errorOfBatches(ratioBatches(leftOver, series.counts())));
    const [low, high]: Interval =
      statistic === 'mean' ? [Math.max(measured / 2, measured - margin), measured + margin] : (figure.ci95 as Interval);
    const ci95: Interval = [Math.min(range[0] / measured, model / high), Math.max(range[1] / measured, model / low)];
    return { model, ratio, ci95 };
  };
  const gaps: ModelGaps = {};
  for (const op of OPERATIONS_AND_ALL) {
    for (const statistic of statisticsOf(windows[0].scenario)) {
      const gap = gapOf({ op, statistic });
      if (gap !== null) gaps[op] = { ...gaps[op], [statistic]: gap };
    }
  }
  return gaps;
}
