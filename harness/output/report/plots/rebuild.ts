import { maxOf } from '../../../../core/sums.ts';
import { commonTimeUnit } from '../../../base/format.ts';
import type { PointResult, Result, TimelineBin } from '../../../result/schema.ts';
import { type Axis, axisFor } from '../drawing/axis.ts';
import type { Chart, Panel, Series } from '../drawing/chart.ts';
import { COLORS, LOOKS, type Look } from '../drawing/looks.ts';
import { hasRebuild, rebuildsAt, type SourcedRebuild } from '../rebuilds.ts';
import { binCurve, faultSeries, faultsAt, stackedOverTime, timeAxis } from './over-time.ts';
import { focusOn, OBSERVED } from './sweep-layout.ts';

const MAX_POINTS = 4;
const SOURCE_LOOKS: Record<SourcedRebuild['source'], Look> = {
  simulated: { color: COLORS.blue, line: 'solid' },
  measured: { ...LOOKS.measured, line: 'solid', radius: 1.6 },
  twin: LOOKS.twin,
};

/** An outside system shows only when it has ended. */
function progressSeries({ source, progress, startSeconds, seconds }: SourcedRebuild): Series {
  if (progress.length > 0)
    return { label: source, look: SOURCE_LOOKS[source], data: progress.map(([x, share]) => ({ x, y: 100 * share })) };
  const look: Look = { color: SOURCE_LOOKS[source].color, symbol: 'diamond', radius: 5 };
  return { label: `${source} end`, look, data: seconds === null ? [] : [{ x: startSeconds + seconds, y: 100 }] };
}

function latencyPanel(x: Axis, timelines: { source: SourcedRebuild['source']; bins: TimelineBin[] }[]): Panel {
  const unit = commonTimeUnit(timelines.flatMap(({ bins }) => bins.map(({ mean }) => mean)));
  const series = timelines.flatMap(({ source, bins }): Series[] => {
    const [look, tail] = [SOURCE_LOOKS[source], binCurve(bins, 'p99', unit)];
    return [
      { ...tail, label: `${source} ${tail.label}`, look: { color: look.color, line: 'dashed' } },
      { ...binCurve(bins, 'mean', unit), label: source, look },
    ];
  });
  const heights = series.flatMap(({ data }) => data.map(({ y }) => y));
  return { x, y: axisFor(`latency (${unit.name})`, heights), series, height: 160 };
}

function panelsOf(result: Result, point: PointResult, title: string): Panel[] {
  const rebuilds = rebuildsAt(point);
  const [{ startSeconds }] = rebuilds;
  const progress = rebuilds.map(progressSeries);
  const timelines = OBSERVED.flatMap((source) => {
    const bins = point.detail?.[source]?.timeline;
    return bins?.length ? [{ source, bins }] : [];
  });
  const ends = [
    ...progress.flatMap(({ data }) => data.map(({ x }) => x)),
    ...timelines.flatMap(({ bins }) => bins.map(({ toSeconds }) => toSeconds)),
  ];
  const x = timeAxis([0, maxOf([startSeconds, ...ends])]);
  const faults = faultSeries(faultsAt(result, point), x.domain);
  const marks = ({ domain }: Axis): Series[] => [
    ...faults,
    {
      label: 'rebuild begins',
      look: { color: COLORS.grey, line: 'dashed' },
      data: domain.map((y) => ({ x: startSeconds, y })),
    },
  ];
  const panels: Panel[] = [
    { title, x, y: { label: 'rebuilt (%)', domain: [0, 100] }, series: progress, height: 110 },
    ...(timelines.length > 0 ? [latencyPanel(x, timelines)] : []),
  ];
  return stackedOverTime(panels, timelines.at(-1)?.bins ?? [], marks);
}

/** Progress above latency, on one time axis for each point. */
export function rebuildCharts(result: Result): Chart[] {
  const { points, nameOf, note } = focusOn(result, MAX_POINTS, hasRebuild);
  const panels = points.flatMap((point) => panelsOf(result, point, nameOf(point)));
  const notes = [
    'Solid lines of latency are means. Reads and writes that succeeded count at the time they were due.',
    points.some(({ recovery }) => recovery?.simulated?.plays) &&
      'Simulated progress is the mean over plays. Their requests are pooled, so the latency runs on to the end of the longest.',
    points.length > 1 && 'Each point has its own scales.',
    note,
  ];
  const title = 'Progress and latency through the rebuild';
  return panels.length > 0 ? [{ name: 'rebuild', title, notes, panels, stacked: true }] : [];
}
