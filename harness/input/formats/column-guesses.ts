// Which columns of an unknown table hold operations, outcomes, weights or statistics.
import { InputError } from '../../../core/errors.ts';
import { quote } from '../../base/text.ts';
import { columnNamed, nameWithoutUnit, plainName, wordsOf } from '../tables/columns.ts';
import { isMissing } from '../tables/fields.ts';
import { isNumber } from '../tables/numbers.ts';
import type { InputTable } from '../tables/table.ts';
import type { FileQuery, Recipe } from './format.ts';
import { isReadOrWrite, type Values } from './meanings.ts';
import { latencyColumns } from './plain-layout.ts';

/** A column called type may hold anything, but one of these must hold operations. */
const SURE_OPERATION_COLUMNS = ['op', 'operation', 'rw', 'iotype', 'io type', 'opcode'];
export const OPERATION_COLUMNS = [
  ...SURE_OPERATION_COLUMNS.toSpliced(2, 0, 'op type', 'method'),
  'r w',
  'verb',
  'action',
  'type',
];
const DIRECTION_COLUMNS = ['direction', 'ddir', 'dir'];
const SURE_OUTCOME_COLUMNS = ['outcome', 'success', 'ok', 'status', 'status code', 'response code', 'code'];
const ERROR_NAME =
  /^((\w+ )?(err(or)?|errno|errorcode|exception|failure)( (code|message|msg|type|name|reason))?|(is )?(failed|timed ?out))$/;
const [YES, NO] = [
  ['true', 'yes', '1'],
  ['false', 'no', '0'],
];

/** What a column's name suggests, tried on its words. */
const SUGGESTS = {
  error: /\b(err(or)?s?|errno|errorcode|fail(ed|ure)?s?|exception|timed ?out|timeout|aborted|cancell?ed|dropped)\b/,
  outcome:
    /\b(status(code)?|outcome|result|success(ful)?|succeeded|ok|(response|return|ret|exit|http)? ?code|rc|ret|res|exit|state)\b/,
  op: /\b(op|opcode|operation|method|rw|rwbs|verb|cmd|command|direction|ddir|iotype|is ?(read|write))\b/,
  count:
    /\b(counts?|cnt|weight|freq(uency)?|occurrences|multiplicity|repeats|samples|sampl(e|ing) (rate|interval)|n?(requests|reqs|ops)|nreq|hits|batch)\b|^(n|num|times|total)$/,
  kind: /\b(phase|stage|step|warm ?up|ramp|scenario|parent|span|depth|level|transaction|metric|event|kind|type|action|mode|label|cached?|hit|retry|retries|attempt|unit|dir|device|volume|disk|lun)\b/,
  setting: /\b(epoch|run|round|trial|pass|iteration|qd|iodepth|threads|clients|concurrency|load|bs|block ?size)\b/,
  place: /\b(offset|lba|bucket|container|pool|namespace|device|volume|disk|lun)\b/,
  statistic: /\b(avg|average|mean|median|min|max|std ?dev|stdev|percentile|quantile|cdf|p\d{2,4}|\d\d(th|pct))\b/,
  rate: /\b(iops|rps|qps|tps|throughput|per sec(ond)?|(ops|reqs?|requests|[kmg]i?b) s(ec)?)\b/,
};

/** What makes a column worth watching. Of several, the first counts: an op_count is a count. */
export const SUSPICIONS = ['error', 'outcome', 'statistic', 'rate', 'count', 'op', 'kind'] as const;

export const suggests = (name: string, what: keyof typeof SUGGESTS): boolean => SUGGESTS[what].test(plainName(name));

/** The different values of a column in the first rows. */
export function valuesIn({ preview }: InputTable, column: number): string[] {
  return [...new Set(preview.map((row) => row[column] ?? ''))].filter((field) => !isMissing(field));
}

