import type { Operation } from '../../../core/scenario.ts';
import { OPERATIONS } from '../../../core/scenario.ts';
import { formatBytes } from '../../base/format.ts';
import { SUMMARY_SOURCES } from '../../result/figures.ts';
import type { PointResult, Result, SizeFigures, Summary } from '../../result/schema.ts';
import { valueAtPoint } from '../../result/settings.ts';

/** One source's figures for the reads or the writes of one size class. */
export interface SizeRow extends Pick<SizeFigures, 'bytes' | 'isRange'> {
  /** The class's place in the point's lists. */
  index: number;
  op: Operation;
  source: (typeof SUMMARY_SOURCES)[number];
  summary: Summary;
}

/** The sources of one class stand together, so that they compare at a glance. */
export function sizeRowsAt({ sizes }: PointResult): SizeRow[] {
  const classes = sizes?.simulated ?? sizes?.measured ?? [];
  return OPERATIONS.flatMap((op) =>
    classes.flatMap(({ bytes, isRange }, index) =>
      SUMMARY_SOURCES.flatMap((source) => {
        const summary = sizes?.[source]?.[index]?.[op];
        return summary?.sent ? [{ bytes, isRange, index, op, source, summary }] : [];
      }),
    ),
  );
}

/** `64 KiB`, `1 MiB range`, or under a trace and of existing objects `≤ 64 KiB`. */
export function sizeName(
  result: Result,
  point: PointResult,
  { bytes, isRange }: Pick<SizeRow, 'bytes' | 'isRange'>,
): string {
  const isBound = !isRange && ['trace', 's3.existing'].some((key) => valueAtPoint(result, point, key));
  return `${isBound ? '≤ ' : ''}${formatBytes(bytes)}${isRange ? ' range' : ''}`;
}
