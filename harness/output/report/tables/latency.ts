import { percentilesAmong, statisticName, USUAL_PERCENTILES } from '../../../../core/percentiles.ts';
import type { Metric } from '../../../../core/scenario.ts';
import {
  commonTimeUnit,
  type DisplayUnit,
  formatCount,
  formatIn,
  formatPlain,
  formatShare,
} from '../../../base/format.ts';
import { eitherOf } from '../../../base/text.ts';
import {
  errorsOf,
  featuredStatisticsOf,
  SUMMARY_SOURCES,
  shownOperationsOf,
  shownStatisticsOf,
  summaryFigure,
} from '../../../result/figures.ts';
import { isChecked } from '../../../result/model-error.ts';
import type { PointResult, Result, Setting, Summary } from '../../../result/schema.ts';
import { formatFigure } from '../../../result/words.ts';
import { leadingRealRange, modelErrorNote } from '../model-error.ts';
import { hasRebuild } from '../rebuilds.ts';
import { formatRange } from './formulas.ts';
import { type Column, columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

function errorColumns(rows: (Pick<Summary, 'sent' | 'failed' | 'timedOut'> | undefined)[]): Column[] {
  const sent = columnOf(rows, 'sent', (row) => row && formatCount(row.sent));
  if (!rows.some((row) => row && row.failed + row.timedOut > 0)) return [sent];
  return [
    sent,
    columnOf(rows, 'failed', (row) => row && formatCount(row.failed)),
    columnOf(rows, 'timed out', (row) => row && formatCount(row.timedOut)),
  ];
}

function meanColumn(summaries: Summary[], unit: DisplayUnit): Column {
  return columnOf(summaries, 'mean', (summary) => formatFigure(summaryFigure(summary, 'mean'), unit));
}

/** For a run that an earlier release made, or began. */
function unrecordedNote(summaries: (Summary | undefined)[]): string | false {
  const lacking = USUAL_PERCENTILES.filter((name) => summaries.some((summary) => summary && !(name in summary)));
  return lacking.length > 0 && `an earlier release of kofn recorded no ${eitherOf(lacking)}`;
}

/** Mean and percentiles for each source and operation. */
export function percentileTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    shownOperationsOf([point]).flatMap((op) =>
      [...SUMMARY_SOURCES, 'estimate' as const].flatMap((source) => {
        const figures = point[source]?.[op];
        // An estimate has no requests of its own to count.
        return figures
          ? [{ op, source, figures, summary: source === 'estimate' ? undefined : point[source]?.[op] }]
          : [];
      }),
    ),
  );
  const unit = commonTimeUnit(rows.map(({ figures }) => figures.mean));
  const summaries = rows.map(({ summary }) => summary);
  // Every interval would double the table's width. The CSV has them all.
  const withInterval = featuredStatisticsOf(result);
  return tableOf({
    title: `Mean and percentiles (${unit.name})`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', (row) => row.op, 'label'),
      columnOf(rows, 'source', (row) => row.source, 'label'),
      ...errorColumns(summaries),
      ...shownStatisticsOf(result.points).map((name) =>
        columnOf(rows, statisticName(name), ({ figures }) =>
          withInterval.includes(name)
            ? formatFigure(summaryFigure(figures, name), unit)
            : formatIn(figures[name], unit),
        ),
      ),
      columnOf(summaries, 'max', (summary) => formatIn(summary?.max, unit)),
    ],
    notes: [
      'intervals are 95%',
      rows.some((row) => row.source === 'estimate') && ESTIMATE_NOTE,
      result.points.some(hasRebuild) && 'these cover the whole run, before the rebuild as well as during it',
      unrecordedNote(summaries),
      modelErrorNote(result.points),
    ].filter((note) => note !== false),
  });
}

/** Where a calibrated model puts the real system's mean and percentiles. */
export function realSystemTable(result: Result): Table | null {
  const statistics = shownStatisticsOf(result.points);
  const rows = rowsOf(result, (point) =>
    shownOperationsOf([point]).flatMap((op) => {
      const ranges = statistics.map((statistic) => leadingRealRange(point, [{ op, statistic, weight: 1 }]));
      return ranges.some(Boolean) ? [{ op, ranges, calibration: point.calibration }] : [];
    }),
  );
  const unit = commonTimeUnit(rows.map(({ ranges }) => ranges[0]?.[1]));
  return tableOf({
    title: `Expected of the real system, by the calibration's error (${unit.name})`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', (row) => row.op, 'label'),
      ...statistics.map((name, i) =>
        columnOf(rows, statisticName(name), ({ ranges, calibration }) =>
          calibration && !isChecked(calibration, name) ? 'unknown' : ranges[i] && formatRange(ranges[i], unit),
        ),
      ),
    ],
  });
}

