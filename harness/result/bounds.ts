import { isWithinReach, statisticName } from '../../core/percentiles.ts';
import { countOf, formatNumber, formatSeconds } from '../base/format.ts';
import { restsOnRareTasks, unrankingCaveat } from './caveats.ts';
import { metricFigure, summaryOf } from './figures.ts';
import { approximationRange, formulaCeiling, formulaFloor, isExact } from './formula-figures.ts';
import type { Look } from './judge.ts';
import { lessGeneratorsPart, meetsBound, modelErrorOf, ownRangeOf, rangeOf, verdictOn } from './judge.ts';
import type { LatencyBound } from './objective.ts';
import type { Interval, PointResult, Source, ThresholdResult } from './schema.ts';

/** What a point must satisfy to be the optimum. */
export interface Constraints {
  maxStorageCost: number | null;
  maxNodes: number | null;
  minFailuresSurvived: number | null;
  minHostsSurvived?: number;
  minRacksSurvived?: number;
  latency: LatencyBound[];
}

/** A point that overloaded only the live system still has a stable model. */
export function isStableBy(point: PointResult, source: Source): boolean {
  return source === 'measured' ? point.stable : point.stability.model;
}

function rangeWords([low, high]: Interval): string {
  if (high === Number.POSITIVE_INFINITY) return `at least ${formatSeconds(low)}`;
  if (low === high) return formatSeconds(low);
  return low > 0 ? `between ${formatSeconds(low)} and ${formatSeconds(high)}` : `at most ${formatSeconds(high)}`;
}

/** Where a source puts its own figure. `open` says why that settles nothing, and `shown` what it settles by. */
interface Evidence {
  range: Interval;
  open: string;
  shown?: string;
}

/** Proven figures settle what they can. An approximation settles a limit only if it and its whole range agree. */
function byFormulas(bound: LatencyBound, look: Look, value: number | null): Evidence {
  const [{ point }, terms] = [look, [{ ...bound, weight: 1 }]];
  const proven: Interval = [formulaFloor(point, terms), formulaCeiling(point, terms)];
  const known = approximationRange(point, terms);
  const open = (why: string): string => `${why}; \`kofn simulate\` can settle it`;
  if (value !== null && isExact(point, terms)) return { range: [value, value], open: '' };
  if (value === null || known === null || verdictOn(look, bound, proven) !== 'unsettled') {
    const why = value === null ? 'there is no predicted figure' : 'the error of the approximation is not known here';
    const shown = `${point.calibration ? 'the model' : 'it'} is proven to be ${rangeWords(proven)}`;
    return { range: proven, open: open(why), shown };
  }
  const shown = `by the approximation's known error it is ${rangeWords(known)}`;
  return { range: [Math.min(value, known[0]), Math.max(value, known[1])], open: open(shown), shown };
}

function bySimulation(bound: LatencyBound, look: Look): Evidence {
  const range = ownRangeOf(look, [{ ...bound, weight: 1 }]);
  if (metricFigure(look.point, 'simulated', bound)?.ci95)
    return { range, open: `by its interval it is ${rangeWords(range)}; raise run.requests` };
  const shown = `the simulation is too short for an interval, but it is proven to be ${rangeWords(range)}`;
  return { range, open: 'the simulation is too short for an interval; raise run.requests', shown };
}

/** A live run cannot vouch for what it does not reach, or hardly meets, unless a simulation of the same model does. */
function unseenWords(bound: LatencyBound, point: PointResult): string | null {
  const isEmulated = point.measurement === 'emulated';
  if (isEmulated && verdictOn({ point, source: 'simulated' }, bound) === 'met') return null;
  if (!isWithinReach(bound.statistic, summaryOf(point, 'measured', bound)?.count ?? 0))
    return `the run has too few requests to reach its ${statisticName(bound.statistic)}; raise run.duration`;
  return isEmulated && restsOnRareTasks(point.caveats, bound) ? 'it rests on tasks too rare for this run' : null;
}

/** A short run's own interval is too wide to hold it to, but its estimate has shed the luck. */
function byMeasurement(bound: LatencyBound, look: Look, value: number): Evidence {
  const { point } = look;
  const least = lessGeneratorsPart(look, bound, value);
  if (least < value && !meetsBound(bound, value))
    return { range: [least, value], open: 'the load generator was a limit, so the system may be faster' };
  const unseen = unseenWords(bound, point);
  if (unseen !== null) return { range: [value, Number.POSITIVE_INFINITY], open: unseen };
  const { value: estimate = 0, ci95 } = metricFigure(point, 'estimate', bound) ?? {};
  const open = `this run was lucky: a longer one is estimated at ${formatSeconds(estimate)}`;
  return { range: [value, Math.max(value, ci95?.[0] ?? estimate)], open };
}

