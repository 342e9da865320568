// The keys that name a log or a trace and say how to read it.
import { capitalised } from '../../../base/text.ts';
import { SIZE_IN_BYTES } from '../../../base/units.ts';
import { formatNames } from '../../formats/known-formats.ts';
import { A_CONDITION, parseCondition } from '../../requests/mapping.ts';
import { A_UNIT, unitNamed } from '../../tables/units.ts';
import { choice, type Field, filePath, line, oneOrMore, optional, quantity, required, section } from './fields.ts';

type Texts = Field<string | string[]>;

const paths = (): Texts => oneOrMore(filePath(), 'a path, or a list of them');
const unit = (): Field<string> => line(A_UNIT, 40, (typed) => unitNamed(typed).name);
const where = (): Texts =>
  oneOrMore(
    line(A_CONDITION, 1000, (typed) => parseCondition(typed).text),
    'a condition, or a list of them',
  );

function texts(expected: string): ReturnType<typeof optional<Texts>> {
  return optional(
    oneOrMore(line(expected, 200), `${expected}, or a list of them`),
    `${capitalised(expected)}, or a list of them.`,
  );
}

const column = (): ReturnType<typeof texts> => texts("a column's name or number");
const words = (): ReturnType<typeof texts> => texts('a word');
const sharedColumns = { op: column(), outcome: column(), error: column(), size: column() };
const values = { read: words(), write: words(), other: words(), ok: words(), failed: words() };

export const logKeys = {
  file: optional(paths(), 'For empirical: a latency log to draw from, or several of one kind.'),
  format: optional(choice(formatNames('log')), 'For empirical: the kind of log.', 'detected'),
  unit: optional(unit(), 'For empirical: the unit of the latencies, where the log does not give it.'),
  op: optional(choice(['read', 'write']), 'For empirical: which rows to take from a log that holds both.'),
  columns: optional(
    section({ latency: column(), ...sharedColumns, count: column() }),
    'For empirical: which columns are the latency, op, outcome, error, size and count.',
    'detected',
  ),
  values: optional(section(values), 'For empirical: which words mean read, write, other, ok and failed.'),
  where: optional(where(), 'For empirical: what a row must meet to be taken, such as phase=steady.'),
};

export const traceKeys = {
  file: required(paths(), 'The recorded requests. Several files of one kind are merged by time.'),
  format: optional(choice(formatNames('trace')), 'The kind of trace.', 'detected'),
  unit: optional(unit(), 'The unit of the times, where the trace does not give it.'),
  sizeUnit: optional(
    quantity(SIZE_IN_BYTES, { positive: true }),
    'What a size of 1 stands for, such as 512B.',
    'as the trace says, or a byte',
  ),
  columns: optional(
    section({ time: column(), key: column(), ...sharedColumns }),
    'Which columns are the time, op, key, size, outcome and error.',
    'detected',
  ),
  values: optional(section(values), 'Which words mean read, write, other, ok and failed.'),
  where: optional(where(), 'What a row must meet to be replayed, such as device_id=7.'),
};
