// The kinds of value in an experiment file. Each forgives spelling, and words its own refusal.
import * as z from 'zod/mini';
import { InputError } from '../../../../core/errors.ts';
import { closest, didYouMean, mismatch, NOT_UTF8 } from '../../../base/mismatch.ts';
import { eitherOf } from '../../../base/text.ts';
import { isMap } from '../../../base/tree.ts';
import { type Dimension, likelySpellings, readQuantity } from '../../../base/units.ts';

export type Field<T = unknown> = z.ZodMiniType<T>;

/** What each field takes, in words, for messages and the key reference. */
export const expectations = z.registry<{ expected: string }>();

interface Kind<T> {
  expected: string;
  /** The canonical form, which is also what the JSON Schema shows. */
  schema: Field<T>;
  /** Brings a scalar into canonical form, where it can. May throw an InputError that words the refusal. */
  tidy(typed: string): unknown;
  guesses?(typed: string): string[];
}

function field<T>({ expected, schema, tidy, guesses }: Kind<T>): Field<T> {
  const canonical = (input: unknown): T => {
    if (!['string', 'number', 'boolean'].includes(typeof input)) {
      const advice = Array.isArray(input) ? 'To try several values, put the dotted key under sweep.' : '';
      throw new InputError(mismatch(expected, input, advice));
    }
    const typed = String(input).trim();
    if (typed.includes('\uFFFD')) throw new InputError(NOT_UTF8);
    const result = schema.safeParse(tidy(typed));
    if (result.success) return result.data;
    throw new InputError(mismatch(expected, input, didYouMean(guesses?.(typed) ?? [])));
  };
  const read = z.transform((input: unknown, context) => {
    try {
      return canonical(input);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.issues.push({ code: 'custom', input, message: error.message });
      return z.NEVER;
    }
  });
  const result: Field<T> = z.pipe(read as Field, schema as z.ZodMiniType<T, unknown>);
  expectations.add(result, { expected });
  return result;
}

/** `aliases` are other people's words for a choice: suggested, never accepted. */
export function choice<const T extends string>(choices: readonly T[], aliases: Record<string, T> = {}): Field<T> {
  return field({
    expected: eitherOf(choices),
    schema: z.enum(choices) as Field<T>,
    tidy: (typed) => typed.normalize('NFKC').toLowerCase(),
    guesses: (typed) => closest(typed, [...choices, ...Object.keys(aliases)]).map((word) => aliases[word] ?? word),
  });
}

export function flag(): Field<boolean> {
  const tidy = (typed: string): unknown =>
    /^(true|yes|on)$/i.test(typed) ? true : /^(false|no|off)$/i.test(typed) ? false : typed;
  return field({ expected: 'true or false', schema: z.boolean(), tidy });
}

function numberIn(typed: string): unknown {
  const digits = typed.replace(/(?<=\d)_(?=\d)/g, '');
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(digits) ? Number(digits) + 0 : typed.toLowerCase();
}

