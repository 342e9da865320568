import {
  commonTimeUnit,
  countOf,
  formatCount,
  formatIn,
  formatNumber,
  formatPlain,
  formatSeconds,
  formatShare,
  timeUnitFor,
} from '../../base/format.ts';
import { listOf } from '../../base/text.ts';
import { objectiveOf } from '../../result/figures.ts';
import type { Decision, Finding, Margin, RateLimit, Result, Setting } from '../../result/schema.ts';
import { settingId } from '../../result/settings.ts';
import { basisOf, formatFigure, objectiveName, storageClause } from '../../result/words.ts';
import { modelErrorNote, modelErrorSentences, noWinnerSentence, realRange } from './model-error.ts';
import { namerAmong, withVerb } from './point-names.ts';
import { isLatency } from './rebuilds.ts';
import {
  fastestSentences,
  isFlawed,
  leftOutSentence,
  loopSentence,
  obstaclesOf,
  paragraphOf,
  type Ranking,
  rebuildSentences,
  type Sentence,
} from './sentences.ts';
import { pointAt, pointsAt, pointsUnder, type Standing, standingsIn } from './standing.ts';
import { formatRange } from './tables/formulas.ts';
import { type Column, columnOf, settingColumns, type Table, tableOf } from './tables/table.ts';

/** Whether a key tells a finding's candidates apart: its condition does not, nor do the rates that --max-rate chose. */
function isChoiceIn({ per, rates }: Finding, key: string): boolean {
  return !(key in per) && !(rates !== undefined && /^(reads|writes)\.rate$/.test(key));
}

function choiceIn(finding: Finding, set: Setting): Setting {
  return Object.fromEntries(Object.entries(set).filter(([key]) => isChoiceIn(finding, key)));
}

function formatRate(ratePerSecond: number): string {
  return `${formatNumber(ratePerSecond)}/s`;
}

function bracketWords({ met, missed }: RateLimit): string {
  if (met === null) return missed === null ? 'unknown' : `under ${formatRate(missed)}`;
  return missed === null ? `at least ${formatRate(met)}` : `between ${formatRate(met)} and ${formatRate(missed)}`;
}

const BASIS = { predicted: 'by formula', simulated: 'in simulation', measured: 'live', estimated: 'by estimate' };

function marginWords(result: Result, { best, nameOf }: Ranking, margin: Margin): Sentence {
  const { source, seconds, ci95, atLeast } = margin;
  const rival = pointAt(result, margin.over);
  if (!rival) return null;
  const unit = timeUnitFor(Math.max(Math.abs(seconds), ...(ci95 ?? [])));
  const base = (best.scores[source] ?? best.scores.simulated)?.value;
  const interval = ci95 && `95% interval ${formatIn(ci95[0], unit)} to ${formatIn(ci95[1], unit)} ${unit.name}`;
  const details = [base && formatShare(seconds / base), interval ?? (source !== 'predicted' && 'no interval')];
  const size = `${atLeast ? 'at least ' : ''}${formatIn(seconds, unit)} ${unit.name}`;
  const aside = details.some(Boolean) ? ` (${details.filter(Boolean).join('; ')})` : '';
  return `its lead over ${nameOf(rival)} is ${size} ${BASIS[basisOf([best, rival], source, objectiveOf(result))]}${aside}`;
}

function liveRateWords(measured: RateLimit): string {
  const { met, missed, unsettled } = measured;
  if (met !== null || unsettled.length === 0) return `live, its limit is ${bracketWords(measured)}`;
  const failure = missed === null ? '' : `its limit is under ${formatRate(missed)}, and `;
  return `live, ${failure}${formatRate(unsettled[0])} is unsettled: the measurement shows neither a pass nor a miss`;
}

