import { NONE } from '../../../base/format.ts';
import { printable } from '../../../base/text.ts';
import type { PointResult, Result, Setting } from '../../../result/schema.ts';
import { formatValue } from '../../../result/words.ts';
import { pointsByCondition, type Standing, sweptKeysOf } from '../standing.ts';

/** What the terminal and the page both show. */
export interface Table {
  title: string;
  columns: Column[];
  /** One for each row. */
  standings?: (Standing | undefined)[];
  notes?: string[];
}

export interface Column {
  header: string;
  /** A label names its row, and is repeated where a table is split. Words are set left and figures right. */
  kind: 'label' | 'words' | 'figure';
  cells: string[];
}

export function columnOf<Row>(
  rows: Row[],
  header: string,
  cell: (row: Row) => string | null | undefined,
  kind: Column['kind'] = 'figure',
): Column {
  return { header, kind, cells: rows.map((row) => printable(cell(row) ?? NONE)) };
}

/** The table without its empty columns and false notes, or null where nothing but labels is left. */
export function tableOf(table: Omit<Table, 'notes'> & { notes?: (string | false)[] }): Table | null {
  const columns = table.columns.filter(({ cells }) => cells.some((cell) => cell !== NONE && cell !== ''));
  const notes = table.notes?.filter((note) => note !== false);
  return columns.some(({ kind }) => kind !== 'label') ? { ...table, columns, notes } : null;
}

export function settingColumns(rows: { set: Setting }[]): Column[] {
  return sweptKeysOf(rows).map((key) => columnOf(rows, printable(key), ({ set }) => formatValue(set[key]), 'label'));
}

/** Rows that each belong to a point, and carry its setting. */
export function rowsOf<Row>(result: Result, rowsAt: (point: PointResult) => Row[]): (Row & { set: Setting })[] {
  return pointsByCondition(result).flatMap((point) => rowsAt(point).map((row) => ({ ...row, set: point.set })));
}

export function widthOf({ header, cells }: Column): number {
  return cells.reduce((width, cell) => Math.max(width, cell.length), header.length);
}

/** A last column of words without a header, such as `unstable`. */
export function isRemark({ header, kind }: Column): boolean {
  return header === '' && kind === 'words';
}
