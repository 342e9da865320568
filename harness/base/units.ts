import { InputError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { didYouMean, mismatch } from './mismatch.ts';
import { nanosecondsIn } from './time-units.ts';

/** A value in seconds, bytes or requests a second, and its text in canonical letter case. */
export interface Quantity {
  value: number;
  text: string;
}

export interface Dimension {
  expected: string;
  /** What an experiment may give, 0 aside. Far beyond it, sums and squares would overflow or vanish. */
  range: [least: string, most: string];
  /** For text whose letter case says something else than the unit that it would be read as. */
  isAmbiguous?(typed: string): boolean;
  /** Null where the text is not of this dimension. */
  read(text: string): Quantity | null;
  /** A guess in lower case, respelt with each unit that the letter case of `typed` allows. */
  withUnitsMeant?(guess: string, typed: string): string[];
  /** What a bare number may have meant. */
  spellingsOf(number: number): string[];
}

const MAX_TEXT_LENGTH = 64;
const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,3})?`;
const TERM = new RegExp(`(${NUMBER}) ?([a-zμ]+) ?`, 'gy');
const RATE = new RegExp(`^(${NUMBER}) ?(?:/ ?([a-zμ]+))$`);
const SIZE = new RegExp(`^(${NUMBER}) ?([a-z]+)$`);
const BANDWIDTH = new RegExp(`^(${NUMBER}) ?([a-z]+) ?/ ?s$`);

const BYTES = { B: 1, byte: 1, bytes: 1, kB: 1e3, MB: 1e6, GB: 1e9, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };

/** Σ number × factor × 10^exponent in whole-number arithmetic, rounded once, so that 0.07s and 70ms are equal. */
function exactSum(terms: [number: string, factor: number][], exponent: number): number {
  const scaled = terms.map(([number, factor]) => {
    const [mantissa, power = '0'] = number.split('e');
    const [whole, fraction = ''] = mantissa.split('.');
    return { digits: BigInt(whole + fraction) * BigInt(factor), power: Number(power) - fraction.length };
  });
  const least = Math.min(...scaled.map(({ power }) => power));
  const sum = scaled.reduce((total, { digits, power }) => total + digits * 10n ** BigInt(power - least), 0n);
  return Number(`${sum}e${least + exponent}`);
}

function compact(text: string): string {
  return text.replaceAll(' ', '').replaceAll('μ', 'µ');
}

export const TIME: Dimension = {
  expected: 'a time with its unit, such as 250us, 20ms or 1m30s',
  range: ['1ns', '1e9s'],
  read(text): Quantity | null {
    const matches = [...text.matchAll(TERM)];
    if (matches.length === 0 || matches.map(([whole]) => whole).join('') !== text) return null;
    const terms = matches.map(([, number, unit]): [string, number] => [number, nanosecondsIn(unit)]);
    const unitsDescend = terms.every(([, size], i) => size > 0 && (i === 0 || size < terms[i - 1][1]));
    return unitsDescend ? { value: exactSum(terms, -9), text: compact(text) } : null;
  },
  spellingsOf: (number) => (number < 1 ? [`${number}s`, `${number}ms`] : [`${number}ms`, `${number}s`]),
};

export const RATE_PER_SECOND: Dimension = {
  expected: 'a rate with its unit, such as 20/s or 30/min',
  range: ['1e-9/s', '1e9/s'],
  read(text): Quantity | null {
    const [, number, unit] = RATE.exec(text) ?? [];
    const nanoseconds = nanosecondsIn(unit ?? '');
    if (!nanoseconds) return null;
    const value = nanoseconds > 1e9 ? Number(number) / (nanoseconds / 1e9) : exactSum([[number, 1e9 / nanoseconds]], 0);
    return { value, text: compact(text) };
  },
  spellingsOf: (number) => [`${number}/s`],
};

const LARGE_BYTES = { ...BYTES, TB: 1e12, TiB: 2 ** 40, PB: 1e15, PiB: 2 ** 50 };

function readSize(text: string, units: Record<string, number>): Quantity | null {
  const [, number, typed] = SIZE.exec(text) ?? [];
  const unit = Object.entries(units).find(([name]) => name.toLowerCase() === typed);
  return unit ? { value: exactSum([[number, unit[1]]], 0), text: number + unit[0] } : null;
}

export const DATA_IN_BYTES: Dimension = {
  expected: 'an amount of data with its unit, such as 500GB, 20TB or 2PiB',
  range: ['1B', `${LIMITS.dataBytes / LARGE_BYTES.PiB}PiB`],
  read: (text) => readSize(text, LARGE_BYTES),
  spellingsOf: (number) => [`${number}TB`, `${number}GB`],
};

export const SIZE_IN_BYTES: Dimension = {
  expected: 'a whole number of bytes with its unit, such as 512B, 64KiB or 1MB',
  range: ['1B', `${LIMITS.outsideObjectBytes / BYTES.GiB}GiB`],
  read(text): Quantity | null {
    const size = readSize(text, BYTES);
    return Number.isSafeInteger(size?.value) ? size : null;
  },
  spellingsOf: (number) => [`${number}B`, `${number}KiB`],
};

/** Letter case is ignored elsewhere, so bits must be spelt out: Mb/s would be off by a factor of eight. */
const BANDWIDTH_UNITS = { ...BYTES, TB: 1e12, TiB: 2 ** 40, kbit: 125, Mbit: 125e3, Gbit: 125e6, Tbit: 125e9 };

export const BYTES_PER_SECOND: Dimension = {
  expected: 'a bandwidth with its unit, such as 150MB/s, 2GiB/s or 10Gbit/s',
  range: ['1B/s', '1000TB/s'],
  isAmbiguous: (typed) => /b\s*\//.test(typed.normalize('NFKC')),
  read(text): Quantity | null {
    const [, number, typed] = BANDWIDTH.exec(text) ?? [];
    const unit = Object.entries(BANDWIDTH_UNITS).find(([name]) => name.toLowerCase() === typed);
    return unit ? { value: exactSum([[number, unit[1]]], 0), text: `${number}${unit[0]}/s` } : null;
  },
  withUnitsMeant(guess, typed): string[] {
    const unit = /(b|bits?|bytes?) ?(ps|\/ ?s(?:ec)?)?$/i;
    const plain = typed.normalize('NFKC').trim();
    const [, name = '', perSecond] = unit.exec(plain) ?? [];
    if (name === '') return [guess];
    // Text that is all in lower case may mean either, though bps is always bits.
    const mayBeBytes =
      name === 'B' || /^byte/i.test(name) || (name === 'b' && perSecond !== 'ps' && !/[KMGT]/.test(plain));
    const mayBeBits = name === 'b' || /^bit/i.test(name);
    return [...(mayBeBits ? ['bit/s'] : []), ...(mayBeBytes ? ['B/s'] : [])].map((meant) => guess.replace(unit, meant));
  },
  spellingsOf: (number) => [`${number}MB/s`, `${number}Mbit/s`],
};

function normalised(text: string): string {
  return text.normalize('NFKC').trim().replace(/\s+/g, ' ').toLowerCase();
}

/** Null for anything but a finite, non-negative quantity. Only 0 may go without a unit. */
export function readQuantity(dimension: Dimension, typed: string): Quantity | null {
  // NFKC would turn 10² into 102.
  if (typed.length > MAX_TEXT_LENGTH || /\p{No}/u.test(typed) || dimension.isAmbiguous?.(typed)) return null;
  const text = normalised(typed);
  const quantity = /^0+(\.0+)?$/.test(text) ? { value: 0, text: '0' } : dimension.read(text);
  return quantity && Number.isFinite(quantity.value) ? quantity : null;
}

/** What text that is no quantity may have meant. */
export function likelySpellings(dimension: Dimension, typed: string): string[] {
  if (typed.length > MAX_TEXT_LENGTH) return [];
  const text = normalised(typed);
  const guesses = new RegExp(`^${NUMBER}$`).test(text)
    ? dimension.spellingsOf(Number(text))
    : [
        text.replace(/(?<=[1-9]\d{0,2}),(?=\d{3}(?!\d))/g, '').replace(/(?<=\d)[_' ](?=\d)/g, ''),
        text.replace(',', '.'),
        text.replace(/(?<=\d) ?(rps|qps|iops|hz|s|per second|[a-z]+\/s)$/, '/s'),
        ...([SIZE_IN_BYTES, DATA_IN_BYTES].includes(dimension) ? [`${text}ib`, `${text}b`] : []),
      ];
  const spelt = guesses.flatMap((guess) => dimension.withUnitsMeant?.(guess, typed) ?? guess);
  return [...new Set(spelt.flatMap((guess) => readQuantity(dimension, guess)?.text ?? []))];
}

function parse(dimension: Dimension, text: string): number {
  const quantity = readQuantity(dimension, text);
  if (quantity) return quantity.value;
  throw new InputError(mismatch(dimension.expected, text, didYouMean(likelySpellings(dimension, text))));
}

export function parseSeconds(text: string): number {
  return parse(TIME, text);
}

export function parseRatePerSecond(text: string): number {
  return parse(RATE_PER_SECOND, text);
}

export function parseBytes(text: string): number {
  return parse(SIZE_IN_BYTES, text);
}

export function parseDataBytes(text: string): number {
  return parse(DATA_IN_BYTES, text);
}

export function parseBytesPerSecond(text: string): number {
  return parse(BYTES_PER_SECOND, text);
}
