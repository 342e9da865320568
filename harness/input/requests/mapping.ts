// What a user says about a file, by the flags of kofn fit or the keys of an experiment.
import { InputError } from '../../../core/errors.ts';
import { excerpt, quote } from '../../base/text.ts';
import type { Role } from '../formats/format.ts';
import { matches, type Values } from '../formats/meanings.ts';

export interface Mapping {
  /** Detected if absent. */
  format?: string;
  /** Of a log's latencies or a trace's times, where the file states none. */
  unit?: string;
  /** For each role, the names or numbers of its columns, or `none`. */
  columns?: Partial<Record<Role, string | string[]>>;
  values?: Values;
  /** Conditions that a row must all meet. */
  where?: string[];
}

/** Words advice as this user would type it. */
export interface Spelling {
  column(role: string, ...columns: string[]): string;
  values(...pairs: [meaning: string, word: string][]): string;
  where(condition: string): string;
}

const quoted = (text: string): string => (/^[\w.=-]+$/.test(text) ? excerpt(text) : `'${excerpt(text)}'`);

export const AS_FLAGS: Spelling = {
  column: (role, ...columns) => columns.map((column) => `--column ${quoted(`${role}=${column}`)}`).join(' '),
  values: (...pairs) => pairs.map(([meaning, word]) => `--values ${quoted(`${meaning}=${word}`)}`).join(' '),
  where: (condition) => `--where ${quoted(condition)}`,
};

export const AS_KEYS: Spelling = {
  column: (role, ...columns) => {
    const list = columns.map(quoted).join(', ');
    return `columns: { ${role}: ${columns.length > 1 ? `[${list}]` : list} }`;
  },
  values: (...pairs) => `values: { ${pairs.map(([meaning, word]) => `${meaning}: ${quoted(word)}`).join(', ')} }`,
  where: (condition) => `where: ${quoted(condition)}`,
};

export interface Condition {
  text: string;
  column: string;
  /** It names rows to leave out, so one that leaves out none is probably misspelt. */
  excludes: boolean;
  /** The user has said which values to take, so a mix of those needs no warning. */
  settles: boolean;
  holds(field: string, numberIn: (field: string) => number): boolean;
}

export const A_CONDITION = 'a condition such as phase=steady, label!=login* or size>=4096';

const COMPARISONS: Partial<Record<string, (value: number, bound: number) => boolean>> = {
  '<': (value, bound) => value < bound,
  '<=': (value, bound) => value <= bound,
  '>': (value, bound) => value > bound,
  '>=': (value, bound) => value >= bound,
};

export function parseCondition(text: string): Condition {
  const [, name = '', sign = '', rest = ''] = /^([^=!<>]+)(!=|<=|>=|==?|<|>)(.*)$/.exec(text) ?? [];
  const [column, value] = [name.trim(), rest.trim()];
  const compare = COMPARISONS[sign];
  if (column === '' || (compare && (value === '' || !Number.isFinite(Number(value))))) {
    throw new InputError(`expected ${A_CONDITION}, got ${quote(text)}.`);
  }
  if (compare) {
    const holds: Condition['holds'] = (field, numberIn) => compare(numberIn(field), Number(value));
    return { text, column, excludes: false, settles: true, holds };
  }
  const patterns = value.split('|').map((pattern) => pattern.trim());
  const excludes = sign === '!=';
  return {
    text,
    column,
    excludes,
    settles: !excludes && !value.includes('*'),
    holds: (field) => patterns.some((pattern) => matches(field, pattern)) !== excludes,
  };
}
