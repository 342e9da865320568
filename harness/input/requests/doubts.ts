// Watches the columns that were not understood, and names those that could change what the rows mean.
import { OPERATIONS } from '../../../core/scenario.ts';
import { listOf, quote } from '../../base/text.ts';
import { SUSPICIONS, suggests, valuesIn } from '../formats/column-guesses.ts';
import type { Role } from '../formats/format.ts';
import { unitInName } from '../tables/columns.ts';
import { isMissing } from '../tables/fields.ts';
import { isNumber, startsWithDigit } from '../tables/numbers.ts';
import { warningsOnNames } from './doubted-names.ts';
import type { Condition, Spelling } from './mapping.ts';
import { labelOf, type RequestSource } from './source.ts';

/** With more values than this, a column of words names things, not kinds of request. */
const MAX_KINDS = 8;
const HTTP_STATUS = /^(0+|20[0-6]|30[1-8]|4[0-2]\d|499|50[0-4])$/;
const FLAG = /^(0|-?1|true|false|yes|no|y|n)$/i;

/**
 * `values`: only its values can speak against the column. `place`: it could be part of a trace's key.
 * `blank`: it was taken as the outcome, and a row may have none.
 */
type Suspicion = (typeof SUSPICIONS)[number] | 'values' | 'place' | 'blank';

interface Watch {
  /** The first file that has the column. */
  source: RequestSource;
  column: number;
  suspicion: Suspicion;
  /** The user has left some of its values out, so one that remains is their choice. */
  isFiltered: boolean;
  seen: Set<string>;
}

function suspicionOf({ table, query }: RequestSource, column: number): Suspicion | null {
  const name = table.header[column] ?? '';
  const values = valuesIn(table, column);
  if (query.use === 'trace' && !query.named.key && suggests(name, 'place')) return 'place';
  // timeout_ms is a setting, and step_ms a time.
  if (unitInName(name)) return (['statistic', 'rate'] as const).find((what) => suggests(name, what)) ?? null;
  const hasBoth = OPERATIONS.every((op) => values.some((value) => query.meanings.operation(value) === op));
  const suspicion = SUSPICIONS.find((what) => suggests(name, what)) ?? (hasBoth ? 'op' : null);
  // The user may have said that there is no such column.
  if (suspicion) return query.named[suspicion as Role]?.length === 0 ? null : suspicion;
  const hasGaps = table.preview.some((row) => isMissing(row[column] ?? ''));
  return values.length <= MAX_KINDS || hasGaps ? 'values' : null;
}

/** What the values of a column suggest, where its name does not. */
function suspicionOfValues(name: string, values: string[], rows: number): Suspicion | null {
  const filled = values.filter((value) => !isMissing(value));
  if (filled.some((value) => /^20/.test(value)) && filled.every((value) => HTTP_STATUS.test(value)))
    return values.length > 1 ? 'outcome' : null;
  const areWords = filled.every((value) => FLAG.test(value) || !startsWithDigit(value));
  const doRecur = values.length <= MAX_KINDS && rows >= 2 * values.length;
  if (values.every((value) => FLAG.test(value)) || (doRecur && (areWords || suggests(name, 'setting')))) return 'kind';
  // A remark that only some rows have.
  return areWords && filled.length < values.length ? 'error' : null;
}

export interface FileWatch {
  /** A row that was kept. */
  observe(fields: string[]): void;
  /** On the names of this file's columns, once it has been read. */
  warnings(): string[];
}

export class Doubts {
  /** By the column's label, so that files which differ only from each other are noticed too. */
  private readonly watches = new Map<string, Watch>();
  private rows = 0;

  constructor(private readonly spelling: Spelling) {}

