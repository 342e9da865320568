// The names of columns.
import { type TimeUnit, timeUnitNamed } from '../../base/time-units.ts';

/** A longer text is prose, not the name of a column. */
const MAX_NAME_CHARACTERS = 120;

/** `latency_ms`, `latencyMs` and `# Latency (ms)` all give latency and ms. */
export function wordsOf(name: string): string[] {
  if (name.length > MAX_NAME_CHARACTERS) return [];
  const spaced = name.normalize('NFKC').replace(/(\p{Ll}{2})(\p{Lu})/gu, '$1 $2');
  // An apostrophe or an undecodable µ stays in its word, or the s after it would pass for seconds.
  return spaced.toLowerCase().match(/[\p{L}\p{N}'’?\uFFFD]+/gu) ?? [];
}

/** `latencyMs` gives `latency ms`. */
export const plainName = (name: string): string => wordsOf(name).join(' ');

/** The position of the first of `names` (in lower case, with spaces) that heads a column, or −1. */
export function columnNamed(header: string[], ...names: string[]): number {
  const spelled = header.map(plainName);
  return names.map((name) => spelled.indexOf(name)).find((column) => column >= 0) ?? -1;
}

/** The column with this name, in any spelling and with or without its unit, or with this number from 1. Otherwise −1. */
export function positionOf(header: string[], name: string): number {
  if (header.includes(name)) return header.indexOf(name);
  if (/^[1-9]\d{0,3}$/.test(name)) return Number(name) - 1;
  const letters = wordsOf(name).join('');
  const spellings = [
    header.map((own) => wordsOf(own).join('')),
    header.map((own) => nameWithoutUnit(own).replaceAll(' ', '')),
  ];
  return spellings.map((spelled) => spelled.indexOf(letters)).find((column) => letters !== '' && column >= 0) ?? -1;
}

/** The unit that ends a column's name. A rate such as `MB/s`, or a phrase such as `first 60 s`, states none. */
export function unitInName(name: string): TimeUnit | null {
  const words = wordsOf(name);
  const isRate = /^(per|[kmg]i?b|bytes|ops?|reqs?|requests)$/.test(words.at(-2) ?? '');
  if (isRate || /^\d+$/.test(words.at(-2) ?? '')) return null;
  return timeUnitNamed(words.at(-1) ?? '');
}

/** A column's name without its unit, in lower case. */
export function nameWithoutUnit(name: string): string {
  const words = wordsOf(name);
  if (unitInName(name)) words.splice(words.at(-2) === 'in' ? -2 : -1);
  return words.join(' ');
}
