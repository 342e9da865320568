// The lines of web servers: fields between spaces, where brackets or quotes hold a field together.
import { InputError } from '../../../core/errors.ts';
import { tabulate } from '../../../core/sums.ts';
import { MAX_TITLE_LINES, type TableLayout } from '../tables/layout.ts';
import type { InputTable } from '../tables/table.ts';
import type { FileQuery, Recipe } from './format.ts';
import { S3_OPERATION } from './meanings.ts';

const MAX_FIELDS = 64;
const DATE = /^(\d\d\/[a-z]{3}\/\d{4}:|\d{4}-\d\d-\d\dT)\d\d:/i;
/** As in rt=0.012. */
const LABEL = /[a-z_]{1,40}=/iy;
const CACHE_STATUS = /^(HIT|MISS|BYPASS|EXPIRED|STALE|UPDATING|REVALIDATED)$/;
const CLOSERS: Record<string, string> = { '"': '"', '[': ']' };

/** `labels` gains the name of each field that has one. */
function split(text: string, labels: string[] = []): string[] {
  const line = `${text.replaceAll('\t', ' ')} `;
  const fields: string[] = [];
  for (let start = 0; start < line.length && fields.length < MAX_FIELDS; start++) {
    if (line[start] === ' ') continue;
    LABEL.lastIndex = start;
    // An S3 key such as year=2024/a is no label, and comes earlier than any.
    const label = fields.length > 7 ? (LABEL.exec(line)?.[0] ?? '') : '';
    if (label) labels[fields.length] = label.slice(0, -1);
    start += label.length;
    const closer = CLOSERS[line[start]] ?? '';
    let end = line.indexOf(`${closer} `, start + closer.length);
    // A request that was tried on several upstream servers has lists, as in 0.010, 0.019 : 0.002.
    while (!closer && end >= 0 && end < line.length - 1 && (line[end - 1] === ',' || line.startsWith(' : ', end)))
      end = line.indexOf(' ', end + (line[end - 1] === ',' ? 1 : 3));
    // What was cut short is left off, so that the row lacks the field.
    if (end < 0) break;
    fields.push(line.slice(start + closer.length, end));
    start = end + closer.length;
  }
  return fields;
}

/** `namesOf` gives null for a line of another kind. */
function locator(
  namesOf: (fields: string[], date: number) => string[] | null,
): (lines: string[]) => TableLayout | null {
  return (lines) => {
    for (const [found, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
      const labels: string[] = [];
      const fields = split(line, labels);
      const date = fields.findIndex((field) => DATE.test(field) && line.includes(`[${field}]`));
      const names = date < 0 ? null : namesOf(fields, date);
      if (!names) continue;
      // A damaged row above must be reported, not passed over as a title.
      const start = Math.min(found, ...lines.slice(0, found).flatMap((text, i) => (/ HTTP\/\d/.test(text) ? [i] : [])));
      const all = fields.map((_, column) => names[column] ?? labels[column] ?? '');
      return { delimiter: ' ', header: null, names: all, split, start, firstRow: start };
    }
    return null;
  };
}

const S3_NAMES =
  'owner bucket time remote_ip requester request_id operation key request_uri status error_code bytes_sent object_size total_time turn_around_time referer user_agent';

export const locateS3 = locator((fields, date) =>
  date === 2 && S3_OPERATION.test(fields[6] ?? '') ? S3_NAMES.split(' ') : null,
);

export const locateNginx = locator((fields, date) => {
  if (!/^\d{3}$/.test(fields[date + 2] ?? '')) return null;
  const beforeDate = tabulate(date, (column) => (column === 0 ? 'remote_addr' : ''));
  return [...beforeDate, 'time_local', 'request', 'status', 'body_bytes_sent'];
});

/** Each site puts $request_time where it likes. It has three decimals, and covers every other time on the line. */
export function adaptNginx({ header, preview }: InputTable, { use, named, toName }: FileQuery): Partial<Recipe> {
  const caches = [...header.keys()].filter((column) => preview.some((row) => CACHE_STATUS.test(row[column] ?? '')));
  const kinds = ['status', ...caches];
  if (use === 'trace') return { kinds };
  const timed = [...header.keys()].filter(
    (column) =>
      !/^(u[a-z]{0,2}t$|upstream|gz)/.test(header[column]) &&
      preview.filter((row) => /^\d{1,6}\.\d{3}$/.test(row[column] ?? '')).length > preview.length / 2,
  );
  const covers = (column: number): boolean =>
    // nginx reads its clock coarsely, so a part can exceed the whole by a few milliseconds.
    preview.every((row) => timed.every((other) => !(Number(row[other]) > Number(row[column]) + 0.0045)));
  const sumOf = (column: number): number => preview.reduce((sum, row) => sum + (Number(row[column]) || 0), 0);
  const latency =
    timed.find((column) => /^(rt|request_time)$/.test(header[column])) ??
    timed.filter(covers).sort((a, b) => sumOf(b) - sumOf(a))[0];
  if (latency !== undefined) return { kinds, columns: { latency } };
  if (named.latency) return { kinds };
  throw new InputError(
    `found no request time in this access log. Add $request_time to nginx's log_format. If a field does hold it, give its position with ${toName('latency', 'NUMBER')}, and its unit; Apache's %D is in us.`,
  );
}
