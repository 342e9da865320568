import { capitalised } from '../../../base/text.ts';
import { type Figure, type FigureSource, hasErrors, SOURCES_BY_TRUST } from '../../../result/figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { type Axis, axisFor } from '../drawing/axis.ts';
import { type Chart, type Datum, omission, type Panel, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS, type Look, MAX_SERIES, seriesLook } from '../drawing/looks.ts';
import { conditionKeysOf, type Standing } from '../standing.ts';
import { layOut, type SweepLayout } from './sweep-layout.ts';

/** Something to draw against the swept value. */
export interface Measure {
  axisLabel: string;
  /** Figures are divided by this. */
  unit: number;
  figureAt(point: PointResult, source: FigureSource): Figure | null;
  formulaLabel?: string;
  /** On how far the formula's figures can be trusted. */
  formulaNote?: string | false;
  standings?: Map<PointResult, Standing | undefined>;
}

export type PointLayout = SweepLayout<PointResult>;
type Drawn = Pick<Chart, 'panels' | 'legend'> & Partial<Pick<Chart, 'notes'>>;

export const MAX_PANELS = 24;
export const STANDING_LABELS: Record<Standing, string> = { best: 'optimum', tied: 'tied with it' };
export const CENTRAL_SOURCES = ['formula', 'simulated', 'measured', 'estimate'] as const;

const SHIFTS: Partial<Record<FigureSource, number>> = { measured: 7, estimate: -7 };

export function layoutOf(result: Result): PointLayout {
  return layOut(result.points, conditionKeysOf(result));
}

export function datumOf(x: number, figure: Figure | null, unit: number): Datum {
  if (!figure) return { x };
  const [low, high] = figure.ci95?.map((end) => Math.max(end, figure.value / 1000) / unit) ?? [];
  return { x, y: figure.value / unit, low, high };
}

function dataOf(layout: PointLayout, points: PointResult[], measure: Measure, source: FigureSource): Datum[] {
  const data = points.map((point) => datumOf(layout.xOf(point.set), measure.figureAt(point, source), measure.unit));
  return data.some(({ y }) => y !== undefined) ? data : [];
}

/** Bounds and intervals can be arbitrarily loose, so they may run off the axis. */
function verticalAxis(layout: PointLayout, points: PointResult[], measure: Measure, withBounds: boolean): Axis | null {
  const central = CENTRAL_SOURCES.flatMap((source) => dataOf(layout, points, measure, source));
  const [lower, upper] = (['lower', 'upper'] as const).map((bound) =>
    withBounds ? dataOf(layout, points, measure, bound).map(({ y }) => y) : [],
  );
  const values = central.length > 0 ? central.map(({ y }) => y) : lower;
  const loose = [...central.flatMap(({ low, high }) => [low, high]), ...lower, ...upper];
  return values.length + loose.length > 0 ? axisFor(measure.axisLabel, values, loose) : null;
}

function sourceSeries(
  layout: PointLayout,
  points: PointResult[],
  measure: Measure,
  source: FigureSource,
  look: Look,
): Series {
  const data = dataOf(layout, points, measure, source);
  if (layout.isOrdered || !look.line) return { look, data };
  const symbol = !look.symbol && { ...LOOKS.formulaPoint, color: look.color };
  return { look: { ...look, line: undefined, ...symbol }, data };
}

function boundSeries(layout: PointLayout, points: PointResult[], measure: Measure): Series[] {
  const [lower, upper] = (['lower', 'upper'] as const).map((bound) => dataOf(layout, points, measure, bound));
  const between = lower.map(({ x, y }, index) => ({ x, low: y, high: upper[index]?.y }));
  const hasBand = between.some(({ low, high }) => low !== undefined && high !== undefined);
  const data = hasBand ? between : [];
  const edge = (name: 'lower' | 'upper', bounds: Datum[]): Series => ({
    label: hasBand ? undefined : lower.length > 0 && upper.length > 0 ? 'formula bounds' : `${name} bound`,
    look: LOOKS.bound,
    data: layout.isOrdered ? bounds : bounds.flatMap(({ x, y }) => [{ x: x - 0.25, y }, { x: x + 0.25, y }, { x }]),
  });
  const band: Series = layout.isOrdered
    ? { form: 'band', look: LOOKS.bounds, data }
    : { form: 'blocks', look: LOOKS.bounds, data: data.map((at) => ({ ...at, x: at.x - 0.25, toX: at.x + 0.25 })) };
  return [{ ...band, label: 'between the bounds' }, edge('lower', lower), edge('upper', upper)];
}

/** Rings around the optimum and its ties, on the figure that ranked them. */
function standingSeries(layout: PointLayout, points: PointResult[], measure: Measure, shifts: typeof SHIFTS): Series[] {
  return (['best', 'tied'] as const).flatMap((standing) =>
    points
      .filter((point) => measure.standings?.get(point) === standing)
      .flatMap((point) => {
        const source = SOURCES_BY_TRUST.find((name) => measure.figureAt(point, name));
        if (!source) return [];
        const { x, y } = datumOf(layout.xOf(point.set), measure.figureAt(point, source), measure.unit);

        const look = points.length > 16 && standing === 'tied' ? { ...LOOKS.tied, radius: 5 } : LOOKS[standing];
        return [{ label: STANDING_LABELS[standing], look, data: [{ x, y }], shift: shifts[source] }];
      }),
  );
}

