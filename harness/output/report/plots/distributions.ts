import { shareBeyond } from '../../../../core/percentiles.ts';
import type { Metric } from '../../../../core/scenario.ts';
import { commonTimeUnit, type DisplayUnit, formatCount } from '../../../base/format.ts';
import {
  type FigureSource,
  metricFigure,
  operationsOf,
  percentilesAt,
  SUMMARY_SOURCES,
} from '../../../result/figures.ts';
import { isExact } from '../../../result/formula-figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { hasUnplayedDelay } from '../../../result/settings.ts';
import { approximationNote } from '../approximations.ts';
import { type Axis, extentOf, percentLabel } from '../drawing/axis.ts';
import { type Chart, type Panel, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS, seriesLook } from '../drawing/looks.ts';
import { hasRebuild } from '../rebuilds.ts';
import { type Focus, focusOn, OBSERVED } from './sweep-layout.ts';

type Tail = [seconds: number, share: number][];

const MAX_CURVES = 6;
/** A curve stops here: beyond, it would only trace single requests. */
const MIN_SLOWER_REQUESTS = 3;
const MAX_VERTICES = 300;
/** The tail's chart ends here, unless the experiment names a rarer percentile. */
const USUAL_LEAST_SHARE = 1e-4;

function tailOf(point: PointResult, source: (typeof SUMMARY_SOURCES)[number], op: Metric['op']): Tail {
  const tails = source === 'twin' ? point.detail?.measured?.twinTails : point.detail?.[source]?.tails;
  const requests = point[source]?.[op]?.count ?? 0;
  return (tails?.[op] ?? []).filter(([, share]) => share * requests >= MIN_SLOWER_REQUESTS);
}

function tailsOf(point: PointResult, op: Metric['op']): Tail {
  return SUMMARY_SOURCES.flatMap((source) => tailOf(point, source, op));
}

/** Latency along x, and the share of requests slower than it along y. */
function dataOf(tail: Tail, unit: DisplayUnit): Series['data'] {
  return spread(tail, MAX_VERTICES).map(([seconds, share]) => ({ x: seconds / unit.seconds, y: share }));
}

function marksOf(point: PointResult, source: FigureSource, op: Metric['op']): Tail {
  return percentilesAt([point]).flatMap((statistic): Tail => {
    const figure = metricFigure(point, source, { op, statistic });
    return figure ? [[figure.value, shareBeyond(statistic)]] : [];
  });
}

/** A result of the first release has only its twin's percentiles. */
function twinSeries(point: PointResult, op: Metric['op'], unit: DisplayUnit): Series {
  const curve = tailOf(point, 'twin', op);
  if (curve.length > 0) return { label: 'twin', look: LOOKS.twin, data: dataOf(curve, unit) };
  const requests = point.twin?.[op]?.count ?? 0;
  const marks = marksOf(point, 'twin', op).filter(([, share]) => share * requests >= MIN_SLOWER_REQUESTS);
  return { label: 'twin', look: { color: LOOKS.twin.color, symbol: 'plus', hollow: true }, data: dataOf(marks, unit) };
}

/** Every source of one point. */
function seriesBySource(point: PointResult, op: Metric['op'], unit: DisplayUnit, isAlone: boolean): Series[] {
  const [simulated, measured] = OBSERVED.map((source) => dataOf(tailOf(point, source, op), unit));
  const isFormulaExact = percentilesAt([point]).every(
    (statistic) => !metricFigure(point, 'formula', { op, statistic }) || isExact(point, [{ op, statistic, weight: 1 }]),
  );
  return [
    {
      label: 'simulated',
      look: { color: LOOKS.simulated.color, line: point.measured ? 'dashed' : 'solid' },
      data: simulated,
    },
    { label: 'measured', look: { color: LOOKS.measured.color, line: 'solid' }, data: measured },
    twinSeries(point, op, unit),
    { label: 'estimate', look: LOOKS.estimate, data: dataOf(marksOf(point, 'estimate', op), unit) },
    {
      label: isFormulaExact ? 'exact formula' : 'approximation',
      look: isFormulaExact ? LOOKS.formulaPoint : { ...LOOKS.formulaPoint, color: COLORS.grey, broken: true },
      // A caption has room for the error of one point's approximation only.
      data: isFormulaExact || isAlone ? dataOf(marksOf(point, 'formula', op), unit) : [],
    },
  ];
}

/** The simulated curve of each point. */
function seriesByPoint({ points, nameOf }: Focus, op: Metric['op'], unit: DisplayUnit): Series[] {
  return points.map((point, index) => ({
    label: nameOf(point),
    look: { color: seriesLook(index).color, line: 'solid' },
    data: dataOf(tailOf(point, 'simulated', op), unit),
  }));
}

/** An axis out to where each curve falls below `share`; logarithmic if one curve would crush the others. */
function latencyAxis(series: Series[], share: number, unit: DisplayUnit): Axis {
  const reach = (limit: number): number[] =>
    series.flatMap(({ data }) => (data.find(({ y = 0 }) => y <= limit) ?? data.at(-1))?.x ?? []);
  const [[fastest], [lowestMedian], [, end]] = [0.99, 0.5, share].map((limit) => extentOf(reach(limit)) ?? [1, 1]);
  const log = fastest > 0 && end / lowestMedian > 40 * -Math.log10(share);
  return { label: `latency (${unit.name})`, log, domain: [log ? fastest : 0, 1.03 * end] };
}

