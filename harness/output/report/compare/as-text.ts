import { statisticName } from '../../../../core/percentiles.ts';
import type { Metric } from '../../../../core/scenario.ts';
import { commonTimeUnit, formatIn, formatShare } from '../../../base/format.ts';
import { printable, wrap } from '../../../base/text.ts';
import { parseObjective } from '../../../result/objective.ts';
import type { Setting } from '../../../result/schema.ts';
import { objectiveName } from '../../../result/words.ts';
import { formatFactor } from '../model-error.ts';
import { listAsText, tableAsText, textWidth } from '../tables/as-text.ts';
import { ESTIMATE_NOTE } from '../tables/latency.ts';
import { type Column, columnOf, settingColumns, type Table, tableOf } from '../tables/table.ts';
import type { Change, Comparison, PointComparison } from './compare-results.ts';
import { basesWords, comparisonHeadline } from './headline.ts';

const MODEL_ERROR_NOTE =
  'model error: the factor by which the real system may differ from a calibrated figure, and within which there is no verdict';

function signed(text: string): string {
  return text.startsWith('-') || !/[1-9]/.test(text) ? text : `+${text}`;
}

function changeTable(
  title: string,
  rows: (Change & { set: Setting })[],
  labels: Column[],
  notes: (string | false)[],
): Table | null {
  const unit = commonTimeUnit(rows.map(({ a }) => a));
  const gap = (seconds: number): string => (seconds === 0 ? '0' : signed(formatIn(seconds, unit)));
  return tableOf({
    title: `${title} (${unit.name})`,
    columns: [
      ...settingColumns(rows),
      ...labels,
      columnOf(rows, 'A', ({ a }) => formatIn(a, unit)),
      columnOf(rows, 'B', ({ b }) => formatIn(b, unit)),
      columnOf(rows, 'B − A', ({ difference }) => gap(difference)),
      columnOf(rows, '95% interval', ({ ci95 }) => ci95 && `${gap(ci95[0])} to ${gap(ci95[1])}`),
      columnOf(rows, 'change', ({ a, difference }) => (a > 0 ? signed(formatShare(difference / a)) : null)),
      columnOf(rows, 'model error', ({ modelError, unchecked }) =>
        modelError === undefined ? unchecked && 'unknown' : `×${formatFactor(modelError)}`,
      ),
      columnOf(rows, 'B is', ({ verdict }) => verdict, 'words'),
    ],
    notes: [...notes, rows.some(({ modelError }) => modelError !== undefined) && MODEL_ERROR_NOTE],
  });
}

/** Without `all` where it only repeats the one operation that there is. */
function shownDifferences(point: PointComparison, recovery: Metric['recovery']): PointComparison['differences'] {
  const differences = point.differences.filter((row) => row.recovery === recovery);
  return differences.filter(
    (row) =>
      row.op !== 'all' ||
      !differences.some(
        (other) => other.op !== 'all' && other.source === row.source && other.a === row.a && other.b === row.b,
      ),
  );
}

function differenceTable({ points }: Comparison, title: string, recovery?: Metric['recovery']): Table | null {
  const rows = points.flatMap((point) => shownDifferences(point, recovery).map((row) => ({ ...row, set: point.set })));
  const isLatency = recovery !== 'time';
  const labels = [
    columnOf(rows, 'source', ({ source, approximate }) => (approximate ? 'approximation' : source), 'label'),
    columnOf(rows, 'op', ({ op }) => (isLatency ? op : null), 'label'),
    columnOf(rows, 'figure', ({ statistic }) => (isLatency ? statisticName(statistic) : null), 'label'),
  ];
  const notes = [
    !recovery &&
      'the runs are treated as independent, and each row is judged alone: between equal systems, up to 1 row in 20 gets a verdict by chance',
    recovery !== undefined &&
      rows.some(({ source }) => source === 'measured') &&
      'one measured rebuild has no interval, and so gets no verdict',
    rows.some(({ approximate }) => approximate) &&
      'an approximation gets no verdict: each run’s report says what is known of its error',
  ];
  return changeTable(title, rows, labels, notes);
}

function objectiveTable({ points, objective }: Comparison): Table | null {
  if (objective === null) return null;
  const rows = points.flatMap((point) => point.objective.map((row) => ({ ...row, set: point.set })));
  const labels = [
    columnOf(rows, 'source', ({ bases }) => basesWords(bases), 'label'),
    columnOf(rows, 'runs', ({ paired }) => (paired ? 'paired' : 'independent'), 'label'),
  ];
  const notes = [
    rows.some(({ paired }) => paired) && 'paired: the runs share a seed, and the noise that they share cancels',
    rows.some(({ bases }) => bases.includes('estimated')) && ESTIMATE_NOTE,
  ];
  return changeTable(`The objective, ${objectiveName(parseObjective(objective))}`, rows, labels, notes);
}

export function comparisonAsText(comparison: Comparison, names: [string, string], columns?: number): string {
  const width = textWidth(columns);
  const tables = [
    differenceTable(comparison, 'Latency'),
    differenceTable(comparison, 'Rebuild time', 'time'),
    differenceTable(comparison, 'Latency while rebuilding', 'latency'),
    objectiveTable(comparison),
  ];
  const [a, b] = comparison.stores.map((store, run) => `${names[run]}${store ? `, live on ${store}` : ''}`);
  const blocks = [
    `A: ${printable(a)}\nB: ${printable(b)}`,
    ...tables.map((table) => table && tableAsText(table, width)),
    listAsText('Warnings', comparison.warnings, width),
    wrap(comparisonHeadline(comparison), width).join('\n'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
