import { availableParallelism, cpus } from 'node:os';
import type { ObjectiveTerm } from '../../../core/scenario.ts';
import { minOf, ROUNDING } from '../../../core/sums.ts';
import { packageVersion } from '../../base/package-paths.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import {
  brokenConstraints,
  type Constraints,
  checkBound,
  isStableBy,
  unsettledConstraints,
} from '../../result/bounds.ts';
import { caveat, withCaveats } from '../../result/caveats.ts';
import { possibleRange } from '../../result/formula-figures.ts';
import { calibrationOf, tieShareOf } from '../../result/model-error.ts';
import type { Choice, Optimum, Place, PointResult, Result, Score, Source } from '../../result/schema.ts';
import { groupedBy } from '../../result/settings.ts';
import { predictedPoint } from './point-result.ts';

export interface Provenance {
  command: Result['command'];
  environment: Result['environment'];
  /** The best source that the command has: what thresholds are held to. */
  source: Source;
  /** Given by the caller, so that `predict` need not load the statistics. */
  isTied: TieTest;
}

export function environmentNow(on?: Place): Result['environment'] {
  return {
    kofn: packageVersion(),
    node: process.version,
    platform: `${process.platform}-${process.arch}`,
    cpu: cpus()[0]?.model.trim() ?? 'unknown',
    cores: availableParallelism(),
    startedAt: new Date().toISOString(),
    on,
  };
}

export function assembleResult(experiment: Experiment, finished: PointResult[], provenance: Provenance): Result {
  const { constraints, thresholds, optimumPer } = experiment;
  const { command, environment, source, isTied } = provenance;
  const points = finished.map((point) => {
    const broken = brokenConstraints(point, constraints, source);
    if (broken.length > 0) return { ...point, excludedBy: broken };
    const open = unsettledConstraints(point, constraints, source).flatMap(({ threshold: constraint, reason = '' }) =>
      caveat('constraint-unsettled', { constraint, reason }),
    );
    return withCaveats({ ...point, excludedBy: undefined }, open, source);
  });
  const { objective } = experiment.points[0].scenario.run;
  const optimumOf = (among: PointResult[]): Optimum => ({
    predicted: chooseBest(among, constraints, 'predicted', isEqual, objective),
    simulated: chooseBest(among, constraints, 'simulated', isTied, objective),
    measured: chooseBest(among, constraints, 'measured', isTied, objective),
  });
  const isSweep = experiment.points.some(({ set }) => Object.keys(set).length > 0);
  const result: Result = {
    // Spelled out, so that `predict` need not load the schema.
    formatVersion: 1,
    command,
    experiment: experiment.file,
    environment,
    complete: points.length === experiment.points.length,
    points,
    optimum: isSweep ? optimumOf(points) : undefined,
    optima:
      optimumPer.length > 0
        ? groupedBy(points, optimumPer).map((group) => ({ per: group.shared, optimum: optimumOf(group.rows) }))
        : undefined,
    thresholds:
      thresholds.length > 0
        ? points.flatMap((point) => thresholds.map((bound) => checkBound(bound, point, source)))
        : undefined,
  };
  // A caller gets exactly what result.json holds.
  return JSON.parse(JSON.stringify(result));
}

export function predictExperiment(experiment: Experiment): Result {
  const points = experiment.points.map((point) => {
    const predicted = predictedPoint(point);
    const isIsolated = point.scenario.reads?.arrivals === 'isolated';
    const isShownStable =
      isIsolated ||
      predicted.capacity?.exact ||
      predicted.predicted.some(({ kind }) => kind === 'upper' || kind === 'exact');
    return withCaveats(predicted, predicted.stable && !isShownStable ? caveat('stability-unknown') : []);
  });
  return assembleResult(experiment, points, {
    command: 'predict',
    environment: environmentNow(),
    source: 'predicted',
    isTied: isEqual,
  });
}

/** Whether the data leave open that `score` is as good as `best`, which has this many rivals in all. */
export type TieTest = (score: Score, best: Score, rivals: number) => boolean;

/** For figures without sampling error. */
export const isEqual: TieTest = (score, best) => score.value - best.value <= ROUNDING * best.value;

interface Ranked {
  point: PointResult;
  score: Score;
}

/**
 * The points that may be the fastest, by their known errors. Null if one of them may break a constraint: to leave it
 * out would crown a point that may be slower, and to keep it would crown one that may not be allowed.
 */
function chooseByFormulas(
  ranked: Ranked[],
  constraints: Constraints,
  objective: ObjectiveTerm[],
  tieShare: number,
): Choice | null {
  const entries = ranked.map(({ point }) => ({
    set: point.set,
    range: possibleRange(point, objective),
    isAllowed: unsettledConstraints(point, constraints, 'predicted').length === 0,
  }));
  const toBeatSeconds = minOf(entries.map(({ range, isAllowed }) => (isAllowed ? range[1] : Infinity)));
  const contenders = entries.filter(({ range }) => range[0] <= toBeatSeconds * (1 + tieShare + ROUNDING));
  if (contenders.some(({ isAllowed }) => !isAllowed)) return null;
  const [best, ...tied] = contenders;
  return { set: best.set, tiedWith: tied.map(({ set }) => set) };
}

/** Formulas tie by their known errors. A calibration's error widens every tie, and under its doubt there is no best. */
export function chooseBest(
  points: PointResult[],
  constraints: Constraints,
  source: Source,
  isTied: TieTest,
  objective: ObjectiveTerm[],
): Choice | null {
  const allowed = points.filter(
    (point) => isStableBy(point, source) && brokenConstraints(point, constraints, source).length === 0,
  );
  // The best of the few points that have a formula is not the best of the sweep.
  if (source === 'predicted' && allowed.some(({ scores }) => scores.predicted === undefined)) return null;
  const ranked = allowed
    .flatMap((point): Ranked[] => {
      const score = point.scores[source];
      return score === undefined ? [] : [{ point, score }];
    })
    .sort((a, b) => a.score.value - b.score.value || a.point.layout.storageCost - b.point.layout.storageCost);
  if (ranked.length === 0) return null;
  const tieShare = tieShareOf(
    ranked.map(({ point }) => calibrationOf(point, source)),
    objective,
  );
  if (tieShare === Number.POSITIVE_INFINITY) return null;
  if (source === 'predicted') return chooseByFormulas(ranked, constraints, objective, tieShare);
  const [best, ...rivals] = ranked;
  const tied = rivals.filter(({ score }) =>
    isTied({ ...score, value: score.value - tieShare * best.score.value }, best.score, rivals.length),
  );
  return { set: best.point.set, tiedWith: tied.map(({ point }) => point.set) };
}
