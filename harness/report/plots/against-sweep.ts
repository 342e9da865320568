import type { PointResult, Result } from '../../result/types.ts';
import { type Axis, axisFor } from '../drawing/axis.ts';
import { type Chart, type Datum, type Panel, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS, type Look, MOST_SERIES, seriesLook } from '../drawing/looks.ts';
import { type FigureSource, hasErrors } from '../figures.ts';
import { conditionKeysOf, type Standing } from '../standing.ts';
import type { Figure } from '../words.ts';
import { layOut, type SweepLayout } from './sweep-layout.ts';

/** Something to draw against the swept value. */
export interface Measure {
  axisLabel: string;
  /** Figures are divided by this. */
  unit: number;
  figureAt(point: PointResult, source: FigureSource): Figure | null;
  formulaLabel?: string;
  standings?: Map<PointResult, Standing>;
}

export type Layout = SweepLayout<PointResult>;
type Drawn = Pick<Chart, 'panels' | 'legend'>;

export const MOST_PANELS = 24;
const CENTRAL_SOURCES = ['formula', 'simulated', 'measured', 'estimate'] as const;
const SOURCES_BY_TRUST = ['estimate', 'measured', 'simulated', 'formula'] as const;
const SHIFTS: Partial<Record<FigureSource, number>> = { measured: 7, estimate: -7 };

export function layoutOf(result: Result): Layout {
  return layOut(result.points, conditionKeysOf(result));
}

export function datumOf(x: number, figure: Figure | null, unit: number): Datum {
  if (!figure) return { x };
  const [low, high] = figure.ci95?.map((end) => Math.max(end, figure.value / 1000) / unit) ?? [];
  return { x, y: figure.value / unit, low, high };
}

function dataOf(layout: Layout, points: PointResult[], measure: Measure, source: FigureSource): Datum[] {
  const data = points.map((point) => datumOf(layout.xOf(point.set), measure.figureAt(point, source), measure.unit));
  return data.some(({ y }) => y !== undefined) ? data : [];
}

/** Bounds and intervals can be arbitrarily loose, so they may run off the axis. */
function verticalAxis(layout: Layout, measure: Measure, withBounds: boolean): Axis | null {
  const points = layout.groups.flatMap(({ rows }) => rows);
  const central = CENTRAL_SOURCES.flatMap((source) => dataOf(layout, points, measure, source));
  const [lower, upper] = (['lower', 'upper'] as const).map((bound) =>
    withBounds ? dataOf(layout, points, measure, bound).map(({ y }) => y) : [],
  );
  const values = central.length > 0 ? central.map(({ y }) => y) : lower;
  const loose = [...central.flatMap(({ low, high }) => [low, high]), ...lower, ...upper];
  return values.length + loose.length > 0 ? axisFor(measure.axisLabel, values, loose) : null;
}

function sourceSeries(
  layout: Layout,
  points: PointResult[],
  measure: Measure,
  source: FigureSource,
  look: Look,
): Series {
  const data = dataOf(layout, points, measure, source);
  if (layout.isOrdered || !look.line) return { look, data };
  return { look: { ...look, line: undefined, ...(!look.symbol && { symbol: 'diamond2', hollow: true }) }, data };
}

function boundSeries(layout: Layout, points: PointResult[], measure: Measure): Series[] {
  const [lower, upper] = (['lower', 'upper'] as const).map((bound) => dataOf(layout, points, measure, bound));
  const between = lower.map(({ x, y }, index) => ({ x, low: y, high: upper[index]?.y }));
  const hasBand = between.some(({ low, high }) => low !== undefined && high !== undefined);
  const data = hasBand ? between : [];
  const edge = (name: 'lower' | 'upper', bounds: Datum[]): Series => ({
    label: hasBand ? undefined : lower.length > 0 && upper.length > 0 ? 'formula bounds' : `${name} bound`,
    look: LOOKS[name],
    data: layout.isOrdered ? bounds : bounds.flatMap(({ x, y }) => [{ x: x - 0.25, y }, { x: x + 0.25, y }, { x }]),
  });
  const band: Series = layout.isOrdered
    ? { form: 'band', look: LOOKS.bounds, data }
    : { form: 'blocks', look: LOOKS.bounds, data: data.map((at) => ({ ...at, x: at.x - 0.25, toX: at.x + 0.25 })) };
  return [{ ...band, label: 'between the bounds' }, edge('lower', lower), edge('upper', upper)];
}