/** The series of a few panels, which share their axes. */
interface Group {
  unit: DisplayUnit;
  panels: Pick<Panel, 'title' | 'series'>[];
}

/** Symbols are not clipped, so one beyond the axis would land on the next panel. */
function within({ domain: [low, high] }: Axis, series: Series): Series {
  return series.look.line ? series : { ...series, data: series.data.filter(({ x }) => low <= x && x <= high) };
}

/** `leastShare` is as far out as the chart may go. */
function tailPanels({ panels, unit }: Group, leastShare: number): Panel[] {
  const positive = panels.map(({ title, series }) => ({
    title,
    series: series.map((one) => ({ ...one, data: one.data.filter(({ x, y = 0 }) => y > 0 && x > 0) })),
  }));
  const all = positive.flatMap(({ series }) => series);
  const [rarest] = extentOf(all.flatMap(({ data }) => data.map(({ y }) => y))) ?? [0.01];
  const floor = Math.min(0.1, 10 ** Math.floor(Math.log10(Math.max(leastShare, rarest))));
  const x = latencyAxis(all, floor, unit);
  const y: Axis = { label: 'requests slower than this', log: true, domain: [floor, 1.1], format: percentLabel };
  return positive.map(({ title, series }) => ({ title, x, y, series: series.map((one) => within(x, one)) }));
}

function cdfPanels({ panels, unit }: Group): Panel[] {
  const all = panels.flatMap(({ series }) => series);
  const x = latencyAxis(all, 0.005, unit);
  const y: Axis = { label: 'requests done by then', domain: [0, 1.02], format: percentLabel };
  const flipped = (one: Series): Series => ({
    ...one,
    data: within(x, one).data.map((at) => ({ x: at.x, y: 1 - (at.y ?? 0) })),
  });
  return panels.map(({ title, series }) => ({ title, x, y, series: series.map(flipped) }));
}

/** Why a measured curve may lie far from the simulated one, and the model still be right. */
function liveNotes(result: Result, points: PointResult[]): Chart['notes'] {
  const counts = extentOf(points.map(({ measured }) => measured?.all?.count));
  if (!counts) return [];
  const requests = [...new Set(counts.map(formatCount))].join(' to ');
  const hasDelay = points.some((point) => hasUnplayedDelay(result, point));
  return [
    `A measured curve rests on ${requests} requests, and slow ones come in bursts, so its tail depends on the few bursts that the run met.`,
    points.some(({ twin }) => twin) &&
      `The twin simulates those very requests, so judge the model by the gap between measured and twin. The gap between twin and simulated is chance${hasDelay ? ', and the simulated network delay' : ''}.`,
  ];
}

export function distributionCharts(result: Result): Chart[] {
  const operations = operationsOf(result.points);
  const hasTail = (point: PointResult): boolean => operations.some((op) => tailsOf(point, op).length > 0);
  const isLive = result.points.some((point) => point.measured && hasTail(point));
  const focus = focusOn(result, MAX_CURVES, (point) => hasTail(point) && (!isLive || point.measured));
  const { points, nameOf } = focus;
  if (points.length === 0) return [];
  const isAlone = points.length === 1;
  const groups = operations.map((op): Group => {
    const unit = commonTimeUnit(points.flatMap((point) => tailsOf(point, op)).map(([seconds]) => seconds));
    const titleOf = (name = ''): string => [name, operations.length > 1 && `${op}s`].filter(Boolean).join(': ');
    // Three curves for each of several points would bury one another, so live points get a panel each.
    const panels =
      isLive || isAlone
        ? points.map((point) => ({
            title: titleOf(isAlone ? '' : nameOf(point)),
            series: seriesBySource(point, op, unit, isAlone),
          }))
        : [{ title: titleOf(), series: seriesByPoint(focus, op, unit) }];
    return { unit, panels: panels.filter(({ series }) => series.some(({ data }) => data.length > 0)) };
  });
  const subject = isAlone ? nameOf(points[0]) && `${nameOf(points[0])}.` : !isLive && 'Simulated.';
  const errors = operations.map((op) => isAlone && approximationNote(points, [{ op, statistic: 'p99', weight: 1 }]));
  const errorNotes = errors.map((note, index) => note && `At the p99 of ${operations[index]}s, t${note.slice(1)}`);
  const extent = points.some(hasRebuild) && 'Of the whole run, before the rebuild as well as during it.';
  const notes = [subject, extent, ...liveNotes(result, points), ...errorNotes, focus.note];
  const leastShare = Math.min(USUAL_LEAST_SHARE, ...percentilesAt(points).map(shareBeyond));
  const tails = groups.flatMap((group) => tailPanels(group, leastShare));
  return [
    { name: 'tails', title: 'Tail of the latency', notes, panels: tails },
    { name: 'cdf', title: 'Distribution of the latency', notes, panels: groups.flatMap(cdfPanels) },
  ];
}
