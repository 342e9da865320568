import { cell } from '../text/fields.ts';
import { findHeader } from '../text/layout.ts';
import { columnNamed } from '../text/names.ts';
import type { RowReader } from '../text/table.ts';
import { agreedUnit } from '../text/time-units.ts';
import { type LogFormat, latencyIn } from './sample-sink.ts';

function durationColumn(header: string[]): number {
  return columnNamed(header, 'duration ns', 'duration ns ns');
}

function isHeader(names: string[]): boolean {
  return durationColumn(names) >= 0 && ['op', 'start', 'error'].every((name) => columnNamed(names, name) >= 0);
}

export const warp: LogFormat = {
  name: 'warp',
  expects: 'a header with op, start, error and duration_ns',
  locate: (lines) => findHeader(lines, isHeader),
  open(table, sink): RowReader {
    const latencyOf = latencyIn(table, durationColumn(table.header), agreedUnit('ns', sink.givenUnit), true);
    const [op, bytes, error] = ['op', 'bytes', 'error'].map((name) => columnNamed(table.header, name));
    return (fields) => {
      if (cell(fields, error) !== '') sink.fail();
      else sink.add(latencyOf(fields), cell(fields, op), cell(fields, bytes));
    };
  },
};
