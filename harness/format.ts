import type { Setting } from './result/types.ts';

/** Three significant figures, or the whole number where it is longer. */
export function formatNumber(value: number): string {
  return Math.abs(value) >= 999.5 ? Math.round(value).toLocaleString('en-US') : value.toPrecision(3);
}

/** The unit that suits times of about this size. */
export function timeUnitFor(seconds: number): { name: string; seconds: number } {
  const size = Math.abs(seconds);
  if (size >= 0.9995 || size === 0) return { name: 's', seconds: 1 };
  return size >= 0.0009995 ? { name: 'ms', seconds: 1e-3 } : { name: 'µs', seconds: 1e-6 };
}

export function formatSeconds(seconds: number): string {
  const unit = timeUnitFor(seconds);
  return `${formatNumber(seconds / unit.seconds)} ${unit.name}`;
}

/** `storage.n=6, storage.k=3` */
export function formatSetting(set: Setting): string {
  return Object.entries(set)
    .map(([key, value]) => `${key}=${typeof value === 'object' ? JSON.stringify(value) : value}`)
    .join(', ');
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** `1 row`, `1,200 rows` */
export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}
