import { percentilesAmong } from '../../../core/percentiles.ts';
import type { Metric, ObjectiveTerm, Scenario } from '../../../core/scenario.ts';
import { mapValues } from '../../base/tree.ts';
import type { Assessment } from '../../engines/live/long-run/assess.ts';
import type { Measured, SteadyMeasurement } from '../../engines/live/measure-scenario.ts';
import type { Simulated } from '../../engines/simulator/simulate-scenario.ts';
import { weighScores } from '../../engines/statistics/score.ts';
import { caveat, hasEffect, LOST_NODE, withCaveats } from '../../result/caveats.ts';
import type { Estimate, PointResult, Score, SizeFigures } from '../../result/schema.ts';
import { NO_TRUST, type Trust, trustBySpread, trustInOwnBatches, withSizeIntervals } from './live-intervals.ts';
import { trustInOutside } from './outside-intervals.ts';
import { asUnstable } from './point-result.ts';

export function withSimulation(predicted: PointResult, simulated: Simulated): PointResult {
  const point = withCaveats(predicted, simulated.caveats, 'simulated');
  if (!simulated.stable) return asUnstable(point);
  const { summaries, detail, score, recovery, sizes, hedgeSeconds } = simulated;
  return {
    ...point,
    simulated: summaries,
    ...(recovery && { recovery: { simulated: recovery } }),
    ...(sizes && { sizes: { simulated: sizes } }),
    ...(hedgeSeconds && { hedgeSeconds: { simulated: hedgeSeconds } }),
    detail: { simulated: detail },
    scores: { ...point.scores, simulated: score },
  };
}

function trustIn(scenario: Scenario, measured: SteadyMeasurement, assessment: Assessment | null): Trust {
  if (measured.recovery !== undefined) return { ...NO_TRUST, caveats: caveat('one-rebuild') };
  if (measured.kind === 'outside') return trustInOutside(scenario, measured, assessment);
  return assessment === null ? trustInOwnBatches(scenario, measured) : trustBySpread(assessment);
}

/** `assessment` is null where the real store sets the times. `scenario` has the whole measured duration. */
export function withMeasurement(
  point: PointResult,
  scenario: Scenario,
  measured: Measured,
  assessment: Assessment | null,
): PointResult {
  const { objective } = scenario.run;
  const { kind, stable } = measured;
  const isModelWrong = stable && !point.stability.model;
  const live = {
    ...withCaveats(
      withCaveats(point, isModelWrong ? caveat('model-alone-unstable') : []),
      measured.caveats,
      'measured',
    ),
    measurement: kind,
    store: kind === 'outside' ? undefined : scenario.cluster.store,
    spoilt: hasEffect(measured, 'spoilt') ? LOST_NODE : undefined,
    stable,
    stability: { ...point.stability, system: stable },
  };
  if (!measured.stable) return live;

  const { estimates = {}, caveats = [] } = assessment ?? {};
  const trust = trustIn(scenario, measured, assessment);
  // A raw figure would keep luck that its rivals' estimates have shed, so it ranks only where there is no twin.
  const scoreOf = (term: Metric): Score | undefined => {
    const raw = measured.termScores?.[objective.indexOf(term as ObjectiveTerm)];
    return (
      raw &&
      (estimates[term.op]?.[term.statistic]?.score ??
        (trust.isOwnErrorSound ? { ...raw, slack: trust.slackOf?.(term) } : { value: raw.value, parts: [] }))
    );
  };
  const { sizes, hedgeSeconds, detail } = measured;
  const whole = trust.intervalsFor('whole', measured.summaries);
  const bySize = (figures: SizeFigures[] | undefined): SizeFigures[] | undefined =>
    figures?.map((own, size) => withSizeIntervals(own, size, trust, whole));
  return {
    ...withCaveats(live, [...caveats, ...trust.caveats], 'measured'),
    measured: whole,
    twin: measured.twin && trust.intervalsFor('whole', measured.twin),
    ...(measured.recovery && { recovery: { ...point.recovery, ...measured.recovery } }),
    ...(sizes && { sizes: { ...point.sizes, measured: bySize(sizes.measured), twin: bySize(sizes.twin) } }),
    ...(hedgeSeconds && { hedgeSeconds: { ...point.hedgeSeconds, measured: hedgeSeconds } }),
    estimate: estimates.all && mapValues(estimates as Required<typeof estimates>, estimateOf),
    modelGap: assessment?.gaps,
    detail: {
      ...point.detail,
      measured: {
        ...detail,
        phases: detail.phases?.map(({ name, ...figures }) => ({ name, ...trust.intervalsFor(name, figures) })),
      },
    },
    scores: {
      ...point.scores,
      measured: hasEffect({ caveats }, 'unranked') ? undefined : weighScores(objective, scoreOf),
    },
  };
}

function estimateOf(figures: NonNullable<Assessment['estimates']['all']>): Estimate {
  const percentiles = percentilesAmong(Object.keys(figures));
  return {
    mean: Number(figures.mean?.score.value),
    ci95: figures.mean?.ci95 ?? null,
    ...Object.fromEntries(percentiles.map((name) => [name, figures[name]?.score.value])),
    percentileCi95: Object.fromEntries(percentiles.map((name) => [name, figures[name]?.ci95 ?? undefined])),
  };
}
