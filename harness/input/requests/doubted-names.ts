// What the names of a table's columns say against the ones that were taken.
import { listOf, quote } from '../../base/text.ts';
import { SUSPICIONS, suggests } from '../formats/column-guesses.ts';
import { type Role, TIMED_ROLE } from '../formats/format.ts';
import { nameWithoutUnit } from '../tables/columns.ts';
import type { Spelling } from './mapping.ts';
import type { RequestSource } from './source.ts';

/** A column with a `vague` name may hold something else, and then one with a `rival` name is the right one. */
const RIVALS: { role: Role; vague: RegExp; rival: RegExp; what: string }[] = [
  {
    role: 'latency',
    vague: /^lat(ency)?$/,
    rival: /^((total|request|resp) ?time|time taken|e2e)$/,
    what: 'times the whole request',
  },
  {
    role: 'time',
    vague: /^(time|t)$/,
    rival: /\b(start(ed)?|begin|arrival|issued?|date(time)?|timestamp|ts|at)\b/,
    what: 'says when a request came',
  },
  {
    role: 'key',
    vague: /^(id|name)$/,
    rival: /\b(key|obj(ect)?|blob|file(name)?|path|ur[il]|oid)\b(?! (size|bytes))/,
    what: 'names the object',
  },
];

/** Fewer latencies can rise by chance. */
const MIN_RISING_ROWS = 8;

function rivalWarnings({ table: { header }, columns, query }: RequestSource, spelling: Spelling): string[] {
  const names = header.map(nameWithoutUnit);
  const taken = Object.values(columns).flat();
  return RIVALS.flatMap(({ role, vague, rival, what }) => {
    const [own] = columns[role] ?? [];
    if (query.named[role] || !vague.test(names[own] ?? '')) return [];
    const other = header.find((_, column) => !taken.includes(column) && rival.test(names[column]));
    return other
      ? `Took ${quote(header[own])} as the ${role}. If ${quote(other)} ${what}, give ${spelling.column(role, other)}.`
      : [];
  });
}

function timedWarning({ table: { header, preview }, columns, query }: RequestSource): string | null {
  const [column = -1] = columns[TIMED_ROLE[query.use]] ?? [];
  const [name, words] = [quote(header[column] ?? ''), nameWithoutUnit(header[column] ?? '')];
  if (suggests(words, 'statistic'))
    return `By its name ${name} is a statistic, whose values vary less than single requests do.`;
  if (query.use === 'trace') return null;
  if (/\b(le|upper|lower|bound)\b/.test(words))
    return `By its name ${name} is the edge of a histogram's bin, so each latency is off by up to a bin. Have the tool log each request.`;
  const isRising = preview.every(
    (row, index) => index === 0 || Number(row[column]) > Number(preview[index - 1][column]),
  );
  return /^elapsed/.test(words) && preview.length >= MIN_RISING_ROWS && isRising
    ? `${name} only ever rises. Unless the rows are sorted, it is the time since the start, and no latency.`
    : null;
}

/** `width`: the columns that the first lines had. JSON lines can bring more. */
export function warningsOnNames(source: RequestSource, width: number, spelling: Spelling): string[] {
  const { header } = source.table;
  const warnings = [timedWarning(source) ?? [], rivalWarnings(source, spelling)].flat();
  const errors = (source.columns.error ?? []).map((column) => header[column]);
  const late = header
    .slice(width)
    .filter((name) => SUSPICIONS.some((what) => suggests(name, what)))
    .filter((name) => !errors.some((path) => name.startsWith(`${path}.`)));
  if (late.length > 0) {
    const advice = `If one marks failed requests, give ${spelling.column('error', ...errors, 'NAME')}.`;
    warnings.push(`Only later lines have ${listOf(late.map(quote))}, which kofn did not read. ${advice}`);
  }
  return warnings;
}
