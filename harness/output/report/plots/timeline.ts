import { commonTimeUnit } from '../../../base/format.ts';
import { hasErrors } from '../../../result/figures.ts';
import type { Result, TimelineBin } from '../../../result/schema.ts';
import { axisFor } from '../drawing/axis.ts';
import type { Chart, Panel, Series } from '../drawing/chart.ts';
import { COLORS, LOOKS, type Look } from '../drawing/looks.ts';
import { hasRebuild } from '../rebuilds.ts';
import { binCurve, type FaultSpan, faultSeries, faultsAt, stackedOverTime, timeAxis } from './over-time.ts';
import { focusOn } from './sweep-layout.ts';

interface TimelineView {
  title?: string;
  bins: TimelineBin[];
  faults?: FaultSpan[];
  /** Level lines to compare the mean with. */
  references?: { label: string; look: Look; seconds: number | null }[];
}

/** Latency over time, with a strip of errors beneath where there were any. */
export function timelinePanels({ title, bins, faults = [], references = [] }: TimelineView): Panel[] {
  const x = timeAxis([bins[0].fromSeconds, bins[bins.length - 1].toSeconds]);
  const unit = commonTimeUnit(bins.map(({ mean }) => mean));
  const levels = references.map(({ label, look, seconds }) => ({
    label,
    look,
    data: seconds ? x.domain.map((at) => ({ x: at, y: seconds / unit.seconds })) : [],
  }));
  const series: Series[] = [
    { ...binCurve(bins, 'p99', unit), look: { color: COLORS.sky, line: 'solid' } },
    { ...binCurve(bins, 'mean', unit), look: { ...LOOKS.simulated, radius: bins.length > 80 ? 0.1 : 2.2 } },
    ...levels,
  ];
  const y = axisFor(
    `latency (${unit.name})`,
    series.flatMap(({ data }) => data.map((datum) => datum.y)),
  );
  return stackedOverTime([{ title, x, y, height: 180, series }], bins, () => faultSeries(faults, x.domain));
}

/** A point with a rebuild has a chart of its own instead. */
export function timelineCharts(result: Result): Chart[] {
  const isEventful = result.points.some((point) => hasErrors(point) || faultsAt(result, point).length > 0);
  const source = result.points.some(({ detail }) => detail?.measured?.timeline?.length) ? 'measured' : 'simulated';
  const { points, nameOf, note } = focusOn(
    result,
    isEventful ? 4 : 1,
    (point) => !hasRebuild(point) && point.detail?.[source]?.timeline?.length,
  );
  const panels = points.flatMap((point) =>
    timelinePanels({
      title: nameOf(point),
      bins: point.detail?.[source]?.timeline ?? [],
      faults: faultsAt(result, point),
    }),
  );
  const title = `${source === 'measured' ? 'Measured' : 'Simulated'} latency over time`;
  return panels.length > 0
    ? [
        {
          name: 'timeline',
          title,
          notes: [
            'Requests count at the time they were due. Latency is of those that succeeded.',
            source === 'simulated' && 'Repeats of the run are pooled.',
            note,
          ],
          panels,
          stacked: true,
        },
      ]
    : [];
}
