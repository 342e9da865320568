// What the headlines of sweeps and of the optimiser have in common.

import { isWithinReach } from '../../../core/percentiles.ts';
import type { ObjectiveTerm } from '../../../core/scenario.ts';
import {
  countOf,
  formatCount,
  formatIn,
  formatPlain,
  formatSeconds,
  formatShare,
  timeUnitFor,
} from '../../base/format.ts';
import { capitalised, listOf } from '../../base/text.ts';
import { unrankingCaveat } from '../../result/caveats.ts';
import { errorsOf, figureOf, metricFigure, objectiveOf } from '../../result/figures.ts';
import type { PointResult, Result, Setting, Source } from '../../result/schema.ts';
import { type Basis, formatTime, objectiveName, rankedFigure, settingName, storageClause } from '../../result/words.ts';
import { isApproximated, isLeadWithinError, knownErrorWords } from './approximations.ts';
import { modelErrorSentences } from './model-error.ts';
import { type Namer, withVerb } from './point-names.ts';
import { isObjective, losesObjects, REBUILD_TIME, rebuildLatencyOf } from './rebuilds.ts';

/** Without its capital and its full stop. */
export type Sentence = string | false | null | undefined;

type Errors = NonNullable<ReturnType<typeof errorsOf>>;

export function paragraphOf(sentences: Sentence[], condition: Setting = {}): string {
  const [first, ...rest] = sentences.filter((sentence): sentence is string => Boolean(sentence));
  const opening = Object.keys(condition).length > 0 ? `at ${settingName(condition)}, ${first}` : first;
  // A key keeps its spelling.
  return [opening, ...rest].map((text) => `${/^(kofn |\S+=)/.test(text) ? text : capitalised(text)}.`).join(' ');
}

/** `simulated mean latency`, `exact p99 read latency` */
export function figureName(points: PointResult[], basis: Basis, terms: ObjectiveTerm[]): string {
  const formula = points.some((point) => isApproximated(point, terms)) ? 'approximate' : 'exact';
  return `${basis === 'predicted' ? formula : basis} ${objectiveName(terms)}`;
}

/** Beside an estimate, what the live run itself found. */
export function rawSentence(point: PointResult, source: Source, terms: ObjectiveTerm[]): Sentence {
  const raw = rankedFigure(point, source, terms)?.basis === 'estimated' && figureOf(point, 'measured', terms);
  return raw && `the raw measurement is ${formatTime(raw)}`;
}

/** What the objective's own sentence leaves unsaid of the point's rebuild: its length, the latency meanwhile, and any loss. */
export function rebuildSentences(result: Result, point: PointResult, source: Source): Sentence[] {
  const rebuild = source !== 'predicted' && point.recovery?.[source];
  if (!rebuild) return [];
  const term = rebuildLatencyOf(result);
  const [time, latency] = [REBUILD_TIME, term].map((metric) => metricFigure(point, source, metric));
  const before = rebuild.healthy?.[term.op];
  const [healthySeconds, count] = [before?.[term.statistic], before?.count ?? 0];
  // A live run may be healthy for too few requests to show a percentile.
  const healthy = healthySeconds != null && isWithinReach(term.statistic, count) && formatSeconds(healthySeconds);
  const meanwhile = isObjective(result, term)
    ? healthy && `when healthy, the ${objectiveName([{ ...term, recovery: undefined }])} is ${healthy}`
    : latency &&
      `the ${source} ${objectiveName([term])} is ${formatTime(latency)}${healthy ? `, against ${healthy} when healthy` : ''}`;
  return [
    !time && `the ${source} rebuild did not finish`,
    time && !isObjective(result, REBUILD_TIME) && `the ${source} rebuild takes ${formatTime(time)}`,
    meanwhile,
    Boolean(rebuild.lostObjects) && 'objects are lost for good',
  ];
}

/** A closed loop's latency means little without its pace. */
export function loopSentence(point: PointResult, source: Source): Sentence {
  const { all, read, write } = (source !== 'predicted' && point.detail?.[source]?.throughput) || {};
  const rate = all ?? read ?? write;
  return (
    typeof rate === 'number' &&
    `the closed loop gets through ${formatPlain(rate)} requests a second, and hides queueing`
  );
}

/** `113 ms (estimated mean latency; 95% interval 110 to 116 ms)` */
function figureWords(point: PointResult, source: Source, terms: ObjectiveTerm[]): string {
  const figure = rankedFigure(point, source, terms);
  if (!figure) return 'no figure';
  const unit = timeUnitFor(figure.value);
  const value = `${formatIn(figure.value, unit)} ${unit.name}`;
  if (source === 'predicted' && isApproximated(point, terms))
    return `about ${value} (${objectiveName(terms)}, by an approximation ${knownErrorWords(point, terms)})`;
  const name = figureName([point], figure.basis, terms);
  if (source === 'predicted') return `${value} (${name}, by formula)`;
  const ends = figure.ci95?.map((end) => formatIn(end, unit)).join(' to ');
  return `${value} (${name}; ${ends ? `95% interval ${ends} ${unit.name}` : 'no interval'})`;
}

export interface Ranking {
  source: Source;
  best: PointResult;
  tied: PointResult[];
  /** All the points of the condition, the best among them. */
  rivals: PointResult[];
  nameOf: Namer;
}

