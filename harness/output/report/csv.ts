import { percentilesAmong, type Statistic, USUAL_PERCENTILES } from '../../../core/percentiles.ts';
import { type Metric, OPERATIONS_AND_ALL } from '../../../core/scenario.ts';
import { percentilesAt, SUMMARY_SOURCES, summaryFigure } from '../../result/figures.ts';
import { calibrationOf } from '../../result/model-error.ts';
import type {
  Estimate,
  Interval,
  PointResult,
  Prediction,
  RebuildFigures,
  Result,
  Summary,
} from '../../result/schema.ts';
import { hasRebuild, REBUILD_STATES, summariesWhile } from './rebuilds.ts';
import { type SizeRow, sizeRowsAt } from './size-classes.ts';
import { standingsOf, sweptKeysOf } from './standing.ts';

type Cell = string | number | boolean | null | undefined;

const POINT_COLUMNS = [
  'code',
  'n',
  'k',
  'groups',
  'nodes',
  'storage_cost',
  'stable',
  'load',
  'capacity_per_s',
  'optimum',
];
/** Their columns have fixed places. Those of every other percentile come last. */
const FIXED_STATISTICS: Statistic[] = ['mean', 'p50', 'p90', 'p99', 'p999'];
const columnsOf = (name: Statistic): string[] => [`${name}_s`, `${name}_low_s`, `${name}_high_s`];
const COUNT_COLUMNS = ['sent', 'count', 'failed', 'timed_out'];
const FIGURE_COLUMNS = [
  ...['source', 'op', 'model', 'kind', ...COUNT_COLUMNS],
  ...FIXED_STATISTICS.flatMap(columnsOf),
  'max_s',
];
const CALIBRATION_COLUMNS = ['model_mean_error', 'model_tail_error', 'model_doubt'];
const LAYOUT_COLUMNS: Record<string, Exclude<keyof PointResult['layout'], 'sizes'>> = {
  m: 'm',
  hosts_survived: 'hostsSurvived',
  racks_survived: 'racksSurvived',
  fill: 'fill',
};
/** Each stands only where some row has it. */
const WORKLOAD_COLUMNS = ['size_bytes', 'hedge_s', 'throughput_per_s'];
const REBUILD_COLUMNS: Record<string, (rebuild: RebuildFigures) => Cell> = {
  recovery_time_s: ({ seconds }) => seconds,
  recovery_time_low_s: ({ ci95 }) => ci95?.[0],
  recovery_time_high_s: ({ ci95 }) => ci95?.[1],
  recovery_time_deviation_s: ({ deviationSeconds }) => deviationSeconds,
  recovery_plays: ({ plays }) => plays,
  recovery_scale: ({ scale }) => scale,
  recovery_read_bytes: ({ bytesRead }) => bytesRead,
  recovery_written_bytes: ({ bytesWritten }) => bytesWritten,
  recovery_lost_objects: ({ lostObjects }) => lostObjects,
  recovery_missing_pieces: ({ missingPieces }) => missingPieces,
};
/** That of rebuilding follows the metric's name: `recovery.read.p99` is the `recovery_p99_s` of a read's row. */
const STATE_PREFIXES = { healthy: 'healthy_', degraded: 'degraded_', rebuilding: 'recovery_' };

const FIRST_BYTE = 'first_byte_';

/** Text that a spreadsheet would run as a formula is led by an apostrophe. Numbers are never text, so keep their sign. */
function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = /^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function statisticCells(
  figures: Summary | Estimate | Prediction,
  rangeOf: (name: Statistic) => Interval | null | undefined,
): Record<string, Cell> {
  const cells: Record<string, Cell> = {};
  for (const name of ['mean' as const, ...percentilesAmong(Object.keys(figures))]) {
    const [value, range] = [figures[name], rangeOf(name)];
    Object.assign(cells, { [`${name}_s`]: value, [`${name}_low_s`]: range?.[0], [`${name}_high_s`]: range?.[1] });
  }
  return cells;
}

function sampledCells(figures: Summary | Estimate): Record<string, Cell> {
  return statisticCells(figures, (name) => summaryFigure(figures, name)?.ci95);
}

function summaryCells(summary: Summary): Record<string, Cell> {
  const { sent, count, failed, timedOut, max, bytesPerSecond, firstByte } = summary;
  const ofFirstByte = Object.entries(firstByte ? summaryCells(firstByte) : {}).map(([name, cell]) => [
    FIRST_BYTE + name,
    cell,
  ]);
  return {
    sent,
    count,
    failed,
    timed_out: timedOut,
    max_s: max,
    ...sampledCells(summary),
    bytes_per_s: bytesPerSecond,
    ...Object.fromEntries(ofFirstByte),
  };
}

function rebuildCells(rebuild: RebuildFigures, op: Metric['op']): Record<string, Cell> {
  const ofStates = REBUILD_STATES.flatMap((state) => {
    const summary = summariesWhile(rebuild, state)[op];
    return Object.entries(summary ? summaryCells(summary) : {}).map(([name, cell]) => [
      STATE_PREFIXES[state] + name,
      cell,
    ]);
  });
  const own = Object.entries(REBUILD_COLUMNS).map(([name, cellOf]) => [name, cellOf(rebuild)]);
  return Object.fromEntries([...own, ...ofStates]);
}

/** A twin has the times of its live run. */
function hedgeSecondsOf({ hedgeSeconds }: PointResult, source: SizeRow['source']): (number | null)[] | undefined {
  return hedgeSeconds?.[source === 'twin' ? 'measured' : source];
}

