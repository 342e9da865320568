import { availableParallelism, cpus } from 'node:os';
import { packageVersion } from '../../base/package-paths.ts';
import { isBoundedByClients } from '../../engines/theory/closed-loops.ts';
import { checkSizesKnown } from '../../input/experiment/live-check.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { brokenConstraints, checkBound, unsettledConstraints } from '../../result/bounds.ts';
import { caveat, withCaveats } from '../../result/caveats.ts';
import { chooseBest } from '../../result/ranking.ts';
import type { Optimum, Place, PointResult, Result, Source } from '../../result/schema.ts';
import { groupedBy } from '../../result/settings.ts';
import { predictedPoint } from './point-result.ts';

export interface Provenance {
  command: Result['command'];
  environment: Result['environment'];
  /** The best source that the command has: what thresholds are held to. */
  source: Source;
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
  const { command, environment, source } = provenance;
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
    predicted: chooseBest(among, constraints, 'predicted', objective),
    simulated: chooseBest(among, constraints, 'simulated', objective),
    measured: chooseBest(among, constraints, 'measured', objective),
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
  checkSizesKnown(experiment);
  const points = experiment.points.map((point) => {
    const predicted = predictedPoint(point);
    const isIsolated = point.scenario.reads?.arrivals === 'isolated';
    const isShownStable =
      isIsolated ||
      isBoundedByClients(point.scenario) ||
      predicted.capacity?.exact ||
      predicted.predicted.some(({ kind }) => kind === 'upper' || kind === 'exact');
    return withCaveats(predicted, predicted.stable && !isShownStable ? caveat('stability-unknown') : []);
  });
  return assembleResult(experiment, points, {
    command: 'predict',
    environment: environmentNow(),
    source: 'predicted',
  });
}
