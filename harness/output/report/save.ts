import { extname, join } from 'node:path';
import { writeWhole } from '../../base/whole-file.ts';
import type { Result } from '../../result/schema.ts';
import { renderCsv } from './csv.ts';

export interface ReportFile {
  /** Inside the report's folder. */
  name: string;
  text: string;
}

/** How each kind of file begins when kofn has written it, in any release. */
const OPENINGS: Record<string, RegExp> = {
  '.csv': /^.*\bcode,n,k,groups,nodes,storage_cost,stable,/,
  '.html':
    /^<!doctype html>\n<html lang="en">\n<head>\n.*\n<meta [^\n]*"default-src 'none'; style-src 'unsafe-inline'; img-src data:;/,
  '.svg': /^<svg xmlns=[^>]* role="img" aria-label=[^>]* fill="currentColor"><rect /,
  'fit.svg': /^<svg xmlns=[^>]*><rect width="100%" height="100%" fill="white"\/><g transform="translate\(0 0\)"><svg /,
  'fit.json': /^\{\n {2}"formatVersion": 1,\n.*\n {2}"groups": \[/s,
};

/** Whether this is the text of an earlier file of that kind, or of one that was cut off before its first byte. */
export function isReportText(name: string, text: string): boolean {
  return text === '' || (OPENINGS[name] ?? OPENINGS[extname(name)]).test(text);
}

export async function reportFilesOf(result: Result): Promise<ReportFile[]> {
  // The drawing library is slow to load, and must not weigh on a process that has yet to measure.
  const [{ chartsOf }, { renderReport }] = await Promise.all([import('./charts.ts'), import('./page/body.ts')]);
  return [
    { name: 'points.csv', text: renderCsv(result) },
    { name: 'report.html', text: renderReport(result) },
    ...chartsOf(result).map(({ name, svg }) => ({ name: join('charts', `${name}.svg`), text: `${svg}\n` })),
  ];
}

export async function writeReportFiles(files: ReportFile[], folder: string): Promise<void> {
  for (const { name, text } of files) await writeWhole(join(folder, name), text);
}

/** Writes report.html, points.csv and charts/NAME.svg, replacing earlier ones. */
export async function writeReport(result: Result, folder: string): Promise<void> {
  await writeReportFiles(await reportFilesOf(result), folder);
}