export function guessOperation(table: InputTable, { meanings, use }: FileQuery): { op: number; values?: Values } {
  const { header } = table;
  const isOperation = (field: string): boolean => meanings.operation(field) !== null;
  const named = [...OPERATION_COLUMNS, ...DIRECTION_COLUMNS].map((name) => columnNamed(header, name));
  const suggestive = [...header.keys()].filter((column) => suggests(header[column], 'op'));
  const holdsReadOrWrite = (column: number): boolean =>
    valuesIn(table, column).some((field) => isReadOrWrite(meanings.operation(field)));
  const op = named.find((column) => valuesIn(table, column).some(isOperation)) ?? suggestive.find(holdsReadOrWrite);
  if (op !== undefined) return { op };

  const holdsOnly = (column: number, words: string[]): boolean =>
    column >= 0 && valuesIn(table, column).every((field) => words.includes(field.toLowerCase()));
  const direction = columnNamed(header, ...DIRECTION_COLUMNS);
  if (holdsOnly(direction, ['0', '1', '2']))
    return { op: direction, values: { read: ['0'], write: ['1'], other: ['2'] } };
  const [isWrite, isRead] = ['write', 'read'].map((word) => columnNamed(header, `is ${word}`, `is${word}`));
  if (holdsOnly(isWrite, [...YES, ...NO])) return { op: isWrite, values: { write: YES, read: NO } };
  if (holdsOnly(isRead, [...YES, ...NO])) return { op: isRead, values: { read: YES, write: NO } };

  const byContent = header.findIndex((_, column) => {
    const fields = valuesIn(table, column);
    // A lone letter or a number could be anything.
    const isTelling = !fields.some(isNumber) && (fields.length > 1 || fields[0]?.length > 1);
    return isTelling && fields.filter(isOperation).length > fields.length / 2 && holdsReadOrWrite(column);
  });
  // A trace cannot do without, so an unknown word there is asked about.
  const sure = columnNamed(header, ...(use === 'trace' ? OPERATION_COLUMNS : SURE_OPERATION_COLUMNS));
  return { op: sure >= 0 ? sure : byContent };
}

export function guessOutcome(table: InputTable, { meanings }: FileQuery): Recipe['columns'] {
  const { header } = table;
  const columns = [...header.keys()];
  const isTelling = (column: number): boolean => {
    const fields = valuesIn(table, column);
    const isStatus = (field: string): boolean => !isNumber(field) || /^(0+|[1-5]\d\d)(\.0*)?$/.test(field);
    return (
      // 0 and 255 alone are exit codes.
      fields.some((field) => meanings.isSuccess(field) && !(isNumber(field) && meanings.isError(field))) &&
      fields.every((field) => meanings.isSuccess(field) !== null && isStatus(field))
    );
  };
  // A timeout_ms, an error_rate or a std_error of 0.1 is a setting or a statistic.
  const isMeasure = (column: number): boolean =>
    wordsOf(header[column]).length > 1 && valuesIn(table, column).some((field) => /^-?\d*[.,]\d*[1-9]/.test(field));
  const error = columns.filter((column) => ERROR_NAME.test(plainName(header[column])) && !isMeasure(column));
  const sure = columnNamed(header, ...SURE_OUTCOME_COLUMNS);
  const likely = columns.find(
    (column) => suggests(header[column], 'outcome') && !suggests(header[column], 'error') && isTelling(column),
  );
  return { outcome: sure >= 0 ? sure : (likely ?? -1), error };
}

const WEIGHT_COLUMNS = [
  'count',
  'counts',
  'weight',
  'frequency',
  'freq',
  'occurrences',
  'samples',
  'sample count',
  'request count',
];

/** Equal weights leave the distribution as it is, and 1, 2, 3 and so on number the rows. */
function mayWeigh(counts: number[]): boolean {
  const isNumbering = counts.length > 2 && counts.every((count, row) => count === counts[0] + row);
  return new Set(counts.filter(Number.isFinite)).size > 1 && !isNumbering;
}

/** Refuses a table whose rows each stand for many requests, unless the user has said how to read it. */
export function refuseAggregates(table: InputTable, { named, toName, isExperiment }: FileQuery): void {
  const { header } = table;
  const latencies = latencyColumns(header).map((column) => header[column]);
  // Beside a rate or a mean, a duration is that of a whole interval.
  const isInterval = !isExperiment && latencies.every((name) => /\b(duration|elapsed)\b/.test(nameWithoutUnit(name)));
  const isAggregate = (name: string): boolean =>
    suggests(name, 'statistic') || /\b(count|sum|bucket)\b/.test(nameWithoutUnit(name));
  const isRateOrStatistic = (name: string): boolean =>
    // max_keys is a setting.
    (suggests(name, 'statistic') && !/^(min|max) /.test(plainName(name))) ||
    /\b(iops|rps|qps|(ops|reqs?|requests) (per )?s(ec)?)\b/.test(plainName(name));
  const sign =
    (latencies.every(isAggregate) ? latencies[0] : undefined) ??
    header[columnNamed(header, 'percentile', 'percentiles', 'quantile', 'cdf')] ??
    (isInterval ? header.find(isRateOrStatistic) : undefined);
  if (sign !== undefined && !named.latency) {
    throw new InputError(
      `by its column ${quote(sign)} this is a summary, which holds no single requests. Have the tool log each request. Only if each row is one request, give ${toName('latency', 'NAME')}.`,
    );
  }
  const weight = columnNamed(header, ...WEIGHT_COLUMNS);
  if (named.count || isExperiment || !mayWeigh(table.preview.map((row) => Number(row[weight])))) return;
  throw new InputError(
    `${quote(header[weight])} may say how many requests had each latency. If so, give ${toName('count', header[weight])}; if each row is one request, give ${toName('count', 'none')}.`,
  );
}
