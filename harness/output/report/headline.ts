import type { ObjectiveTerm } from '../../../core/scenario.ts';
import { countOf, formatSeconds } from '../../base/format.ts';
import { errorsOf, figureOf, objectiveOf } from '../../result/figures.ts';
import type { Choice, Optimum, PointResult, Result, Setting, Source } from '../../result/schema.ts';
import {
  basisOf,
  capacityWords,
  codeName,
  formatTime,
  objectiveName,
  rankedFigure,
  settingName,
} from '../../result/words.ts';
import { approximationNote, isApproximated, knownErrorWords } from './approximations.ts';
import { decisionHeadline } from './decision.ts';
import { modelErrorSentences, noWinnerSentence } from './model-error.ts';
import { namerAmong, withVerb } from './point-names.ts';
import { hasRebuild, isLatency, rebuildTermsBeside } from './rebuilds.ts';
import {
  errorWords,
  fastestSentences,
  figureName,
  isFlawed,
  leftOutSentence,
  loopSentence,
  obstaclesOf,
  paragraphOf,
  type Ranking,
  rawSentence,
  rebuildSentences,
  type Sentence,
} from './sentences.ts';
import { isSweep, leadingChoice, offersChoice, optimaOf, pointAt, pointsAt, pointsUnder } from './standing.ts';

/** The answer in words: one paragraph, or one for each condition where the optimum is found per condition. */
export function headlineOf(result: Result): string[] {
  if (result.points.length === 0) return ['No point has finished.'];
  if (result.decision) return decisionHeadline(result, result.decision);
  if (!isSweep(result)) return [paragraphOf(singlePointSentences(result, result.points[0]))];
  if (!offersChoice(result)) return [paragraphOf(conditionSentences(result))];
  const optima = optimaOf(result);
  if (optima.length === 0) return [paragraphOf([noOptimumWords(result, result.points)])];
  return optima.map(({ per, optimum }) => paragraphOf(optimumSentences(result, per, optimum), per));
}

/** The source closest to the real system that any of these points has. */
function sourceOf(points: PointResult[]): Source {
  return (['measured', 'simulated'] as const).find((name) => points.some((point) => point[name])) ?? 'predicted';
}

function boundWords(point: PointResult, terms: ObjectiveTerm[]): string | null {
  const [lower, upper] = (['lower', 'upper'] as const).map((bound) => figureOf(point, bound, terms)?.value);
  if (lower && upper) return `between ${formatSeconds(lower)} and ${formatSeconds(upper)}`;
  if (lower) return `at least ${formatSeconds(lower)}`;
  return upper ? `at most ${formatSeconds(upper)}` : null;
}

function formulaSentences(point: PointResult, terms: ObjectiveTerm[]): Sentence[] {
  const subject = `${objectiveName(terms)} of ${codeName(point.layout)}`;
  const [figure, bounds] = [figureOf(point, 'formula', terms), boundWords(point, terms)];
  if (!figure) {
    return [bounds ? `the ${subject} is ${bounds}, by formula` : `no formula gives the ${subject}; kofn simulate does`];
  }
  if (!isApproximated(point, terms)) return [`the ${subject} is ${formatTime(figure)}, by an exact formula`];
  return [
    `the ${subject} is about ${formatTime(figure)}, by an approximation ${knownErrorWords(point, terms)}`,
    bounds && `bounds show that it is ${bounds}`,
  ];
}

function sampledSentences(point: PointResult, source: 'simulated' | 'measured', terms: ObjectiveTerm[]): Sentence[] {
  const [figure, errors] = [rankedFigure(point, source, terms), errorsOf(point, source)];
  const subject = `${figureName([point], figure?.basis ?? source, terms)} of ${codeName(point.layout)}`;
  if (!figure) return [`there is no ${subject}${errors ? `: ${errorWords(errors)}` : ''}`];
  const extent = hasRebuild(point) && !terms.some(({ recovery }) => recovery) ? ' over the whole run' : '';
  const omission = isLatency(terms) ? ', and the figure leaves them out' : '';
  return [
    `the ${subject} is ${formatTime(figure)}${extent}${errors ? `, but ${errorWords(errors)}${omission}` : ''}`,
    !figure.ci95 && 'it has no interval',
    rawSentence(point, source, terms),
  ];
}

/** The cause is left to the warnings: it may be one node, a lasting fault or the host. */
function unstableWords(point: PointResult): string {
  const capacity = point.capacity && point.capacity.load >= 1 ? ` (${capacityWords(point)})` : '';
  const claim = point.simulated
    ? 'the live run is unstable, so nothing was measured'
    : `${withVerb(codeName(point.layout), 'is', 'are')} unstable${capacity}, so there is no steady latency`;
  return point.caveats.length > 0 ? `${claim}; the warnings give the cause` : claim;
}

function singlePointSentences(result: Result, point: PointResult): Sentence[] {
  const [terms, source, spoilage] = [objectiveOf(result), sourceOf([point]), point.spoilt];
  const flaw = spoilage ? `the live run is spoilt: ${spoilage}` : !point.stable && unstableWords(point);
  const real = modelErrorSentences([point], source, terms);
  if (source !== 'predicted')
    return [
      flaw,
      ...sampledSentences(point, source, terms),
      ...real,
      loopSentence(point, source),
      ...rebuildSentences(result, point, source),
    ];
  return flaw ? [flaw] : [...formulaSentences(point, terms), ...real];
}