function flagSeries(layout: PointLayout, points: PointResult[], color?: string): Series[] {
  const flags = (label: string, look: Look, flagged: PointResult[]): Series => ({
    ...(color ? { look: { ...look, color } } : { look, label }),
    form: 'flags',
    data: flagged.map(({ set }) => ({ x: layout.xOf(set) })),
  });
  const unstable = points.filter(({ stable }) => !stable);
  const excluded = points.filter((point) => point.stable && !hasErrors(point) && point.excludedBy?.length);
  return [
    flags('unstable', LOOKS.unstable, unstable),
    flags('with errors', LOOKS.errors, points.filter(hasErrors)),
    flags('outside the constraints', LOOKS.excluded, excluded),
  ];
}

/** A panel for each group, with every source and the bounds. */
export function bySource(layout: PointLayout, measure: Measure): Drawn | null {
  const points = layout.groups.flatMap(({ rows }) => rows);
  const shared = verticalAxis(layout, points, measure, true);
  if (!shared) return null;
  // Groups so far apart that they need a log scale would each look flat on it.
  const hasOwnScales = layout.groups.length > 1 && shared.log === true;
  const withOptimum = layout.groups.filter(({ rows }) => rows.some((row) => measure.standings?.get(row) === 'best'));
  const panels = spread(layout.groups, MAX_PANELS, withOptimum.length > MAX_PANELS ? [] : withOptimum).map(
    ({ label, rows }): Panel => {
      const shifts = rows.length <= 16 && layout.groups.length === 1 ? SHIFTS : {};
      const sources = CENTRAL_SOURCES.map((source) => ({
        ...sourceSeries(layout, rows, measure, source, LOOKS[source]),
        label: source === 'formula' ? (measure.formulaLabel ?? source) : source,
        shift: shifts[source],
      }));
      const y = (hasOwnScales && verticalAxis(layout, rows, measure, true)) || shared;
      const marks = [...standingSeries(layout, rows, measure, shifts), ...flagSeries(layout, rows)];
      return { title: label, x: layout.axis, y, series: [...boundSeries(layout, rows, measure), ...sources, ...marks] };
    },
  );
  return {
    panels,
    notes: [
      measure.formulaNote ?? false,
      hasOwnScales && 'Each panel has its own scale.',
      omission(panels.length, layout.groups.length, 'settings'),
    ],
  };
}

/** One panel, with a colour for each group. Bounds are left out: their bands would bury one another. */
function byGroup(layout: PointLayout, measure: Measure): Drawn | null {
  const points = layout.groups.flatMap(({ rows }) => rows);
  const sources = CENTRAL_SOURCES.filter((source) => dataOf(layout, points, measure, source).length > 0);
  const y = verticalAxis(layout, points, measure, false);
  if (!y || layout.groups.length > MAX_SERIES) return null;
  const main = sources.includes('simulated') ? 'simulated' : sources[0];
  const lookOf = (source: (typeof sources)[number], { color, symbol }: Look): Look => {
    if (source === main) return { color, symbol, line: 'solid' };
    if (source === 'formula') return { color, line: 'dashed' };
    return source === 'measured'
      ? { color, symbol: 'square', hollow: true }
      : { color, symbol: 'plus', hollow: true, radius: 5 };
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
      ...standingSeries(layout, rows, measure, {}).map((ring) => ({
        ...ring,
        label: undefined,
        look: { ...ring.look, color: seriesLook(index).color },
      })),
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
  return {
    panels: [{ x: layout.axis, y, series }],
    legend,
    notes: [sources.includes('formula') && (measure.formulaNote ?? false)],
  };
}

/** The clearest single picture: groups over one another where they are few, else a panel each. */
export function againstSweep(layout: PointLayout, measure: Measure): Drawn | null {
  return (layout.groups.length > 1 ? byGroup(layout, measure) : null) ?? bySource(layout, measure);
}

function notesOn(panels: Panel[]): Chart['notes'] {
  const points = panels.flatMap(({ series, y }) =>
    series.flatMap(({ data, form }) => (form ? [] : data.map((datum) => ({ ...datum, top: y.domain[1] })))),
  );
  return [
    points.some(({ low }) => low !== undefined) && 'Bars are 95% intervals.',
    points.some(({ y = 0, top }) => y > top) && 'Loose upper bounds run off the top.',
  ];
}

export function sweepChart(name: string, subject: string, layout: PointLayout, drawn: Drawn | null): Chart[] {
  if (!drawn) return [];
  const notes = [...notesOn(drawn.panels), ...(drawn.notes ?? [])];
  return [{ ...drawn, name, title: capitalised(`${subject} against ${layout.axis.label}`), notes }];
}
