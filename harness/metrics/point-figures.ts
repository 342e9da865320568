import type { Metric, Scenario } from '../../core/scenario.ts';
import type { ModelFigure } from '../../services/metrics/model-gauge.ts';
import { type FigureSource, metricFigure } from '../report/figures.ts';
import type { PointResult } from '../result/types.ts';
import { predictedPoint } from '../sweep/point-result.ts';

const SOURCES: FigureSource[] = ['lower', 'upper', 'formula', 'simulated', 'measured', 'twin', 'estimate'];
const METRICS: Metric[] = (['read', 'write', 'all'] as const).flatMap((op) =>
  (['mean', 'p50', 'p99'] as const).map((statistic) => ({ op, statistic })),
);

/** The same figures as the report's. One that a point lacks is left out, and is never 0. */
export function figuresOf(point: PointResult): ModelFigure[] {
  return SOURCES.flatMap((source) =>
    METRICS.flatMap((metric) => {
      const figure = metricFigure(point, source, metric);
      return figure === null ? [] : [{ ...metric, source, seconds: figure.value }];
    }),
  );
}

export function predictedFigures(scenario: Scenario): ModelFigure[] {
  return figuresOf(predictedPoint({ set: {}, scenario }));
}
