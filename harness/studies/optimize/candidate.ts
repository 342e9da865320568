import { recoveryOf } from '../../../core/faults.ts';
import type { Metric, Scenario } from '../../../core/scenario.ts';
import type { RequestLog } from '../../engines/live/request-log.ts';
import type { Point } from '../../input/experiment/types.ts';
import { brokenLayoutConstraints, type Constraints } from '../../result/bounds.ts';
import { formulaFloor } from '../../result/formula-figures.ts';
import { verdictOn } from '../../result/judge.ts';
import type { Exit, Interval, PointResult } from '../../result/schema.ts';
import { capacityWords } from '../../result/words.ts';
import { predictedPoint } from '../sweep/point-result.ts';

/** A point of the sweep, with the best figures that it has so far. */
export interface Candidate extends Point {
  index: number;
  result: PointResult;
  /** The length of its full round, once it has played that: run.requests, or more if its figures asked for more. */
  fullRequests?: number;
  /** The scenario with what its pilot runs found, once it has played a round. Later rounds need not repeat those. */
  piloted?: Scenario;
  /** The live requests behind `result.measured`. */
  log?: RequestLog;
}

export function candidateOf(point: Point, index: number): Candidate {
  return { ...point, index, result: predictedPoint(point) };
}

/** Rules the candidate out for breaking a constraint, and notes that on its point. */
export function exclude(candidate: Candidate, stage: Exit['stage'], broken: string[]): Exit {
  candidate.result = { ...candidate.result, excludedBy: broken };
  return { stage, reason: broken.join('; ') };
}

/** What rules a candidate out at any rate. `metrics` are those that it would be judged by. */
export function screenLayout(candidate: Candidate, constraints: Constraints, metrics: Metric[]): Exit | null {
  const broken = brokenLayoutConstraints(candidate.result, constraints);
  if (broken.length > 0) return exclude(candidate, 'constraints', broken);
  if (recoveryOf(candidate.scenario) === null && metrics.some(({ recovery }) => recovery))
    return exclude(candidate, 'constraints', ['has no rebuild']);
  const absent = metrics.find(({ op }) => op !== 'all' && candidate.scenario[`${op}s`] === null);
  return absent ? exclude(candidate, 'constraints', [`sends no ${absent.op}s`]) : null;
}

/** What rules a candidate out at its own rate, before any simulation. A model rules out no outside system. */
export function screen(candidate: Candidate, constraints: Constraints, isOutside: boolean): Exit | null {
  const { scenario, result } = candidate;
  const exit = screenLayout(candidate, constraints, [...scenario.run.objective, ...constraints.latency]);
  if (exit !== null || isOutside) return exit;
  if (!result.stable) return { stage: 'capacity', reason: `unstable, ${capacityWords(result)}` };
  const floorOf = (bound: Metric): Interval => [formulaFloor(result, [{ ...bound, weight: 1 }]), Infinity];
  const missed = constraints.latency.filter(
    (bound) => verdictOn({ point: result, source: 'predicted' }, bound, floorOf(bound)) === 'missed',
  );
  if (missed.length === 0) return null;
  return exclude(
    candidate,
    'formula',
    missed.map(({ text }) => `misses ${text} by formula`),
  );
}