export const ESTIMATE_NOTE = 'the estimate is a long simulation with the overhead that the live run showed';

export function errorTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    SUMMARY_SOURCES.flatMap((source) => {
      const errors = errorsOf(point, source);
      return errors ? [{ source, ...errors }] : [];
    }),
  );
  return tableOf({
    title: 'Errors',
    columns: [...settingColumns(rows), columnOf(rows, 'source', (row) => row.source, 'label'), ...errorColumns(rows)],
  });
}

/** Reads and writes, without their sum. */
export function separateOperationsOf(point: PointResult): Metric['op'][] {
  return shownOperationsOf([point]).filter((op, _, operations) => op !== 'all' || operations.length === 1);
}

/** The latency in stretches of a run. A row's `labels` are by header. */
export function stretchTable(
  result: Result,
  title: string,
  rows: { set: Setting; labels: Record<string, string>; summary: Summary }[],
  notes: string[] = [],
): Table | null {
  const summaries = rows.map(({ summary }) => summary);
  const unit = commonTimeUnit(summaries.map(({ mean }) => mean));
  return tableOf({
    title: `${title} (${unit.name})`,
    columns: [
      ...settingColumns(rows),
      ...Object.keys(rows[0]?.labels ?? {}).map((key) => columnOf(rows, key, ({ labels }) => labels[key], 'label')),
      ...errorColumns(summaries),
      meanColumn(summaries, unit),
      ...percentilesAmong(['p50', ...featuredStatisticsOf(result)]).map((name) =>
        columnOf(summaries, statisticName(name), (row) => formatIn(row[name], unit)),
      ),
      columnOf(summaries, 'max', ({ max }) => formatIn(max, unit)),
    ],
    notes: [...notes, modelErrorNote(result.points)],
  });
}

/** Requests due before, during and after the faults. */
export function phaseTable(result: Result): Table | null {
  const rows = rowsOf(result, (point) =>
    (['simulated', 'measured'] as const).flatMap((source) =>
      separateOperationsOf(point).flatMap((op) =>
        (point.detail?.[source]?.phases ?? []).flatMap((phase) => {
          const summary = phase[op];
          return summary ? [{ labels: { source, op, phase: phase.name }, summary }] : [];
        }),
      ),
    ),
  );
  return stretchTable(result, 'Latency around the faults', rows);
}

/** How far repair had come when the last phase ended. */
export function repairTable(result: Result): Table | null {
  const rows = rowsOf(result, ({ detail, caveats }) =>
    (['simulated', 'measured'] as const).flatMap((source) => {
      const { lostPieces = 0, repairedPieces = 0 } = detail?.[source] ?? {};
      const isUnfinished = caveats.some((each) => each.code === 'repair-unfinished' && each.source === source);
      return lostPieces > 0 ? [{ source, lostPieces, repairedPieces, isUnfinished }] : [];
    }),
  );
  return tableOf({
    title: 'Repair by the end of the run (pieces)',
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'source', (row) => row.source, 'label'),
      columnOf(rows, 'lost', (row) => formatPlain(row.lostPieces)),
      columnOf(rows, 'repaired', (row) => formatPlain(row.repairedPieces)),
      columnOf(rows, 'share', (row) => formatShare(row.repairedPieces / row.lostPieces)),
      columnOf(rows, '', (row) => (row.isUnfinished ? 'still repairing' : ''), 'words'),
    ],
    notes: [
      result.points.some(hasRebuild) && 'without the pieces of a lost node, which the rebuild counts',
      rows.some((row) => !row.isUnfinished && row.repairedPieces < row.lostPieces) &&
        'repair leaves a piece that is overwritten, cannot be rebuilt, is on a node that stays down, or is corrupt and never read; with cluster.repair: false it leaves all',
    ],
  });
}
