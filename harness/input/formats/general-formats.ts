// Tables that no known tool wrote. Their columns are known by name and content, or from the user.
import { InputError } from '../../../core/errors.ts';
import { listOf, quote } from '../../base/text.ts';
import { timeUnitNamed } from '../../base/time-units.ts';
import { columnNamed, nameWithoutUnit, plainName, positionOf, unitInName, wordsOf } from '../tables/columns.ts';
import { type Delimiter, filledFieldCount, isMissing } from '../tables/fields.ts';
import { findJsonLines } from '../tables/json-lines.ts';
import { findFirstRow, findHeader, namesAbove, type TableLayout } from '../tables/layout.ts';
import { startsWithDigit } from '../tables/numbers.ts';
import type { InputTable } from '../tables/table.ts';
import { guessOperation, guessOutcome, OPERATION_COLUMNS, refuseAggregates, valuesIn } from './column-guesses.ts';
import { type FileQuery, type Format, type Recipe, TIMED_ROLE } from './format.ts';
import { operationNamed } from './meanings.ts';
import { latencyColumns, locatePlain } from './plain-layout.ts';

const names = (list: string): string[] => list.split(', ');
const TIME_COLUMNS = names(
  'timestamp, time stamp, time, ts, t, due, arrival, arrival time, start, start time, datetime, date, time local, time iso8601',
);
const KEY_COLUMNS = names('key, object, object id, object key, path, file, name, id');
const ADDRESS_COLUMNS = names('obj id, filename, file name, url, uri, request uri, cs uri stem, request');
const UNIT_COLUMNS = names('unit, units, time unit, latency unit, duration unit');
const OFFSET_COLUMNS = names('offset, lba, lbn, sector, block');
const DEVICE_COLUMN = /^(host(name)?|(device|dev|disk|volume|vol|lun) ?(id|number)?)$/;
const SIZE_COLUMN = /^((object |obj |request |io )?size|length|bytes)( (in )?(b|bytes|[kmg]i?b))?$/;

const sizeColumn = (header: string[]): number => header.findIndex((name) => SIZE_COLUMN.test(plainName(name)));

/** The table that has the columns which the user named. */
function locateNamed(lines: string[], { named, use }: FileQuery): TableLayout | null {
  const columns = Object.values(named).flat();
  const [timed = ''] = named[TIMED_ROLE[use]] ?? [];
  if (columns.some((column) => !/^\d+$/.test(column))) {
    return findHeader(lines, (header) => columns.every((column) => positionOf(header, column) >= 0));
  }
  if (timed === '') return null;
  const width = Math.max(2, ...columns.map(Number));
  const layout = findFirstRow(lines, (fields) => fields.length >= width && startsWithDigit(fields[Number(timed) - 1]));
  const header = layout && namesAbove(lines, layout);
  return layout && header ? { ...layout, header, start: layout.start - 1 } : layout;
}

/** Any table at all, so that a misspelt name is answered with the names that there are. */
function locateAny(lines: string[], { named }: FileQuery): TableLayout | null {
  if (Object.keys(named).length === 0) return null;
  return findHeader(lines, (header, [row = []]) => row.length === header.length && row.some(startsWithDigit));
}

function latencyColumn({ header, preview, json }: InputTable, { toName }: FileQuery): number {
  if (header.length > 1 || json) {
    const columns = latencyColumns(header);
    if (columns.length <= 1) return columns[0] ?? -1;
    const candidates = listOf(columns.map((column) => quote(header[column])));
    throw new InputError(
      `${candidates} could each be the latency. Name the one that times a whole request, with ${toName('latency', 'NAME')}.`,
    );
  }
  const isAmbiguous = preview.length > 0 && preview.every(([field]) => /^\d+(,\d+| \d{3})$/.test(field));
  // `Latency, ms` is one name, and `id,wait_ms` two.
  const [, second = ''] = (header[0] ?? '').split(preview[0]?.[0].includes(',') ? ',' : ' ');
  const hasTwoNames = wordsOf(second).length > (unitInName(second) ? 1 : 0);
  if (isAmbiguous && (header.length === 0 || hasTwoNames)) {
    throw new InputError(
      `${quote(preview[0][0])} could be one number or two columns. For one number, put latency_ms or the like above it. For two, give ${toName('latency', 'NUMBER')}.`,
    );
  }
  return 0;
}

