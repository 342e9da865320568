// Settles which columns of one file play which part, and in what unit: the user's word first, then the format's.
import { InputError } from '../../../core/errors.ts';
import { excerpt, listOf, quote } from '../../base/text.ts';
import { timeUnitNamed } from '../../base/time-units.ts';
import { namesIn } from '../../base/tree.ts';
import {
  type Column,
  type FileQuery,
  type Format,
  type Recipe,
  ROLES,
  type Role,
  TIMED_ROLE,
} from '../formats/format.ts';
import { positionOf, unitInName } from '../tables/columns.ts';
import { type NumberColumn, suffixOf } from '../tables/numbers.ts';
import type { InputTable } from '../tables/table.ts';
import { agreedUnit, type ColumnUnit, unitNamed } from '../tables/units.ts';

export interface RequestSource {
  table: InputTable;
  format: Format;
  recipe: Recipe;
  query: FileQuery;
  /** Positions from 0. */
  columns: Partial<Record<Role, number[]>>;
  kinds: number[];
  /** Of the latencies or times that do not carry their own. */
  unit: ColumnUnit | null;
  isWhole(column: number): boolean;
  numbers(column: number): NumberColumn;
}

const NEEDED: Record<FileQuery['use'], Role[]> = { log: ['latency'], trace: ['time', 'op', 'key'] };
const JOINED_ROLES: Role[] = ['time', 'key', 'outcome', 'error'];
const SIZE_PARTS: Role[] = ['writeSize', 'firstByte', 'lastByte'];

export function labelOf({ header }: InputTable, column: number): string {
  return header[column] ? quote(header[column]) : `column ${column + 1}`;
}

function widthOf({ header, preview }: InputTable): number {
  return preview.length === 0 ? header.length : Math.max(...preview.map((row) => row.length));
}

function columnList(table: InputTable): string {
  const names = table.header.filter(Boolean).map((name) => excerpt(name, 30));
  return names.length > 0
    ? `The columns are ${listOf(names, 16)}.`
    : `The columns have no names, only the numbers 1 to ${widthOf(table)}.`;
}

/** A column that a format names, or −1. Old versions of a tool wrote fewer. */
export function findColumn(table: InputTable, column: Column): number {
  if (typeof column === 'number') return column;
  if (table.json) return table.header.includes(column) ? table.header.indexOf(column) : table.json.reserve(column);
  const position = positionOf(table.header, column);
  return position < widthOf(table) ? position : -1;
}

/** A column that the user names. */
export function requireColumn(table: InputTable, name: string): number {
  const position = positionOf(table.header, name);
  if (position >= 0 && position < Math.max(widthOf(table), table.header.length)) return position;
  if (table.json) return table.json.reserve(name);
  throw noSuchColumn(table, name);
}

export function noSuchColumn(table: InputTable, name: string): InputError {
  const header = table.header.filter((own) => !table.json?.awaited.has(own));
  return new InputError(`there is no column ${quote(name)}. ${columnList({ ...table, header })}`);
}

export function sourceOf(
  table: InputTable,
  format: Format,
  query: FileQuery,
  givenUnit: ColumnUnit | null,
): RequestSource {
  const adapted = format.adapt?.(table, query);
  const recipe = { ...format, ...adapted, columns: { ...format.columns, ...adapted?.columns } };
  const found = (wanted: Column | Column[] = []): number[] =>
    [wanted]
      .flat()
      .map((column) => findColumn(table, column))
      .filter((column) => column >= 0);
  const { use, named, toName } = query;

  const columns: RequestSource['columns'] = {};
  for (const role of ROLES[use])
    columns[role] = named[role]?.map((name) => requireColumn(table, name)) ?? found(recipe.columns[role]);
  for (const role of SIZE_PARTS) if (role in recipe.columns && !named.size) columns[role] = found(recipe.columns[role]);
  columns.unit = found(recipe.columns.unit);
  // As an outcome 0 is a failure, and as an error it is none, so the user's choice excludes the guess.
  if (named.error && !named.outcome) columns.outcome = columns.outcome?.filter((own) => !columns.error?.includes(own));
  if (named.outcome && !named.error) columns.error = columns.error?.filter((own) => !columns.outcome?.includes(own));
  for (const role of namesIn(named as Record<Role, unknown>)) {
    if (!JOINED_ROLES.includes(role) && Number(named[role]?.length) > 1)
      throw new InputError(`only one column can be the ${role}.`);
  }
  // A trace that the user says has no operations is one of reads.
  const lacked = NEEDED[use].find((role) => columns[role]?.length === 0 && !(role === 'op' && named.op));
  if (lacked) {
    const orReads = lacked === 'op' ? `, or ${toName('op', 'none')} if all are reads` : '';
    throw new InputError(
      `found no column named ${lacked}. Name it with ${toName(lacked, 'NAME')}${orReads}. ${columnList(table)}`,
    );
  }

  const timedRole = TIMED_ROLE[use];
  const [timed] = columns[timedRole] ?? [];
  // The format's unit is that of the format's own column.
  const ownUnit = timed === found(recipe.columns[timedRole])[0] ? recipe.units?.[timedRole] : undefined;
  const stated =
    unitInName(table.header[timed] ?? '') ?? (givenUnit && recipe.unitWarning !== undefined ? null : ownUnit);
  const whole = found(recipe.whole);
  const isWhole = (column: number): boolean => whole.includes(column);
  return {
    table,
    format,
    recipe,
    query: { ...query, meanings: query.meanings.with(recipe.values) },
    columns,
    kinds: found(recipe.kinds),
    unit: agreedUnit(stated ? unitNamed(stated) : null, givenUnit),
    isWhole,
    numbers: (column) => table.numbers(column, { isWhole: isWhole(column) }),
  };
}

/** Whether the column's unit is that of any of its first values. Dates have none, and a value may bring its own. */
export function usesUnit({ table, columns, query, unit }: RequestSource): boolean {
  const [timed] = columns[TIMED_ROLE[query.use]] ?? [];
  const fields = table.preview.map((row) => row[timed] ?? '').filter((field) => /^\W?\d/.test(field));
  const suffixes = fields.map(suffixOf);
  return (
    fields.length === 0 || suffixes.some((suffix) => suffix === '' || (suffix && timeUnitNamed(suffix) === unit?.name))
  );
}

/** Such as `latency from "elapsed" in ms, outcome from "success"`. */
export function describeSource(source: RequestSource): string {
  const { table, columns, query, unit } = source;
  const [unitColumn] = columns.unit ?? [];
  const stated = unit && usesUnit(source) ? ` in ${unit.name}` : ' as written';
  const how = unitColumn === undefined ? stated : ` in the unit under ${labelOf(table, unitColumn)}`;
  const parts = ROLES[query.use].flatMap((role) => {
    const labels = (columns[role] ?? [])
      .filter((column) => !table.json?.awaited.has(table.header[column]))
      .map((column) => labelOf(table, column));
    return labels.length > 0 ? [`${role} from ${listOf(labels)}${role === TIMED_ROLE[query.use] ? how : ''}`] : [];
  });
  return parts.join(', ');
}
