// What a mix of sizes, ranges, hedges and closed loops add to a result.
import { formatPlain, formatSeconds, formatShare } from '../../../base/format.ts';
import type { Result } from '../../../result/schema.ts';
import { plainCodeName } from '../../../result/words.ts';
import { hasRebuild } from '../rebuilds.ts';
import { sizeName, sizeRowsAt } from '../size-classes.ts';
import { separateOperationsOf, stretchTable } from './latency.ts';
import { columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

const SOURCES = ['simulated', 'measured'] as const;

export function sizeLatencyTable(result: Result): Table | null {
  const sources = new Set(result.points.flatMap(sizeRowsAt).map(({ source }) => source));
  const isMixed = sources.size > 1;
  const rows = rowsOf(result, (point) =>
    sizeRowsAt(point).map((row) => ({
      labels: { op: row.op, size: sizeName(result, point, row), ...(isMixed && { source: row.source }) },
      summary: row.summary,
    })),
  );
  const notes = result.points.some(hasRebuild)
    ? ['these cover the whole run, before the rebuild as well as during it']
    : [];
  return stretchTable(result, `Latency by size${isMixed ? '' : `, ${[...sources]}`}`, rows, notes);
}

export function sizeLayoutTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    (point.layout.isUnknown ? [] : (point.layout.sizes ?? [])).map((size) => ({
      ...size,
      name: sizeName(result, point, { bytes: size.bytes, isRange: false }),
    })),
  );
  // Where the sizes are stored alike, the point's own cost says it all.
  const differ = result.points.some(
    ({ layout }) => new Set(layout.sizes?.map((size) => `${plainCodeName(size)} ${size.storageCost}`)).size > 1,
  );
  if (!differ) return null;
  return tableOf({
    title: 'Storage by size',
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'size', ({ name }) => name, 'label'),
      columnOf(rows, 'layout', plainCodeName, 'words'),
      columnOf(rows, 'of objects', ({ share }) => formatShare(share)),
      columnOf(rows, 'of data', ({ byteShare }) => formatShare(byteShare)),
      columnOf(rows, 'storage', ({ storageCost }) => `${formatPlain(storageCost)}×`),
      columnOf(rows, 'survives', ({ failuresSurvived }) => String(failuresSurvived)),
    ],
    notes: ["a point's storage is these weighted by data"],
  });
}

export function hedgeTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) => {
    const classes = point.sizes?.simulated ?? point.sizes?.measured;
    const { simulated = [], measured = [] } = point.hedgeSeconds ?? {};
    return (simulated.length > 0 ? simulated : measured).map((_, index) => ({
      size: classes && sizeName(result, point, classes[index]),
      simulated: simulated[index],
      measured: measured[index],
    }));
  });
  return tableOf({
    title: 'Reads hedge after',
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'size', ({ size }) => size, 'label'),
      ...SOURCES.map((source) =>
        columnOf(rows, source, ({ [source]: seconds }) =>
          seconds === null ? 'never' : seconds === undefined ? null : formatSeconds(seconds),
        ),
      ),
    ],
    notes: ['the percentile of the same reads without hedging, on the healthy cluster'],
  });
}

export function throughputTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    separateOperationsOf(point).flatMap((op) => {
      const [simulated, measured] = SOURCES.map((source) => point.detail?.[source]?.throughput?.[op]);
      return (simulated ?? measured) === undefined ? [] : [{ op, simulated, measured }];
    }),
  );
  return tableOf({
    title: 'Closed loop: requests a second that succeeded',
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', ({ op }) => op, 'label'),
      ...SOURCES.map((source) =>
        columnOf(rows, source, ({ [source]: rate }) => (rate === undefined ? null : formatPlain(rate))),
      ),
    ],
  });
}
