// What fio's files need beyond their rows in known-formats.ts.
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../../core/errors.ts';
import { isMap, valueAt } from '../../base/tree.ts';
import { filledFieldCount } from '../tables/fields.ts';
import type { TableLayout } from '../tables/layout.ts';
import { isNumber } from '../tables/numbers.ts';
import type { InputTable } from '../tables/table.ts';
import type { FileQuery, Recipe } from './format.ts';

/** Offset, priority and issue time may follow. A histogram log has over a thousand columns. */
const MAX_COLUMNS = 7;
const LOG_NAME = /(?:^|[_.-])(bw|iops|[sc]?lat)((?:\.\d+)?\.log)(?:\.gz|\.zst)?/i;

export function isFioRow(fields: string[]): boolean {
  const width = filledFieldCount(fields);
  const isShaped = width >= 4 && width <= MAX_COLUMNS && fields.slice(0, 4).every(isNumber);
  // With fractions, it is some other table of numbers whose unit nobody stated.
  const hasFraction = /^\d+\.(\d{0,1}[1-9]|\d{3,}[1-9])$|^0\./.test(fields[1] ?? '');
  return isShaped && !hasFraction && [0, 1, 2].includes(Number(fields[2]));
}

/** All of fio's logs have the same columns, and only the name tells what they measure. */
export function checkFioLog({ path, preview }: InputTable, { paths }: FileQuery): Partial<Recipe> {
  const kind = LOG_NAME.exec(basename(path))?.[1].toLowerCase();
  const advice = 'Use the _lat or _clat log of write_lat_log.';
  if (kind === 'bw' || kind === 'iops') throw new InputError(`by its name this is a bandwidth or IOPS log. ${advice}`);
  if (kind === 'slat')
    throw new InputError(`by its name this log holds only the time to submit each request. ${advice}`);
  const jobOf = (file: string): string => join(dirname(file), basename(file).replace(LOG_NAME, '$2'));
  const twin = paths.find((other) => other !== path && /_c?lat\./i.test(other) && jobOf(other) === jobOf(path));
  if (twin) throw new InputError(`${twin} holds the same requests. Give the _lat logs or the _clat logs, not both.`);
  if (filledFieldCount(preview[0]) > 4) return {};
  return {
    unitWarning: 'With four columns this log may come from fio 2, which wrote us, not ns. If so, give the unit us.',
  };
}

/** The length of the JSON object that starts the text. */
function objectLength(text: string): number {
  for (let at = 0, depth = 0, isInString = false; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') isInString = !isInString;
    else if (!isInString && text[at] === '{') depth++;
    else if (!isInString && text[at] === '}' && --depth === 0) return at + 1;
  }
  return text.length;
}

function reportIn(text: string): unknown {
  const length = objectLength(text);
  if (text.includes('"fio version"', length)) {
    throw new InputError(
      'several reports follow each other, and under --status-interval each repeats the requests of the last. Keep one to a file.',
    );
  }
  try {
    return JSON.parse(text.slice(0, length));
  } catch {
    throw new InputError("fio's JSON is damaged or cut short.");
  }
}

function rowsOfJob(job: unknown): string[][] {
  const [name, error] = ['jobname', 'error'].map((key) => String(valueAt(job, [key]) ?? ''));
  const rowsOf = (direction: string): string[][] => {
    // lat_percentiles=1 adds bins of the whole latency.
    const bins = ['lat_ns', 'clat_ns'].map((kind) => valueAt(job, [direction, kind, 'bins'])).find(isMap) ?? {};
    const op = direction === 'mixed' ? '' : direction;
    return Object.entries(bins).map(([nanoseconds, count]) => [name, error, op, nanoseconds, String(count)]);
  };
  const rows = ['read', 'write', 'trim'].flatMap(rowsOf);
  // unified_rw_reporting pools the directions, in place of them or beside them.
  return [...(rows.length > 0 ? rows : rowsOf('mixed')), ...rowsOf('sync')];
}

/** A row for each bin of each job's histograms. */
function rowsOfReport(text: string): string[][] {
  const report = reportIn(text);
  const jobs = valueAt(report, ['jobs']) ?? valueAt(report, ['client_stats']);
  const rows = Array.isArray(jobs) ? jobs.flatMap(rowsOfJob) : [];
  if (rows.length > 0) return rows;
  throw new InputError(
    "this is fio's summary, which holds no single requests. Run fio 3 with --output-format=json+ or --write_lat_log=NAME.",
  );
}

export function locateFioJson(lines: string[]): TableLayout | null {
  const start = lines.findIndex((line) => /^\s*\{/.test(line));
  if (start < 0 || !lines.slice(start).some((line) => /"fio version"\s*:/.test(line))) return null;
  const names = ['jobname', 'job_error', 'direction', 'bin', 'count'];
  return { delimiter: null, header: null, names, rowsOfDocument: rowsOfReport, start, firstRow: start };
}
