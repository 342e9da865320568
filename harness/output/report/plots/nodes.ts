import type { PointResult, PredictedCurves, Result } from '../../../result/schema.ts';
import { type Axis, extentOf, percentLabel } from '../drawing/axis.ts';
import { type Chart, type Datum, type Panel, type Series, spread } from '../drawing/chart.ts';
import { COLORS, LOOKS } from '../drawing/looks.ts';
import { type Focus, focusOn, OBSERVED } from './sweep-layout.ts';

const MAX_PANELS = 6;
const MAX_BARS = 48;
const MAX_VERTICES = 400;
/** Queues rarer than this are mostly noise in what was observed. */
const RAREST_SHARE = 1e-5;
const QUEUE_NOTE = 'As arriving requests found them, the task in service included.';
const USEFUL_NOTE = 'A node is useful while it holds a piece that is still needed.';

function byIndex(values: number[] = []): (Datum & { y: number })[] {
  return spread(
    values.map((y, x) => ({ x, y })),
    MAX_VERTICES,
  );
}

function chartOf(
  name: string,
  title: string,
  notes: string[],
  focus: Focus,
  panelOf: (point: PointResult) => Panel,
): Chart[] {
  const panels = focus.points.map((point) => ({ ...panelOf(point), title: focus.nameOf(point) }));
  return panels.length > 0 ? [{ name, title, notes: [...notes, focus.note], panels }] : [];
}

function loadPanel({ detail }: PointResult): Panel {
  const [simulated, measured] = OBSERVED.map((source) => detail?.[source]?.nodeUtilisation ?? []);
  const nodes = Math.max(simulated.length, measured.length);
  const y: Axis = { label: 'time busy', domain: [0, 1.02], format: percentLabel };
  const x: Axis = { label: 'node', domain: [-0.6, nodes - 0.4], whole: true };
  if (nodes > MAX_BARS) {
    const curve = (label: 'simulated' | 'measured', shares: number[]): Series => ({
      label,
      look: { color: LOOKS[label].color, line: label === 'simulated' && measured.length > 0 ? 'dashed' : 'solid' },
      data: byIndex(shares.toSorted((a, b) => b - a)),
    });
    return {
      x: { ...x, label: 'nodes, busiest first' },
      y,
      series: [curve('simulated', simulated), curve('measured', measured)],
    };
  }
  const source = measured.length > 0 ? 'measured' : 'simulated';
  const bars = byIndex({ simulated, measured }[source]).map((at) => ({
    x: at.x - 0.38,
    toX: at.x + 0.38,
    low: 0,
    high: at.y,
  }));
  const series: Series[] = [
    { label: source, look: { color: LOOKS[source].color, fill: 0.55 }, form: 'blocks', data: bars },
  ];
  if (source === 'measured')
    series.push({ label: 'simulated', look: { color: COLORS.blue, symbol: 'circle' }, data: byIndex(simulated) });
  return { x, y, series };
}

function queuePanel({ detail, predictedCurves }: PointResult): Panel {
  const dataOf = (shares?: number[]): Datum[] => byIndex(shares).filter(({ y }) => y >= RAREST_SHARE);
  const series: Series[] = [
    { label: 'mean field', look: LOOKS.formula, data: dataOf(predictedCurves?.queueAtLeast) },
    ...OBSERVED.map((label) => ({
      label,
      look: { ...LOOKS[label], line: undefined },
      data: dataOf(detail?.[label]?.queueAtLeast),
    })),
  ];
  const data = series.flatMap((one) => one.data);
  const [rarest] = extentOf(data.map(({ y }) => y)) ?? [0.1];
  return {
    x: { label: 'tasks held, at least', domain: [0, Math.max(1, ...data.map(({ x }) => x))], whole: true, inset: true },
    y: { label: 'share of nodes', log: true, domain: [Math.min(0.1, rarest / 1.5), 1.4] },
    series,
  };
}

function usefulNodesPanel({ detail, predictedCurves }: PointResult): Panel {
  const { lower, upper, approximation }: PredictedCurves['usefulNodes'] = predictedCurves?.usefulNodes ?? {};
  const observed = OBSERVED.map((label): Series => {
    const data = byIndex(detail?.[label]?.usefulNodes);
    return { label, look: data.length > 60 ? { color: LOOKS[label].color, line: 'solid' } : LOOKS[label], data };
  });
  const series: Series[] = [
    { label: 'upper bound', look: LOOKS.bound, data: byIndex(upper) },
    { label: 'lower bound', look: { color: COLORS.purple, line: 'dotted' }, data: byIndex(lower) },
    ...observed,
    { label: 'approximation', look: LOOKS.formula, data: byIndex(approximation) },
  ];
  const data = series.flatMap((one) => one.data);
  return {
    x: { label: 'pieces downloaded', domain: [0, Math.max(1, ...data.map(({ x }) => x))], whole: true, inset: true },
    y: { label: 'useful nodes', domain: [0, 1.06 * Math.max(1, ...data.map(({ y = 0 }) => y))], whole: true },
    series,
  };
}

export function nodeCharts(result: Result): Chart[] {
  const observed = ({ detail }: PointResult, key: 'nodeUtilisation' | 'usefulNodes'): boolean =>
    OBSERVED.some((source) => detail?.[source]?.[key]?.length);
  const withLoads = focusOn(result, 3, (point) => observed(point, 'nodeUtilisation'));
  const withQueues = focusOn(result, MAX_PANELS, (point) => point.predictedCurves?.queueAtLeast?.length);
  const withUseful = focusOn(
    result,
    MAX_PANELS,
    (point) => observed(point, 'usefulNodes') || point.predictedCurves?.usefulNodes,
  );
  return [
    ...chartOf('node-load', 'Load on each node', [], withLoads, loadPanel),
    ...chartOf('queue-lengths', 'Queue lengths', [QUEUE_NOTE], withQueues, queuePanel),
    ...chartOf('useful-nodes', 'Useful nodes as a download proceeds', [USEFUL_NOTE], withUseful, usefulNodesPanel),
  ];
}
