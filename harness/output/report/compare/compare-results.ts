import { InputError } from '../../../../core/errors.ts';
import { percentilesAmong, statisticName } from '../../../../core/percentiles.ts';
import { type Metric, type ObjectiveTerm, OPERATIONS_AND_ALL } from '../../../../core/scenario.ts';
import { ROUNDING } from '../../../../core/sums.ts';
import { countOf, formatCount, formatPlain } from '../../../base/format.ts';
import { eitherOf, listOf, printable } from '../../../base/text.ts';
import { unrankingCaveat } from '../../../result/caveats.ts';
import {
  errorsOf,
  type Figure,
  hasErrors,
  metricFigure,
  objectiveOf,
  percentilesAt,
  shownStatisticsOf,
} from '../../../result/figures.ts';
import { isExact } from '../../../result/formula-figures.ts';
import { differenceOf } from '../../../result/intervals.ts';
import { type Look, modelErrorOf, tieShareAmong } from '../../../result/judge.ts';
import { calibrationOf, uncheckedWords } from '../../../result/model-error.ts';
import { formatObjective } from '../../../result/objective.ts';
import type { Interval, PointResult, Result, Setting, Source } from '../../../result/schema.ts';
import { settingId, valueAtPoint } from '../../../result/settings.ts';
import { type Basis, basisOf, isUnderClosedLoop, settingName } from '../../../result/words.ts';
import { doubtWords, EMULATED_WORDS } from '../model-error.ts';
import { hasRebuild, REBUILD_TIME } from '../rebuilds.ts';
import { storeWords } from '../standing.ts';

/** Of the second run, against the first. */
export type ChangeVerdict = 'faster' | 'slower' | 'inconclusive';

/** In seconds. The difference is b − a. */
export interface Change {
  a: number;
  b: number;
  difference: number;
  ci95: Interval | null;
  verdict: ChangeVerdict;
  /** Of calibrated figures. They get a verdict only where they differ by more than a factor of 1 + this. */
  modelError?: number;
  /** In place of `modelError`: why it is unknown, which leaves no verdict. */
  unchecked?: string;
}

export interface PointComparison {
  /** The first run's. */
  set: Setting;
  /** Empty where the runs have different objectives. `bases` tells a live run's estimate from its raw figure. */
  objective: (Change & { source: Source; paired: boolean; bases: Pair<Basis> })[];
  differences: (Change & Metric & { source: Source | 'estimate'; approximate?: true })[];
}

export interface Comparison {
  formatVersion: 1;
  /** Null where the runs have different ones. */
  objective: string | null;
  /** Of a live run, in words. */
  stores: Pair<string | null>;
  points: PointComparison[];
  unmatched: { a: Setting[]; b: Setting[] };
  warnings: string[];
}

type Pair<T> = [a: T, b: T];
type Sides = Pick<Change, 'a' | 'b' | 'ci95'>;

const SOURCES = ['predicted', 'simulated', 'measured'] as const;
const SAMPLED = ['simulated', 'measured'] as const;
const RUN_NAMES = ['A', 'B'];

/**
 * Independent errors add in squares. Each side of the interval takes the sides that point its way, so that the
 * lopsided interval of a percentile stays lopsided (the method of variance estimates recovery).
 */
export function intervalOfDifference(a: Figure, b: Figure): Interval | null {
  if (!a.ci95 || !b.ci95) return null;
  const difference = b.value - a.value;
  return [
    difference - Math.hypot(b.value - b.ci95[0], a.ci95[1] - a.value),
    difference + Math.hypot(b.ci95[1] - b.value, a.value - a.ci95[0]),
  ];
}

/** `range` is where the true difference is taken to lie, or null where nothing can be said. */
function changeOf({ a, b, ci95 }: Sides, range: Interval | null, looks: Look[], terms: ObjectiveTerm[]): Change {
  const tieShare = tieShareAmong(looks, terms);
  let verdict: ChangeVerdict = 'inconclusive';
  if (range && range[1] < -ROUNDING * a - tieShare * b) verdict = 'faster';
  if (range && range[0] > (ROUNDING + tieShare) * a) verdict = 'slower';
  const modelError = Math.max(...looks.map((look) => modelErrorOf(look, terms)));
  const calibrations = looks.map(({ point, source }) => calibrationOf(point, source));
  const unchecked = uncheckedWords(calibrations, terms);
  const error = calibrations.some(Boolean) && (unchecked === null ? { modelError } : { unchecked });
  return { a, b, difference: b - a, ci95, verdict, ...error };
}

/** Why a sweep would not rank the point by this source, in words that follow "the run". */
function flawOf(point: PointResult, source: (typeof SAMPLED)[number]): string | undefined {
  if (point.recovery?.[source]?.lostObjects) return 'lost objects';
  const code = unrankingCaveat(point, source)?.code;
  return code === 'may-lose-objects' ? 'may lose objects' : code && `has the caveat ${code}`;
}

