import { statisticName } from '../../../../core/percentiles.ts';
import { OPERATIONS, type Operation } from '../../../../core/scenario.ts';
import { commonTimeUnit } from '../../../base/format.ts';
import { featuredStatisticsOf, summaryFigure } from '../../../result/figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { axisFor } from '../drawing/axis.ts';
import type { Chart, Panel, Series } from '../drawing/chart.ts';
import { seriesLook } from '../drawing/looks.ts';
import { type SizeRow, sizeName, sizeRowsAt } from '../size-classes.ts';
import { focusOn, OBSERVED } from './sweep-layout.ts';

const MAX_POINTS = 6;
const SHIFT_PIXELS = 7;

/** For each operation and statistic, the points side by side at each size class. */
export function sizeCharts(result: Result): Chart[] {
  const { points, nameOf, note } = focusOn(result, MAX_POINTS, (point) => sizeRowsAt(point).length > 0);
  const rowsAt = (point: PointResult, op: Operation): (SizeRow & { name: string })[] =>
    sizeRowsAt(point)
      .filter((row) => row.op === op && row.source !== 'twin' && row.summary.count > 0)
      .map((row) => ({ ...row, name: sizeName(result, point, row) }));
  const statistics = [...new Set(['mean' as const, ...featuredStatisticsOf(result)])];
  const panels = OPERATIONS.flatMap((op) => {
    const all = points.flatMap((point) => rowsAt(point, op));
    const inOrder = all.toSorted((a, b) => Number(a.isRange) - Number(b.isRange) || a.bytes - b.bytes);
    const names = [...new Set(inOrder.map(({ name }) => name))];
    const unit = commonTimeUnit(all.map(({ summary }) => summary.mean));
    const lines = points
      .flatMap((point, index) =>
        OBSERVED.map((source) => ({
          point,
          index,
          source,
          rows: rowsAt(point, op).filter((row) => row.source === source),
        })),
      )
      .filter(({ rows }) => rows.length > 0);
    const isMixed = new Set(lines.map(({ source }) => source)).size > 1;
    return (names.length === 0 ? [] : statistics).map((statistic): Panel => {
      const series = lines.map(
        ({ point, index, source, rows }, place): Series => ({
          label: [nameOf(point), (isMixed || points.length === 1) && source].filter(Boolean).join(', '),
          look: { ...seriesLook(index), hollow: source === 'measured' },
          shift: SHIFT_PIXELS * (place - (lines.length - 1) / 2),
          data: rows.flatMap(({ name, summary }) => {
            const figure = summaryFigure(summary, statistic);
            const [low, high] = figure?.ci95?.map((end) => end / unit.seconds) ?? [];
            return figure ? [{ x: names.indexOf(name), y: figure.value / unit.seconds, low, high }] : [];
          }),
        }),
      );
      return {
        title: `${statisticName(statistic)} of ${op}s`,
        x: {
          label: 'size',
          domain: [-0.5, names.length - 0.5],
          ticks: names.map((label, value) => ({ value, label })),
        },
        y: axisFor(
          `latency (${unit.name})`,
          series.flatMap(({ data }) => data.flatMap(({ y, low, high }) => [y, low || y, high])),
        ),
        series,
      };
    });
  });
  const notes = ['Bars are 95% intervals. Each panel has its own scale.', note];
  return panels.length > 0 ? [{ name: 'sizes', title: 'Latency by size', notes, panels }] : [];
}
