import { Gauge, Registry } from 'prom-client';
import { hashText } from '../../../core/random.ts';
import { OPERATIONS_AND_ALL, type Scenario } from '../../../core/scenario.ts';
import type { ModelFigure } from '../../../services/metrics/cluster-metrics.ts';
import { type FigureSource, metricFigure, percentilesAt } from '../../result/figures.ts';
import type { Choice, PointResult, Result, Source } from '../../result/schema.ts';
import { formatSetting, settingId } from '../../result/settings.ts';
import { predictedPoint } from '../../studies/sweep/point-result.ts';
import { standingsIn } from '../report/standing.ts';

const MAX_CHARACTERS = 120;

/** A user's text as a label value. Long text is cut, and gets a hash so that two settings stay two series. */
function labelText(text: string): string {
  const characters = [...text];
  if (characters.length <= MAX_CHARACTERS) return text;
  return `${characters.slice(0, MAX_CHARACTERS).join('')}… #${hashText(text).toString(16)}`;
}

const SOURCES: FigureSource[] = ['lower', 'upper', 'formula', 'simulated', 'measured', 'twin', 'estimate'];

/** The same figures as the report's. One that a point lacks is left out, and is never 0. */
export function figuresOf(point: PointResult): ModelFigure[] {
  const statistics = ['mean' as const, ...percentilesAt([point])];
  const metrics = OPERATIONS_AND_ALL.flatMap((op) => statistics.map((statistic) => ({ op, statistic })));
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

export function settingLabel({ set }: PointResult): string {
  return labelText(formatSetting(set)) || 'no sweep';
}

/** The page of a sweep's finished points. It can be large, so it is made between points, and not for each scrape. */
export async function renderFinishedPoints(result: Result): Promise<Buffer> {
  const registry = new Registry();
  const gauge = (name: string, help: string, labels: string[]): Gauge =>
    new Gauge({ name, help, labelNames: [...POINT_LABELS, ...labels], registers: [registry] });
  const latency = gauge('kofn_point_latency_seconds', 'Latency of a finished point.', ['op', 'statistic', 'source']);
  const stable = gauge('kofn_point_stable', '1 for a finished point with a steady state, and else 0.', []);
  const optimum = gauge('kofn_point_optimum', '1 for the best point so far, or one tied with it.', ['source', 'rank']);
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
