import { type Delimiter, splitFields, widthOf } from './fields.ts';
import { isNumber } from './numbers.ts';
import { nameWithoutUnit, unitInName } from './time-units.ts';

/** Where a table begins among a file's first lines, and how its rows divide. */
export interface Layout {
  delimiter: Delimiter;
  /** Null where columns are known by position. */
  header: string[] | null;
  /** Positions among the first lines. What comes before `start` is a title; the header ends before `firstRow`. */
  start: number;
  firstRow: number;
}

/** Titles and export details may fill this many lines above a table. */
export const MAX_TITLE_LINES = 50;

const DELIMITERS = ['\t', ';', ',', ' '] as const;
const ROWS_CHECKED = 5;

export function isComment(line: string): boolean {
  return /^(#(\s|#|$)|```)/.test(line);
}

function rowOf(line: string, delimiter: Delimiter): string[] {
  return splitFields(line, delimiter) ?? [];
}

/** The row of units that some exports put below the names. */
function isUnitsRow(fields: string[]): boolean {
  const isUnit = (field: string): boolean => unitInName(field) !== null && nameWithoutUnit(field) === '';
  return fields.some(isUnit) && !fields.some((field) => /\d/.test(field));
}

/** The first line that `isHeader` accepts under some delimiter. It is also shown the rows that follow. */
export function findHeader(
  lines: string[],
  isHeader: (names: string[], rows: string[][], delimiter: Delimiter) => boolean,
): Layout | null {
  for (const [start, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const names = rowOf(line.replace(/^#+ */, ''), delimiter);
      if (widthOf(names) < 2 || names.some(isNumber)) continue;
      const following = lines.slice(start + 1, start + 1 + ROWS_CHECKED).filter((text) => !isComment(text));
      const rows = following.map((text) => rowOf(text, delimiter));
      const units = isUnitsRow(rowOf(lines[start + 1] ?? '', delimiter)) ? rows.shift() : undefined;
      const header = names.map((name, column) =>
        unitInName(units?.[column] ?? '') ? `${name} ${units?.[column]}` : name,
      );
      if (isHeader(header, rows, delimiter)) return { delimiter, header, start, firstRow: start + (units ? 2 : 1) };
    }
  }
  return null;
}

/** The first line that `isRow` accepts under some delimiter, in a file without a header. */
export function findFirstRow(lines: string[], isRow: (fields: string[]) => boolean): Layout | null {
  for (const [found, line] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    const delimiter = DELIMITERS.find((candidate) => isRow(rowOf(line, candidate)));
    if (!delimiter || isComment(line)) continue;
    // A damaged row above must be reported, not passed over as a title.
    const width = widthOf(rowOf(line, delimiter));
    const start = lines.findIndex((text, index) => {
      const fields = rowOf(text, delimiter);
      const isDamagedRow = isNumber(fields[0] ?? '') || (widthOf(fields) >= width && fields.some(isNumber));
      return index === found || (isDamagedRow && !isComment(text));
    });
    return { delimiter, header: null, start, firstRow: start };
  }
  return null;
}