function rateSentences(result: Result, finding: Finding, ranking: Ranking, target: string): Sentence[] {
  const { best, tied, rivals, nameOf } = ranking;
  const { simulated, measured } = finding.rates?.find(({ set }) => settingId(set) === settingId(best.set)) ?? {};
  const rate = measured ? (measured.met ?? measured.unsettled[0]) : simulated?.met;
  const subject = measured?.met === null ? `${nameOf(best)} may serve` : withVerb(nameOf(best), 'serves', 'serve');
  const rank = rivals.length > 1 && tied.length === 0 ? ` the most${result.complete ? '' : ' so far'}:` : '';
  return [
    tied.length > 0 && `it is a tie between ${listOf([best, ...tied].map(nameOf))}`,
    `${subject}${rank} ${rate ? formatRate(rate) : 'an unknown rate'} with ${target}${storageClause(best.layout)}`,
    simulated &&
      `in simulation${best.calibration ? ", allowing for the calibration's error," : ''} its limit is ${bracketWords(simulated)}`,
    measured && liveRateWords(measured),
    measured?.missed != null &&
      best.caveats.length > 0 &&
      'read the warnings, since the host that sends the load can set such a limit',
    ...modelErrorSentences([best], finding.source, objectiveOf(result), { withRange: false }),
  ];
}

function noWinnerWords({ complete }: Result, { source }: Finding, target: string | undefined): string {
  if (!complete) return 'there is no winner yet';
  if (target !== undefined) return `no point is shown to meet ${target} ${BASIS[source]} at any rate tried`;
  return `there is no winner: no point is shown to qualify ${BASIS[source]}`;
}

function findingSentences(result: Result, { target, work }: Decision, finding: Finding): Sentence[] {
  const { per, source, margin } = finding;
  const rivals = pointsUnder(result, per);
  const nameOf = namerAmong(rivals, (key) => isChoiceIn(finding, key));
  const open = finding.unsettled.flatMap(({ set, constraint }) =>
    pointsAt(result, [set]).map((point) => `${constraint} at ${nameOf(point)}`),
  );
  const unsettled = open.length > 0 && `unsettled, since the data show neither a pass nor a miss: ${listOf(open)}`;
  const best = finding.winner && pointAt(result, finding.winner);
  if (!best) {
    const flawed = rivals.filter(isFlawed);
    const errors = flawed.length > 0 && `there ${flawed.length > 1 ? 'are' : 'is'} ${obstaclesOf(flawed, source)}`;
    return [
      noWinnerSentence(rivals, source, objectiveOf(result)) || noWinnerWords(result, finding, target),
      errors,
      unsettled,
    ];
  }
  const ranking = { source, best, tied: pointsAt(result, finding.tiedWith), rivals, nameOf };
  const verdict = target
    ? rateSentences(result, finding, ranking, target)
    : [
        ...fastestSentences(result, ranking),
        margin && marginWords(result, ranking, margin),
        loopSentence(best, source),
        ...rebuildSentences(result, best, source),
        leftOutSentence(rivals, source),
      ];
  const isUnmeasured = result.complete && work.budgetSeconds !== null && source === 'simulated';
  return [...verdict, unsettled, isUnmeasured && 'the budget ended before the winner was measured'];
}

function workWords({ work }: Decision): string {
  const simulated = `${countOf(work.simulatedRequests, 'request')} in ${countOf(work.simulations, 'simulation')}`;
  const time = `${formatNumber(work.liveSeconds)} s of the budget of ${formatSeconds(work.budgetSeconds ?? 0)}`;
  const live = `${countOf(work.liveRequests, 'request')} in ${countOf(work.liveRuns, 'live run')}, which took ${time}`;
  const parts = [work.simulations > 0 && simulated, work.liveRuns > 0 && live].filter(Boolean);
  return `Work: ${parts.join('; ') || 'none'}.`;
}

/** A paragraph for each condition, and one on the work that it all took. */
export function decisionHeadline(result: Result, decision: Decision): string[] {
  const paragraphs = decision.findings.map((finding) =>
    paragraphOf(findingSentences(result, decision, finding), finding.per),
  );
  return [...paragraphs, workWords(decision)];
}

