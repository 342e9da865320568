import { failuresSurvived, storageCostOf } from '../../../core/codes/layout.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isEmulated, workloadsOf } from '../../../core/scenario-facts.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { formatSeconds } from '../../base/format.ts';
import { capacityOf } from '../../engines/theory/capacity.ts';
import { provenOverloadOf } from '../../engines/theory/overload.ts';
import { predictScenario } from '../../engines/theory/predict.ts';
import type { Point } from '../../input/experiment/types.ts';
import { formulaScore } from '../../result/formula-figures.ts';
import { isNearCapacity } from '../../result/model-error.ts';
import type { PointResult } from '../../result/schema.ts';

const COARSE_TICK_IN_TASKS = 0.25;

function workLeftWarnings({ reads, faults, run }: Scenario): string[] {
  const isMisled = run.timeoutSeconds !== null || faults.some(({ kind }) => kind === 'slow' || kind === 'pause');
  if (reads?.load !== 'work-left' || !isMisled) return [];
  return [
    '`load: work-left` counts planned work, so it sees neither slowed or paused nodes nor timeouts. `queue-length` does.',
  ];
}

/** Requests that only seem to come together wait for each other, unless tasks are long beside the clock's step. */
function coarseClockWarnings(scenario: Scenario): string[] {
  const tickSeconds = scenario.trace?.tickSeconds;
  if (!tickSeconds || tickSeconds < COARSE_TICK_IN_TASKS * longestTaskSeconds(scenario)) return [];
  return [
    `The trace's clock moves in steps of ${formatSeconds(tickSeconds)}, which is coarse beside the service time, and requests that share a time are sent all at once. Unless they really came in bursts, the latency is too high. Spread them over each step with trace.spread: even or random.`,
  ];
}

/** A point with what formulas alone can say. Simulation and measurement add to it. */
export function predictedPoint({ set, scenario, notes = [] }: Point): PointResult {
  const { code, n, k, groups } = scenario.storage;
  const { predicted, withheld, curves } = predictScenario(scenario);
  const capacity = capacityOf(scenario);
  const operations = workloadsOf(scenario).map(({ op }) => op);
  const point: PointResult = {
    set,
    layout: {
      code,
      n,
      k,
      groups,
      nodes: scenario.cluster.nodes,
      storageCost: storageCostOf(scenario),
      failuresSurvived: failuresSurvived(scenario),
      isUnknown: scenario.s3?.isLayoutUnknown || undefined,
    },
    operations,
    // Where the real store sets the times, no figure is the model's.
    calibration: isEmulated(scenario) ? scenario.calibration : undefined,
    stable: true,
    capacity,
    predicted,
    withheld,
    predictedCurves: curves,
    scores: { predicted: formulaScore({ predicted, operations }, scenario.run.objective) },
    warnings: [...notes, ...workLeftWarnings(scenario), ...coarseClockWarnings(scenario)],
  };
  if (isNearCapacity(point)) {
    point.warnings.push(
      "The load is within the calibration's error of the capacity. The real system may or may not keep up, and its latency may be off by far more than that error.",
    );
  }
  const overload = provenOverloadOf(scenario);
  if (overload !== null) point.warnings.push(overload.warning);
  return overload?.isBounded === false ? asUnstable(point, []) : point;
}

/** There is no steady state, so no formula for one can stand. */
export function asUnstable(point: PointResult, warnings: string[]): PointResult {
  const models = [...new Set(point.predicted.map(({ model }) => model))];
  return {
    ...point,
    stable: false,
    predicted: [],
    withheld: [...point.withheld, ...models.map((model) => ({ model, reason: 'the point is unstable' }))],
    predictedCurves: undefined,
    scores: {},
    warnings: [...point.warnings, ...warnings],
  };
}
