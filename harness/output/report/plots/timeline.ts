import { FAULTS } from '../../../../core/faults.ts';
import { commonTimeUnit } from '../../../base/format.ts';
import { parseSeconds } from '../../../base/units.ts';
import type { FaultSpec } from '../../../input/experiment/schema/experiment.ts';
import { hasErrors } from '../../../result/figures.ts';
import type { PointResult, Result, TimelineBin } from '../../../result/schema.ts';
import { valueAtPoint } from '../../../result/settings.ts';
import { type Axis, axisFor } from '../drawing/axis.ts';
import type { Chart, Panel, Series } from '../drawing/chart.ts';
import { COLORS, LOOKS, type Look } from '../drawing/looks.ts';
import { focusOn } from './sweep-layout.ts';

export interface FaultSpan {
  name: string;
  fromSeconds: number;
  /** Infinite for a fault that lasts to the end. */
  toSeconds: number;
}

function faultsAt(result: Result, point: PointResult): FaultSpan[] {
  const faults = (valueAtPoint(result, point, 'faults') ?? []) as FaultSpec[];
  return faults.map(({ at, kind, node, for: lasting }) => {
    const fromSeconds = parseSeconds(String(at));
    const openEnded = 'for' in FAULTS[kind].keys ? Number.POSITIVE_INFINITY : 0;
    const toSeconds = fromSeconds + (lasting ? parseSeconds(lasting) : openEnded);
    return { name: `node ${node} ${FAULTS[kind].participle}`, fromSeconds, toSeconds };
  });
}

interface TimelineView {
  title?: string;
  bins: TimelineBin[];
  faults?: FaultSpan[];
  /** Level lines to compare the mean with. */
  references?: { label: string; look: Look; seconds: number | null }[];
}

const MAX_FAULTS_NAMED = 3;

function faultSeries(faults: FaultSpan[], [start, end]: Axis['domain']): Series[] {
  const names = new Set(faults.map(({ name }) => name));
  // A fault of an instant still gets a sliver that can be seen.
  const sliver = (end - start) / 250;
  const colors = [COLORS.orange, COLORS.purple, COLORS.green];
  return faults
    .filter(({ fromSeconds }) => fromSeconds <= end)
    .map(({ name, fromSeconds, toSeconds }) => ({
      label: names.size > MAX_FAULTS_NAMED ? 'fault' : name,
      look: { color: colors[names.size > MAX_FAULTS_NAMED ? 0 : [...names].indexOf(name)], fill: 0.22 },
      form: 'blocks',
      data: [{ x: fromSeconds, toX: Math.max(fromSeconds + sliver, Math.min(toSeconds, end)) }],
    }));
}

function errorPanel(bins: TimelineBin[], x: Axis, shades: Series[]): Panel {
  const blocks = (lowOf: (bin: TimelineBin) => number, count: 'failed' | 'timedOut'): Series['data'] =>
    bins
      .filter((bin) => bin[count] > 0)
      .map((bin) => ({ x: bin.fromSeconds, toX: bin.toSeconds, low: lowOf(bin), high: lowOf(bin) + bin[count] }));
  const most = bins.reduce((high, bin) => Math.max(high, bin.failed + bin.timedOut), 0);
  return {
    x,
    height: 70,
    y: { label: 'errors', domain: [0, 1.1 * most], whole: true },
    series: [
      ...shades,
      { label: 'failed', look: { color: COLORS.vermilion, fill: 1 }, form: 'blocks', data: blocks(() => 0, 'failed') },
      {
        label: 'timed out',
        look: { color: COLORS.ink, fill: 0.8 },
        form: 'blocks',
        data: blocks((bin) => bin.failed, 'timedOut'),
      },
    ],
  };
}

/** Latency over time, with a strip of errors beneath where there were any. */
export function timelinePanels({ title, bins, faults = [], references = [] }: TimelineView): Panel[] {
  const x: Axis = { label: 'time after warm-up (s)', domain: [bins[0].fromSeconds, bins[bins.length - 1].toSeconds] };
  const unit = commonTimeUnit(bins.map(({ mean }) => mean));
  const scaled = (seconds: number | null): number | undefined => (seconds ? seconds / unit.seconds : undefined);
  const curve = (name: 'mean' | 'p99', look: Look): Series => ({
    // Of fewer than 100 requests, the p99 is the slowest.
    label: name === 'p99' && bins.every(({ count }) => count < 100) ? 'slowest' : name,
    look,
    data: bins.some((bin) => bin[name])
      ? bins.map((bin) => ({ x: (bin.fromSeconds + bin.toSeconds) / 2, y: scaled(bin[name]) }))
      : [],
  });
  const levels = references.map(({ label, look, seconds }) => ({
    label,
    look,
    data: seconds ? x.domain.map((at) => ({ x: at, y: scaled(seconds) })) : [],
  }));
  const lines = [
    curve('p99', { color: COLORS.sky, line: 'solid' }),
    curve('mean', { ...LOOKS.simulated, radius: bins.length > 80 ? 0.1 : 2.2 }),
    ...levels,
  ];
  const y = axisFor(
    `latency (${unit.name})`,
    lines.flatMap(({ data }) => data.map((datum) => datum.y)),
  );
  const shades = faultSeries(faults, x.domain);
  const latency = { title, x, y, height: 180, series: [...shades, ...lines] };
  if (!bins.some((bin) => bin.failed + bin.timedOut > 0)) return [latency];
  return [{ ...latency, x: { ...x, label: '' } }, errorPanel(bins, x, shades)];
}

export function timelineCharts(result: Result): Chart[] {
  const isEventful = result.points.some((point) => hasErrors(point) || faultsAt(result, point).length > 0);
  const source = result.points.some(({ detail }) => detail?.measured?.timeline?.length) ? 'measured' : 'simulated';
  const { points, nameOf, note } = focusOn(
    result,
    isEventful ? 4 : 1,
    ({ detail }) => detail?.[source]?.timeline?.length,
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