/** Rings around the optimum and its ties, on the figure that ranked them. */
function standingSeries(layout: Layout, points: PointResult[], measure: Measure, shifts: typeof SHIFTS): Series[] {
  return (['best', 'tied'] as const).flatMap((standing) =>
    points
      .filter((point) => measure.standings?.get(point) === standing)
      .flatMap((point) => {
        const source = SOURCES_BY_TRUST.find((name) => measure.figureAt(point, name));
        if (!source) return [];
        const { x, y } = datumOf(layout.xOf(point.set), measure.figureAt(point, source), measure.unit);
        const label = standing === 'best' ? 'optimum' : 'tied with it';
        const look = points.length > 30 && standing === 'tied' ? { ...LOOKS.tied, radius: 4 } : LOOKS[standing];
        return [{ label, look, data: [{ x, y }], shift: shifts[source] }];
      }),
  );
}

function flagSeries(layout: Layout, points: PointResult[], color?: string): Series[] {
  const flags = (label: string, look: Look, flagged: PointResult[]): Series => ({
    ...(color ? { look: { ...look, color } } : { look, label }),
    form: 'flags',
    data: flagged.map(({ set }) => ({ x: layout.xOf(set) })),
  });
  const unstable = points.filter(({ stable }) => !stable);
  return [flags('unstable', LOOKS.unstable, unstable), flags('with errors', LOOKS.errors, points.filter(hasErrors))];
}

/** A panel for each group, with every source and the bounds. */
export function bySource(layout: Layout, measure: Measure): Drawn | null {
  const y = verticalAxis(layout, measure, true);
  if (!y) return null;
  const withOptimum = layout.groups.filter(({ rows }) => rows.some((row) => measure.standings?.get(row) === 'best'));
  const panels = spread(layout.groups, MOST_PANELS, withOptimum.length > MOST_PANELS ? [] : withOptimum).map(
    ({ label, rows }): Panel => {
      const shifts = rows.length <= 16 && layout.groups.length === 1 ? SHIFTS : {};
      const sources = CENTRAL_SOURCES.map((source) => ({
        ...sourceSeries(layout, rows, measure, source, LOOKS[source]),
        label: source === 'formula' ? (measure.formulaLabel ?? source) : source,
        shift: shifts[source],
      }));
      const marks = [...standingSeries(layout, rows, measure, shifts), ...flagSeries(layout, rows)];
      return { title: label, x: layout.axis, y, series: [...boundSeries(layout, rows, measure), ...sources, ...marks] };
    },
  );
  return { panels };
}

/** One panel, with a colour for each group. Bounds are left out: their bands would bury one another. */
export function byGroup(layout: Layout, measure: Measure): Drawn | null {
  const points = layout.groups.flatMap(({ rows }) => rows);
  const sources = CENTRAL_SOURCES.filter((source) => dataOf(layout, points, measure, source).length > 0);
  const y = verticalAxis(layout, measure, false);
  if (!y || layout.groups.length > MOST_SERIES) return null;
  const main = sources.includes('simulated') ? 'simulated' : sources[0];
  const lookOf = (source: (typeof sources)[number], { color, symbol }: Look): Look => {
    if (source === main) return { color, symbol, line: 'solid' };
    if (source === 'formula') return { color, line: 'dashed' };
    return source === 'measured' ? { color, symbol: 'square', hollow: true } : { color, symbol: 'times', hollow: true };
  };
  const series = layout.groups.flatMap(({ label, rows }, index) => {
    const shift = layout.isOrdered ? 0 : 7 * (index - (layout.groups.length - 1) / 2);
    const own = sources.map((source) => ({
      ...sourceSeries(layout, rows, measure, source, lookOf(source, seriesLook(index))),
      label: source === main ? label : undefined,
    }));
    const flags = flagSeries(layout, rows, seriesLook(index).color);
    return [
      ...own,
      ...standingSeries(layout, rows, measure, {}).map((ring) => ({ ...ring, label: undefined })),
      ...flags,
    ].map((one) => ({ ...one, shift: one.form === 'flags' ? 5 * (index - (layout.groups.length - 1) / 2) : shift }));
  });
  const key = sources.map((source) => ({
    ...sourceSeries(layout, points, measure, source, lookOf(source, { color: COLORS.grey, symbol: 'circle' })),
    label: source === 'formula' ? (measure.formulaLabel ?? source) : source,
  }));
  const marks = [...standingSeries(layout, points, measure, {}), ...flagSeries(layout, points)];
  const legend = [...key, ...marks].flatMap(({ label, look, data }) =>
    label && data.length > 0 ? [{ label, look }] : [],
  );
  return { panels: [{ x: layout.axis, y, series }], legend };
}

/** The clearest single picture: groups over one another where they are few, else a panel each. */
export function againstSweep(layout: Layout, measure: Measure): Drawn | null {
  return (layout.groups.length > 1 ? byGroup(layout, measure) : null) ?? bySource(layout, measure);
}
