import { capitalised } from '../../base/text.ts';
import type { Result } from '../../result/schema.ts';
import type { Chart } from './drawing/chart.ts';
import { drawChart } from './drawing/svg.ts';
import { modelErrorNote } from './model-error.ts';
import { layoutOf } from './plots/against-sweep.ts';
import { copiesCharts } from './plots/copies.ts';
import { breakdownCharts, inSystemCharts, priceCharts } from './plots/costs.ts';
import { distributionCharts } from './plots/distributions.ts';
import { frontierCharts } from './plots/frontier.ts';
import { gainCharts } from './plots/gain.ts';
import { latencyCharts } from './plots/latency.ts';
import { nodeCharts } from './plots/nodes.ts';
import { optimumCharts } from './plots/optimum.ts';
import { rebuildCharts } from './plots/rebuild.ts';
import { sizeCharts } from './plots/sizes.ts';
import { timelineCharts } from './plots/timeline.ts';

export interface DrawnChart {
  name: string;
  title: string;
  svg: string;
}

/** Every chart that the result has figures for. */
export function describeCharts(result: Result): Chart[] {
  if (result.points.length === 0) return [];
  const layout = layoutOf(result);
  const error = modelErrorNote(result.points);
  const ofLatency = [
    ...latencyCharts(result, layout),
    ...optimumCharts(result),
    ...copiesCharts(result),
    ...gainCharts(result),
    ...frontierCharts(result),
    ...distributionCharts(result),
    ...timelineCharts(result),
    ...rebuildCharts(result),
    ...sizeCharts(result),
  ].map((chart) => (error ? { ...chart, notes: [...chart.notes, `${capitalised(error)}.`] } : chart));
  return [
    ...ofLatency,
    ...priceCharts(result, layout),
    ...nodeCharts(result),
    ...inSystemCharts(result, layout),
    ...breakdownCharts(result),
  ].map((chart) => ({ ...chart, origin: result.experiment.name }));
}

/** Each chart as a standalone SVG. */
export function chartsOf(result: Result): DrawnChart[] {
  return describeCharts(result).map((chart) => ({ name: chart.name, title: chart.title, svg: drawChart(chart).text }));
}