function guessLog(table: InputTable, query: FileQuery): Partial<Recipe> {
  refuseAggregates(table, query);
  const [named] = query.named.latency ?? [];
  const latency = named === undefined ? latencyColumn(table, query) : positionOf(table.header, named);
  const unitColumn = columnNamed(table.header, ...UNIT_COLUMNS);
  const units = unitInName(table.header[latency] ?? '') ? [] : valuesIn(table, unitColumn).map(timeUnitNamed);
  const unit = (units.every(Boolean) && units[0]) || undefined;
  const { op, values } = guessOperation(table, query);
  return {
    columns: {
      latency,
      unit: unit ? unitColumn : [],
      op,
      ...guessOutcome(table, query),
      size: sizeColumn(table.header),
    },
    values,
    units: { latency: unit },
  };
}

/** A block is known by its device and its offset. */
function keyColumns(header: string[]): number[] {
  const key = columnNamed(header, ...KEY_COLUMNS, ...ADDRESS_COLUMNS);
  const offset = columnNamed(header, ...OFFSET_COLUMNS);
  if (key >= 0 || offset < 0) return [key];
  return [...header.flatMap((name, column) => (DEVICE_COLUMN.test(plainName(name)) ? [column] : [])), offset];
}

const timeColumn = (header: string[]): number => columnNamed(header.map(nameWithoutUnit), ...TIME_COLUMNS);

function lackedColumns(header: string[]): number {
  const columns = [timeColumn(header), columnNamed(header, ...OPERATION_COLUMNS), keyColumns(header)[0]];
  return columns.filter((column) => column < 0).length;
}

function isTraceRow(fields: string[], isOperation = (word: string): unknown => operationNamed(word)): boolean {
  const width = filledFieldCount(fields);
  return width >= 3 && width <= 4 && startsWithDigit(fields[0]) && Boolean(isOperation(fields[1]));
}

/** Under a header with other names, the position of a column says nothing, so the missing one is asked for. */
function isUnknownHeader(header: string[], [row = []]: string[][], delimiter: Delimiter): boolean {
  if (delimiter === ' ' || header.some(startsWithDigit)) return false;
  return lackedColumns(header) === 1 || (isTraceRow(row) && filledFieldCount(header) >= filledFieldCount(row));
}

function guessTrace(table: InputTable, query: FileQuery): Partial<Recipe> {
  const { header, preview } = table;
  if (header.length === 0) {
    // Where the user has named the time's column, the usual order does not hold.
    if (query.named.time) return {};
    return { columns: { time: 0, op: 1, key: 2, size: 3 }, mostFields: 4 };
  }
  const [date, time] = [columnNamed(header, 'date'), timeColumn(header)];
  const isTimeOfDay =
    date >= 0 && preview.some((row) => !isMissing(row[date] ?? '') && /^\d\d:\d\d/.test(row[time] ?? ''));
  const { op, values } = guessOperation(table, query);
  return {
    columns: { time: isTimeOfDay ? [date, time] : time, op, key: keyColumns(header), size: sizeColumn(header) },
    values,
  };
}

export const GENERAL_FORMATS: Format[] = [
  {
    name: 'plain',
    uses: ['log'],
    isGeneral: true,
    expects: 'one number a line, or a table or JSON lines with a column such as latency_ms',
    locate: (lines, query) =>
      findJsonLines(lines) ??
      locateNamed(lines, query) ??
      (query.named.latency ? locateAny(lines, query) : null) ??
      locatePlain(lines),
    columns: {},
    adapt: guessLog,
  },
  {
    name: 'csv',
    uses: ['trace'],
    isGeneral: true,
    expects: 'the columns time, op, key and perhaps size: in that order, under a header, or in JSON lines',
    locate: (lines, query) =>
      findJsonLines(lines) ??
      locateNamed(lines, query) ??
      findHeader(lines, (header) => lackedColumns(header) === 0) ??
      findHeader(lines, isUnknownHeader) ??
      findFirstRow(lines, (fields) => isTraceRow(fields, (word) => query.meanings.operation(word))) ??
      locateAny(lines, query),
    columns: {},
    adapt: guessTrace,
  },
];
