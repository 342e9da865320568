// The parts of a chart whose horizontal axis is the time of a run.
import { FAULTS } from '../../../../core/faults.ts';
import { type DisplayUnit, timeUnitFor } from '../../../base/format.ts';
import { parseSeconds } from '../../../base/units.ts';
import type { FaultSpec } from '../../../input/experiment/schema/experiment.ts';
import type { PointResult, Result, TimelineBin } from '../../../result/schema.ts';
import { valueAtPoint } from '../../../result/settings.ts';
import type { Axis } from '../drawing/axis.ts';
import type { Panel, Series } from '../drawing/chart.ts';
import { COLORS } from '../drawing/looks.ts';

export interface FaultSpan {
  name: string;
  fromSeconds: number;
  /** Infinite for a fault that lasts to the end. */
  toSeconds: number;
}

export function faultsAt(result: Result, point: PointResult): FaultSpan[] {
  const faults = (valueAtPoint(result, point, 'faults') ?? []) as FaultSpec[];
  return faults.map((fault) => {
    const { at, kind, for: lasting } = fault;
    const target = (['host', 'rack'] as const).find((key) => fault[key] != null) ?? 'node';
    const fromSeconds = parseSeconds(String(at));
    const openEnded = 'for' in FAULTS[kind].keys ? Number.POSITIVE_INFINITY : 0;
    const toSeconds = fromSeconds + (lasting ? parseSeconds(lasting) : openEnded);
    return { name: `${target} ${fault[target]} ${FAULTS[kind].participle}`, fromSeconds, toSeconds };
  });
}

const MAX_FAULTS_NAMED = 3;

export function faultSeries(faults: FaultSpan[], [start, end]: Axis['domain']): Series[] {
  const names = new Set(faults.map(({ name }) => name));
  // A fault of an instant still gets a sliver, dark enough to be seen.
  const sliver = (end - start) / 250;
  const colors = [COLORS.orange, COLORS.purple, COLORS.green];
  return faults
    .filter(({ fromSeconds }) => fromSeconds <= end)
    .map(({ name, fromSeconds, toSeconds }) => ({
      label: names.size > MAX_FAULTS_NAMED ? 'fault' : name,
      look: {
        color: colors[names.size > MAX_FAULTS_NAMED ? 0 : [...names].indexOf(name)],
        fill: toSeconds > fromSeconds ? 0.22 : 0.8,
      },
      form: 'blocks',
      data: [{ x: fromSeconds, toX: Math.max(fromSeconds + sliver, Math.min(toSeconds, end)) }],
    }));
}

function errorPanel(bins: TimelineBin[], x: Axis): Panel {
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

export function timeAxis(domain: Axis['domain']): Axis {
  return { label: 'time after warm-up', domain };
}

/** One statistic of each bin, and what to call it. */
export function binCurve(bins: TimelineBin[], name: 'mean' | 'p99', unit: DisplayUnit): Pick<Series, 'label' | 'data'> {
  const data = bins.map((bin) => ({
    x: (bin.fromSeconds + bin.toSeconds) / 2,
    y: bin[name] ? bin[name] / unit.seconds : undefined,
  }));
  return {
    // Of fewer than 100 requests, the p99 is the slowest.
    label: name === 'p99' && bins.every(({ count }) => count < 100) ? 'slowest' : name,
    data: bins.some((bin) => bin[name]) ? data : [],
  };
}

/**
 * Panels that are laid out in seconds on one axis, with a strip for any errors in `bins` beneath and `marks` behind
 * them all. The axis gets a unit that suits its length, and only the lowest panel names it.
 */
export function stackedOverTime(panels: Panel[], bins: TimelineBin[], marks: (y: Axis) => Series[]): Panel[] {
  const [{ x }] = panels;
  const unit = timeUnitFor(Math.max(1, x.domain[1]));
  const hasErrors = bins.some((bin) => bin.failed + bin.timedOut > 0);
  const stack = hasErrors ? [...panels, errorPanel(bins, x)] : panels;
  return stack.map((panel, index) => ({
    ...panel,
    x: {
      label: index === stack.length - 1 ? `${x.label} (${unit.name})` : '',
      domain: [x.domain[0] / unit.seconds, x.domain[1] / unit.seconds],
    },
    series: [...marks(panel.y), ...panel.series].map((series) => ({
      ...series,
      data: series.data.map((datum) => ({
        ...datum,
        x: datum.x / unit.seconds,
        ...(datum.toX !== undefined && { toX: datum.toX / unit.seconds }),
      })),
    })),
  }));
}
