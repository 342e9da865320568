import { supportingShare } from '../../../core/percentiles.ts';
import type { Metric } from '../../../core/scenario.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { checkBound } from '../../result/bounds.ts';
import { caveat, withCaveats } from '../../result/caveats.ts';
import { summaryOf } from '../../result/figures.ts';
import { BATCHES } from '../../result/intervals.ts';
import { isWellSampled } from '../../result/judge.ts';
import { chooseBest } from '../../result/ranking.ts';
import type {
  Caveat,
  Choice,
  Decision,
  Finding,
  Optimum,
  PointResult,
  Result,
  Setting,
  ThresholdResult,
} from '../../result/schema.ts';
import { assembleResult } from '../sweep/assemble.ts';
import type { Candidate } from './candidate.ts';
import type { Search } from './search.ts';

export interface Condition {
  per: Setting;
  search: Search;
}

interface SearchState extends Omit<Decision, 'findings'> {
  environment: Result['environment'];
  isComplete: boolean;
}

/** Thresholds are held to each winner alone: the other points are meant to be slower, and may have no figures. */
function checkWinner({ thresholds }: Experiment, finding: Finding, points: PointResult[]): ThresholdResult[] {
  const { winner, per, source } = finding;
  const point = points.find(({ set }) => set === winner);
  const unsettled = points.some(({ calibration }) => calibration?.doubt) || undefined;
  return thresholds.map((bound) =>
    point
      ? checkBound(bound, point, source)
      : {
          threshold: bound.text,
          set: per,
          source,
          value: null,
          passed: false,
          unsettled,
          reason: 'there is no winner',
        },
  );
}

/** A search settles nothing by a percentile that is too far out for its full round. */
function farPercentileCaveats({ result: point, scenario: { run } }: Candidate, bounds: Metric[]): Caveat[] {
  const { simulated } = point;
  const sent = simulated?.all?.sent ?? 0;
  return [...run.objective, ...bounds].flatMap((metric) => {
    const { statistic } = metric;
    const [op, count] = [
      `${metric.recovery ? 'recovery.' : ''}${metric.op}`,
      summaryOf(point, 'simulated', metric)?.count,
    ];
    if (
      !count ||
      statistic === 'mean' ||
      sent < run.requests / 2 ||
      isWellSampled({ point, source: 'simulated' }, metric)
    )
      return [];
    const requests = Number(((1.5 * BATCHES * sent) / count / supportingShare(statistic)).toPrecision(2));
    return caveat('far-percentile', { op, statistic, requests });
  });
}

/** Over all conditions together, among the points that their own searches left standing. */
function overallOptimum(experiment: Experiment, points: PointResult[], optima: Optimum[]): Optimum {
  const { objective } = experiment.points[0].scenario.run;
  const bestBy = (source: 'simulated' | 'measured'): Choice | null => {
    const sets = optima.flatMap((optimum) =>
      optimum[source] ? [optimum[source].set, ...optimum[source].tiedWith] : [],
    );
    const finalists = points.filter(({ set }) => sets.includes(set));
    return chooseBest(finalists, experiment.constraints, source, objective);
  };
  const predicted = chooseBest(points, experiment.constraints, 'predicted', objective);
  return { predicted, simulated: bestBy('simulated'), measured: bestBy('measured') };
}

/** A normal result, whose optima are those of the searches and not of one look at the figures. */
export function assembleDecision(experiment: Experiment, conditions: Condition[], standing: SearchState): Result {
  const { environment, isComplete, target, work } = standing;
  const points = conditions
    .flatMap(({ search }) => search.candidates())
    .sort((a, b) => a.index - b.index)
    .map((candidate) => withCaveats(candidate.result, farPercentileCaveats(candidate, experiment.constraints.latency)));
  const findings = conditions.map(({ per, search }) => ({ per, ...search.finding() }));
  const optima = conditions.map(({ per, search }) => {
    const among = search.candidates().map(({ result }) => result);
    // Points at different rates are not ranked by their latency.
    const predicted = target
      ? null
      : chooseBest(among, experiment.constraints, 'predicted', experiment.points[0].scenario.run.objective);
    return { per, optimum: { predicted, ...search.choices() } };
  });
  const each = optima.map(({ optimum }) => optimum);
  const overall = each.length === 1 ? each[0] : target ? undefined : overallOptimum(experiment, points, each);
  const result: Result = {
    ...assembleResult(experiment, [], { command: 'optimize', environment, source: 'simulated' }),
    complete: isComplete,
    points,
    optimum: overall,
    optima: experiment.optimumPer.length > 0 ? optima : undefined,
    thresholds:
      experiment.thresholds.length > 0
        ? findings.flatMap((finding) => checkWinner(experiment, finding, points))
        : undefined,
    decision: { target, findings, work },
  };
  // A caller gets exactly what result.json holds.
  return JSON.parse(JSON.stringify(result));
}