  open(source: RequestSource, filters: { condition: Condition; column: number }[]): FileWatch {
    const { table, columns, format, kinds } = source;
    const width = Math.max(table.header.length, ...table.preview.map((row) => row.length));
    const settled = filters.filter(({ condition }) => condition.settles).map(({ column }) => column);
    const { outcome: outcomes = [], ...others } = format.isGeneral ? columns : {};
    const taken = new Set([...Object.values(others).flat(), ...settled]);
    const candidates = (format.isGeneral ? [...Array(width).keys()] : kinds).filter((column) => !taken.has(column));
    const own = candidates.flatMap((column) => {
      const suspicion = outcomes.includes(column) ? 'blank' : format.isGeneral ? suspicionOf(source, column) : 'kind';
      if (!suspicion) return [];
      const isFiltered = filters.some((filter) => filter.column === column);
      const label = labelOf(table, column);
      const watch = this.watches.get(label) ?? { source, column, suspicion, isFiltered, seen: new Set() };
      this.watches.set(label, watch);
      return [{ column, seen: watch.seen }];
    });
    return {
      observe: (fields) => {
        this.rows++;
        for (const { column, seen } of own) if (seen.size <= MAX_KINDS) seen.add(fields[column] ?? '');
      },
      warnings: () => (format.isGeneral ? warningsOnNames(source, width, this.spelling) : []),
    };
  }

  /** On the values of all files. */
  warnings(): string[] {
    return [...this.watches.values()].flatMap((watch) => this.warningOn(watch) ?? []);
  }

  private warningOn({ source, column, suspicion, isFiltered, seen }: Watch): string | null {
    const { table, query, columns } = source;
    const { spelling } = this;
    const values = [...seen];
    if (isFiltered && values.length < 2) return null;
    const nameOf = (position: number): string => table.header[position] || String(position + 1);
    const name = nameOf(column);
    // Naming a role's columns replaces those that were found, so the advice keeps them.
    const asAlso = (role: Role): string => spelling.column(role, ...(columns[role] ?? []).map(nameOf), name);
    const shown =
      values.length > MAX_KINDS ? `${values.slice(0, 3).map(quote).join(', ')} and more` : listOf(values.map(quote));
    const holds = `The rows that were taken have ${shown} in ${labelOf(table, column)}`;
    const { meanings, use } = query;
    switch (suspicion === 'values' ? suspicionOfValues(name, values, this.rows) : suspicion) {
      case 'blank': {
        const blank = values.find(isMissing);
        if (blank === undefined || values.every(isMissing)) return null;
        return `${holds}. If those without an outcome failed, leave them out with ${spelling.where(`${name}!=${blank}`)}.`;
      }
      case 'error':
        if (!values.some((value) => meanings.isError(value))) return null;
        return `${holds}. If that marks failed requests, leave them out with ${asAlso('error')}.`;
      case 'outcome':
        if (values.every((value) => isMissing(value) || meanings.isSuccess(value))) return null;
        // As an outcome, 0 would be an HTTP request that got no answer.
        if (values.includes('0') && values.every(isNumber) && !values.some((value) => /^20[0-6]$/.test(value))) {
          if (values.length < 2) return null;
          return `${holds}. If 0 is a success, leave the others out with ${asAlso('error')}; if it is a failure, give ${spelling.where(`${name}!=0`)}.`;
        }
        return `${holds}. If some of them failed, leave those out with ${asAlso('outcome')}.`;
      case 'statistic':
      case 'rate':
        return `${holds}. If a row sums up several requests, the result is wrong: have the tool log each request.`;
      case 'count':
        if (values.every((value) => isMissing(value) || Number(value) === 1)) return null;
        return `${holds}, but each was taken as one request.${use === 'log' ? ` If it counts requests, give ${spelling.column('count', name)}.` : ''}`;
      case 'op':
        if (values.length < 2) return null;
        return `${holds}. If that tells reads from writes, give ${spelling.column('op', name)}.`;
      case 'place':
        if (values.length < 2) return null;
        return `${holds}, which is no part of the key. If it tells objects apart, list it under key in columns.`;
      case 'kind':
        if (values.length < 2) return null;
        return `${holds}, and were pooled. To take one kind, give ${spelling.where(`${name}=VALUE`)}.`;
      default:
        return null;
    }
  }
}
