export function sumOf(values: number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}

/** Math.max without a spread, which overflows the stack on the largest clusters. */
export function maxOf(values: number[]): number {
  return values.reduce((max, value) => Math.max(max, value), Number.NEGATIVE_INFINITY);
}

export function minOf(values: number[]): number {
  return values.reduce((min, value) => Math.min(min, value), Number.POSITIVE_INFINITY);
}

export function tabulate<T>(length: number, valueAt: (index: number) => T): T[] {
  const values = new Array<T>(length);
  for (let index = 0; index < length; index++) values[index] = valueAt(index);
  return values;
}

/** 1 + 1/2 + … + 1/n. */
export function harmonic(n: number): number {
  return sumOf(tabulate(n, (index) => 1 / (index + 1)));
}
