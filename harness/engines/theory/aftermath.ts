// The state in which a run's faults leave the cluster.
import { FAULTS, lostNodesOf, recoveryOf, slowdownOf, wipesNode } from '../../../core/faults.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { lastingFaultsOf, slotsOf } from '../../../core/scenario-facts.ts';
import { sumOf, tabulate } from '../../../core/sums.ts';
import { countsByDomain, nodesPerDomain } from '../../../core/topology.ts';

export interface Aftermath {
  /** By node, under the faults that last; 0 for one that has stopped. */
  speeds: number[];
  /** Nodes that came back empty. They take tasks, and give no piece. */
  wiped: Set<number>;
  /** For each object, the nodes whose piece of it is corrupt. */
  corrupt: Map<number, number[]>;
}

/** Repair rebuilds what is lost, and writes come to every object in the end, however long either takes. */
export function healsItself({ cluster, writes }: Scenario): boolean {
  return cluster.repair || (writes?.ratePerSecond ?? 0) > 0;
}

/** For good, or with `isHealed` false until the lost pieces are back. Null where the cluster is as it was. */
export function aftermathOf(scenario: Scenario, isHealed: boolean = healsItself(scenario)): Aftermath | null {
  const { cluster } = scenario;
  const lasting = lastingFaultsOf(scenario);
  const faults = isHealed ? [] : scenario.faults;
  const wiped = new Set(faults.filter((fault) => wipesNode(fault, cluster)).map(({ node }) => node));
  const corrupt = new Map<number, number[]>();
  for (const fault of faults) {
    if (FAULTS[fault.kind].damage === 'piece' && 'object' in fault)
      corrupt.set(fault.object, [...(corrupt.get(fault.object) ?? []), fault.node]);
  }
  if (lasting.length + wiped.size + corrupt.size === 0) return null;
  const speeds = [...cluster.speeds];
  for (const fault of lasting) speeds[fault.node] /= slowdownOf(fault);
  return { speeds, wiped, corrupt };
}

/** Whether the lost pieces all move to the nodes that are left, which takes room for n pieces within the failure domain's limit. */
export function isRebuiltOnOthers(scenario: Scenario): boolean {
  const { storage, cluster } = scenario;
  const size = nodesPerDomain(cluster, storage.failureDomain);
  const most = Math.ceil((slotsOf(storage) * size) / cluster.nodes);
  const lost = countsByDomain(lostNodesOf(scenario), size);
  const room = sumOf(tabulate(cluster.nodes / size, (domain) => Math.min(most, size - (lost.get(domain) ?? 0))));
  return recoveryOf(scenario)?.onto === 'others' && room >= slotsOf(storage);
}
