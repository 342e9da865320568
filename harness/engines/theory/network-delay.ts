// What the formulas still say when every message takes `cluster.networkDelay`.

import { percentilesAmong } from '../../../core/percentiles.ts';
import { policyFactsOf } from '../../../core/policies/read-policies.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Cluster, Scenario } from '../../../core/scenario.ts';
import type { Prediction } from '../../result/schema.ts';
import { mapRanges } from './errors/known-errors.ts';
import { flowsOf } from './flows.ts';
import { asksSpares } from './system.ts';

export const DELAY_OBSTACLE = 'needs messages and cancellations to arrive at once, without network delay';
/** These hold for any law, and so for one whose setup time includes the wait for a cancellation. */
const SPLIT_MERGE_MODELS = ['split-merge-upper', 'moment-upper'];

/** Elsewhere the delay changes when writes are forwarded, or what a policy knows when it chooses. */
export function hasFormulasUnderDelay({ reads, writes }: Scenario): boolean {
  return writes === null && reads?.groupSample === 1 && policyFactsOf(reads).ignoresReplies;
}

export function isDelayed({ networkDelaySeconds, delaysSeconds = [] }: Cluster): boolean {
  return networkDelaySeconds > 0 || delaysSeconds.some(Boolean);
}

export function cancelsLate(scenario: Scenario): boolean {
  const cancels = ({ reads, storage }: Scenario): boolean =>
    reads !== null && reads.cancel !== 'none' && asksSpares(reads, storage);
  return isDelayed(scenario.cluster) && flowsOf(scenario).some(cancels);
}

function later(prediction: Prediction, seconds: number): Prediction {
  const shifted: Prediction = { ...prediction, mean: prediction.mean + seconds };
  for (const name of percentilesAmong(Object.keys(prediction))) shifted[name] = Number(prediction[name]) + seconds;
  if (prediction.range) shifted.range = mapRanges(prediction.range, ([low, high]) => [low + seconds, high + seconds]);
  if (prediction.meanInSystem !== undefined)
    shifted.meanInSystem = (prediction.meanInSystem * shifted.mean) / prediction.mean;
  return shifted;
}

/** One model's figures under the scenario's delay, from those that it gives without one. */
export function underDelay(
  scenario: Scenario,
  model: string,
  figuresOf: (ideal: Scenario) => Prediction[],
): Prediction[] {
  const { reads, cluster } = scenario;
  const roundTripSeconds = 2 * cluster.networkDelaySeconds;
  const ideal = planned(scenario, { networkDelaySeconds: 0 });
  const shifted = (): Prediction[] => figuresOf(ideal).map((figure) => later(figure, roundTripSeconds));
  // With nothing to cancel, the queues run exactly as before, only later.
  if (!reads || !cancelsLate(scenario)) return shifted();
  if (SPLIT_MERGE_MODELS.includes(model)) {
    // Split-merge holds every node until the cancellation arrives, a round trip after the k-th piece is done.
    const service = { ...reads.service, setupSeconds: reads.service.setupSeconds + roundTripSeconds };
    return figuresOf({ ...ideal, reads: { ...reads, service } });
  }
  // A late cancellation can only add work, so what was exact is now a lower bound.
  return shifted()
    .filter(({ kind }) => kind === 'lower' || kind === 'exact')
    .map(({ model, op, mean }) => ({ model, op, kind: 'lower', mean }));
}