function workloadCells(point: PointResult, source: SizeRow['source'], op: Metric['op']): Record<string, Cell> {
  return {
    hedge_s: op === 'read' && point.sizes === undefined ? hedgeSecondsOf(point, source)?.[0] : undefined,
    throughput_per_s: source === 'twin' ? undefined : point.detail?.[source]?.throughput?.[op],
  };
}

function figureRows(point: PointResult): Record<string, Cell>[] {
  const predicted = point.predicted.map((formula) => ({
    source: 'predicted',
    op: formula.op,
    model: formula.model,
    kind: formula.kind,
    ...statisticCells(formula, (name) => formula.range?.[name]),
  }));
  const summaries = SUMMARY_SOURCES.flatMap((source) =>
    OPERATIONS_AND_ALL.flatMap((op) => {
      const [summary, rebuild] = [point[source]?.[op], point.recovery?.[source]];
      return summary
        ? [
            {
              source,
              op,
              ...summaryCells(summary),
              ...workloadCells(point, source, op),
              ...(rebuild && rebuildCells(rebuild, op)),
            },
          ]
        : [];
    }),
  );
  const estimates = OPERATIONS_AND_ALL.flatMap((op) => {
    const estimate = point.estimate?.[op];
    return estimate ? [{ source: 'estimate', op, ...sampledCells(estimate) }] : [];
  });
  // With an op of their own, so that a program that picks the reads still gets one row.
  const sizes = sizeRowsAt(point).map(({ source, op, isRange, bytes, index, summary }) => ({
    source,
    op: isRange ? 'range' : `size-${op}`,
    size_bytes: bytes,
    hedge_s: op === 'read' ? hedgeSecondsOf(point, source)?.[index] : undefined,
    ...summaryCells(summary),
  }));
  const rows = [...predicted, ...summaries, ...estimates, ...sizes];
  // An unstable point has no figures, and is a finding all the same.
  return rows.length > 0 ? rows : [{}];
}

function settingCell(value: unknown): Cell {
  return value !== null && typeof value === 'object' ? JSON.stringify(value) : (value as Cell);
}

/** One row for each point, source and operation; among the predicted, one for each formula. */
export function renderCsv(result: Result): string {
  const keys = sweptKeysOf(result.points);
  const standings = standingsOf(result);
  const furtherColumns = [...new Set([...USUAL_PERCENTILES, ...percentilesAt(result.points)])]
    .filter((name) => !FIXED_STATISTICS.includes(name))
    .flatMap(columnsOf);
  const tailEndColumns = result.points.some(({ calibration }) => calibration?.tailCheckedTo)
    ? ['model_tail_checked_to']
    : [];
  const layoutKeys = Object.values(LAYOUT_COLUMNS);
  const hasLayoutColumns = result.points.some(({ layout }) => layoutKeys.some((key) => layout[key] !== undefined));
  const layoutColumns = hasLayoutColumns ? Object.keys(LAYOUT_COLUMNS) : [];
  const summaryColumns = [...COUNT_COLUMNS, ...FIXED_STATISTICS.flatMap(columnsOf), 'max_s', ...furtherColumns];
  const stateColumns = REBUILD_STATES.flatMap((state) => summaryColumns.map((name) => STATE_PREFIXES[state] + name));
  const rebuildColumns = result.points.some(hasRebuild) ? [...Object.keys(REBUILD_COLUMNS), ...stateColumns] : [];
  const firstByteColumns = summaryColumns.slice(COUNT_COLUMNS.length).map((name) => FIRST_BYTE + name);
  const transferColumns = result.environment.on === 's3' ? ['bytes_per_s', ...firstByteColumns] : [];
  const figures = result.points.map(figureRows);
  const workloadColumns = WORKLOAD_COLUMNS.filter((name) => figures.flat().some((row) => row[name] !== undefined));
  const rows = result.points.flatMap((point, index) => {
    const { set, layout, stable, capacity } = point;
    const shared = [
      ...[index, ...keys.map((key) => settingCell(set[key]))],
      ...[layout.code, layout.n, layout.k, layout.groups, layout.nodes, layout.storageCost].map((cell) =>
        layout.isUnknown ? null : cell,
      ),
      ...[stable, capacity?.load, capacity?.ratePerSecond, standings.get(point)],
    ];
    const live = [result.environment.on === 's3' ? 's3' : point.store, point.spoilt];
    return figures[index].map((row) => {
      const { meanError, tailError, tailCheckedTo, doubt } =
        calibrationOf(point, row.source === 'measured' ? 'measured' : 'simulated') ?? {};
      const cellsIn = (columns: string[]): Cell[] => columns.map((column) => row[column]);
      const further = [
        ...cellsIn(furtherColumns),
        ...tailEndColumns.map(() => tailCheckedTo),
        ...layoutColumns.map((name) => (layout.isUnknown ? null : layout[LAYOUT_COLUMNS[name]])),
        ...cellsIn(rebuildColumns),
        ...cellsIn(transferColumns),
        ...cellsIn(workloadColumns),
      ];
      return [...shared, ...cellsIn(FIGURE_COLUMNS), ...live, meanError, tailError, doubt, ...further];
    });
  });
  const header = ['point', ...keys, ...POINT_COLUMNS, ...FIGURE_COLUMNS, 'store', 'spoilt', ...CALIBRATION_COLUMNS];
  return [
    [
      ...header,
      ...furtherColumns,
      ...tailEndColumns,
      ...layoutColumns,
      ...rebuildColumns,
      ...transferColumns,
      ...workloadColumns,
    ],
    ...rows,
  ]
    .map((row) => `${row.map(csvCell).join(',')}\n`)
    .join('');
}
