import type { Operation, Scenario } from '../../core/scenario.ts';
import type { PredictedCurves, Prediction } from '../result/types.ts';

export type Figure = Omit<Prediction, 'model' | 'op'>;

export interface Finding {
  figures: Figure[];
  curves?: PredictedCurves;
}

/** States what it needs through `assume`, and so either throws UnmetAssumption or gives figures that hold. */
export type Formula = (scenario: Scenario) => Finding;

export type Model = { name: string } & { [op in Operation]?: Formula };

/** A finding, not a failure: its message becomes the reason why a formula is withheld. */
export class UnmetAssumption extends Error {}

export function assume(holds: unknown, reason: string): asserts holds {
  if (!holds) throw new UnmetAssumption(reason);
}

export function meanAs(kind: Figure['kind'], meanSeconds: number): Finding {
  return { figures: [{ kind, mean: meanSeconds }] };
}
