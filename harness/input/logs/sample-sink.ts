import { InputError } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Operation } from '../../../core/scenario.ts';
import { formatCount } from '../../base/format.ts';
import { quote } from '../../base/text.ts';
import type { RequestSink } from '../requests/read-requests.ts';
import type { RequestSource } from '../requests/source.ts';
import { cell, isMissing } from '../tables/fields.ts';
import { GrowingArray } from '../tables/growing-array.ts';
import { notA } from '../tables/numbers.ts';
import type { Omissions } from '../tables/omissions.ts';
import { inSeconds, unitOfValue } from '../tables/units.ts';

/** A longer latency is a timestamp, or in another unit than was stated. */
const MAX_LATENCY_SECONDS = 30 * 86_400;

/** Reads a row's latency in seconds, or null where it has none. */
function latencyIn(source: RequestSource): (fields: string[]) => number | null {
  const [column] = source.columns.latency ?? [];
  const [unitColumn = -1] = source.columns.unit ?? [];
  const numbers = source.numbers(column);
  return (fields) => {
    const field = cell(fields, column);
    const quantity = numbers.quantity(field);
    if (!quantity && isMissing(field)) return null;
    const value = Number(quantity?.digits);
    if (!quantity || !(value >= 0)) throw notA('a latency of 0 or more', field);
    if (value === 0 && quantity.suffix === '') return 0;
    const suffix = quantity.suffix || (fields[unitColumn] ?? '');
    const seconds = inSeconds(Math.abs(value), unitOfValue(field, suffix, source.unit));
    if (seconds <= MAX_LATENCY_SECONDS) return seconds;
    throw new InputError(`${quote(field)} would be a latency of more than 30 days. Check the column and its unit.`);
  };
}

/** Collects the latencies of the requests that succeeded. */
export class SampleSink {
  readonly samples = {
    read: new GrowingArray(Float64Array),
    write: new GrowingArray(Float64Array),
    unlabelled: new GrowingArray(Float64Array),
  };
  private readonly firstBytes = new Map<Operation | null, string>();
  private count = 0;
  hasMixedSizes = false;

  constructor(private readonly wanted: Operation | null) {}

  open(source: RequestSource, omissions: Omissions): RequestSink {
    const latencyOf = latencyIn(source);
    const { size = [], writeSize = size } = source.columns;
    return (fields, op, count) => {
      const seconds = latencyOf(fields);
      if (seconds === null || (op && this.wanted && op !== this.wanted)) {
        omissions.add(seconds === null ? 'empty value' : String(op), count);
        return false;
      }
      this.keep(seconds, op, count);
      const sizes = op === 'write' ? writeSize : size;
      if (sizes.length > 0 && !this.hasMixedSizes) this.compareSize(fields[sizes[0]] ?? '', op);
      return true;
    };
  }

  private keep(seconds: number, op: Operation | null, count: number): void {
    this.count += count;
    if (this.count > LIMITS.samples) {
      throw new InputError(`the log passes the limit of ${formatCount(LIMITS.samples)} samples. Use a part of it.`);
    }
    const samples = this.samples[op ?? 'unlabelled'];
    for (let i = 0; i < count; i++) samples.push(seconds);
  }

  private compareSize(bytes: string, op: Operation | null): void {
    if (bytes === '') return;
    if (!this.firstBytes.has(op)) this.firstBytes.set(op, bytes);
    this.hasMixedSizes = this.firstBytes.get(op) !== bytes;
  }
}
