import type { Metric, ObjectiveTerm, Statistic } from '../../core/scenario.ts';
import { countOf, formatCount, formatNumber, formatSeconds, formatSetting, timeUnitFor } from '../format.ts';
import type { Interval, PointResult, Setting } from '../result/types.ts';

export type TimeUnit = ReturnType<typeof timeUnitFor>;

/** A value with its 95% interval, where it has one. */
export interface Figure {
  value: number;
  ci95: Interval | null;
}

/** Stands in a cell that has no figure. */
export const NONE = '–';

/** Drops what a terminal would obey and XML forbids: control characters, and overrides of the writing direction. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu, ' ');
}

export function shorten(text: string, length: number): string {
  const characters = [...text];
  return characters.length <= length ? text : `${characters.slice(0, Math.max(1, length - 1)).join('')}…`;
}

/** A percentile keeps its small p. */
export function capitalised(text: string): string {
  return /^p\d/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}

/** `a, b and c`, or `a, b and 7 more`. Among several, an item with commas of its own is put in brackets. */
export function listOf(items: string[], most = 4): string {
  if (items.length < 2) return items.join('');
  const named = items.map((item) => (item.includes(', ') ? `(${item})` : item));
  const shown =
    items.length > most ? [...named.slice(0, most - 1), `${formatCount(items.length - most + 1)} more`] : named;
  return `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}`;
}

/** Breaks at spaces, and inside a word only where the word alone is too long. */
export function wrap(text: string, columns: number): string[] {
  const lines: string[] = [];
  const pieces = new RegExp(`\\S{1,${Math.max(1, Math.floor(columns))}}`, 'gu');
  for (const word of text.match(pieces) ?? []) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= columns) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** Three significant figures without trailing zeros, for settings rather than measurements. */
export function formatPlain(value: number): string {
  return Math.abs(value) >= 999.5 ? formatNumber(value) : String(Number(value.toPrecision(3)));
}

/** Never rounds a share that is there down to 0%, nor one that is short of the whole up to 100%. */
export function formatShare(share: number): string {
  if (share > 0.995 && share < 1) return share > 0.9995 ? '>99.9%' : `${(100 * share).toFixed(1)}%`;
  return `${Math.abs(share) < 0.1 ? Number((100 * share).toPrecision(2)) : Math.round(100 * share)}%`;
}

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

export function byteUnitFor(bytes: number): { name: string; bytes: number } {
  const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return { name: BYTE_UNITS[power], bytes: 1024 ** power };
}

export function formatBytes(bytes: number): string {
  const unit = byteUnitFor(bytes);
  return `${formatPlain(bytes / unit.bytes)} ${unit.name}`;
}

/** One unit for a whole table or axis, so that its figures compare at a glance. */
export function commonTimeUnit(seconds: (number | null | undefined)[]): TimeUnit {
  const sorted = seconds.filter((value): value is number => Boolean(value)).sort((a, b) => a - b);
  return timeUnitFor(sorted[(sorted.length - 1) >> 1] ?? 0.001);
}

export function formatIn(seconds: number | null | undefined, unit: TimeUnit): string {
  return seconds == null ? NONE : formatNumber(seconds / unit.seconds);
}

/** ` ±0.4` for an even interval, ` (48.1–57.0)` for a lopsided one, and nothing without one. */
function formatMargin({ value, ci95 }: Figure, unit: TimeUnit): string {
  if (!ci95) return '';
  const [below, above] = [value - ci95[0], ci95[1] - value];
  if (Math.abs(above - below) > 0.05 * (above + below))
    return ` (${formatIn(ci95[0], unit)}–${formatIn(ci95[1], unit)})`;
  const margin = Math.max(below, above) / unit.seconds;
  const decimals = formatIn(value, unit).split('.')[1]?.length ?? 0;
  if (margin >= 999.5) return ` ±${formatNumber(margin)}`;
  return ` ±${margin < 10 ** -decimals ? Number(margin.toPrecision(1)) : margin.toFixed(decimals)}`;
}

export function formatFigure(figure: Figure | null, unit: TimeUnit): string {
  return figure ? formatIn(figure.value, unit) + formatMargin(figure, unit) : NONE;
}

/** `50.2 ±0.4 ms` */
export function formatTime(figure: Figure): string {
  const unit = timeUnitFor(figure.value);
  return `${formatFigure(figure, unit)} ${unit.name}`;
}

export function formatOptionalSeconds(seconds: number | null | undefined): string {
  if (seconds == null) return NONE;
  return seconds === 0 ? '0' : formatSeconds(seconds);
}

export function statisticName(statistic: Statistic): string {
  return statistic === 'p999' ? 'p99.9' : statistic;
}

function metricName({ op, statistic }: Metric): string {
  return `${statisticName(statistic)}${op === 'all' ? '' : ` ${op}`} latency`;
}

/** `mean latency`, `p99 read latency`, or `0.8 × read.p99 + 0.2 × write.mean`. */
export function objectiveName(terms: ObjectiveTerm[]): string {
  if (terms.length === 1 && terms[0].weight === 1) return metricName(terms[0]);
  return terms.map(({ weight, op, statistic }) => `${formatPlain(weight)} × ${op}.${statistic}`).join(' + ');
}

/** `3 replicas`, `(6,3) MDS`, `2 groups of (6,3) MDS` */
export function codeName({ code, n, k, groups }: PointResult['layout']): string {
  const replicas = n === 1 ? 'a single copy' : `${n} replicas`;
  const name = k === 1 ? replicas : `(${n},${k}) ${code === 'mds' ? 'MDS' : 'repetition'}`;
  return groups > 1 ? `${groups} groups of ${name}` : name;
}

export function formatStorageCost({ storageCost }: PointResult['layout']): string {
  return `${formatPlain(storageCost)}×`;
}

/** `capacity 40/s`, or nothing where it is unknown. */
export function capacityWords({ capacity }: PointResult): string {
  if (!capacity) return '';
  return `capacity ${capacity.exact ? '' : 'at most '}${formatPlain(capacity.ratePerSecond)}/s`;
}

export function formatLoad({ capacity }: PointResult): string | null {
  return capacity && `${capacity.exact ? '' : '≥'}${formatShare(capacity.load)}`;
}

export function systemWords(point: PointResult): string {
  const { layout, capacity } = point;
  return [
    `${codeName(layout)} on ${countOf(layout.nodes, 'node')}`,
    `${formatStorageCost(layout)} storage`,
    `survives ${countOf(layout.failuresSurvived, 'failure')}`,
    ...(capacity ? [`load ${formatLoad(point)}`, capacityWords(point)] : []),
  ].join(', ');
}

/** A swept value as it would be typed in YAML. */
export function formatValue(value: unknown): string {
  if (value === undefined) return NONE;
  if (value === null) return 'none';
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (typeof value !== 'object') return printable(String(value));
  const entries = Object.entries(value).map(([key, item]) => `${printable(key)}: ${formatValue(item)}`);
  return `{${entries.join(', ')}}`;
}

export function settingName(set: Setting): string {
  const spelled = Object.fromEntries(Object.entries(set).map(([key, value]) => [key, formatValue(value)]));
  return printable(formatSetting(spelled)) || 'the base setting';
}
