import {
  commonTimeUnit,
  formatBytes,
  formatCount,
  formatIn,
  formatNumber,
  formatOptionalSeconds,
  formatShare,
} from '../../../base/format.ts';
import { shownOperationsOf } from '../../../result/figures.ts';
import type { Breakdown, Detail, PointResult, Result } from '../../../result/schema.ts';
import { valueAtPoint } from '../../../result/settings.ts';
import { pointsByCondition } from '../standing.ts';
import { columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

/** The measured detail where there is one, else the simulated. */
function leadingDetail({ detail }: PointResult): (Detail & { source: 'measured' | 'simulated' }) | null {
  if (detail?.measured) return { ...detail.measured, source: 'measured' };
  return detail?.simulated ? { ...detail.simulated, source: 'simulated' } : null;
}

export function priceTable(result: Result): Table | null {
  const rows = pointsByCondition(result).flatMap((point) => {
    const detail = leadingDetail(point);
    return detail?.price ? [{ set: point.set, source: detail.source, ...detail.price }] : [];
  });
  const letsTasksRun = result.points.some((point) => (valueAtPoint(result, point, 'reads.cancel') ?? 'all') !== 'all');
  const isMixed = rows.some(({ source }) => source !== rows[0].source);
  return tableOf({
    title: isMixed ? 'Price' : `Price, ${rows[0]?.source}`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'source', (row) => (isMixed ? row.source : null), 'label'),
      columnOf(rows, 'utilisation', (row) => formatShare(row.utilisation)),
      columnOf(rows, 'cancelled work', (row) => formatShare(row.cancelledWork)),
      columnOf(rows, 'tasks/request', (row) => formatNumber(row.tasksPerRequest)),
      columnOf(rows, 'moved/request', (row) => formatBytes(row.bytesPerRequest)),
    ],
    notes: [
      letsTasksRun && 'cancelled work: service given to tasks that were no longer needed, though they ran to their end',
    ],
  });
}

export const BREAKDOWN_PARTS: [keyof Breakdown, string][] = [
  ['generatorLag', 'generator lag'],
  ['network', 'network'],
  ['queue', 'queue'],
  ['service', 'service'],
  ['coding', 'coding'],
];

export function breakdownTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    shownOperationsOf([point]).flatMap((op) => {
      const breakdown = point.detail?.measured?.breakdown[op];
      return breakdown ? [{ op, ...breakdown }] : [];
    }),
  );
  const unit = commonTimeUnit(rows.map(({ service }) => service));
  return tableOf({
    title: `Where the measured time went (mean ${unit.name})`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', (row) => row.op, 'label'),
      ...BREAKDOWN_PARTS.map(([part, name]) => columnOf(rows, name, (row) => formatIn(row[part], unit))),
    ],
  });
}

export function generatorTable(result: Result): Table | null {
  const rows = rowsOf(result, ({ detail }) => detail?.measured?.generators ?? []);
  return tableOf({
    title: 'Load generators',
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'generator', (row) => row.name, 'label'),
      columnOf(rows, 'requests', (row) => formatCount(row.requests)),
      columnOf(rows, 'mean lag', (row) => formatOptionalSeconds(row.lag?.mean)),
      columnOf(rows, 'CPU', ({ cpu }) => (cpu === null ? null : formatShare(cpu))),
      columnOf(rows, 'clock within', (row) => formatOptionalSeconds(row.clockErrorSeconds)),
    ],
  });
}

/** What the real system added to its twin, and how well the host kept time. */
export function overheadTable(result: Result): Table | null {
  const rows = rowsOf(result, ({ detail, measured, twin }) => {
    const [measuredMean, twinMean] = [measured?.all?.mean, twin?.all?.mean];
    const overhead = measuredMean == null || twinMean == null ? null : measuredMean - twinMean;
    return detail?.measured ? [{ ...detail.measured, overhead }] : [];
  });
  return tableOf({
    title: 'Overhead and host',
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'over twin', (row) => formatOptionalSeconds(row.overhead)),
      columnOf(rows, 'round trip', (row) => formatOptionalSeconds(row.network.roundTripSeconds)),
      columnOf(rows, 'network explains', ({ network: { overheadExplained } }) =>
        overheadExplained === null ? null : formatShare(overheadExplained),
      ),
      columnOf(rows, 'send lag p99', (row) => formatOptionalSeconds(row.generatorLag?.p99)),
      columnOf(rows, 'timer lag p99', (row) => formatOptionalSeconds(row.timerLateness.p99)),
      columnOf(rows, 'reads verified', (row) => formatCount(row.verifiedReads)),
    ],
  });
}
