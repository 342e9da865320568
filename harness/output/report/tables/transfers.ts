import { statisticName } from '../../../../core/percentiles.ts';
import { byteUnitFor, commonTimeUnit, formatIn, formatNumber } from '../../../base/format.ts';
import { featuredStatisticsOf, shownOperationsOf, summaryFigure } from '../../../result/figures.ts';
import type { Result } from '../../../result/schema.ts';
import { formatFigure } from '../../../result/words.ts';
import { columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

/** What an outside system moved, and how soon its reads began to arrive. */
export function transferTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    shownOperationsOf([point]).flatMap((op) => {
      const { bytesPerSecond, firstByte } = point.measured?.[op] ?? {};
      return point.measurement === 'outside' && bytesPerSecond !== undefined ? [{ op, bytesPerSecond, firstByte }] : [];
    }),
  );
  const size = byteUnitFor(Math.max(0, ...rows.map((row) => row.bytesPerSecond)));
  const time = commonTimeUnit(rows.map(({ firstByte }) => firstByte?.mean));
  const hasReads = rows.some(({ firstByte }) => firstByte);
  return tableOf({
    title: `Bytes a second${hasReads ? `, and the time to the first byte (${time.name})` : ''}`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', (row) => row.op, 'label'),
      columnOf(rows, `${size.name}/s`, (row) => formatNumber(row.bytesPerSecond / size.bytes)),
      ...[...new Set(['mean', 'p50', ...featuredStatisticsOf(result)] as const)].map((name, column) =>
        columnOf(
          rows,
          `${column === 0 ? 'first byte: ' : ''}${statisticName(name)}`,
          ({ firstByte }) =>
            firstByte &&
            (name === 'mean' ? formatFigure(summaryFigure(firstByte, name), time) : formatIn(firstByte[name], time)),
        ),
      ),
    ],
  });
}
