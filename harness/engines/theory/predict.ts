import type { Operation, Scenario } from '../../../core/scenario.ts';
import { workloadsOf } from '../../../core/scenario-facts.ts';
import type { PredictedCurves, Prediction, Withheld } from '../../result/schema.ts';
import { withinBounds } from './errors/known-errors.ts';
import { idealised, simplestOf, trafficObstacleIn } from './hardware.ts';
import { mixOperations } from './mix.ts';
import { assume, type Formula, type FormulaOutput, type Model, UnmetAssumption } from './models/assumptions.ts';
import { MODELS } from './models/table.ts';
import { DELAY_OBSTACLE, hasFormulasUnderDelay, underDelay } from './network-delay.ts';
import { obstacleIn, timeoutObstacle } from './obstacles.ts';
import { withoutIdleWorkloads } from './system.ts';

export interface Predictions {
  predicted: Prediction[];
  withheld: Withheld[];
  curves: PredictedCurves | undefined;
}

interface Attempt extends FormulaOutput {
  op: Operation;
  reason?: string;
}

interface ModelOutput {
  model: string;
  predicted: Prediction[];
  reason: string | null;
  curves: PredictedCurves[];
}

/** Every model comes back predicted, withheld, or predicted for one operation and withheld for the other. */
export function predictScenario(given: Scenario): Predictions {
  const scenario = withoutIdleWorkloads(given);
  const obstacle = obstacleIn(scenario);
  if (obstacle) return withholdAll(() => obstacle);
  const simplest = simplestOf(scenario);
  const isDelayed = simplest.cluster.networkDelaySeconds > 0;
  const verdicts = MODELS.map((model) =>
    isDelayed && !model.allows?.includes('delay')
      ? judgeUnderDelay(model, simplest, hasFormulasUnderDelay(scenario))
      : judge(model, simplest),
  );
  const predicted = withinBounds(verdicts.flatMap((verdict) => verdict.predicted));
  const cutOff = timeoutObstacle(scenario, predicted);
  if (cutOff) {
    return withholdAll((index) => (verdicts[index].predicted.length === 0 && verdicts[index].reason) || cutOff);
  }
  const { reads, writes } = scenario;
  if (reads && writes) {
    predicted.push(...mixOperations(predicted, { read: reads.ratePerSecond, write: writes.ratePerSecond }));
  }
  return {
    predicted: withinBounds(predicted),
    withheld: verdicts.flatMap(({ model, reason }) => (reason ? [{ model, reason }] : [])),
    curves: mergeCurves(verdicts.flatMap((verdict) => verdict.curves)),
  };
}

function withholdAll(reasonFor: (modelIndex: number) => string): Predictions {
  const withheld = MODELS.map(({ name }, index) => ({ model: name, reason: reasonFor(index) }));
  return { predicted: [], withheld, curves: undefined };
}

function judge(model: Model, scenario: Scenario): ModelOutput {
  const attempts = workloadsOf(scenario).flatMap(({ op }) => attemptOnHardware(model, op, scenario) ?? []);
  const predicted = attempts.flatMap(({ op, figures }) =>
    figures.map((figure): Prediction => ({ model: model.name, op, ...figure })),
  );
  return {
    model: model.name,
    predicted,
    reason: reasonOf(attempts),
    curves: attempts.flatMap(({ curves }) => curves ?? []),
  };
}

function judgeUnderDelay(model: Model, scenario: Scenario, hasFormulas: boolean): ModelOutput {
  if (!hasFormulas) return { model: model.name, predicted: [], reason: DELAY_OBSTACLE, curves: [] };
  let reason: string | null = null;
  const predicted = underDelay(scenario, model.name, (ideal) => {
    const verdict = judge(model, ideal);
    reason = verdict.reason;
    return verdict.predicted;
  });
  return { model: model.name, predicted, reason: reason ?? (predicted.length > 0 ? null : DELAY_OBSTACLE), curves: [] };
}

/** Null where the model has no formula for the operation. */
function attemptOnHardware(model: Model, op: Operation, given: Scenario): Attempt | null {
  const formula = model[op];
  if (!formula) return null;
  const { allows = [] } = model;
  const reason = trafficObstacleIn(given, allows);
  if (reason !== null) return { op, figures: [], reason };
  const { scenario, obstacle, isFloor } = idealised(given, op, allows);
  const ideal = attempt(formula, op, scenario);
  if (obstacle === null || ideal.reason) return ideal;
  const floors = ideal.figures.filter(({ kind }) => isFloor && (kind === 'lower' || kind === 'exact'));
  if (floors.length === 0) return { op, figures: [], reason: obstacle };
  return { op, figures: floors.map(({ mean }) => ({ kind: 'lower', mean })) };
}

function attempt(formula: Formula, op: Operation, scenario: Scenario): Attempt {
  try {
    const finding = formula(scenario, op);
    const numbers = finding.figures.flatMap(({ kind: _, range: __, ...figure }) => Object.values(figure));
    assume(
      numbers.every((value) => Number.isFinite(value) && Number(value) >= 0),
      'needs times and rates that keep its figures within floating-point range',
    );
    return { op, ...finding };
  } catch (error) {
    if (error instanceof UnmetAssumption) return { op, figures: [], reason: error.message };
    throw error;
  }
}

function reasonOf(attempts: Attempt[]): string | null {
  if (attempts.length === 0) return 'needs reads';
  if (attempts.every(({ reason }) => reason === attempts[0].reason)) return attempts[0].reason ?? null;
  return attempts.flatMap(({ op, reason }) => (reason ? [`for ${op}s, ${reason}`] : [])).join('; ');
}

function mergeCurves(parts: PredictedCurves[]): PredictedCurves | undefined {
  if (parts.length === 0) return undefined;
  const merged: PredictedCurves = {};
  for (const { queueAtLeast, usefulNodes } of parts) {
    if (queueAtLeast) merged.queueAtLeast = queueAtLeast;
    if (usefulNodes) merged.usefulNodes = { ...merged.usefulNodes, ...usefulNodes };
  }
  return merged;
}
