import { Gauge, type Registry } from 'prom-client';
import type { Metric } from '../../core/scenario.ts';

/** One latency figure of one point, and where it comes from, such as `lower` or `simulated`. */
export interface ModelFigure extends Metric {
  source: string;
  seconds: number;
}

export class ModelGauge {
  private readonly gauge: Gauge;

  constructor(registry: Registry) {
    this.gauge = new Gauge({
      name: 'kofn_model_latency_seconds',
      help: 'What formulas and simulation expect of the running point.',
      labelNames: ['op', 'statistic', 'source'],
      registers: [registry],
    });
  }

  show(figures: ModelFigure[]): void {
    this.gauge.reset();
    for (const { seconds, ...labels } of figures) this.gauge.set(labels, seconds);
  }
}
