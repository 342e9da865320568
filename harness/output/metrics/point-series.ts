import { Gauge, type LabelValues, Registry } from 'prom-client';
import { hashText } from '../../../core/random.ts';
import { type Metric, OPERATIONS_AND_ALL, type Scenario } from '../../../core/scenario.ts';
import type { ModelFigure } from '../../../services/metrics/cluster-metrics.ts';
import { type FigureSource, metricFigure, percentilesAt } from '../../result/figures.ts';
import type { Choice, PointResult, RebuildFigures, Result, Source } from '../../result/schema.ts';
import { formatSetting, settingId } from '../../result/settings.ts';
import { predictedPoint } from '../../studies/sweep/point-result.ts';
import { REBUILD_STATES, rebuildsAt, summariesWhile } from '../report/rebuilds.ts';
import { standingsIn } from '../report/standing.ts';

const MAX_CHARACTERS = 120;

/** A user's text as a label value. Long text is cut, and gets a hash so that two settings stay two series. */
function labelText(text: string): string {
  const characters = [...text];
  if (characters.length <= MAX_CHARACTERS) return text;
  return `${characters.slice(0, MAX_CHARACTERS).join('')}… #${hashText(text).toString(16)}`;
}

const SOURCES: FigureSource[] = ['lower', 'upper', 'formula', 'simulated', 'measured', 'twin', 'estimate'];

function latenciesAt(point: PointResult): Metric[] {
  const statistics = ['mean' as const, ...percentilesAt([point])];
  return OPERATIONS_AND_ALL.flatMap((op) => statistics.map((statistic) => ({ op, statistic })));
}

/** The same figures as the report's. One that a point lacks is left out, and is never 0. */
export function figuresOf(point: PointResult): ModelFigure[] {
  const metrics = latenciesAt(point);
  return SOURCES.flatMap((source) =>
    metrics.flatMap((metric) => {
      const figure = metricFigure(point, source, metric);
      return figure === null ? [] : [{ ...metric, source, seconds: figure.value }];
    }),
  );
}

export function predictedFigures(scenario: Scenario): ModelFigure[] {
  return figuresOf(predictedPoint({ set: {}, scenario }));
}

const POINT_LABELS = ['run', 'setting', 'n', 'k', 'storage_cost'];
const OPTIMUM_SOURCES: Source[] = ['predicted', 'simulated', 'measured'];

const REBUILD_SERIES = [
  ['seconds', 'kofn_point_recovery_seconds', "The length of a finished point's rebuild."],
  ['bytesRead', 'kofn_point_recovery_read_bytes', 'What its rebuild read.'],
  ['bytesWritten', 'kofn_point_recovery_written_bytes', 'What its rebuild wrote.'],
  ['lostObjects', 'kofn_point_recovery_lost_objects', 'Objects that it lost for good.'],
  ['missingPieces', 'kofn_point_recovery_missing_pieces', 'Pieces that its rebuild left missing.'],
] as const satisfies [keyof RebuildFigures, name: string, help: string][];

type GaugeMaker = (name: string, help: string, labels: string[]) => Gauge;

/** Gives the function that adds one point's series. */
function rebuildSeries(gauge: GaugeMaker): (point: PointResult, labels: LabelValues<string>) => void {
  const amounts = REBUILD_SERIES.map(([key, name, help]) => ({ key, series: gauge(name, help, ['source']) }));
  const latency = gauge(
    'kofn_point_recovery_latency_seconds',
    'Latency of a finished point while healthy, degraded and rebuilding.',
    ['state', 'op', 'statistic', 'source'],
  );
  return (point, labels) => {
    for (const { source, ...rebuild } of rebuildsAt(point)) {
      for (const { key, series } of amounts) if (rebuild[key] !== null) series.set({ ...labels, source }, rebuild[key]);
      for (const state of REBUILD_STATES) {
        for (const { op, statistic } of latenciesAt(point)) {
          const seconds = summariesWhile(rebuild, state)[op]?.[statistic];
          if (seconds != null) latency.set({ ...labels, state, op, statistic, source }, seconds);
        }
      }
    }
  };
}

export function settingLabel({ set }: PointResult): string {
  return labelText(formatSetting(set)) || 'no sweep';
}

/** The page of a sweep's finished points. It can be large, so it is made between points, and not for each scrape. */
export async function renderFinishedPoints(result: Result): Promise<Buffer> {
  const registry = new Registry();
  const gauge: GaugeMaker = (name, help, labels) =>
    new Gauge({ name, help, labelNames: [...POINT_LABELS, ...labels], registers: [registry] });
  const latency = gauge('kofn_point_latency_seconds', 'Latency of a finished point.', ['op', 'statistic', 'source']);
  const stable = gauge('kofn_point_stable', '1 for a finished point with a steady state, and else 0.', []);
  const optimum = gauge('kofn_point_optimum', '1 for the best point so far, or one tied with it.', ['source', 'rank']);
  const addRebuild = rebuildSeries(gauge);
  const run = result.environment.startedAt;
  new Gauge({
    name: 'kofn_sweep_start_time_seconds',
    help: 'When the run started, in Unix time.',
    labelNames: ['run'],
    registers: [registry],
  }).set({ run }, Date.parse(run) / 1000);
  const ranks = OPTIMUM_SOURCES.map((source) => ({ source, rankOf: standingsIn(choicesBy(source, result)) }));
  for (const point of result.points) {
    const { n, k, storageCost, isUnknown } = point.layout;
    const labels = {
      run,
      setting: settingLabel(point),
      ...(!isUnknown && { n, k, storage_cost: Number(storageCost.toPrecision(4)) }),
    };
    stable.set(labels, Number(point.stable));
    for (const { seconds, ...figure } of figuresOf(point)) latency.set({ ...labels, ...figure }, seconds);
    addRebuild(point, labels);
    // A point that loses the lead must say 0, or its last value would name it the best for ever.
    for (const { source, rankOf } of ranks) {
      const held = rankOf.get(settingId(point.set));
      for (const rank of ['best', 'tied']) optimum.set({ ...labels, source, rank }, Number(rank === held));
    }
  }
  return Buffer.from(await registry.metrics());
}

/** With `run.optimumPer` there is one for each condition. */
function choicesBy(source: Source, { optimum, optima }: Result): Choice[] {
  return (optima?.map((each) => each.optimum) ?? [optimum]).flatMap((each) => each?.[source] ?? []);
}
