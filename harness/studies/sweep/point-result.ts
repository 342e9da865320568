import { costsBySizeOf, domainsSurvived, failuresSurvived, fillOf, storageCostOf } from '../../../core/codes/layout.ts';
import { FAULTS, losesNode, recoveryOf, slowdownOf } from '../../../core/faults.ts';
import type { Fault, Scenario } from '../../../core/scenario.ts';
import { faultEndSeconds, hasClosedLoop, isEmulated, workloadsOf } from '../../../core/scenario-facts.ts';
import { meanObjectBytesOf, poolsOf, scenariosBySizeOf, sizesOf } from '../../../core/sizes.ts';
import { maxOf, sumOf } from '../../../core/sums.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { capacityOf } from '../../engines/theory/capacity.ts';
import { overloadCaveats } from '../../engines/theory/overload.ts';
import { predictScenario } from '../../engines/theory/predict.ts';
import type { Point } from '../../input/experiment/types.ts';
import { caveat, hasEffect, withCaveats } from '../../result/caveats.ts';
import { formulaScore } from '../../result/formula-figures.ts';
import { isNearCapacity } from '../../result/model-error.ts';
import type { Caveat, PointResult } from '../../result/schema.ts';

/** Any shorter time is lost beside a task's own. */
const NOTABLE_IN_TASKS = 0.25;
const NOTABLE_DATA_ERROR = 0.05;

function workLeftCaveats(scenario: Scenario): Caveat[] {
  const { reads, faults, run } = scenario;
  const hiddenSecondsOf = (fault: Fault): number =>
    (Math.min(run.durationSeconds, faultEndSeconds(fault)) - fault.atSeconds) * (1 - 1 / slowdownOf(fault));
  const hidesWork = (fault: Fault): boolean =>
    FAULTS[fault.kind].hidesPace && Math.abs(hiddenSecondsOf(fault)) > NOTABLE_IN_TASKS * longestTaskSeconds(scenario);
  const isMisled = run.timeoutSeconds !== null || faults.some(hidesWork);
  return reads?.load === 'work-left' && isMisled ? caveat('work-left-misled') : [];
}

/** Requests that only seem to come together wait for each other, unless tasks are long beside the clock's step. */
function coarseClockCaveats(scenario: Scenario): Caveat[] {
  const tickSeconds = scenario.trace?.tickSeconds;
  if (!tickSeconds || tickSeconds < NOTABLE_IN_TASKS * longestTaskSeconds(scenario)) return [];
  return caveat('coarse-trace-clock', { seconds: tickSeconds });
}

function amountCaveats(scenario: Scenario): Caveat[] {
  const { storage, cluster, faults } = scenario;
  const recovery = recoveryOf(scenario);
  const fill = fillOf(scenario) ?? 0;
  const isAfterLoss = fill <= 1 && recovery?.onto === 'others';
  const fullest = isAfterLoss
    ? (fill * cluster.nodes) / Math.max(1, cluster.nodes - faults.filter(losesNode).length)
    : fill;
  const bytes = sumOf(scenariosBySizeOf(scenario).map((own) => own.storage.objects * meanObjectBytesOf(own.storage)));
  const ratio = bytes / storage.objects / meanObjectBytesOf(storage);
  const showsAmounts = (recovery !== null || fill > 0) && scenario.trace === null;
  const isLopsided = showsAmounts && Math.abs(Math.log(ratio)) > NOTABLE_DATA_ERROR;
  return [
    ...(recovery && storage.isBalanced ? caveat('stand-in-objects', { objects: storage.objects }) : []),
    ...(isLopsided ? caveat('few-objects-for-mix', { objects: storage.objects, ratio }) : []),
    ...(fullest > 1 ? caveat('overfull', { fill: fullest, isAfterLoss }) : []),
  ];
}

function layoutOf(scenario: Scenario): PointResult['layout'] {
  const { storage, cluster } = scenario;
  const [costs, bySize] = [costsBySizeOf(scenario), scenariosBySizeOf(scenario)];
  const sizes = sizesOf(storage).map((size, i) => ({
    ...size,
    ...costs[i],
    failuresSurvived: failuresSurvived(bySize[i]),
  }));
  const pools = poolsOf(storage);
  const byteShares = pools.map((pool) => sumOf(sizes.map(({ byteShare }, i) => (pools[i] === pool ? byteShare : 0))));
  const { code, n, k, m } = sizes[byteShares.lastIndexOf(maxOf(byteShares))];
  return {
    code,
    n,
    k,
    groups: storage.groups,
    nodes: cluster.nodes,
    storageCost: storageCostOf(scenario),
    failuresSurvived: failuresSurvived(scenario),
    m,
    ...(storage.sizes && { sizes }),
    hostsSurvived: cluster.hosts && domainsSurvived(scenario, 'host'),
    racksSurvived: cluster.racks && domainsSurvived(scenario, 'rack'),
    fill: fillOf(scenario),
    isUnknown: scenario.s3?.isLayoutUnknown || undefined,
  };
}

/** A point with what formulas alone can say. Simulation and measurement add to it. */
export function predictedPoint({ set, scenario, notes = [] }: Point): PointResult {
  const { predicted, withheld, curves } = predictScenario(scenario);
  const capacity = capacityOf(scenario);
  const operations = workloadsOf(scenario).map(({ op }) => op);
  const point: PointResult = {
    set,
    layout: layoutOf(scenario),
    operations,
    // Where the real store sets the times, no figure is the model's.
    calibration: isEmulated(scenario) ? scenario.calibration : undefined,
    stable: true,
    stability: { model: true },
    capacity,
    predicted,
    withheld,
    predictedCurves: curves,
    scores: { predicted: formulaScore({ predicted, operations }, scenario.run.objective) },
    caveats: [],
    warnings: [],
  };
  const checked = withCaveats(point, [
    ...notes.flatMap((text) => caveat('input', { text })),
    ...workLeftCaveats(scenario),
    ...coarseClockCaveats(scenario),
    ...amountCaveats(scenario),
    ...(hasClosedLoop(scenario) ? caveat('closed-loop') : []),
    ...(isNearCapacity(point) ? caveat('near-capacity') : []),
    ...overloadCaveats(scenario),
  ]);
  return hasEffect(checked, 'unstable') ? asUnstable(checked) : checked;
}

/** There is no steady state, so no formula for one can stand. */
export function asUnstable(point: PointResult): PointResult {
  const models = [...new Set(point.predicted.map(({ model }) => model))];
  return {
    ...point,
    stable: false,
    stability: { model: false },
    predicted: [],
    withheld: [...point.withheld, ...models.map((model) => ({ model, reason: 'the point is unstable' }))],
    predictedCurves: undefined,
    scores: {},
  };
}
