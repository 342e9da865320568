import { formatNumber } from '../../format.ts';
import type { PointResult, Prediction, Result } from '../../result/types.ts';
import { STATISTICS, shownOperationsOf } from '../figures.ts';
import { commonTimeUnit, formatIn, statisticName } from '../words.ts';
import { columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

const KIND_NAMES: Record<Prediction['kind'], string> = {
  exact: 'exact',
  approximation: 'approximation',
  lower: 'lower bound',
  upper: 'upper bound',
};

function shownFormulas(point: PointResult): Prediction[] {
  const operations = shownOperationsOf([point]);
  return operations.flatMap((op) => point.predicted.filter((formula) => formula.op === op));
}

export function formulaTable(result: Result): Table | null {
  const rows = rowsOf(result, shownFormulas);
  const unit = commonTimeUnit(rows.map(({ mean }) => mean));
  return tableOf({
    title: `Formulas (${unit.name})`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', (row) => row.op, 'label'),
      columnOf(rows, 'model', (row) => row.model, 'label'),
      columnOf(rows, 'kind', (row) => KIND_NAMES[row.kind], 'words'),
      ...STATISTICS.map((name) => columnOf(rows, statisticName(name), (row) => formatIn(row[name], unit))),
      columnOf(rows, 'in system', (row) => (row.meanInSystem == null ? null : formatNumber(row.meanInSystem))),
    ],
  });
}

/** A line for each reason, with the models that it rules out. */
export function withheldLines({ withheld }: PointResult): string[] {
  const reasons = [...new Set(withheld.map(({ reason }) => reason))];
  return reasons.map((reason) => {
    const models = new Set(withheld.filter((entry) => entry.reason === reason).map(({ model }) => model));
    return `${[...models].join(', ')}: ${reason}`;
  });
}
