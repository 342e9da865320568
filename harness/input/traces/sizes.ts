import type { Operation } from '../../../core/scenario.ts';
import type { RequestSource } from '../requests/source.ts';
import { wordsOf } from '../tables/columns.ts';
import { isMissing } from '../tables/fields.ts';
import { notA } from '../tables/numbers.ts';
import type { InputTable } from '../tables/table.ts';

type SizeReader = (fields: string[]) => number | null;

const BYTES_PER_UNIT = new Map(
  Object.entries({ b: 1, bytes: 1, kb: 1e3, mb: 1e6, gb: 1e9, kib: 2 ** 10, mib: 2 ** 20, gib: 2 ** 30, sectors: 512 }),
);

function sizeIn(table: InputTable, [column]: number[] = [], unitBytes?: number): SizeReader {
  if (column === undefined) return () => null;
  const columnBytes = unitBytes ?? BYTES_PER_UNIT.get(wordsOf(table.header[column] ?? '').at(-1) ?? '') ?? 1;
  const isWhole = columnBytes <= 512 && !table.preview.some((row) => /[kmg]i?b$/i.test(row[column] ?? ''));
  const numbers = table.numbers(column, { isWhole });
  return (fields) => {
    const field = fields[column] ?? '';
    if (isMissing(field)) return null;
    const quantity = numbers.quantity(field);
    const bytes =
      Number(quantity?.digits) *
      Number(quantity?.suffix ? BYTES_PER_UNIT.get(quantity.suffix.toLowerCase()) : columnBytes);
    if (!(bytes >= 0)) throw notA('a size such as 4096 or 4KiB', field);
    return bytes;
  };
}

/** Reads the bytes that a request moved, or null where the row does not say. `unitBytes` is the user's. */
export function bytesIn(
  { table, columns, recipe }: RequestSource,
  unitBytes = recipe.units?.sizeBytes,
): (fields: string[], op: Operation) => number | null {
  const read = sizeIn(table, columns.size, unitBytes);
  const sizeOf = { read, write: columns.writeSize ? sizeIn(table, columns.writeSize, unitBytes) : read };
  const [firstOf, lastOf] = [columns.firstByte, columns.lastByte].map((column) => sizeIn(table, column));
  return (fields, op) => {
    const objectBytes = sizeOf[op](fields);
    // An empty object has the range 0 -1.
    if (objectBytes === 0) return 0;
    const [first, last] = [firstOf(fields), lastOf(fields)];
    if (first === null || last === null) return objectBytes;
    if (last + 1 < first) throw notA('a range that ends after it starts', `${first} ${last}`);
    return Math.min(last + 1 - first, objectBytes ?? Number.POSITIVE_INFINITY);
  };
}
