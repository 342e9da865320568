import { cell } from '../text/fields.ts';
import { findHeader } from '../text/layout.ts';
import { columnNamed } from '../text/names.ts';
import type { RowReader } from '../text/table.ts';
import { agreedUnit, nameWithoutUnit } from '../text/time-units.ts';
import { isHttpSuccess, type LogFormat, latencyIn } from './sample-sink.ts';

function valueColumn(header: string[]): number {
  return header.map(nameWithoutUnit).indexOf('metric value');
}

export const k6: LogFormat = {
  name: 'k6',
  expects: 'the header metric_name,timestamp,metric_value,… of k6 run --out csv',
  locate: (lines) => findHeader(lines, (names) => columnNamed(names, 'metric name') >= 0 && valueColumn(names) >= 0),
  open(table, sink): RowReader {
    const latencyOf = latencyIn(table, valueColumn(table.header), agreedUnit('ms', sink.givenUnit));
    const [metric, method, status, expected, error] = [
      'metric name',
      'method',
      'status',
      'expected response',
      'error',
    ].map((name) => columnNamed(table.header, name));
    const hasFailed = (fields: string[]): boolean => {
      // The script's own verdict comes first: it may expect a 404.
      if (cell(fields, expected) !== '') return cell(fields, expected).toLowerCase() !== 'true';
      return cell(fields, error) !== '' || (cell(fields, status) !== '' && !isHttpSuccess(Number(fields[status])));
    };
    return (fields) => {
      if (cell(fields, metric).toLowerCase() !== 'http_req_duration') return;
      if (hasFailed(fields)) sink.fail();
      else sink.add(latencyOf(fields), cell(fields, method));
    };
  },
};
