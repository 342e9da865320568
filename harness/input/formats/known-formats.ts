// What each known tool or published trace means by its columns. Formats are tried in this order.
import { columnNamed, positionOf, wordsOf } from '../tables/columns.ts';
import { filledFieldCount } from '../tables/fields.ts';
import { findJsonLines } from '../tables/json-lines.ts';
import { findFirstRow, findHeader, MAX_TITLE_LINES, namesAbove, rowOf } from '../tables/layout.ts';
import { isNumber } from '../tables/numbers.ts';
import { adaptNginx, locateNginx, locateS3 } from './access-log.ts';
import { checkFioLog, isFioRow, locateFioJson } from './fio.ts';
import { type Format, type RowRule, TIMED_ROLE, type Use } from './format.ts';
import { GENERAL_FORMATS } from './general-formats.ts';
import { S3_OPERATION } from './meanings.ts';

type Locate = Format['locate'];
type RowTest = (fields: string[]) => boolean;

const BOTH: Use[] = ['log', 'trace'];

function headedBy(...names: string[]): Locate {
  return (lines) => findHeader(lines, (header) => names.every((name) => positionOf(header, name) >= 0));
}

interface RowShape {
  /** Must hold too, unless the user named the format. */
  isLikely?: RowTest;
  /** Holds for no other program's row. Without it, a header with other names shows that one wrote the file. */
  isSure?: RowTest;
  /** For rows of nothing but numbers: the column of the latency or time. A user who names another has another table. */
  timed?: string;
}

/** A table without a header, whose columns have these names, divided by spaces. */
function shaped(spelled: string, isRow: RowTest, { isLikely, isSure, timed }: RowShape = {}): Locate {
  const names = spelled.split(' ');
  const spelling = (row: string[]): string => row.flatMap(wordsOf).join('');
  return (lines, { isNamed, named, use }) => {
    const [column] = named[TIMED_ROLE[use]] ?? [];
    if (timed && column && !isNamed && names[positionOf(names, column)] !== timed) return null;
    const layout = findFirstRow(lines, (fields) => isRow(fields) && (isNamed || (isLikely?.(fields) ?? true)));
    if (!layout) return null;
    const first = rowOf(lines[layout.start], layout.delimiter);
    const above = namesAbove(lines, layout);
    return !above || isNamed || isSure?.(first) || spelling(above) === spelling(names) ? { ...layout, names } : null;
  };
}

/** Rows below a line that names the format. */
function announcedBy(pattern: RegExp, delimiters: (',' | ';' | '\t' | ' ')[], names: string): Locate {
  return (lines) => {
    const start = lines.slice(0, MAX_TITLE_LINES).findIndex((line) => pattern.test(line));
    if (start < 0) return null;
    const delimiter = delimiters.find((candidate) => lines[start].includes(candidate)) ?? ' ';
    return { delimiter, header: null, names: names.split(' '), start, firstRow: start + 1 };
  };
}

const areNumbers = (fields: string[], ...columns: number[]): boolean =>
  columns.every((column) => isNumber(fields[column] ?? ''));
const digitsIn = (field: string): number => field.replace(/[.,]0{1,2}$/, '').replace(/\D/g, '').length;

const redirectRule = (status: string): RowRule => ({
  when: { [status]: /^3\d\d$/ },
  action: 'warn',
  text: `Answers with a status of 300 to 399 carry no object, and were taken too. The condition ${status}!=3* leaves them out.`,
});

/** Every other tag is the script's own. */
const K6_TAGS =
  /^data\.tags\.(check|error|error_code|expected_response|ip|iter|method|name|proto|status|tls_version|url|vu)$/;

const k6Rules = (metric: string): RowRule[] => [
  {
    when: { [metric]: /^$|\p{Cc}|[^a-z_]http_req_duration|http_req_duration\W/iu },
    action: 'refuse',
    text: 'the name of the metric is damaged. Correct the line or delete it.',
  },
  { when: { [metric]: /^(?!http_req_duration$)/i }, action: 'omit', text: 'other metric row' },
];

const VEGETA = {
  name: 'vegeta',
  uses: BOTH,
  expects: 'what vegeta encode writes, as CSV or JSON',
  columns: {
    latency: 'latency',
    time: 'timestamp',
    op: 'method',
    key: 'url',
    outcome: 'code',
    error: 'error',
    size: 'bytes_in',
    writeSize: 'bytes_out',
  },
  kinds: ['attack'],
  rules: [redirectRule('code')],
} satisfies Partial<Format>;

