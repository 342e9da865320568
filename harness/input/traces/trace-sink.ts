import { InputError } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import { formatCount } from '../../base/format.ts';
import { quote } from '../../base/text.ts';
import { REQUEST_LINE } from '../formats/meanings.ts';
import type { RequestSink } from '../requests/read-requests.ts';
import type { RequestSource } from '../requests/source.ts';
import { cell } from '../tables/fields.ts';
import { GrowingArray } from '../tables/growing-array.ts';
import { notA } from '../tables/numbers.ts';
import type { Omissions } from '../tables/omissions.ts';
import { clockOf, type Nanoseconds, unitWarning } from './clock.ts';
import { bytesIn } from './sizes.ts';

const MAX_SIZE_BYTES = 2 ** 50;

function overLimit(limit: number, what: string): InputError {
  return new InputError(`the trace passes the limit of ${formatCount(limit)} ${what}. Use the lines before this one.`);
}

/** Reads what names a row's object, or '' where nothing does. Of a request line, that is the path. */
function keyIn({ table, columns, isWhole, numbers }: RequestSource): (fields: string[]) => string {
  const parts = (columns.key ?? []).map((column): ((fields: string[]) => string) => {
    const own = numbers(column);
    if (isWhole(column)) return (fields) => String(own.read(cell(fields, column), 'a whole number'));
    if (table.preview.some((row) => / HTTP\/\d/.test(row[column] ?? '')))
      return (fields) => REQUEST_LINE.exec(cell(fields, column))?.[2] ?? fields[column];
    return (fields) => cell(fields, column);
  });
  if (parts.length === 1) return parts[0];
  return (fields) => {
    const texts = parts.map((part) => part(fields));
    return texts.some(Boolean) ? texts.join('\t') : '';
  };
}

/** Collects a trace's requests in the order of its files. */
export class TraceSink {
  /** Since the first row, so negative for a row that came before it. */
  readonly offsetsNanoseconds = new GrowingArray(Float64Array);
  readonly isWrite = new GrowingArray(Uint8Array);
  readonly objects = new GrowingArray(Uint32Array);
  readonly sizeFactors = new GrowingArray(Float64Array);
  readonly objectOfKey = new Map<string, number>();
  readonly warnings = new Set<string>();
  /** The first row of each file. */
  readonly firstRows: number[] = [];
  unknownSizes = 0;
  private readonly clockKind = {};
  private origin: Nanoseconds | undefined;

  /** `objectBytes` is the size whose factor is 1, or null to ignore sizes. */
  constructor(
    private readonly objectBytes: number | null,
    private readonly sizeUnitBytes?: number,
  ) {}

  open(source: RequestSource, omissions: Omissions): RequestSink {
    const { time: times = [], op: ops = [] } = source.columns;
    this.firstRows.push(this.objects.length);
    const timeOf = clockOf(source.numbers(times[0]), source.unit, this.clockKind);
    const warning = unitWarning(source.table.preview[0]?.[times[0]] ?? '', source.unit);
    if (warning) this.warnings.add(warning);
    const [keyOf, bytesOf] = [keyIn(source), bytesIn(source, this.sizeUnitBytes)];
    return (fields, labelled) => {
      const op = ops.length === 0 ? 'read' : labelled;
      if (op === null) {
        omissions.add('unlabelled request');
        return false;
      }
      if (this.objects.length === LIMITS.traceRequests) throw overLimit(LIMITS.traceRequests, 'requests');
      const time = timeOf(
        times.length === 1 ? cell(fields, times[0]) : times.map((column) => cell(fields, column)).join(' '),
      );
      this.origin ??= time;
      this.offsetsNanoseconds.push(Number(time - this.origin));
      this.isWrite.push(op === 'write' ? 1 : 0);
      this.objects.push(this.objectOf(keyOf(fields).normalize()));
      // A bad size stops no replay that ignores it.
      if (this.objectBytes !== null) this.addSize(bytesOf(fields, op), this.objectBytes);
      return true;
    };
  }

  private addSize(bytes: number | null, objectBytes: number): void {
    if (bytes === null) this.unknownSizes++;
    else if (bytes > MAX_SIZE_BYTES) throw notA('a size of at most 1 PiB', String(bytes));
    this.sizeFactors.push(bytes === null ? 1 : bytes / objectBytes);
  }

  private objectOf(key: string): number {
    const known = this.objectOfKey.get(key);
    if (known !== undefined) return known;
    if (key === '') throw notA('a key', key);
    // Different keys in a legacy code page would decode to the same text, and so merge.
    if (key.includes('\uFFFD')) throw new InputError(`the key ${quote(key)} is not UTF-8. Save the file as UTF-8.`);
    const copy = Buffer.from(key);
    if (copy.length > LIMITS.keyBytes) throw notA(`a key of at most ${formatCount(LIMITS.keyBytes)} bytes`, key);
    const object = this.objectOfKey.size;
    if (object === LIMITS.traceObjects) throw overLimit(LIMITS.traceObjects, 'different keys');
    // The key is a slice of a whole chunk of the file, which only a copy lets go.
    this.objectOfKey.set(copy.toString(), object);
    return object;
  }
}
