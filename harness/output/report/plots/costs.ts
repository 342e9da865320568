import { byteUnitFor, commonTimeUnit } from '../../../base/format.ts';
import { type Figure, type FigureSource, metricFigure, operationsOf } from '../../../result/figures.ts';
import { formulasFor } from '../../../result/formula-figures.ts';
import type { Breakdown, PointResult, Price, Result } from '../../../result/schema.ts';
import { extentOf } from '../drawing/axis.ts';
import type { Chart, Panel, Series } from '../drawing/chart.ts';
import { COLORS, MAX_SERIES } from '../drawing/looks.ts';
import { isSweep } from '../standing.ts';
import { BREAKDOWN_PARTS } from '../tables/costs.ts';
import { againstSweep, type PointLayout, sweepChart } from './against-sweep.ts';
import { focusOn, OBSERVED, valuesLabel, varyingKeysOf } from './sweep-layout.ts';

function bare(value: number | null | undefined): Figure | null {
  return value == null ? null : { value, ci95: null };
}

function isObserved(source: FigureSource): source is 'simulated' | 'measured' {
  return source === 'simulated' || source === 'measured';
}

export function priceCharts(result: Result, layout: PointLayout): Chart[] {
  if (!isSweep(result) || layout.groups.length > MAX_SERIES) return [];
  const priceAt = (point: PointResult, source: FigureSource): Price | null | undefined =>
    isObserved(source) ? point.detail?.[source]?.price : null;
  const highest = (key: keyof Price): number =>
    extentOf(result.points.flatMap((point) => OBSERVED.map((source) => priceAt(point, source)?.[key])))?.[1] ?? 0;
  const bytes = byteUnitFor(highest('bytesPerRequest'));
  const parts: [keyof Price, string, number][] = [
    ['utilisation', 'node utilisation (%)', 0.01],
    ['cancelledWork', 'cancelled work (%)', 0.01],
    ['bytesPerRequest', `${bytes.name} moved per request`, bytes.bytes],
  ];
  const drawn = parts
    .filter(([key]) => highest(key) > 0)
    .flatMap(([key, axisLabel, unit]) => {
      const figureAt = (point: PointResult, source: FigureSource): Figure | null => bare(priceAt(point, source)?.[key]);
      const one = againstSweep(layout, { axisLabel, unit, figureAt });
      // From zero, so that noise in a constant price does not look like a trend.
      const y = { label: axisLabel, domain: [0, (1.1 * highest(key)) / unit] as [number, number] };
      return one ? [{ ...one, panels: one.panels.map((panel) => ({ ...panel, y })) }] : [];
    });
  const panels = drawn.flatMap((one) => one.panels);
  return sweepChart('price', 'price', layout, drawn[0] ? { ...drawn[0], panels } : null);
}

function inSystemAt(point: PointResult, source: FigureSource): Figure | null {
  if (isObserved(source)) return bare(point.detail?.[source]?.meanInSystem);
  if (source !== 'formula') return null;
  const metric = { op: 'all', statistic: 'mean' } as const;
  const best = metricFigure(point, 'formula', metric);
  return bare(formulasFor(point, metric).find(({ mean }) => mean === best?.value)?.meanInSystem);
}

export function inSystemCharts(result: Result, layout: PointLayout): Chart[] {
  if (!isSweep(result)) return [];
  const drawn = againstSweep(layout, { axisLabel: 'requests', unit: 1, figureAt: inSystemAt });
  return sweepChart('in-system', 'mean number of requests in the system', layout, drawn);
}

const MAX_BARS = 12;
const BAR_PIXELS = 28;
// Neighbours differ in lightness as well as hue.
const PART_COLORS = [COLORS.ink, COLORS.orange, COLORS.sky, COLORS.blue, COLORS.purple];

function barPanel(bars: { label: string; breakdown: Breakdown }[], axisLabel: string): Panel {
  const upTo = (breakdown: Breakdown, parts: number): number =>
    BREAKDOWN_PARTS.slice(0, parts).reduce((sum, [part]) => sum + Math.max(0, breakdown[part]), 0);
  const totals = bars.map(({ breakdown }) => upTo(breakdown, BREAKDOWN_PARTS.length));
  const unit = commonTimeUnit(totals);
  const series = BREAKDOWN_PARTS.map(
    ([, label], index): Series => ({
      label,
      look: { color: PART_COLORS[index], fill: 1 },
      form: 'blocks',
      data: bars.map(({ breakdown }, row) => ({
        x: upTo(breakdown, index) / unit.seconds,
        toX: upTo(breakdown, index + 1) / unit.seconds,
        low: -row - 0.34,
        high: -row + 0.34,
      })),
    }),
  );
  return {
    x: { label: `mean time (${unit.name})`, domain: [0, (1.02 * Math.max(...totals)) / unit.seconds] },
    y: {
      label: axisLabel,
      domain: [0.4 - bars.length, 0.5],
      ticks: bars.map(({ label }, row) => ({ value: -row, label })),
    },
    series,
    height: BAR_PIXELS * bars.length + 4,
  };
}

export function breakdownCharts(result: Result): Chart[] {
  const { points, note } = focusOn(result, MAX_BARS, ({ detail }) => detail?.measured);
  const keys = varyingKeysOf(result.points);
  const operations = operationsOf(points);
  const panels = operations.flatMap((op) => {
    const bars = points.flatMap(({ set, detail }) => {
      const breakdown = detail?.measured?.breakdown[op];
      return breakdown ? [{ label: keys.length > 0 ? valuesLabel(set, keys) : '', breakdown }] : [];
    });
    return bars.length > 0
      ? [{ ...barPanel(bars, keys.join(', ')), title: operations.length > 1 ? `${op}s` : undefined }]
      : [];
  });
  const meaning = 'Along the path that ended each request; the parts add up to the measured mean.';
  return panels.length > 0
    ? [{ name: 'breakdown', title: 'Where the measured time went', notes: [meaning, note], panels }]
    : [];
}
