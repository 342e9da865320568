import { InputError } from '../../../core/errors.ts';
import { quote } from '../../base/text.ts';
import { findJsonLines } from '../tables/json-lines.ts';
import { isComment, type TableLayout } from '../tables/layout.ts';
import { type FileQuery, type Format, TIMED_ROLE, type Use } from './format.ts';
import { formatNames, formatsFor } from './known-formats.ts';
import { refuseStatistics, refuseSummary } from './summaries.ts';

/** All formats, or those that the user named. */
export function formatsNamed(use: Use, name: string | undefined): Format[] {
  const named = formatsFor(use).filter((format) => name === undefined || format.name === name.trim().toLowerCase());
  if (named.length > 0) return named;
  throw new InputError(`The format ${quote(name ?? '')} is unknown; use one of ${formatNames(use).join(', ')}.`);
}

/** The first of `formats` that finds its table among a file's first lines. */
export function recognise(lines: string[], formats: Format[], query: FileQuery): [Format, TableLayout] {
  const text = lines.find((line) => !isComment(line)) ?? lines[0];
  for (const format of formats) {
    if (format.isGeneral) {
      refuseSummary(lines);
      if (/^\s*(\{\s*("|$)|\[\s*(\{|$))/.test(text) && !findJsonLines(lines))
        throw new InputError(
          "expected one whole JSON object on each line. For a list of requests, jq -c '.[]' gives that.",
        );
    }
    const layout = format.locate(lines, query);
    if (layout) return [format, layout];
  }
  refuseSummary(lines);
  refuseStatistics(lines);
  const found = text.includes('\0') ? 'binary data' : quote(text);
  const shown = formats.filter((format) => query.isNamed || format.isGeneral);
  const expected = shown.map((format) => `\n  ${format.name}: ${format.expects}`).join('');
  const otherNames = formatNames(query.use).filter((name) => name !== shown[0].name);
  const others = query.isNamed ? '' : `\n  or one of ${otherNames.join(', ')}`;
  const advice = `In any other table, name the columns, as in ${query.toName(TIMED_ROLE[query.use], 'NAME')}, or number them from 1.`;
  throw new InputError(
    `found no table that kofn can read in ${found} or below it. Expected:${expected}${others}\n${advice}`,
  );
}
