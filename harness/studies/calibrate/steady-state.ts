import type { Scenario } from '../../../core/scenario.ts';
import { type Simulated, simulateScenario } from '../../engines/simulator/simulate-scenario.ts';
import { capacityOf } from '../../engines/theory/capacity.ts';

const REQUESTS = 20_000;

/** A short simulation of a fitted model, without the timeout that would hide an overload. Null where it is unstable. */
export function steadyStateOf(model: Scenario): (Simulated & { stable: true }) | null {
  if ((capacityOf(model)?.load ?? 0) >= 1) return null;
  const simulated = simulateScenario(model, { run: { requests: REQUESTS, timeoutSeconds: null }, isTrial: true });
  return simulated.stable ? simulated : null;
}
