import type { Law } from '../../../core/distributions.ts';
import type { Reads, Scenario } from '../../../core/scenario.ts';
import { orderStatistic } from '../maths/order-statistic.ts';
import { maxOf } from '../maths/sums.ts';
import { lawOf, momentsOfLaw } from '../system.ts';

/** Never above the true load, and equal to it where `exact` is set. */
export interface Load {
  load: number;
  exact: boolean;
}

export function highestOf(loads: Load[]): Load {
  return { load: maxOf(loads.map(({ load }) => load)), exact: loads.every(({ exact }) => exact) };
}

export function cancels({ policy }: Reads): boolean {
  return policy === 'fork-join' || policy === 'hedged';
}

/** Whether a started task always has at most a fresh task's mean left, so that dropping it cannot save work. */
function isNeverWorseWhenStarted(law: Law): boolean {
  if (law.kind === 'weibull') return law.shape >= 1;
  return law.kind !== 'pareto' && law.kind !== 'empirical';
}

/**
 * The least mean time, at speed 1 and without setup, that nodes spend for each piece that a read gets. Under a heavy
 * tail cancelling can save work, but no finished task is shorter than the least of the read's n draws.
 */
export function leastPieceSeconds({ storage: { n, k } }: Scenario, reads: Reads): number {
  const law = lawOf(reads.service);
  const { mean } = momentsOfLaw(law);
  if (!cancels(reads) || isNeverWorseWhenStarted(law)) return mean / k;
  const { correlation } = reads.service;
  return (correlation * mean + (1 - correlation) * orderStatistic(law, n, 1).mean) / k;
}