function differencesOf(points: Pair<PointResult>): PointComparison['differences'] {
  const statistics = shownStatisticsOf(points);
  const latencies = OPERATIONS_AND_ALL.flatMap((op) => statistics.map((statistic) => ({ op, statistic })));
  const metrics = [
    ...latencies,
    REBUILD_TIME,
    ...latencies.map((metric): Metric => ({ ...metric, recovery: 'latency' })),
  ];
  return [...SOURCES, 'estimate' as const].flatMap((source) =>
    metrics.flatMap((metric) => {
      const [a, b] = points.map((point) => metricFigure(point, source === 'predicted' ? 'formula' : source, metric));
      if (!a || !b) return [];
      const ci95 = intervalOfDifference(a, b);
      const terms = [{ ...metric, weight: 1 }];
      // An estimate rests on the model, as a simulation does.
      const looks = points.map((point): Look => ({ point, source: source === 'estimate' ? 'simulated' : source }));
      const rowBy = (range: Interval | null): PointComparison['differences'][number] => ({
        source,
        ...metric,
        ...changeOf({ a: a.value, b: b.value, ci95 }, range, looks, terms),
      });
      if (source === 'predicted') {
        if (!points.every((point) => isExact(point, terms))) return { ...rowBy(null), approximate: true as const };
        return rowBy([b.value - a.value, b.value - a.value]);
      }
      // A run must not win on the latency of its survivors, nor by having less left to rebuild, nor lose for a
      // node that happened to die.
      const restsOn = source === 'estimate' ? SAMPLED : [source];
      const isUnfair = (point: PointResult): unknown =>
        (source === 'estimate' ? hasErrors(point) : errorsOf(point, source)) ||
        (source !== 'simulated' && point.spoilt) ||
        restsOn.some((each) => flawOf(point, each));
      return rowBy(points.some(isUnfair) ? null : ci95);
    }),
  );
}

function objectiveChanges(runs: Pair<Result>, points: Pair<PointResult>): PointComparison['objective'] {
  const [seedA, seedB] = runs.map((run, index) => valueAtPoint(run, points[index], 'seed'));
  return SAMPLED.flatMap((source) => {
    const [a, b] = points.map(({ scores }) => scores[source]);
    if (!a || !b) return [];
    const inStep = a.parts.map((part) => part.length).join() === b.parts.map((part) => part.length).join();
    const paired = seedA === seedB && a.parts.length > 0 && inStep;
    const { ci95 } = differenceOf(b, a, { paired });
    const [basisA, basisB] = points.map((point) => basisOf([point], source, objectiveOf(runs[0])));
    const looks = points.map((point) => ({ point, source }));
    const change = changeOf({ a: a.value, b: b.value, ci95 }, ci95, looks, objectiveOf(runs[0]));
    return [{ source, paired, bases: [basisA, basisB], ...change }];
  });
}

function matchPoints(a: Result, b: Result): Pair<PointResult>[] {
  if (a.points.length === 1 && b.points.length === 1) return [[a.points[0], b.points[0]]];
  const ofB = new Map(b.points.map((point) => [settingId(point.set), point]));
  return a.points.flatMap((point): Pair<PointResult>[] => {
    const other = ofB.get(settingId(point.set));
    return other ? [[point, other]] : [];
  });
}

function pointWarnings(point: PointResult, runName: string): string[] {
  const subject = Object.keys(point.set).length > 0 ? `${runName} at ${settingName(point.set)}` : runName;
  if (point.spoilt) return [`${subject} is spoilt, so its live figures get no verdict: ${point.spoilt}.`];
  if (!point.stable) return [`${subject} is unstable, so it has no latency to compare.`];
  return SAMPLED.flatMap((source) => {
    const [errors, rebuild, flaw] = [errorsOf(point, source), point.recovery?.[source], flawOf(point, source)];
    const flawed = flaw ? [`In ${subject}, the ${source} run ${flaw}, so its figures get no verdict.`] : [];
    if (rebuild?.lostObjects) return flawed;
    const unfinished = rebuild?.seconds === null ? [`In ${subject}, the ${source} rebuild did not finish.`] : [];
    if (!errors) return [...unfinished, ...flawed];
    const lost = `${formatCount(errors.failed + errors.timedOut)} of ${countOf(errors.sent, `${source} request`)}`;
    return [
      ...unfinished,
      `In ${subject}, ${lost} failed or timed out. Its figures cover only the rest, so they get no verdict.`,
    ];
  });
}

