// What an experiment asks of its points as a whole: the objective, its conditions, constraints and thresholds.

import { recoveryOf } from '../../../core/faults.ts';
import type { Metric, Scenario } from '../../../core/scenario.ts';
import { closest, didYouMean, mismatch } from '../../base/mismatch.ts';
import { eitherOf } from '../../base/text.ts';
import { metricName, parseLatencyBound, parseObjective } from '../../result/objective.ts';
import { USUAL_CONDITIONS } from '../../result/settings.ts';
import type { Report } from './problems.ts';
import type { Spec } from './schema/experiment.ts';
import { pathOf } from './schema/keys.ts';
import { keysInGrids, type SweepPlan } from './sweep/plan.ts';
import type { Experiment } from './types.ts';

type Goals = Pick<Experiment, 'optimumPer' | 'constraints' | 'thresholds'>;

function optimumPerOf({ run }: Spec, plan: SweepPlan, report: Report): string[] {
  const swept = keysInGrids(plan.grids);
  if (!run.optimumPer) {
    const conditions = swept.filter((key) => USUAL_CONDITIONS.includes(key));
    // Even with nothing else to choose, a search must not rank kofn's own generators.
    return conditions.length < swept.length ? conditions : conditions.filter((key) => key === 'run.generators');
  }
  const keys = run.optimumPer.map((key) => pathOf(key).join('.'));
  for (const [i, key] of keys.entries()) {
    if (swept.includes(key) || plan.sweptInFile.includes(key)) continue;
    const expected = `a swept key (${swept.length > 0 ? eitherOf(swept) : 'nothing is swept'})`;
    report(`run.optimumPer.${i}`, [], mismatch(expected, key, didYouMean(closest(key, swept))));
  }
  return [...new Set(keys)].filter((key) => swept.includes(key));
}

export function goalsOf(spec: Spec, scenarios: Scenario[], plan: SweepPlan, report: Report): Goals {
  const checkOperation = (key: string, metric: Metric): void => {
    const { op, statistic } = metric;
    if (metric.recovery && !scenarios.some(recoveryOf)) {
      const remedy = 'Add a fault such as {at: 0s, kind: lose, node: 0}, and leave cluster.repair on.';
      report(
        key,
        ['faults', 'cluster.repair'],
        `${metricName(metric)} needs a rebuild, and the experiment has none. ${remedy}`,
      );
    }
    if (op === 'all' || scenarios.some((scenario) => scenario[`${op}s`])) return;
    report(
      key,
      [`${op}s.rate`],
      `${op}.${statistic} needs ${op}s, and the experiment sends none. Add ${op}s, or use all.${statistic}.`,
    );
  };
  const boundsOf = (key: string, texts: string[] = []): Experiment['thresholds'] => {
    const bounds = texts.map(parseLatencyBound);
    for (const [i, bound] of bounds.entries()) checkOperation(`${key}.${i}`, bound);
    return bounds;
  };
  for (const term of parseObjective(spec.run.objective)) checkOperation('run.objective', term);
  const {
    maxStorageCost = null,
    maxNodes = null,
    minFailuresSurvived = null,
    latency,
    ...domains
  } = spec.constraints ?? {};
  for (const [key, count] of [
    ['minHostsSurvived', 'hosts'],
    ['minRacksSurvived', 'racks'],
  ] as const) {
    if (domains[key] !== undefined && scenarios.some(({ cluster }) => cluster[count] === undefined))
      report(`constraints.${key}`, [`cluster.${count}`], `this needs cluster.${count}. Say how many there are.`);
  }
  return {
    optimumPer: optimumPerOf(spec, plan, report),
    constraints: {
      maxStorageCost,
      maxNodes,
      minFailuresSurvived,
      ...domains,
      latency: boundsOf('constraints.latency', latency),
    },
    thresholds: boundsOf('thresholds', spec.thresholds),
  };
}
