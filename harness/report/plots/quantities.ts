import { RATE_PER_SECOND, readQuantity, SIZE_IN_BYTES, TIME } from '../../experiment/units.ts';
import { byteUnitFor, commonTimeUnit } from '../words.ts';

/** Swept values as numbers in one unit, or null unless all are plain numbers, times, rates or sizes. */
export function quantitiesOf(swept: unknown[]): { values: number[]; unit: string } | null {
  if (swept.every((value) => typeof value === 'number')) return { values: swept, unit: '' };
  for (const dimension of [TIME, RATE_PER_SECOND, SIZE_IN_BYTES]) {
    const values = swept.map((value) => readQuantity(dimension, String(value))?.value);
    if (!values.every((value) => value !== undefined)) continue;
    if (dimension === RATE_PER_SECOND) return { values, unit: 'per second' };
    const [time, size] = [commonTimeUnit(values), byteUnitFor(Math.max(...values))];
    const [unit, divisor] = dimension === TIME ? [time.name, time.seconds] : [size.name, size.bytes];
    return { values: values.map((value) => value / divisor), unit };
  }
  return null;
}
