import type { ObjectiveTerm } from '../../../core/scenario.ts';
import type { Result } from '../../result/types.ts';
import type { Chart } from '../drawing/chart.ts';
import { figureOf, isExact, objectiveOf, operationsOf } from '../figures.ts';
import { isSweep, standingsOf } from '../standing.ts';
import { capitalised, codeName, commonTimeUnit, objectiveName } from '../words.ts';
import { againstSweep, bySource, type Layout, type Measure } from './against-sweep.ts';

export function latencyMeasure(result: Result, terms: ObjectiveTerm[]): Measure {
  const { points } = result;
  const sources = ['formula', 'lower', 'simulated', 'measured'] as const;
  const unit = commonTimeUnit(
    points.flatMap((point) => sources.map((source) => figureOf(point, source, terms)?.value)),
  );
  const exactness = new Set(
    points.filter((point) => figureOf(point, 'formula', terms)).map((point) => isExact(point, terms)),
  );
  return {
    axisLabel: `${objectiveName(terms)} (${unit.name})`,
    unit: unit.seconds,
    figureAt: (point, source) => figureOf(point, source, terms),
    formulaLabel: exactness.size > 1 ? 'formula' : exactness.has(true) ? 'exact formula' : 'approximation',
  };
}

/** Says what the picture leaves out, and what its bars are. */
export function sweepChart(
  name: string,
  subject: string,
  { result, layout }: { result: Result; layout: Layout },
  drawn: Pick<Chart, 'panels' | 'legend'> | null,
): Chart[] {
  if (!drawn) return [];
  const data = drawn.panels.flatMap(({ series, y }) =>
    series.flatMap(({ data, form }) => data.map((datum) => ({ ...datum, form, top: y.domain[1] }))),
  );
  const isPartial = drawn.panels.length > 1 && drawn.panels.length < layout.groups.length;
  const notes = [
    `${result.experiment.name}.`,
    data.some(({ form, low }) => !form && low !== undefined) && 'Bars are 95% intervals.',
    data.some(({ y = 0, top }) => y > top) && 'Loose upper bounds run off the top.',
    isPartial && `${drawn.panels.length} of ${layout.groups.length} settings are shown.`,
  ];
  const title = capitalised(isSweep(result) ? `${subject} against ${layout.axis.label}` : subject);
  return [{ name, title, caption: notes.filter(Boolean).join(' '), ...drawn }];
}

/** The objective against the swept value; then by setting, and for reads and writes apart, where those add something. */
export function latencyCharts(result: Result, sweepLayout: Layout): Chart[] {
  const only = [{ value: 0, label: codeName(result.points[0].layout) }];
  const layout = isSweep(result) ? sweepLayout : { ...sweepLayout, axis: { ...sweepLayout.axis, ticks: only } };
  const sweep = { result, layout };
  const terms = objectiveOf(result);
  const measure = { ...latencyMeasure(result, terms), standings: standingsOf(result) };
  const main = againstSweep(layout, measure);
  const hasBounds = result.points.some((point) => figureOf(point, 'lower', terms) ?? figureOf(point, 'upper', terms));
  const needsPanels = main?.legend && (hasBounds || result.points.some((point) => point.measured));
  const operations = operationsOf(result.points);
  const apart = (operations.length > 1 ? operations : [])
    .filter((op) => terms.length > 1 || op !== terms[0].op)
    .flatMap((op) => {
      const own = [{ op, statistic: (terms.find((term) => term.op === op) ?? terms[0]).statistic, weight: 1 }];
      return sweepChart(`latency-${op}`, objectiveName(own), sweep, againstSweep(layout, latencyMeasure(result, own)));
    });
  return [
    ...sweepChart('latency', objectiveName(terms), sweep, main),
    ...sweepChart('latency-panels', objectiveName(terms), sweep, needsPanels ? bySource(layout, measure) : null),
    ...apart,
  ];
}