const TOOL_FORMATS: Format[] = [
  {
    name: 'k6',
    uses: BOTH,
    expects: 'the header metric_name,timestamp,metric_value,… of k6 run --out csv',
    locate: headedBy('metric name', 'metric value'),
    // The script's own verdict comes first: it may expect a 404.
    columns: {
      latency: 'metric_value',
      time: 'timestamp',
      op: 'method',
      key: ['url', 'name'],
      outcome: ['expected_response', 'status'],
      error: 'error',
    },
    // K6_CSV_TIME_FORMAT can make the times finer, or dates.
    adapt: ({ header, preview }) => {
      const digits = digitsIn(preview[0]?.[columnNamed(header, 'timestamp')] ?? '');
      return { units: { latency: 'ms', time: { 13: 'ms', 16: 'us', 19: 'ns' }[digits] ?? 's' } };
    },
    rules: [...k6Rules('metric_name'), redirectRule('status')],
    kinds: ['scenario', 'group', 'extra_tags'],
  },
  {
    name: 'k6',
    uses: BOTH,
    expects: 'the lines of k6 run --out json',
    locate: (lines) => findJsonLines(lines, ['type', 'metric', 'data.time', 'data.value']),
    columns: {
      latency: 'data.value',
      time: 'data.time',
      op: 'data.tags.method',
      key: ['data.tags.url', 'data.tags.name'],
      outcome: ['data.tags.expected_response', 'data.tags.status'],
      error: 'data.tags.error',
    },
    units: { latency: 'ms' },
    rules: [{ when: { type: /^Metric$/ }, action: 'ignore' }, ...k6Rules('metric'), redirectRule('data.tags.status')],
    adapt: ({ header }) => {
      const tags = header.filter((name) => name.startsWith('data.tags.') && !K6_TAGS.test(name));
      return { kinds: [...new Set(['data.tags.scenario', 'data.tags.group', ...tags])] };
    },
  },
  {
    ...VEGETA,
    locate: (lines) => findJsonLines(lines, ['code', 'timestamp', 'latency', 'bytes_in', 'bytes_out']),
    units: { latency: 'ns' },
  },
  {
    name: 'fio',
    uses: ['log'],
    expects: 'the report of --output-format=json+',
    locate: locateFioJson,
    columns: { latency: 'bin', op: 'direction', count: 'count' },
    units: { latency: 'ns' },
    rules: [
      { when: { jobname: /^All clients$/ }, action: 'ignore' },
      {
        when: { job_error: /^[1-9]/ },
        action: 'warn',
        text: 'A job reports an error, and fio does not say which requests failed.',
      },
      { when: { direction: /^$/ }, action: 'warn', text: 'unified_rw_reporting has pooled reads and writes.' },
    ],
    kinds: ['jobname'],
  },
  {
    name: 'warp',
    uses: BOTH,
    expects: 'a header with op, start, error and duration_ns',
    locate: headedBy('op', 'start', 'error', 'duration ns'),
    columns: { latency: 'duration_ns', time: 'start', op: 'op', key: 'file', error: 'error', size: 'bytes' },
    whole: ['duration_ns'],
    rules: [
      { when: { n_objects: /^([2-9]|[1-9]\d)/ }, action: 'warn', text: 'Some requests moved several objects at once.' },
    ],
  },
  {
    name: 'jmeter',
    uses: ['log'],
    expects: 'the CSV of jmeter -l, with timeStamp, elapsed and label',
    columns: { latency: 'elapsed', outcome: ['success', 'responseCode'] },
    units: { latency: 'ms' },
    whole: ['elapsed'],
    kinds: ['label'],
    rules: [
      { when: { responseMessage: /^Number\sof\ssamples\sin\stransaction/i }, action: 'omit', text: 'transaction row' },
      {
        when: { SampleCount: /^([2-9]|[1-9]\d)/ },
        action: 'refuse',
        text: 'this row sums up several requests. Run JMeter in a mode other than Statistical.',
      },
      {
        when: { label: /-0$/ },
        action: 'warn',
        text: 'Labels that end in -0, -1 and so on may be sub-results, whose time a row without that ending repeats. If there are such rows, keep one kind.',
      },
      redirectRule('responseCode'),
    ],
    locate: (lines, query) =>
      headedBy('timeStamp', 'elapsed', 'label', 'threadName')(lines, query) ??
      headedBy('timeStamp', 'elapsed', 'label', 'responseCode')(lines, query) ??
      shaped(
        'timeStamp elapsed label responseCode responseMessage threadName dataType success',
        (fields) => areNumbers(fields, 0, 1) && digitsIn(fields[0]) === 13 && /^(true|false)$/i.test(fields[7] ?? ''),
      )(lines, query),
  },
  {
    name: 'ycsb',
    uses: ['log'],
    expects: 'the output of measurementtype=raw',
    locate: announcedBy(/\slatency\sraw\sdata:\sop\W/i, ['\t', ';', ','], 'op timestamp latency'),
    columns: { latency: 'latency', op: 'op' },
    units: { latency: 'us' },
    whole: ['latency'],
    rules: [
      { when: { op: /\slatency\sraw\sdata|^\[/i }, action: 'ignore' },
      // These repeat the requests of other rows.
      { when: { op: /^Intended-/i }, action: 'omit', text: 'Intended row' },
      { when: { op: /^READ-MODIFY-WRITE/i }, action: 'omit', text: 'READ-MODIFY-WRITE row' },
      { when: { op: /^[A-Z]+-[A-Z_]+$/i }, action: 'fail' },
    ],
  },
  {
    name: 's3',
    uses: BOTH,
    expects: 'the lines of an S3 server access log',
    locate: locateS3,
    // A write sends no bytes back, so its size is the object's.
    columns: {
      latency: 'total_time',
      time: 'time',
      op: 'operation',
      key: ['bucket', 'key'],
      outcome: 'status',
      error: 'error_code',
      size: 'bytes_sent',
      writeSize: 'object_size',
    },
    units: { latency: 'ms' },
    kinds: ['status'],
  },
  {
    name: 'nginx',
    uses: BOTH,
    expects: 'an access log in the common or combined format',
    locate: locateNginx,
    adapt: adaptNginx,
    columns: {
      time: 'time_local',
      op: 'request',
      key: 'request',
      outcome: 'status',
      size: 'body_bytes_sent',
      writeSize: [],
    },
    units: { latency: 's' },
  },
  {
    name: 'systor',
    uses: BOTH,
    expects: 'the header Timestamp,Response,IOType,LUN,Offset,Size',
    locate: headedBy('timestamp', 'response', 'iotype', 'lun', 'offset'),
    columns: { latency: 'Response', time: 'Timestamp', op: 'IOType', key: ['LUN', 'Offset'], size: 'Size' },
    units: { latency: 's', time: 's' },
    whole: ['LUN', 'Offset'],
  },
  {
    name: 'azure',
    uses: ['trace'],
    expects: 'a header with Timestamp, AnonBlobName, Read and Write',
    locate: headedBy('timestamp', 'anon blob name', 'read', 'write'),
    columns: { time: 'Timestamp', op: 'Write', key: 'AnonBlobName', size: 'BlobBytes' },
    units: { time: 'ms' },
    whole: ['Timestamp'],
    values: { read: ['false'], write: ['true'] },
    rules: [{ when: { Read: /^false$/i, Write: /^false$/i }, action: 'omit', text: 'other request' }],
  },
  {
    name: 'fio',
    uses: ['trace'],
    expects: 'the lines of write_iolog, below "fio version 3 iolog"',
    locate: announcedBy(/^\W*fio\Wversion\W3\Wiolog/i, ['\t', ';', ','], 'time file action offset length'),
    columns: { time: 'time', op: 'action', key: ['file', 'offset'], size: 'length' },
    units: { time: 'us' },
    whole: ['time', 'offset'],
    rules: [
      {
        when: { time: /^fio$/ },
        action: 'refuse',
        text: 'fio has appended another run here, with times that start again. Keep one run to a file.',
      },
      { when: { action: /^(add|open|close)$/i }, action: 'ignore' },
    ],
  },
  {
    ...VEGETA,
    locate: shaped('timestamp code latency bytes_out bytes_in error body attack seq method url', (fields) => {
      const status = Number(fields[1]);
      const isStatus = status === 0 || (status >= 100 && status < 600);
      return areNumbers(fields, 0, 1, 2) && (/e\+?18$/i.test(fields[0]) || digitsIn(fields[0]) >= 19) && isStatus;
    }),
    units: { latency: 'ns', time: 'ns' },
    whole: ['timestamp', 'latency'],
  },
  {
    name: 'fio',
    uses: ['log'],
    expects: 'time, latency, direction, block size, as write_lat_log writes them',
    locate: shaped('time latency direction size offset priority', isFioRow, { timed: 'latency' }),
    adapt: checkFioLog,
    columns: { latency: 'latency', op: 'direction', size: 'size' },
    units: { latency: 'ns' },
    unitWarning: '',
    whole: ['latency'],
    values: { read: ['0'], write: ['1'] },
    rules: [
      {
        when: { size: /^(0([.,]0*)?)?$/ },
        action: 'refuse',
        text: 'a block size of 0 marks an average over a window, which gives no distribution. Run fio with log_avg_msec=0.',
      },
      { when: { direction: /^2([.,]0*)?$/ }, action: 'omit', text: 'TRIM request' },
    ],
  },
  {
    name: 'ibm',
    uses: ['trace'],
    expects: 'time, REST.GET.OBJECT, id, and perhaps size and range',
    locate: shaped(
      'time op id size first_byte last_byte',
      (fields) => fields.length >= 3 && isNumber(fields[0]) && S3_OPERATION.test(fields[1]),
      { isSure: () => true },
    ),
    columns: { time: 'time', op: 'op', key: 'id', size: 'size', firstByte: 'first_byte', lastByte: 'last_byte' },
    units: { time: 'ms' },
    whole: ['time'],
  },
  {
    name: 'msr',
    uses: BOTH,
    expects: 'time, host, disk, Read or Write, offset, size, response time',
    locate: shaped(
      'Timestamp Hostname DiskNumber Type Offset Size ResponseTime',
      (fields) => fields.length > 5 && areNumbers(fields, 0, 2, 4) && /^(read|write)$/i.test(fields[3]),
      { isSure: ([time]) => digitsIn(time) === 18 },
    ),
    columns: {
      latency: 'ResponseTime',
      time: 'Timestamp',
      op: 'Type',
      key: ['Hostname', 'DiskNumber', 'Offset'],
      size: 'Size',
    },
    units: { latency: '100ns', time: '100ns' },
    whole: ['Timestamp', 'DiskNumber', 'Offset', 'ResponseTime'],
  },
  {
    name: 'alibaba',
    uses: ['trace'],
    expects: 'device, R or W, offset, length, time',
    locate: shaped(
      'device_id opcode offset length timestamp',
      (fields) => filledFieldCount(fields) === 5 && areNumbers(fields, 0, 2, 3, 4) && /^[RW]$/i.test(fields[1]),
      { isLikely: (fields) => digitsIn(fields[4]) === 16 || /e\+?15$/i.test(fields[4]) },
    ),
    columns: { time: 'timestamp', op: 'opcode', key: ['device_id', 'offset'], size: 'length' },
    units: { time: 'us' },
    whole: ['timestamp', 'device_id', 'offset'],
  },
  {
    name: 'tencent',
    uses: ['trace'],
    expects: 'time, offset, size, 0 or 1, volume',
    locate: shaped(
      'Timestamp Offset Size IOType VolumeID',
      (fields) => filledFieldCount(fields) === 5 && areNumbers(fields, 0, 1, 2, 3, 4) && Number(fields[3]) <= 1,
      { isLikely: ([time]) => digitsIn(time) === 10 || /e\+?0?9$/i.test(time), timed: 'Timestamp' },
    ),
    columns: { time: 'Timestamp', op: 'IOType', key: ['VolumeID', 'Offset'], size: 'Size' },
    units: { time: 's', sizeBytes: 512 },
    whole: ['Timestamp', 'VolumeID', 'Offset'],
    values: { read: ['0'], write: ['1'] },
  },
  {
    name: 'twitter',
    uses: ['trace'],
    expects: 'time, key, key size, value size, client, operation, TTL',
    locate: shaped(
      'timestamp key key_size value_size client_id operation TTL',
      (fields) =>
        filledFieldCount(fields) === 7 &&
        areNumbers(fields, 0, 2, 3, 6) &&
        /^(gets?|set|add|replace|cas|append|prepend|delete|incr|decr)$/i.test(fields[5]),
    ),
    columns: { time: 'timestamp', op: 'operation', key: 'key', size: 'value_size' },
    units: { time: 's' },
    whole: ['timestamp'],
    mostFields: 7,
    rules: [
      {
        when: { operation: /^gets?$/i, value_size: /^0$/ },
        action: 'warn',
        text: 'A get with a value size of 0 probably missed the cache, and is replayed as a read of 0 bytes. The condition value_size>0 leaves those out.',
      },
    ],
    values: { read: ['gets'], write: ['add', 'replace', 'cas', 'append', 'prepend', 'incr', 'decr'] },
  },
];

export function formatsFor(use: Use): Format[] {
  return [...TOOL_FORMATS, ...GENERAL_FORMATS].filter((format) => format.uses.includes(use));
}

export function formatNames(use: Use): string[] {
  return [...new Set(formatsFor(use).map((format) => format.name))].sort();
}
