import { UNITS_PER_SECOND } from './time-units.ts';

/** Three significant figures, or the whole number where it is longer. */
export function formatNumber(value: number): string {
  return Math.abs(value) >= 999.5 ? Math.round(value).toLocaleString('en-US') : value.toPrecision(3);
}

/** From the longest. Seconds serve for as long as they fit in three digits. */
const LONG_TIME_UNITS = [
  { name: 'd', seconds: 86_400, fromSeconds: 2 * 86_400 },
  { name: 'h', seconds: 3600, fromSeconds: 2 * 3600 },
  { name: 'min', seconds: 60, fromSeconds: 999.5 },
];

/** The unit that suits times of about this size. */
export function timeUnitFor(seconds: number): { name: string; seconds: number } {
  const long = LONG_TIME_UNITS.find(({ fromSeconds }) => Math.abs(seconds) >= fromSeconds);
  if (long) return { name: long.name, seconds: long.seconds };
  const unit = (['s', 'ms'] as const).find((name) => Math.abs(seconds || 1) * UNITS_PER_SECOND[name] >= 0.9995) ?? 'us';
  return { name: unit.replace('u', 'µ'), seconds: 1 / UNITS_PER_SECOND[unit] };
}

export function formatSeconds(seconds: number): string {
  const unit = timeUnitFor(seconds);
  return `${formatNumber(seconds / unit.seconds)} ${unit.name}`;
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

/** `1 row`, `1,200 rows` */
export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Stands in a cell that has no figure. */
export const NONE = '–';

/** Three significant figures without trailing zeros, for settings rather than measurements. */
export function formatPlain(value: number): string {
  return Math.abs(value) >= 999.5 ? formatNumber(value) : String(Number(value.toPrecision(3)));
}

/** Never rounds a share that is there down to 0%, nor one that is short of the whole up to 100%. */
export function formatShare(share: number): string {
  if (share > 0.995 && share < 1) return share > 0.9995 ? '>99.9%' : `${(100 * share).toFixed(1)}%`;
  return `${Math.abs(share) < 0.1 ? Number((100 * share).toPrecision(2)) : Math.round(100 * share)}%`;
}

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];

export function byteUnitFor(bytes: number): { name: string; bytes: number } {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return { name: BYTE_UNITS[power], bytes: 1024 ** power };
}

export function formatBytes(bytes: number): string {
  const unit = byteUnitFor(bytes);
  return `${formatPlain(bytes / unit.bytes)} ${unit.name}`;
}

export type DisplayUnit = ReturnType<typeof timeUnitFor>;

/** One unit for a whole table or axis, so that its figures compare at a glance. */
export function commonTimeUnit(seconds: (number | null | undefined)[]): DisplayUnit {
  const sorted = seconds.filter((value): value is number => Boolean(value)).sort((a, b) => a - b);
  return timeUnitFor(sorted[(sorted.length - 1) >> 1] ?? 0.001);
}

export function formatIn(seconds: number | null | undefined, unit: DisplayUnit): string {
  return seconds == null ? NONE : formatNumber(seconds / unit.seconds);
}

export function formatOptionalSeconds(seconds: number | null | undefined): string {
  if (seconds == null) return NONE;
  return seconds === 0 ? '0' : formatSeconds(seconds);
}