/** A bound holds only on a figure that covers every request. Measured means raw, never the estimate. */
export function checkBound(bound: LatencyBound, point: PointResult, source: Source): ThresholdResult {
  const look = { point, source };
  const isSent = bound.op === 'all' || point.operations.includes(bound.op);
  const value = isSent
    ? (metricFigure(point, source === 'predicted' ? 'formula' : source, bound)?.value ?? null)
    : null;
  const result = { threshold: bound.text, set: point.set, source, value, passed: false };
  const { failed = 0, timedOut = 0 } = (source === 'predicted' ? undefined : summaryOf(point, source, bound)) ?? {};
  if (!isStableBy(point, source)) return { ...result, value: null, reason: 'the point is unstable' };
  if (source === 'measured' && point.spoilt) return { ...result, reason: point.spoilt };
  if (bound.recovery && source !== 'predicted') {
    const flaw = unrankingCaveat(point, source);
    if (flaw !== undefined) return { ...result, reason: `the point has the caveat ${flaw.code}` };
  }
  if (failed + timedOut > 0) return { ...result, reason: `${failed + timedOut} requests failed or timed out` };
  if (value === null && !(source === 'predicted' && isSent))
    return { ...result, reason: `there is no ${source} figure` };
  const evidenceOf = { predicted: byFormulas, simulated: bySimulation, measured: byMeasurement }[source];
  const { range, open, shown } = evidenceOf(bound, look, value as number);
  const verdict = verdictOn(look, bound, range);
  if (verdict !== 'unsettled') return { ...result, passed: verdict === 'met', reason: shown };
  const isModelsFault = modelErrorOf(look, [bound]) > 0 && (Number.isFinite(range[1]) || !meetsBound(bound, range[0]));
  const real = `by the calibration's error the real system is ${rangeWords(rangeOf(look, bound, range))}`;
  return { ...result, unsettled: true, reason: isModelsFault ? real : open };
}

/** The constraints that a point breaks whatever its latency, in words. */
export function brokenLayoutConstraints({ layout }: PointResult, constraints: Constraints): string[] {
  const { maxStorageCost, maxNodes, minFailuresSurvived } = constraints;
  const broken: string[] = [];
  if (maxStorageCost !== null && layout.storageCost > maxStorageCost + 1e-9) {
    broken.push(`storage cost ${formatNumber(layout.storageCost)} is over ${maxStorageCost}`);
  }
  if (maxNodes !== null && layout.nodes > maxNodes) broken.push(`${layout.nodes} nodes are over ${maxNodes}`);
  const survivals = [
    ['failure', layout.failuresSurvived, minFailuresSurvived],
    ['lost host', layout.hostsSurvived, constraints.minHostsSurvived],
    ['lost rack', layout.racksSurvived, constraints.minRacksSurvived],
  ] as const;
  for (const [what, survived = 0, least] of survivals)
    if (survived < (least ?? 0)) broken.push(`survives ${countOf(survived, what)}, not ${least}`);
  return broken;
}

function checkLatency(point: PointResult, constraints: Constraints, source: Source): ThresholdResult[] {
  return isStableBy(point, source) ? constraints.latency.map((bound) => checkBound(bound, point, source)) : [];
}

/**
 * A sampled figure that is over the limit rules its point out even where chance may be the cause, and says so. One that
 * is over it by less than a calibration's error does not.
 */
function isOpen({ unsettled, source, value }: ThresholdResult, bound: LatencyBound, point: PointResult): boolean {
  if (!unsettled || source === 'predicted') return unsettled === true;
  const error = modelErrorOf({ point, source }, [bound]);
  return (
    (source === 'simulated' || error > 0 || unseenWords(bound, point) !== null) &&
    meetsBound(bound, Number(value) / (1 + error))
  );
}

/** All the constraints that a point is shown to break by the figures of one source, in words. */
export function brokenConstraints(point: PointResult, constraints: Constraints, source: Source): string[] {
  return [
    ...brokenLayoutConstraints(point, constraints),
    ...checkLatency(point, constraints, source)
      .filter((check, i) => !check.passed && !isOpen(check, constraints.latency[i], point))
      .map(({ threshold, reason }) => `misses ${threshold}${reason ? ` (${reason})` : ''}`),
  ];
}

/** The constraints that a point is shown neither to meet nor to break. */
export function unsettledConstraints(point: PointResult, constraints: Constraints, source: Source): ThresholdResult[] {
  return checkLatency(point, constraints, source).filter((check, i) => isOpen(check, constraints.latency[i], point));
}
