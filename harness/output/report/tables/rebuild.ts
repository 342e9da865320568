import { commonTimeUnit, formatBytes, formatCount, formatIn, formatPlain } from '../../../base/format.ts';
import { formatGap } from '../../../result/model-gap.ts';
import type { Result } from '../../../result/schema.ts';
import { formatFigure } from '../../../result/words.ts';
import { modelErrorNote } from '../model-error.ts';
import { REBUILD_STATES, REBUILD_TIME, rebuildsAt, summariesWhile } from '../rebuilds.ts';
import { separateOperationsOf, stretchTable } from './latency.ts';
import { columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

function formatKnown(amount: number | null | undefined, format: (amount: number) => string): string | null {
  return amount == null ? null : format(amount);
}

/** How long the rebuild took and what it moved, by each source. */
export function rebuildTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    rebuildsAt(point).map((rebuild) => {
      const measuredSeconds = rebuild.source !== 'measured' && point.recovery?.measured?.seconds;
      const model = rebuild.seconds;
      return { ...rebuild, gap: model && measuredSeconds && { model, ratio: model / measuredSeconds, ci95: null } };
    }),
  );
  const unit = commonTimeUnit(rows.map(({ seconds }) => seconds));
  return tableOf({
    title: `Rebuild time (${unit.name}) and work`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'source', (row) => row.source, 'label'),
      columnOf(rows, 'time', ({ seconds, ci95 }) =>
        formatKnown(seconds, (value) => formatFigure({ value, ci95 }, unit)),
      ),
      columnOf(rows, 'off by', ({ gap }) => (gap ? formatGap(gap) : null)),
      columnOf(rows, 'deviation', (row) => formatIn(row.deviationSeconds, unit)),
      columnOf(rows, 'plays', (row) => formatKnown(row.plays, formatCount)),
      columnOf(rows, 'scaled', (row) => formatKnown(row.scale, (scale) => `${formatPlain(scale)}×`)),
      columnOf(rows, 'read', (row) => formatKnown(row.bytesRead, formatBytes)),
      columnOf(rows, 'written', (row) => formatKnown(row.bytesWritten, formatBytes)),
      columnOf(rows, 'objects lost', (row) => formatKnown(row.lostObjects, formatPlain)),
      columnOf(rows, 'pieces missing', ({ missingPieces }) => (missingPieces ? formatPlain(missingPieces) : null)),
      columnOf(rows, '', ({ seconds }) => (seconds === null ? 'unfinished' : ''), 'words'),
    ],
    notes: [
      'the time runs from the end of recovery.after to the last piece',
      rows.some(({ plays }) => plays) &&
        'a simulation gives the mean over its plays, with a 95% interval, and the standard deviation of one rebuild',
      rows.some(({ gap }) => gap) && 'off by: against the measured time',
      rows.some(({ scale }) => scale) && 'scaled: each object that was played stands for so many',
      rows.some(({ bytesRead }) => bytesRead === null) && 'an outside system does not show its bytes or lost objects',
      modelErrorNote(result.points, [REBUILD_TIME]),
    ],
  });
}

/** The sources of one state stand together, so that they compare at a glance. */
export function rebuildLatencyTable(result: Result): Table | null {
  const sources = new Set(result.points.flatMap(rebuildsAt).map(({ source }) => source));
  const isMixed = sources.size > 1;
  const rows = rowsOf(result, (point) =>
    separateOperationsOf(point).flatMap((op) =>
      REBUILD_STATES.flatMap((state) =>
        rebuildsAt(point).flatMap((rebuild) => {
          const summary = summariesWhile(rebuild, state)[op];
          return summary?.sent ? [{ labels: { op, state, ...(isMixed && { source: rebuild.source }) }, summary }] : [];
        }),
      ),
    ),
  );
  const title = `Latency around the rebuild${isMixed ? '' : `, ${[...sources]}`}`;
  return stretchTable(result, title, rows, ['degraded: a node is lost, and its rebuild has not begun']);
}