/** For a sweep of conditions alone, such as rates: the lightest load is no optimum. */
function conditionSentences(result: Result): Sentence[] {
  const ofRebuild = rebuildTermsBeside(result).map((term) => rangeSentences(result, [term])[0]);
  return [...rangeSentences(result, objectiveOf(result)), ...ofRebuild];
}

function rangeSentences({ points }: Result, terms: ObjectiveTerm[]): Sentence[] {
  const source = sourceOf(points);
  const ranked = points
    .flatMap((point) => {
      const figure = !isFlawed(point) && rankedFigure(point, source, terms);
      return figure ? [{ point, figure }] : [];
    })
    .sort((a, b) => a.figure.value - b.figure.value);
  const shown = ranked.map(({ point }) => point);
  const others = points.filter((point) => !shown.includes(point));
  if (ranked.length === 0) return [`there is no ${source} ${objectiveName(terms)}: ${obstaclesOf(others, source)}`];
  const ends = [ranked[0], ranked[ranked.length - 1]];
  const basis = basisOf([ends[0].point, ends[1].point], source, terms);
  const [lowest, highest] = ends.map(
    ({ point, figure }) =>
      `${formatTime(figure)}${figure.basis === basis ? '' : ' (raw)'} at ${settingName(point.set)}`,
  );
  const range = ranked.length > 1 ? `ranges from ${lowest} to ${highest}` : `is ${lowest}`;
  const omitted = others.length > 0 ? `, leaving out ${obstaclesOf(others, source)}` : '';
  const error = source === 'predicted' && approximationNote(shown, terms);
  return [
    `the ${figureName(shown, basis, terms)} ${range}${omitted}`,
    error ? error.slice(0, -1) : null,
    ...modelErrorSentences(shown, source, terms),
  ];
}

function optimumSentences(result: Result, per: Setting, optimum: Optimum): Sentence[] {
  const rivals = pointsUnder(result, per);
  const choice = leadingChoice(optimum);
  const best = choice && pointAt(result, choice.set);
  if (!choice || !best) return [noOptimumWords(result, rivals)];
  const nameOf = namerAmong(rivals, (key) => !(key in per));
  const ranking = { source: choice.source, best, tied: pointsAt(result, choice.tiedWith), rivals, nameOf };
  return [
    ...fastestSentences(result, ranking),
    loopSentence(best, choice.source),
    ...rebuildSentences(result, best, choice.source),
    ...reservations(result, ranking, optimum),
  ];
}

function reservations(result: Result, { source, best, tied, rivals, nameOf }: Ranking, optimum: Optimum): Sentence[] {
  const dissentOf = (other: Choice | null): PointResult | undefined => {
    const named = pointsAt(result, other ? [other.set, ...other.tiedWith] : []);
    return named.some((point) => point === best || tied.includes(point)) ? undefined : named[0];
  };
  const [bySimulation, byFormula] = [optimum.simulated, optimum.predicted].map(dissentOf);
  const isRough = rivals.some((point) => isApproximated(point, objectiveOf(result)));
  const closest = sourceOf(rivals);
  const stable = rivals.filter((point) => point.stable);
  const covered = stable.filter((point) => point.scores.predicted).length;
  const excluded = rivals.filter((point) => point.excludedBy?.length && !isFlawed(point)).length;
  return [
    bySimulation && `simulation names ${nameOf(bySimulation)}`,
    byFormula && `${isRough ? 'theory, by approximation,' : 'theory'} names ${nameOf(byFormula)}`,
    closest === source
      ? leftOutSentence(rivals, source)
      : `no ${closest} point qualifies (${obstaclesOf(rivals, closest)})`,
    (source === 'predicted' || byFormula) &&
      covered < stable.length &&
      `formulas cover only ${covered} of ${stable.length} stable points`,
    excluded > 0 && `the constraints rule out ${countOf(excluded, 'point')}`,
  ];
}

function noOptimumWords(result: Result, points: PointResult[]): string {
  if (points.length === 0) return 'no point has finished';
  const doubt = points.some(({ stable }) => stable) && noWinnerSentence(points, sourceOf(points), objectiveOf(result));
  if (doubt) return doubt;
  if (!result.complete && points.some((point) => Object.keys(point.scores).length > 0 && !point.excludedBy?.length)) {
    return 'there is no optimum yet: the run is incomplete';
  }
  const source = result.command === 'predict' ? 'predicted' : 'simulated';
  const uncovered = points.filter((point) => point.stable && !point.scores.predicted && !point.excludedBy?.length);
  if (source === 'predicted' && uncovered.length > 0) {
    return `formulas name no optimum: ${obstaclesOf(uncovered, source)}; kofn simulate can rank every point`;
  }
  return `there is no optimum${result.complete ? '' : ' so far'}: ${obstaclesOf(points, source)}`;
}
