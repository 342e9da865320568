// Which intervals a live run's figures get, and how long a run must be to get them.

import {
  isWithinReach,
  percentilesAmong,
  type Statistic,
  shareBeyond,
  supportingShare,
} from '../../../core/percentiles.ts';
import { type Metric, OPERATIONS, type Scenario } from '../../../core/scenario.ts';
import { maxOf, sumOf } from '../../../core/sums.ts';
import { countOf, formatCount, formatSeconds } from '../../base/format.ts';
import { mapValues } from '../../base/tree.ts';
import type { Assessment } from '../../engines/live/long-run/assess.ts';
import type { Section } from '../../engines/live/long-run/window-spread.ts';
import type { SteadyMeasurement } from '../../engines/live/measure-scenario.ts';
import { loopRelaxationRequestsOf, MAX_RELAXING_LOAD, relaxationTasksOf } from '../../engines/simulator/relaxation.ts';
import { MIN_REQUESTS } from '../../engines/statistics/batches.ts';
import { MIN_BEYOND_PERCENTILE } from '../../engines/statistics/recording.ts';
import { caveat, hasEffect } from '../../result/caveats.ts';
import { summaryFigure, summaryOf } from '../../result/figures.ts';
import { widened } from '../../result/intervals.ts';
import { metricName } from '../../result/objective.ts';
import type { ByOperation, Caveat, Interval, PointResult, SizeFigures, Summary } from '../../result/schema.ts';

export interface Trust {
  /** Whether the run's own batches show its error. */
  isOwnErrorSound: boolean;
  intervalsFor(section: Section, summaries: ByOperation<Summary>): ByOperation<Summary>;
  /** The half-width of any error beyond that of the run's own batches. */
  slackOf?(metric: Metric): number;
  caveats: Caveat[];
}

/** Batch means cover about nine times in ten or more once a run lasts this many of its queues' relaxation times. */
const MIN_RELAXATIONS = 100;

export function withIntervals(
  summaries: ByOperation<Summary>,
  intervalOf: (metric: Metric, value: number, count: number) => Interval | null,
): ByOperation<Summary> {
  return mapValues(summaries as Required<typeof summaries>, (summary, op) => {
    const of = (statistic: Statistic): Interval | null => {
      const value = summary[statistic];
      return value == null ? null : intervalOf({ op, statistic }, value, summary.count);
    };
    const known = percentilesAmong(Object.keys(summary))
      .map((name) => [name, of(name)])
      .filter(([, interval]) => interval !== null);
    // Only the run's own batches say anything of the first byte, and these figures do not go by those.
    const firstByte = summary.firstByte && {
      firstByte: { ...summary.firstByte, ci95: null, percentileCi95: undefined },
    };
    return {
      ...summary,
      ...firstByte,
      ci95: of('mean'),
      percentileCi95: known.length > 0 ? Object.fromEntries(known) : undefined,
    };
  });
}

export const NO_TRUST: Trust = {
  isOwnErrorSound: false,
  intervalsFor: (_, figures) => withIntervals(figures, () => null),
  caveats: [],
};

/** Sizes wait in the same queues, so one's figure gets an interval only where that of all requests has one too. */
export function withSizeIntervals(
  { bytes, isRange, ...figures }: SizeFigures,
  size: number,
  trust: Trust,
  whole: ByOperation<Summary>,
): SizeFigures {
  const own = trust.intervalsFor(`size ${size}`, figures);
  const kept = withIntervals(own, ({ op, statistic }) =>
    summaryFigure(whole[op], statistic)?.ci95 ? (summaryFigure(own[op], statistic)?.ci95 ?? null) : null,
  );
  const firstByte = whole.read?.firstByte?.ci95 && own.read?.firstByte;
  return { bytes, isRange, ...kept, ...(kept.read && firstByte && { read: { ...kept.read, firstByte } }) };
}

/** By the spread of simulated runs of the same length. */
export function trustBySpread({ spreads }: Assessment): Trust {
  return {
    isOwnErrorSound: false,
    caveats: [],
    intervalsFor: (section, summaries) =>
      withIntervals(summaries, ({ op, statistic }, value, count) => {
        const spread = spreads[section]?.[op]?.[statistic];
        if (spread === undefined || !isWithinReach(statistic, count)) return null;
        return widened(value, [value * spread.factors[0], value * spread.factors[1]], spread.noiseSeconds);
      }),
  };
}

/** A real store has no model to repeat the run with. Its own batches serve only if it outlasts its busy periods. */
export function trustInOwnBatches(scenario: Scenario, measured: SteadyMeasurement): Trust {
  const { run, reads, cluster } = scenario;
  const { detail, summaries } = measured;
  // Its load is then unknown.
  if (hasEffect(measured, 'spoilt')) return NO_TRUST;
  const load = Math.min(MAX_RELAXING_LOAD, Math.max(0, maxOf(detail.nodeUtilisation)));
  const sent = summaries.all?.sent ?? 0;
  const tasks = sent * (detail.price?.tasksPerRequest ?? 0);
  const taskSeconds = ((detail.price?.utilisation ?? 0) * cluster.nodes * run.durationSeconds) / tasks;
  // A closed loop fills a node and builds no backlog. Only the requests that come by themselves do.
  const looped = sumOf(OPERATIONS.map((op) => (scenario[`${op}s`]?.clients ? (summaries[op]?.sent ?? 0) : 0)));
  const openLoad = load * (1 - looped / sent);
  const queueSeconds = openLoad * relaxationTasksOf(scenario, openLoad) * taskSeconds;
  const loopRequests = loopRelaxationRequestsOf(scenario, load) / (1 - openLoad) ** 2;
  const neededSeconds = MIN_RELAXATIONS * (queueSeconds + (loopRequests * run.durationSeconds) / sent);
  if (reads?.arrivals === 'isolated' || !(neededSeconds > run.durationSeconds)) {
    return { isOwnErrorSound: true, intervalsFor: (_, figures) => figures, caveats: [] };
  }
  return { ...NO_TRUST, caveats: caveat('short-live-run', { load, seconds: neededSeconds }) };
}

/** For each of these figures that lacks an interval for want of requests: how long a run must be. */
export function fewRequestsCaveats(point: PointResult, scenario: Scenario, metrics: Metric[]): Caveat[] {
  return (['simulated', 'measured'] as const).flatMap((source) =>
    metrics.flatMap((metric) => {
      const [{ statistic }, summary] = [metric, summaryOf(point, source, metric)];
      if (source === 'measured' && point.recovery) return [];
      const beyond = source === 'measured' && point.measurement === 'emulated' ? 1 : MIN_BEYOND_PERCENTILE;
      // With a margin, since the count in a live run is itself random.
      const needed = 1.5 * Math.max(2 * MIN_REQUESTS, beyond / supportingShare(statistic));
      if (!summary?.count || summary.count >= needed || summaryFigure(summary, statistic)?.ci95) return [];
      const factor = needed / summary.count;
      const length =
        source === 'measured'
          ? `a run.duration of about ${formatSeconds(factor * scenario.run.durationSeconds)}`
          : `run.requests of about ${formatCount(Math.ceil(factor * (point.simulated?.all?.sent ?? 0)))}`;
      const extreme = statistic !== 'mean' && shareBeyond(statistic) > 0.5 ? 'fastest' : 'slowest';
      const lack = isWithinReach(statistic, summary.count)
        ? ''
        : ` So far it is only the ${extreme} of ${countOf(summary.count, 'request')}.`;
      return caveat('few-requests', { figure: `${source} ${metricName(metric)}`, length, lack });
    }),
  );
}