/** The answer first: `(9,3) is fastest: 113 ms`. */
export function fastestSentences(result: Result, { source, best, tied, rivals, nameOf }: Ranking): Sentence[] {
  const terms = objectiveOf(result);
  const soFar = result.complete ? '' : ' so far';
  const figure = `${figureWords(best, source, terms)}${storageClause(best.layout)}`;
  const remarks = [rawSentence(best, source, terms), ...modelErrorSentences([best], source, terms)];
  const gives = `${withVerb(nameOf(best), 'gives', 'give')} ${figure}`;
  if (rivals.length === 1 && result.complete) return [gives, ...remarks];

  const isOpen = source === 'predicted' && isLeadWithinError(best, rivals, terms);
  const doubt = isOpen && 'the error of approximation leaves the order open, and `kofn simulate` can settle it';
  if (tied.length === 0) {
    const claim = isOpen ? `${nameOf(best)} may be` : withVerb(nameOf(best), 'is', 'are');
    // Among throttles, the fastest would be taken for the shortest rebuild.
    const forWhom = terms.every(({ recovery }) => recovery === 'latency') ? ' for clients' : '';
    return [`${claim} fastest${forWhom}${soFar}: ${figure}`, ...remarks, doubt];
  }
  const contenders = [best, ...tied];
  const tie = `it is a tie${soFar} between ${listOf(contenders.map(nameOf))}`;
  const unjudged = contenders.filter(({ scores }) => source !== 'predicted' && !scores[source]?.parts.length);
  const where =
    unjudged.length > 0 && unjudged.length < contenders.length
      ? ` at ${unjudged.length > 1 ? `${unjudged.length} points` : nameOf(unjudged[0])}`
      : '';
  const unmeasured = source === 'measured' ? contenders.filter(({ measured }) => !measured) : [];
  if (unmeasured.length > 0) {
    const names = listOf(unmeasured.map(nameOf));
    return [`no winner can be told, since the budget did not reach ${names}: raise --budget`, gives, ...remarks, doubt];
  }
  const lack = unjudged.length > 0 ? `no winner can be told, for lack of intervals${where}: ` : '';
  return [lack + tie, gives, ...remarks, doubt];
}

function errorVerb(errors: Errors[]): string {
  const verbs = [
    errors.some(({ failed }) => failed) && 'failed',
    errors.some(({ timedOut }) => timedOut) && 'timed out',
  ];
  return verbs.filter(Boolean).join(' or ');
}

export function errorShare({ sent, failed, timedOut }: Errors): number {
  return (failed + timedOut) / sent;
}

/** `120 of 1,000 requests timed out (12%)` */
export function errorWords(errors: Errors): string {
  const counts = `${formatCount(errors.failed + errors.timedOut)} of ${countOf(errors.sent, 'request')}`;
  return `${counts} ${errorVerb([errors])} (${formatShare(errorShare(errors))})`;
}

export function errorsAt(point: PointResult): Errors | null {
  return errorsOf(point, 'measured') ?? errorsOf(point, 'simulated') ?? errorsOf(point, 'twin');
}

/** It has figures, and they are not those of every request on the cluster that was asked for. */
export function isFlawed(point: PointResult): boolean {
  return Boolean(point.spoilt ?? errorsAt(point)) || losesObjects(point);
}

/** Why none of these points can be the optimum. */
export function obstaclesOf(points: PointResult[], source: Source): string {
  const obstacleAt = (point: PointResult): string => {
    if (point.spoilt) return 'spoilt';
    if (!point.stable) return 'unstable';
    if (losesObjects(point)) return 'where objects are lost';
    if (errorsAt(point)) return 'errors';
    if (unrankingCaveat(point, source)?.code === 'may-lose-objects') return 'where objects may be lost';
    if (point.excludedBy?.length) return 'outside the constraints';
    if (source !== 'predicted' && point.recovery?.[source]?.seconds === null) return 'whose rebuild did not finish';
    if (source === 'predicted' && point.scores.predicted) return 'that formulas alone cannot rank';
    return source === 'predicted' ? 'without an exact or approximate formula' : 'without the figure';
  };
  const phrases = [...new Set(points.map(obstacleAt))].map((obstacle) => {
    const alike = points.filter((point) => obstacleAt(point) === obstacle);
    if (obstacle === 'unstable' || obstacle === 'spoilt') return countOf(alike.length, `${obstacle} point`);
    if (obstacle !== 'errors') return `${countOf(alike.length, 'point')} ${obstacle}`;
    const errors = alike.flatMap((point) => errorsAt(point) ?? []);
    const shares = errors.map(errorShare);
    const ends = new Set([Math.min(...shares), Math.max(...shares)].map(formatShare));
    return `${countOf(alike.length, 'point')} where ${[...ends].join(' to ')} of requests ${errorVerb(errors)}`;
  });
  return listOf(phrases, phrases.length);
}

/** A point that was left out for its errors may show a lower latency than the winner's. */
export function leftOutSentence(rivals: PointResult[], source: Source): Sentence {
  const flawed = rivals.filter(isFlawed);
  return flawed.length > 0 && `that leaves out ${obstaclesOf(flawed, source)}`;
}
