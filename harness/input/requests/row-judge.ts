// Decides what each row of one file is: a read, a write, or something to leave out and count.
import { InputError } from '../../../core/errors.ts';
import type { Operation } from '../../../core/scenario.ts';
import { quote } from '../../base/text.ts';
import type { RowRule } from '../formats/format.ts';
import { isReadOrWrite, REQUEST_LINE } from '../formats/meanings.ts';
import { columnNamed } from '../tables/columns.ts';
import { cell, filledFieldCount, isMissing } from '../tables/fields.ts';
import { notA } from '../tables/numbers.ts';
import type { Omissions } from '../tables/omissions.ts';
import type { RowReader } from '../tables/table.ts';
import type { Condition, Spelling } from './mapping.ts';
import { findColumn, labelOf, type RequestSource, requireColumn } from './source.ts';

/** `op` is null where the row does not say. */
type RequestReader = (fields: string[], op: Operation | null, count: number) => void;

/** What the files of one reading share. */
export interface RowTally {
  omissions: Omissions;
  failed: number;
  /** The requests that did not fail. */
  succeeded: number;
  warnings: Set<string>;
  /** The user's conditions that have left a row out. */
  effective: Set<Condition>;
}

type RowTest = (fields: string[]) => boolean;

const MAX_REMEMBERED = 256;

/** Most columns that are judged hold a few words over and over. */
function remembering<Result>(judge: (field: string) => Result): (field: string) => Result {
  const known = new Map<string, Result>();
  return (field) => {
    let result = known.get(field);
    if (result === undefined) {
      result = judge(field);
      if (known.size < MAX_REMEMBERED) known.set(field, result);
    }
    return result;
  };
}

function rulesOf({ table, recipe }: RequestSource): (RowRule & { applies: RowTest })[] {
  return (recipe.rules ?? []).flatMap((rule) => {
    const tests = Object.entries(rule.when).map(([name, pattern]) => ({ column: findColumn(table, name), pattern }));
    if (tests.some(({ column }) => column < 0)) return [];
    return { ...rule, applies: (fields) => tests.every(({ column, pattern }) => pattern.test(cell(fields, column))) };
  });
}

function failureIn({ table, columns, format, query: { meanings, named } }: RequestSource, spelling: Spelling): RowTest {
  // A table of the user's own may leave off empty fields at the end. A tool's row without them was cut short.
  const fieldOf = format.isGeneral ? (fields: string[], column: number): string => fields[column] ?? '' : cell;
  const outcomes = (columns.outcome ?? []).map((column) => {
    const isFlag = columnNamed([table.header[column] ?? ''], 'success', 'ok') === 0;
    const words = meanings.with(isFlag ? { ok: ['1'] } : {});
    const isSuccess = remembering((field) => {
      const verdict = words.isSuccess(field);
      if (verdict !== null) return verdict;
      const choices = `${spelling.values(['ok', field])} or ${spelling.values(['failed', field])}`;
      throw new InputError(
        `expected an outcome such as ok, failed or an HTTP status in ${labelOf(table, column)} but found ${quote(field)}. Say what it means with ${choices}.`,
      );
    });
    return { column, isSuccess };
  });
  const errors = columns.error ?? [];
  const isError = remembering((field) => meanings.isError(field));
  return (fields) => {
    for (const column of errors) if (isError(fieldOf(fields, column))) return true;
    for (const { column, isSuccess } of outcomes) {
      const field = fieldOf(fields, column);
      if (field === '' || field === '-') continue;
      if (!isSuccess(field)) return true;
      // A format's later columns only stand in for its first.
      if (!named.outcome) break;
    }
    return false;
  };
}

/** Reads a row's operation, or '' where it has none. */
function operationIn(
  { table, columns, format, query }: RequestSource,
  spelling: Spelling,
): (fields: string[]) => string {
  const [column = -1] = columns.op ?? [];
  const operationOf = remembering((field) => {
    // Tools spell their many other operations in capitals. Anything else is a damaged field.
    const isOther = !format.isGeneral && /^[A-Z][A-Z_-]*$/.test(REQUEST_LINE.exec(field)?.[1] ?? field);
    const op = query.meanings.operation(field) ?? (isMissing(field) ? '' : isOther ? 'other' : null);
    if (op !== null) return op;
    throw new InputError(
      `expected an operation such as read, write, GET or PUT in ${labelOf(table, column)} but found ${quote(field)}. Say which words mean read, write or other, as in ${spelling.values(['read', 'WORD'], ['write', 'WORD'])}.`,
    );
  });
  return (fields) => operationOf(cell(fields, column));
}

function countIn({ table, columns }: RequestSource): (fields: string[]) => number {
  const [column] = columns.count ?? [];
  if (column === undefined) return () => 1;
  const numbers = table.numbers(column, { isWhole: true });
  return (fields) => {
    const count = numbers.read(cell(fields, column), 'a count of requests');
    if (!Number.isSafeInteger(count)) throw notA('a whole count of requests', fields[column]);
    return count;
  };
}

export function filtersOf(
  { table, numbers }: RequestSource,
  conditions: Condition[],
): { condition: Condition; column: number; holds: RowTest }[] {
  return conditions.map((condition) => {
    const column = requireColumn(table, condition.column);
    const own = numbers(column);
    const numberIn = (field: string): number => {
      const quantity = own.quantity(field);
      if (quantity?.suffix === '') return Number(quantity.digits);
      if (isMissing(field)) return Number.NaN;
      throw new InputError(`${quote(condition.text)} compares numbers, but found ${quote(field)}.`);
    };
    const holds = remembering((field) => condition.holds(field, numberIn));
    return { condition, column, holds: (fields) => holds(fields[column] ?? '') };
  });
}

export function judgeRows(
  source: RequestSource,
  filters: ReturnType<typeof filtersOf>,
  spelling: Spelling,
  tally: RowTally,
  keep: RequestReader,
): RowReader {
  const { omissions } = tally;
  const { mostFields } = source.recipe;
  const rules = rulesOf(source);
  const hasFailed = failureIn(source, spelling);
  const operationOf = operationIn(source, spelling);
  const countOf = countIn(source);
  return (fields) => {
    if (mostFields && filledFieldCount(fields) > mostFields)
      throw notA(`at most ${mostFields} fields`, fields.join(','));
    let rule: RowRule | undefined;
    for (const candidate of rules) if (!rule && candidate.applies(fields)) rule = candidate;
    if (rule?.action === 'ignore') return;
    if (rule?.action === 'refuse') throw new InputError(rule.text ?? '');
    if (rule?.action === 'omit') return omissions.add(rule.text ?? '');

    let isWanted = true;
    for (const { condition, holds } of filters) {
      if (holds(fields)) continue;
      tally.effective.add(condition);
      isWanted = false;
    }
    if (!isWanted) return omissions.add('filtered row');

    const count = countOf(fields);
    if (count === 0) return;
    if (rule?.action === 'fail' || hasFailed(fields)) {
      tally.failed += count;
      return omissions.add('failed request', count);
    }
    tally.succeeded += count;
    const op = operationOf(fields);
    if (op !== '' && !isReadOrWrite(op)) return omissions.add(`${op} request`, count);
    if (rule?.text) tally.warnings.add(rule.text);
    keep(fields, op || null, count);
  };
}
