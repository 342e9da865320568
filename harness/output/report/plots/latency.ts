import type { ObjectiveTerm } from '../../../../core/scenario.ts';
import { type DisplayUnit, formatIn } from '../../../base/format.ts';
import { capitalised } from '../../../base/text.ts';
import { figureOf, hasErrors, objectiveOf, objectiveUnit, operationsOf } from '../../../result/figures.ts';
import { isExact } from '../../../result/formula-figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { codeName, objectiveName } from '../../../result/words.ts';
import { approximationNote } from '../approximations.ts';
import { type Axis, axisFor } from '../drawing/axis.ts';
import type { Chart, Panel, Series } from '../drawing/chart.ts';
import { LOOKS } from '../drawing/looks.ts';
import { isLatency, rebuildTermsBeside } from '../rebuilds.ts';
import { isSweep, standingsOf } from '../standing.ts';
import {
  againstSweep,
  bySource,
  CENTRAL_SOURCES,
  type Measure,
  type PointLayout,
  sweepChart,
} from './against-sweep.ts';

export function latencyMeasure({ points }: Result, terms: ObjectiveTerm[]): Measure {
  const unit = objectiveUnit(points, terms);
  const withFormula = points.filter((point) => figureOf(point, 'formula', terms));
  const exactness = new Set(withFormula.map((point) => isExact(point, terms)));
  return {
    axisLabel: `${objectiveName(terms)} (${unit.name})`,
    unit: unit.seconds,
    figureAt: (point, source) => figureOf(point, source, terms),
    formulaLabel:
      exactness.size > 1 ? 'formula, in part approximate' : exactness.has(true) ? 'exact formula' : 'approximation',
    formulaNote: approximationNote(points, terms),
  };
}

/** The objective's statistic for reads alone and for writes alone, where there are both. */
function termsApart(result: Result, terms: ObjectiveTerm[]): ObjectiveTerm[] {
  const operations = operationsOf(result.points);
  const latencies = terms.filter((term) => isLatency([term]));
  return (operations.length > 1 && latencies.length > 0 ? operations : [])
    .filter((op) => terms.length > 1 || op !== terms[0].op)
    .map((op) => ({ ...(latencies.find((term) => term.op === op) ?? latencies[0]), op, weight: 1 }));
}

/** The objective against the swept value; then by setting, by operation and for a rebuild, where those add something. */
export function latencyCharts(result: Result, layout: PointLayout): Chart[] {
  const terms = objectiveOf(result);
  if (!isSweep(result))
    return sourceCharts(result.points[0], [terms, ...termsApart(result, terms).map((term) => [term])]);
  const measure = { ...latencyMeasure(result, terms), standings: standingsOf(result) };
  const main = againstSweep(layout, measure);
  const isOverlaid = layout.groups.length > 1 && main?.panels.length === 1;
  const hasMore = result.points.some((point) =>
    (['lower', 'upper', 'measured'] as const).some((source) => figureOf(point, source, terms)),
  );
  const panels = isOverlaid && hasMore ? bySource(layout, measure) : null;
  const chartOf = (name: string, term: ObjectiveTerm): Chart[] =>
    sweepChart(name, objectiveName([term]), layout, againstSweep(layout, latencyMeasure(result, [term])));
  return [
    ...sweepChart('latency', objectiveName(terms), layout, main),
    ...sweepChart('latency-panels', objectiveName(terms), layout, panels),
    ...termsApart(result, terms).flatMap((term) => chartOf(`latency-${term.op}`, term)),
    ...rebuildTermsBeside(result).flatMap((term) => chartOf(`rebuild-${term.recovery}`, term)),
  ];
}

const ROW_PIXELS = 34;

function sourcesPanel(point: PointResult, terms: ObjectiveTerm[], unit: DisplayUnit): Panel[] {
  const scaled = (seconds: number): number => seconds / unit.seconds;
  const rows = CENTRAL_SOURCES.flatMap((source) => {
    const figure = figureOf(point, source, terms);
    return figure ? [{ source, ...figure }] : [];
  });
  const [lower, upper] = (['lower', 'upper'] as const).map((bound) => figureOf(point, bound, terms)?.value);
  if (rows.length === 0) return [];
  const height: Axis['domain'] = [0.5 - rows.length, 0.5];
  const band = lower && upper ? [{ x: scaled(lower), toX: scaled(upper) }] : [];
  const edge = (label: string, seconds?: number): Series => ({
    label: band.length > 0 ? undefined : label,
    look: LOOKS.bound,
    data: seconds ? height.map((y) => ({ x: scaled(seconds), y })) : [],
  });
  const marks = rows.flatMap(({ source, value, ci95 }, row): Series[] => {
    const look = source === 'formula' ? LOOKS.formulaPoint : LOOKS[source];
    return [
      { look: { color: look.color, line: 'solid' }, data: (ci95 ?? []).map((end) => ({ x: scaled(end), y: -row })) },
      {
        look: { ...look, line: undefined, radius: 5 },
        data: [{ x: scaled(value), y: -row, note: formatIn(value, unit) }],
      },
    ];
  });
  // From zero, and with room for the highest figure's label.
  const held = [0, ...rows.flatMap(({ value, ci95 }) => [1.12 * value, ci95?.[1] ?? value])].map(scaled);
  const loose = [lower, upper].map((bound) => bound && scaled(bound));
  return [
    {
      x: axisFor(`${objectiveName(terms)} (${unit.name})`, held, loose),
      y: {
        label: '',
        domain: height,
        ticks: rows.map(({ source }, row) => ({
          value: -row,
          label: source === 'formula' && !isExact(point, terms) ? 'approximation' : source,
        })),
      },
      series: [
        { label: 'between the bounds', form: 'blocks', look: LOOKS.bounds, data: band },
        edge('lower bound', lower),
        edge('upper bound', upper),
        ...marks,
      ],
      height: ROW_PIXELS * rows.length + 10,
    },
  ];
}

/** The latency chart of a single point: a row for each source, and a panel for each of the figures. */
function sourceCharts(point: PointResult, figures: ObjectiveTerm[][]): Chart[] {
  // Latencies share a unit, which is not that of a rebuild's length.
  const unitOf = (terms: ObjectiveTerm[]): DisplayUnit =>
    objectiveUnit([point], isLatency(figures[0]) ? figures[0] : terms);
  const panels = figures.flatMap((terms) => sourcesPanel(point, terms, unitOf(terms)));
  const title = capitalised(`${objectiveName(figures[0])} with ${codeName(point.layout)}`);
  const notes = [
    Boolean(point.simulated ?? point.measured) && 'Bars are 95% intervals.',
    approximationNote([point], figures[0]),
    hasErrors(point) && figures.some(isLatency) && 'Requests that failed or timed out are left out.',
  ];
  return panels.length > 0 ? [{ name: 'latency', title, notes, panels, stacked: true }] : [];
}