type Row<T> = T & { set: Setting; standing: Standing | undefined };

const SOURCE_WORDS = { predicted: 'exact formula', simulated: 'simulation', measured: 'measurement' };

function rowsOf<T extends { set: Setting }>(findings: Finding[], itemsOf: (finding: Finding) => T[]): Row<T>[] {
  return findings.flatMap((finding) => {
    const standings = standingsIn([{ set: finding.winner, tiedWith: finding.tiedWith }]);
    return itemsOf(finding).map((item) => ({
      ...item,
      set: { ...finding.per, ...choiceIn(finding, item.set) },
      standing: standings.get(settingId(item.set)),
    }));
  });
}

function exitTable(findings: Finding[]): Table | null {
  const rows = rowsOf(findings, ({ out }) => out);
  const columns = [
    ...settingColumns(rows),
    columnOf(rows, 'out by', ({ stage }) => stage, 'words'),
    columnOf(rows, '', ({ reason }) => reason, 'words'),
  ];
  return tableOf({ title: 'Why the other points went out', columns });
}

function frontierTable(result: Result, findings: Finding[]): Table | null {
  const terms = objectiveOf(result);
  const rows = rowsOf(findings, ({ frontier }) =>
    (result.points.length > 1 ? frontier : []).map((row) => {
      const point = pointAt(result, row.set);
      return { ...row, real: point && realRange(point, row.source, terms) };
    }),
  );
  const unit = commonTimeUnit(rows.map(({ seconds }) => seconds));
  return tableOf({
    title: `Frontier: ${objectiveName(terms)} (${unit.name}) against storage`,
    standings: rows.map(({ standing }) => standing),
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'storage', ({ storageCost }) => `${formatPlain(storageCost)}×`),
      columnOf(rows, isLatency(terms) ? 'latency' : 'time', ({ seconds, ci95 }) =>
        formatFigure({ value: seconds, ci95 }, unit),
      ),
      columnOf(rows, 'real system', ({ real }) => real && formatRange(real, unit)),
      columnOf(rows, 'from', ({ source }) => SOURCE_WORDS[source], 'words'),
      columnOf(rows, 'requests', ({ requests }) => (requests === null ? null : formatCount(requests))),
      columnOf(rows, '', ({ certain }) => (certain ? '' : 'uncertain'), 'words'),
    ],
    notes: [
      'no allowed point that costs as little is known to be faster',
      rows.some(({ certain }) => !certain) && 'uncertain: the intervals leave that open',
    ],
  });
}

function rateTable(result: Result, findings: Finding[], target: string): Table | null {
  const rows = rowsOf(findings, ({ rates = [] }) => rates);
  const error = modelErrorNote(result.points, objectiveOf(result));
  const column = (header: string, rateOf: (row: (typeof rows)[number]) => number | null | undefined): Column =>
    columnOf(rows, header, (row) => {
      const rate = rateOf(row);
      return rate ? formatRate(rate) : null;
    });
  return tableOf({
    title: `Highest rate with ${target}`,
    standings: rows.map(({ standing }) => standing),
    columns: [
      ...settingColumns(rows),
      column('simulated: met at', ({ simulated }) => simulated?.met),
      column('missed at', ({ simulated }) => simulated?.missed),
      column('live: met at', ({ measured }) => measured?.met),
      column('live: unsettled at', ({ measured }) => measured?.unsettled[0]),
      column('live: missed at', ({ measured }) => measured?.missed),
    ],
    notes: ['rates count reads and writes together', error && `${error}, and a rate is met or missed only beyond that`],
  });
}

/** Empty for a result that holds no decision. */
export function decisionTables(result: Result): (Table | null)[] {
  if (result.decision === undefined) return [];
  const { findings, target } = result.decision;
  return [
    target === undefined ? frontierTable(result, findings) : rateTable(result, findings, target),
    exitTable(findings),
  ];
}
