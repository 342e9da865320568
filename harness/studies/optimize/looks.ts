// The 5% chance of error is divided among looks, and within a look among everything that is judged at it. By the union
// bound all intervals then hold together with probability 95%, however they depend on one another.

import type { Metric } from '../../../core/scenario.ts';
import { countOf } from '../../base/format.ts';
import { isStableBy } from '../../result/bounds.ts';
import { hasEffect } from '../../result/caveats.ts';
import { metricFigure } from '../../result/figures.ts';
import type { BoundVerdict, Look } from '../../result/judge.ts';
import { verdictOn } from '../../result/judge.ts';
import type { LatencyBound } from '../../result/objective.ts';
import type { Candidate } from './candidate.ts';

const ERROR_RATE = 0.05;

/** The chance of error on each side of each of a look's intervals. */
export function tailOf(lookShare: number, intervals: number): number {
  return (ERROR_RATE * lookShare) / (2 * Math.max(1, intervals));
}

/** One for each pair of contenders, and for each contender one for its objective and one for each latency bound. */
export function intervalsAmong(contenders: number, bounds: number): number {
  return (contenders * (contenders - 1)) / 2 + contenders * (1 + bounds);
}

/** What a search has of a candidate at this moment. */
export function lookAt({ result: point }: Candidate, source: 'simulated' | 'measured', tail: number): Look {
  return { point, source, tail, isSearch: true };
}

export function isGeneratorLimited({ point, source }: Look): boolean {
  return source === 'measured' && hasEffect(point, 'may-read-high');
}

/** Why the candidate cannot win, whatever its figures; null where it can. */
export function flawIn({ point, source }: Look, bounds: Metric[] = []): string | null {
  if (!isStableBy(point, source))
    return isGeneratorLimited({ point, source }) ? 'unstable, perhaps only in the load generator' : 'unstable';
  const { sent = 0, count = 0 } = (source === 'predicted' ? undefined : point[source]?.all) ?? {};
  // Only an objective of a rebuild's own figures has a score in spite of errors, which then came before the rebuild.
  const isExcused = point.scores[source] !== undefined && bounds.every(({ recovery }) => recovery);
  if (count < sent && !isExcused) return `${sent - count} of ${countOf(sent, 'request')} failed or timed out`;
  return point.scores[source] ? null : 'no figure for the objective: too few requests, or see its warnings';
}

export function valueIn({ point, source }: Look, metric: Metric): number | null {
  return metricFigure(point, source === 'predicted' ? 'formula' : source, metric)?.value ?? null;
}

/** By the figure alone, whatever its sampling error. Unsettled only within a calibration's error of the limit. */
export function seemingVerdict(look: Look, bound: LatencyBound): BoundVerdict {
  const seconds = valueIn(look, bound);
  return seconds === null ? 'missed' : verdictOn(look, bound, [seconds, seconds]);
}