/** More clients make a closed loop slower and get more through, so its latency alone says little. */
function loopWarnings(pair: Pair<PointResult>): string[] {
  if (!pair.some(isUnderClosedLoop)) return [];
  const paceOf = (point: PointResult, index: number): string => {
    const { all, read, write } = (point.detail?.measured ?? point.detail?.simulated)?.throughput ?? {};
    const rate = all ?? read ?? write;
    const loop =
      rate === undefined
        ? 'is a closed loop'
        : `is a closed loop that gets through ${formatPlain(rate)} requests a second`;
    return `${RUN_NAMES[index]} ${isUnderClosedLoop(point) ? loop : 'has no closed loop'}`;
  };
  const at = Object.keys(pair[0].set).length > 0 ? ` at ${settingName(pair[0].set)}` : '';
  return [`${pair.map(paceOf).join(', and ')}${at}.`];
}

function calibrationWarnings({ points }: Result, runName: string): string[] {
  const doubts = new Set(points.flatMap(({ calibration }) => calibration?.doubt ?? []));
  const warnings = [...doubts].map((doubt) => `The model of ${runName} gets no verdict, since ${doubtWords(doubt)}.`);
  const isEmulated = points.some(({ calibration, measurement }) => calibration && measurement === 'emulated');
  return isEmulated ? [...warnings, `In ${runName}, ${EMULATED_WORDS}.`] : warnings;
}

/** A percentile cannot be worked out afterwards from the others. */
function unrecordedWarnings(pairs: Pair<PointResult>[]): string[] {
  return RUN_NAMES.flatMap((runName, index) => {
    const lacking = pairs.flatMap((pair) => {
      const own = percentilesAt([pair[index]]);
      return own.length > 0 ? shownStatisticsOf(pair).filter((name) => !own.some((each) => each === name)) : [];
    });
    const names = percentilesAmong(lacking);
    return names.length > 0 ? `${runName} recorded no ${eitherOf(names)}, so there is none to compare.` : [];
  });
}

function runWarnings(runs: Pair<Result>, unmatched: Setting[][]): string[] {
  const [a, b] = runs;
  const hostOf = ({ environment: { cpu, cores, on } }: Result): string => `${cpu} ${cores} ${on}`;
  const bothMeasured = runs.every(({ points }) => points.some((point) => point.measured));
  const warnings = [
    ...runs.map((run, index) => !run.complete && `${RUN_NAMES[index]} is an incomplete run.`),
    ...unmatched.map(
      (sets, index) =>
        sets.length > 0 &&
        `Only ${RUN_NAMES[index]} has ${countOf(sets.length, 'point')}: ${listOf(sets.map(settingName))}.`,
    ),
    ...runs.map(
      (run, index) =>
        run.points.some(hasRebuild) &&
        !runs[1 - index].points.some(hasRebuild) &&
        `Only ${RUN_NAMES[index]} has a rebuild.`,
    ),
    bothMeasured && hostOf(a) !== hostOf(b) && 'The runs were measured on different hosts or kinds of cluster.',
  ];
  return warnings.filter((warning) => warning !== false);
}

/** How the second run differs from the first, point by point. */
export function compareResults(a: Result, b: Result): Comparison {
  const runs: Pair<Result> = [a, b];
  const pairs = matchPoints(a, b);
  if (pairs.length === 0) {
    const [inA, inB] = runs.map(({ points }) => listOf(points.map(({ set }) => settingName(set))) || 'no point');
    throw new InputError(`The runs have no point in common. The first has ${inA}. The second has ${inB}.`);
  }
  const matched = runs.map((_, index) => new Set(pairs.map((pair) => pair[index])));
  const unmatched = runs.map(({ points }, index) =>
    points.filter((point) => !matched[index].has(point)).map(({ set }) => set),
  );
  const [objective, objectiveOfB] = runs.map(({ experiment }) => experiment.run.objective);
  const termsOf = (run: Result): string =>
    formatObjective(objectiveOf(run).map((term) => ({ ...term, statistic: statisticName(term.statistic) })));
  const isOneObjective = termsOf(a) === termsOf(b);
  const points = pairs.map((pair) => ({
    set: pair[0].set,
    objective: isOneObjective ? objectiveChanges(runs, pair) : [],
    differences: differencesOf(pair),
  }));
  const warnings = [
    ...runWarnings(runs, unmatched),
    ...unrecordedWarnings(pairs),
    ...pairs.flatMap(loopWarnings),
    ...runs.flatMap((run, index) => calibrationWarnings(run, RUN_NAMES[index])),
    ...(isOneObjective ? [] : [`The objectives differ (${objective} and ${objectiveOfB}), so they are not compared.`]),
    ...pairs.flatMap((pair) => pair.flatMap((point, index) => pointWarnings(point, RUN_NAMES[index]))),
    ...(points.some(({ differences }) => differences.length > 0) ? [] : ['The runs have no figure in common.']),
  ];
  return {
    formatVersion: 1,
    objective: isOneObjective ? objective : null,
    stores: [storeWords(a), storeWords(b)],
    points,
    unmatched: { a: unmatched[0], b: unmatched[1] },
    warnings: warnings.map(printable),
  };
}
