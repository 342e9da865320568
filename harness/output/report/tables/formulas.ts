import { type Statistic, statisticName } from '../../../../core/percentiles.ts';
import { ROUNDING } from '../../../../core/sums.ts';
import { commonTimeUnit, type DisplayUnit, formatIn, formatNumber } from '../../../base/format.ts';
import { shownOperationsOf, shownStatisticsOf } from '../../../result/figures.ts';
import type { Interval, PointResult, Prediction, Result } from '../../../result/schema.ts';
import { modelErrorNote } from '../model-error.ts';
import { isSweep } from '../standing.ts';
import { pointsName } from '../warnings.ts';
import { columnOf, rowsOf, settingColumns, type Table, tableOf } from './table.ts';

const KIND_NAMES: Record<Prediction['kind'], string> = {
  exact: 'exact',
  approximation: 'approximation',
  lower: 'lower bound',
  upper: 'upper bound',
};

export const RANGE_NOTE = "true range: where the figure lies, by the approximation's known error";

function shownFormulas(point: PointResult): Prediction[] {
  const operations = shownOperationsOf([point]);
  return operations.flatMap((op) => point.predicted.filter((formula) => formula.op === op));
}

/** `30–39% low`, `1% low to 3% high`: how far an approximation is from a true figure in this range. */
export function errorWords(seconds: number, [low, high]: Interval): string {
  if (high - low <= ROUNDING * high && Math.abs(seconds - high) <= ROUNDING * high) return 'exact';
  // Outwards, so that rounding never shrinks an error.
  const [least, most] = [
    Math.floor(100 * (seconds / high - 1) + ROUNDING),
    Math.ceil(100 * (seconds / low - 1) - ROUNDING),
  ];
  const span = (from: number, to: number): string =>
    from === 0 ? `up to ${to}%` : from === to ? `${to}%` : `${from}–${to}%`;
  if (most <= 0) return `${span(-most, -least)} low`;
  return least >= 0 ? `${span(least, most)} high` : `${-least}% low to ${most}% high`;
}

export function formatRange([low, high]: Interval, unit: DisplayUnit): string {
  return [...new Set([formatIn(low, unit), formatIn(high, unit)])].join('–');
}

function errorRemark(formula: Prediction): string {
  if (formula.kind !== 'approximation') return '';
  const errors = (['mean', 'p99'] as const).flatMap((name) => {
    const [seconds, range] = [formula[name], formula.range?.[name]];
    return seconds !== undefined && range ? [`${name}: ${errorWords(seconds, range)}`] : [];
  });
  return errors.join(', ') || 'error unknown here';
}

export function formulaTable(result: Result): Table | null {
  // An approximation's range gets a row of its own, under it.
  const rows = rowsOf(result, shownFormulas).flatMap((formula) => [
    { ...formula, isRange: false },
    ...(formula.range ? [{ ...formula, meanInSystem: undefined, isRange: true }] : []),
  ]);
  const unit = commonTimeUnit(rows.filter(({ isRange }) => !isRange).map(({ mean }) => mean));
  const cellOf = (row: Prediction & { isRange: boolean }, name: Statistic): string | undefined => {
    const range = row.range?.[name];
    return row.isRange ? range && formatRange(range, unit) : formatIn(row[name], unit);
  };
  return tableOf({
    title: `Formulas (${unit.name})`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'op', (row) => row.op, 'label'),
      columnOf(rows, 'model', (row) => row.model, 'label'),
      columnOf(rows, 'kind', (row) => (row.isRange ? 'true range' : KIND_NAMES[row.kind]), 'words'),
      ...shownStatisticsOf(result.points).map((name) =>
        columnOf(rows, statisticName(name), (row) => cellOf(row, name)),
      ),
      columnOf(rows, 'in system', (row) => (row.meanInSystem == null ? null : formatNumber(row.meanInSystem))),
      columnOf(rows, '', (row) => (row.isRange ? '' : errorRemark(row)), 'words'),
    ],
    notes: [rows.some(({ isRange }) => isRange) && RANGE_NOTE, modelErrorNote(result.points)],
  });
}

/** A row for each reason, with the models that it rules out and the points where it does. */
export function withheldRows(result: Result): { models: string; reason: string; where: string }[] {
  const byModel = new Map<string, { model: string; reason: string; points: PointResult[] }>();
  for (const point of result.points) {
    for (const { model, reason } of point.withheld) {
      const entry = byModel.get(`${model} ${reason}`) ?? { model, reason, points: [] };
      entry.points.push(point);
      byModel.set(`${model} ${reason}`, entry);
    }
  }
  const rows = new Map<string, { models: string; reason: string; where: string }>();
  for (const { model, reason, points } of byModel.values()) {
    const where = isSweep(result) ? pointsName(result, points) : '';
    const earlier = rows.get(`${where} ${reason}`);
    rows.set(`${where} ${reason}`, { models: earlier ? `${earlier.models}, ${model}` : model, reason, where });
  }
  return [...rows.values()];
}

export function withheldTable(result: Result): Table | null {
  const rows = withheldRows(result);
  const columns = (['models', 'reason', 'where'] as const).map((key) =>
    columnOf(rows, key, (row) => row[key], 'words'),
  );
  return tableOf({ title: 'Formulas withheld', columns });
}
