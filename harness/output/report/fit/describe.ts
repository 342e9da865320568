import { stringify } from 'yaml';
import { type Law, meanOf, survivalAt, timeExceededWith, varianceOf } from '../../../../core/laws/laws.ts';
import { countOf, formatSeconds } from '../../../base/format.ts';
import { aligned } from '../../../base/text.ts';
import { type Fit, type FittedGroup, type FittedLog, MIN_SAMPLES } from '../../../studies/fit/fit-log.ts';
import { quantileOf } from '../../../studies/fit/observed.ts';
import { percentLabel } from '../drawing/axis.ts';
import { tailViewOf } from './tail-view.ts';

const QUEUEING_WARNING =
  'Logged latency includes any time spent in a queue, so it stands for service time only if the log was taken at low load.';

const HEAVY_TAIL_WARNING =
  'A Pareto shape of 2 or less puts much of the mean in latencies too rare to have been logged. Try the empirical distribution too.';

const TAILS = { p50: 0.5, p99: 0.01, p999: 0.001 };

export function fitWarnings({ groups, warnings }: FittedLog): string[] {
  const isHeavy = groups.some(
    ({ verdict, fits: [{ law }] }) => verdict === 'good' && !Number.isFinite(varianceOf(law)),
  );
  return [
    QUEUEING_WARNING,
    ...(isHeavy ? [HEAVY_TAIL_WARNING] : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
}

export function fitHeadline({ op, count, verdict, fits }: FittedGroup): string {
  const findings = {
    good: `${fits[0].law.kind} fits well`,
    'none-good': 'none of the fits is good; use the empirical distribution',
    'too-few': `too few to judge a fit, which takes ${MIN_SAMPLES}; use the empirical distribution`,
  };
  return `${countOf(count, op ?? 'sample')}: ${findings[verdict]}.`;
}

export function distanceLabel(distance: number): string {
  return `${(distance * 100).toFixed(1)}%`;
}

function fitRow({ law, distance, flaws }: Fit, isJudged: boolean): string[] {
  const times = [meanOf(law), ...Object.values(TAILS).map((tail) => timeExceededWith(law, tail))];
  const judgement = flaws.length > 0 ? `misses ${flaws.join(', ')}` : 'good';
  return [law.kind, distanceLabel(distance), ...times.map(formatSeconds), isJudged ? judgement : ''];
}

function tableOf({ ascendingSeconds, meanSeconds, fits, verdict }: FittedGroup): string {
  const observed = [meanSeconds, ...Object.values(TAILS).map((tail) => quantileOf(ascendingSeconds, 1 - tail))];
  const rows = [
    ['', 'distance', 'mean', ...Object.keys(TAILS), ''],
    ['samples', '', ...observed.map(formatSeconds), ''],
    ...fits.map((fit) => fitRow(fit, verdict !== 'too-few')),
  ];
  return `  ${aligned(rows, (column) => column === 0 || column === rows[0].length - 1).join('\n  ')}`;
}

function groupText(group: FittedGroup): string {
  const section = group.op ? `${group.op}s:` : 'reads: or writes:';
  const block = stringify({ service: group.service }, { lineWidth: 0 }).trimEnd().replace(/^/gm, '  ');
  const drawing = group.verdict === 'too-few' ? [] : [drawAsText(group.ascendingSeconds, group.fits[0].law)];
  return [fitHeadline(group), tableOf(group), ...drawing, `Paste under ${section} in an experiment:`, block].join(
    '\n\n',
  );
}

export function describeFit(log: FittedLog): string {
  return `${log.groups.map(groupText).join('\n\n')}\n`;
}

/** What --json prints, and fit.json holds. */
export function fitAsJson(log: FittedLog): string {
  const withoutSamples = log.groups.map(({ ascendingSeconds: _, ...group }) => group);
  return `${JSON.stringify({ formatVersion: 1, ...log, warnings: fitWarnings(log), groups: withoutSamples }, null, 2)}\n`;
}

const COLUMNS = 60;
const ROWS = 12;
const LABEL_WIDTH = 8;
const MARK = { samples: 'o', law: '.', both: '*' };

/** The samples' tail curve beside a law's, in plain characters. */
function drawAsText(ascendingSeconds: Float64Array, law: Law): string {
  const view = tailViewOf(ascendingSeconds);
  const rowsPerDecade = Math.floor(ROWS / view.decades);
  const rowOf = (tail: number): number => Math.round(-Math.log10(tail) * rowsPerDecade);
  const columns = Array.from({ length: COLUMNS }, (_, column) => {
    const seconds = view.secondsAt(column / (COLUMNS - 1));
    return { samplesRow: rowOf(view.observedTailAt(seconds)), lawRow: rowOf(survivalAt(law, seconds)) };
  });
  const rows = Array.from({ length: view.decades * rowsPerDecade + 1 }, (_, row) => {
    const marks = columns.map(({ samplesRow, lawRow }) => {
      if (samplesRow === row) return lawRow === row ? MARK.both : MARK.samples;
      return lawRow === row ? MARK.law : ' ';
    });
    const label = row % rowsPerDecade === 0 ? percentLabel(10 ** (-row / rowsPerDecade)) : '';
    return `${label.padStart(LABEL_WIDTH)} |${marks.join('')}`.trimEnd();
  });
  const [left, middle, right] = [0, 0.5, 1].map((share) => formatSeconds(view.secondsAt(share)));
  const leftHalf = left.padEnd((COLUMNS - middle.length) / 2) + middle;
  const indent = ' '.repeat(LABEL_WIDTH);
  return [
    `  Share of requests slower than a time (${MARK.samples} samples, ${MARK.law} ${law.kind}, ${MARK.both} both)`,
    ...rows,
    `${indent} +${'-'.repeat(COLUMNS)}`,
    `${indent}  ${leftHalf}${right.padStart(COLUMNS - leftHalf.length)}`,
  ].join('\n');
}
