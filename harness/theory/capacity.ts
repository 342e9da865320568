import type { Scenario } from '../../core/scenario.ts';
import type { Capacity } from '../result/types.ts';
import { clusterLoad } from './load/cluster-load.ts';
import { sumOf } from './maths/sums.ts';
import { withoutIdleWorkloads, workloadsOf } from './system.ts';

/** Rounding keeps a load that is 1 on paper from passing as just under it. */
const LOAD_DIGITS = 12;

/**
 * The capacity of the healthy cluster, with no timeouts. A load of 1 or more proves the point unstable; a lower one
 * proves it stable only where `exact` is set. Null where the scenario gives no rate or no service time to go by.
 */
export function capacityOf(given: Scenario): Capacity | null {
  const scenario = withoutIdleWorkloads(given);
  const workloads = workloadsOf(scenario).map(({ workload }) => workload);
  if (scenario.trace || scenario.reads?.arrivals === 'isolated' || workloads.length === 0) return null;
  if (workloads.some(({ service }) => service.distribution.kind === 'none')) return null;
  const { load, exact } = clusterLoad(scenario);
  const ratePerSecond = sumOf(workloads.map((workload) => workload.ratePerSecond)) / load;
  if (!Number.isFinite(load) || !Number.isFinite(ratePerSecond)) return null;
  const hasLastingFault = scenario.faults.some((fault) => fault.kind !== 'corrupt' && fault.forSeconds === null);
  return {
    load: Number(load.toPrecision(LOAD_DIGITS)),
    ratePerSecond: Number(ratePerSecond.toPrecision(LOAD_DIGITS)),
    exact: exact && !hasLastingFault,
  };
}
