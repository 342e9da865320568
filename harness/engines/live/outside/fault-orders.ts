// The faults of the file, as the user or their command is told of them.
import { losesNode, recoveryOf } from '../../../../core/faults.ts';
import type { FailureDomain, Fault, Scenario } from '../../../../core/scenario.ts';
import { nodesPerDomain } from '../../../../core/topology.ts';
import { type FaultStep, faultStepsOf } from '../../../../core/workload/run-window.ts';
import { formatSeconds } from '../../../base/format.ts';

const VARIABLE_PREFIX = 'KOFN_FAULT_';

function placeOf({ cluster }: Scenario, { node, domain }: Fault): [domain: FailureDomain, number: number] {
  return [domain ?? 'node', Math.floor(node / nodesPerDomain(cluster, domain))];
}

/** As in "host 2". */
export const placeNameOf = (scenario: Scenario, fault: Fault): string => placeOf(scenario, fault).join(' ');

/** One for a whole host or rack, where the scenario has one for each of its nodes. */
export function ordersOf(scenario: Scenario): FaultStep[] {
  return faultStepsOf(scenario).filter(
    ({ fault }) => fault.node % nodesPerDomain(scenario.cluster, fault.domain) === 0,
  );
}

/** Undefined for a fault that no rebuild follows. */
export function afterSecondsOf(scenario: Scenario, fault: Fault): number | undefined {
  return losesNode(fault) ? recoveryOf(scenario)?.afterSeconds : undefined;
}

/** `env` with the fault in KOFN_FAULT_* variables. Those that do not apply are unset. */
export function withFault(
  env: NodeJS.ProcessEnv,
  scenario: Scenario,
  { fault, edge }: Pick<FaultStep, 'fault'> & Partial<FaultStep>,
): NodeJS.ProcessEnv {
  const [domain, number] = placeOf(scenario, fault);
  const size = nodesPerDomain(scenario.cluster, domain);
  const isKnown = domain === 'node' || !scenario.s3?.isLayoutUnknown;
  const values = {
    KIND: fault.kind,
    EDGE: edge,
    [domain.toUpperCase()]: number,
    NODES: isKnown ? Array.from({ length: size }, (_, i) => fault.node + i).join(' ') : null,
    AT: fault.atSeconds,
    FOR: 'forSeconds' in fault ? fault.forSeconds : null,
    FACTOR: 'factor' in fault ? fault.factor : null,
    OBJECT: 'object' in fault ? fault.object : null,
    AFTER: afterSecondsOf(scenario, fault),
    BUCKET: scenario.s3?.bucket,
  };
  return Object.fromEntries([
    ...Object.entries(env).filter(([name]) => !name.startsWith(VARIABLE_PREFIX)),
    ...Object.entries(values).flatMap(([name, value]) => (value == null ? [] : [[VARIABLE_PREFIX + name, `${value}`]])),
  ]);
}

/** As in "the start of the lose fault at host 2". */
export function stepNameOf(scenario: Scenario, { fault, edge }: FaultStep): string {
  return `the ${edge === 'begin' ? 'start' : 'end'} of the ${fault.kind} fault at ${placeNameOf(scenario, fault)}`;
}

/** What a user without a command is to do. */
export function instructionOf(scenario: Scenario, { fault, edge }: FaultStep): string {
  const place = placeNameOf(scenario, fault);
  if (edge === 'end') return `end the ${fault.kind} fault at ${place}`;
  const afterSeconds = afterSecondsOf(scenario, fault);
  return [
    `${fault.kind.replace('-', ' ')} ${'object' in fault ? `object ${fault.object} at ` : ''}${place}`,
    'factor' in fault ? ` by a factor of ${fault.factor}` : '',
    afterSeconds ? `, and let its rebuild start ${formatSeconds(afterSeconds)} later` : '',
  ].join('');
}
