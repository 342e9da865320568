// A format says where a file's table is, and what its columns and values mean. A user's mapping says the same things.
import type { TableLayout } from '../tables/layout.ts';
import type { InputTable } from '../tables/table.ts';
import type { Meanings, Values } from './meanings.ts';

/** The parts that a user can give to a column. */
export const ROLES = {
  log: ['latency', 'op', 'outcome', 'error', 'size', 'count'],
  trace: ['time', 'op', 'key', 'outcome', 'error', 'size'],
} as const;

export type Use = keyof typeof ROLES;
/** `writeSize` stands in for `size` in a write. A range of bytes cuts the size down. `unit` gives each latency its own. */
export type Role = (typeof ROLES)[Use][number] | 'writeSize' | 'firstByte' | 'lastByte' | 'unit';

/** The role whose column has the unit. */
export const TIMED_ROLE = { log: 'latency', trace: 'time' } as const;

/** A name, or a position from 0. */
export type Column = string | number;

/** What becomes of a row in which every column of `when` matches. A file without one of them has no such row. */
export interface RowRule {
  when: Record<string, RegExp>;
  /** `text` is the noun under which `omit` counts the row, or the message of `warn` and `refuse`. */
  action: 'ignore' | 'omit' | 'fail' | 'warn' | 'refuse';
  text?: string;
}

export interface Recipe {
  /** Several columns are joined for `key` and `time`. Any may hold an `error`, or a failure if the user named it. Otherwise the first with a value counts. */
  columns: Partial<Record<Role, Column | Column[]>>;
  units?: { latency?: string; time?: string; sizeBytes?: number };
  /** Set where versions of the tool differ in their unit, so that the user may give another. It is shown unless empty. */
  unitWarning?: string;
  /** Columns that hold whole numbers on every row, so that 1.234 can only be 1234. */
  whole?: string[];
  /** Where no header says how wide a row can be. */
  mostFields?: number;
  values?: Values;
  rules?: RowRule[];
  /** Columns whose values tell kinds of request apart. A mix is pointed out. */
  kinds?: Column[];
}

/** What is known before a file is opened. */
export interface FileQuery {
  use: Use;
  paths: string[];
  /** The user asked for this format. */
  isNamed: boolean;
  /** Saved experiments must still load, so what only may be an aggregate gets a warning there, not a refusal. */
  isExperiment: boolean;
  /** The columns that the user named. An empty list is `none`. */
  named: Partial<Record<Role, string[]>>;
  meanings: Meanings;
  /** How this user names a column: by flag or by key. */
  toName(role: string, column: string): string;
}

export interface Format extends Recipe {
  name: string;
  uses: Use[];
  /** Completes "expected …". */
  expects: string;
  /** No known tool wrote it, so any column may matter, and any unknown word is a fault. */
  isGeneral?: boolean;
  /** Null where the file's first lines are not in this format. */
  locate(lines: string[], query: FileQuery): TableLayout | null;
  /** The part of the recipe that depends on the file. Throws InputError for a file that would mislead. */
  adapt?(table: InputTable, query: FileQuery): Partial<Recipe>;
}