function numeric<T>(expected: string, schema: Field<T>): Field<T> {
  const guesses = (typed: string): string[] =>
    [
      typed.replace(/[, '](?=\d{3}\b)/g, ''),
      typed.replace(',', '.'),
      typed.replace(/k$/i, '000').replace(/M$/, '000000'),
    ]
      .filter((guess) => schema.safeParse(numberIn(guess)).success)
      .slice(0, 1);
  return field({ expected, schema, tidy: numberIn, guesses });
}

function wholeRange(min: number, max: number): [expected: string, schema: Field<number>] {
  const range = max === Number.MAX_SAFE_INTEGER ? `${min} to 2^53 − 1` : `${min} to ${max.toLocaleString('en-US')}`;
  return [`a whole number from ${range}`, z.int().check(z.gte(min), z.lte(max))];
}

export function whole(min: number, max: number): Field<number> {
  return numeric(...wholeRange(min, max));
}

export function wholeOr<const Word extends string>(word: Word, min: number, max: number): Field<number | Word> {
  const [expected, schema] = wholeRange(min, max);
  return numeric(`${word}, or ${expected}`, z.union([schema, z.literal(word)]));
}

export function numberAbove(min: number, max: number): Field<number> {
  return numeric(
    `a number above ${min}, up to ${max.toLocaleString('en-US')}`,
    z.number().check(z.gt(min), z.lte(max)),
  );
}

export function numberFrom(min: number, max?: number): Field<number> {
  if (max === undefined) return numeric(`a number of at least ${min}`, z.number().check(z.gte(min)));
  return numeric(`a number from ${min} to ${max.toLocaleString('en-US')}`, z.number().check(z.gte(min), z.lte(max)));
}

/** Written `30%` or `0.3`. */
export function share(): Field<number> {
  const tidy = (typed: string): unknown => {
    const [, percent] = /^(.*?)\s*%$/.exec(typed.normalize('NFKC')) ?? [];
    const value = numberIn(percent ?? typed);
    // Dividing would make 0.07 of 7% come out as another number.
    return percent !== undefined && typeof value === 'number' ? Number((value / 100).toPrecision(15)) : value;
  };
  const schema = z.number().check(z.gte(0), z.lte(1));
  const guesses = (typed: string): string[] =>
    [typed.replace(',', '.'), `${typed}%`].filter((guess) => schema.safeParse(tidy(guess)).success).slice(0, 1);
  return field({ expected: 'a share from 0 to 1, or from 0% to 100%', schema, tidy, guesses });
}

interface QuantityOptions {
  positive?: boolean;
  /** A word that may stand in place of the quantity. */
  or?: string;
}

/** Stays text, so that a saved experiment reads as it was written. */
export function quantity(dimension: Dimension, { positive, or }: QuantityOptions = {}): Field<string | 0> {
  const [least, most] = dimension.range.map((text) => readQuantity(dimension, text)?.value ?? 0);
  return field({
    expected: or ? `${or}, or ${dimension.expected}` : dimension.expected,
    schema: positive ? z.string() : z.union([z.string(), z.literal(0)]),
    tidy(typed): unknown {
      if (typed.toLowerCase() === or) return or;
      const read = readQuantity(dimension, typed);
      if (!read && /^[-−]/.test(typed)) throw new InputError(mismatch('a value that is not negative', typed));
      if (read?.value === 0 && positive) throw new InputError(mismatch(`more than 0${or ? `, or ${or}` : ''}`, typed));
      if (read?.value && (read.value < least || read.value > most)) {
        throw new InputError(mismatch(`a value from ${dimension.range.join(' to ')}`, typed));
      }
      return read?.text === '0' ? 0 : read?.text;
    },
    guesses: (typed) => likelySpellings(dimension, typed),
  });
}

export function line(expected: string, maxLength: number, tidy = (typed: string): string => typed): Field<string> {
  const isOneLine = z.refine<string>((text) => !/\p{Cc}/u.test(text));
  return field({ expected, schema: z.string().check(z.minLength(1), z.maxLength(maxLength), isOneLine), tidy });
}

export function filePath(): Field<string> {
  return line('the path of a file', 4096);
}

export function list<T>(item: Field<T>, expected: string, maxLength: number): Field<T[]> {
  const error = (issue: { code?: string; input?: unknown }): string =>
    issue.code === 'too_big' ? `expected at most ${maxLength} items.` : mismatch(expected, issue.input);
  const result = z.array(item, { error }).check(z.maxLength(maxLength, { error }));
  expectations.add(result, { expected });
  return result;
}

/** A list of texts, where one text stands for a list of one. */
export function lines(item: Field<string>, expected: string): Field<string[]> {
  const wrap = z.transform((input: unknown) => (typeof input === 'string' ? [input] : input));
  const result: Field<string[]> = z.pipe(wrap, list(item, expected, 100));
  expectations.add(result, { expected });
  return result;
}

export function section<Shape extends z.core.$ZodLooseShape>(shape: Shape): z.ZodMiniObject<Shape, z.core.$strict> {
  const expected = `a map with the keys ${Object.keys(shape).join(', ')}`;
  return z.strictObject(shape, { error: (issue) => mismatch(expected, issue.input) });
}

/** The kind of value decides which schema it is held to, so that the refusal fits. */
function scalarOr<Scalar, Other>(
  scalar: Field<Scalar>,
  other: Field<Other>,
  isOther: (input: unknown) => boolean,
  expected: string,
): Field<Scalar | Other> {
  const read = z.transform((input: unknown, context) => {
    const parsed = (isOther(input) ? other : scalar).safeParse(input);
    if (parsed.success) return parsed.data;
    context.issues.push(...(parsed.error.issues as typeof context.issues));
    // An unknown key does not stop a pipe, whose next step would then find fault with a placeholder.
    return input;
  });
  const result: Field<Scalar | Other> = z.pipe(read as Field, z.union([scalar, other]));
  expectations.add(result, { expected });
  return result;
}

/** The first field, or the second for text that looks like one of its values. */
export function eitherField<First, Second>(
  first: Field<First>,
  second: Field<Second>,
  ofSecond: RegExp,
  expected: string,
): Field<First | Second> {
  return scalarOr(first, second, (input) => typeof input === 'string' && ofSecond.test(input), expected);
}

/** A map, or a scalar in its place. */
export function sectionOr<Scalar, Map>(scalar: Field<Scalar>, map: Field<Map>, expected: string): Field<Scalar | Map> {
  return scalarOr(scalar, map, isMap, expected);
}

/** One text stays one, so in a sweep a list of them is still a point for each. */
export function oneOrMore(item: Field<string>, expected: string): Field<string | string[]> {
  return scalarOr(item, list(item, expected, 10_000), (input) => Array.isArray(input) && input.length > 0, expected);
}

export function required<T extends Field>(schema: T, description: string): T {
  z.globalRegistry.add(schema, { description });
  return schema;
}

/** `fallback` says in words what holds without the key, where that depends on other keys. */
export function optional<T extends Field>(schema: T, description: string, fallback?: string): z.ZodMiniOptional<T> {
  const result = z.optional(schema);
  z.globalRegistry.add(result, { description, ...(fallback && { fallback }) });
  return result;
}

export function defaulted<T extends Field>(schema: T, value: z.input<T>, description: string): z.ZodMiniPrefault<T> {
  return required(z.prefault(schema, value as never), description);
}
