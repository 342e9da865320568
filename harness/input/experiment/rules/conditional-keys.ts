// Keys that mean something only beside a certain value of another key.

import { FAULTS } from '../../../../core/faults.ts';
import { keyOfParameter, LAWS } from '../../../../core/laws/laws.ts';
import { READ_POLICIES } from '../../../../core/policies/read-policies.ts';
import { eitherOf } from '../../../base/text.ts';
import { mapValues, valueAt, withValue } from '../../../base/tree.ts';
import { type KeyFlaw, LAW_SECTIONS, OPERATION_SECTIONS } from '../problems.ts';
import type { ServiceSpec, Spec } from '../schema/experiment.ts';

/** For each choice, the keys that it takes: 'required', optional (null), or with a default. */
type KeysByChoice = Record<string, Record<string, string | number | null>>;

const DISTRIBUTION_KEYS: KeysByChoice = {
  ...mapValues(LAWS, ({ parameters }) =>
    Object.fromEntries(Object.entries(parameters).map(([name, need]) => [keyOfParameter(name), need])),
  ),
  empirical: { file: 'required', format: null, unit: null, op: null, columns: null, values: null, where: null },
};

/** Where `hedge` gives the wait, hedged needs no other, and every policy that hedges takes `hedgeWith`. */
function policyKeysOf({ reads }: Spec): KeysByChoice {
  const isHedging = isSet('hedge', reads?.hedge);
  return mapValues(READ_POLICIES, ({ keys }): KeysByChoice[string] => {
    if (isHedging && 'hedgeAfter' in keys && reads?.hedgeAfter === undefined) return { hedge: null, hedgeWith: 'all' };
    return isHedging && 'hedge' in keys ? { ...keys, hedgeWith: 'all' } : keys;
  });
}

/** Any policy may be told to do without these. */
const TURNED_OFF: Record<string, unknown> = { hedge: 'none', awaitAll: false };

function isSet(name: string, value: unknown): boolean {
  return value !== undefined && value !== TURNED_OFF[name];
}

const ARRIVAL_KEYS: KeysByChoice = { closed: { clients: 'required' } };

const CANCEL_KEYS: KeysByChoice = { queued: { latePieces: 'sent' }, none: { latePieces: 'sent' } };

const FAULT_KEYS = mapValues(FAULTS, ({ keys }) => keys);

export interface ConditionalKeys {
  /** With the defaults of the keys that apply. */
  spec: Spec;
  missing: KeyFlaw[];
  /** Given, but of no use to this point. `because` holds the key that decides. */
  idle: KeyFlaw[];
  used: string[];
}

function applyChoice(
  state: ConditionalKeys,
  section: string,
  chooser: string,
  table: KeysByChoice,
  usual?: string,
): void {
  const pathTo = (name: string): string[] => [...section.split('.'), name];
  const chosen = valueAt(state.spec, pathTo(chooser)) ?? usual;
  if (typeof chosen !== 'string') return;
  const because = [`${section}.${chooser}`];
  for (const name of new Set(Object.values(table).flatMap(Object.keys))) {
    const key = `${section}.${name}`;
    const need = table[chosen]?.[name];
    const isGiven = isSet(name, valueAt(state.spec, pathTo(name)));
    if (isGiven && need !== undefined) state.used.push(key);
    else if (isGiven) {
      const takers = Object.keys(table).filter((choice) => name in table[choice]);
      const message = `applies only where ${chooser} is ${eitherOf(takers)}, and here it is ${chosen}. Remove it, or change the ${chooser}.`;
      state.idle.push({ key, because, message });
    } else if (need === 'required')
      state.missing.push({ key, because, message: `missing: ${chooser} ${chosen} needs it.` });
    else if (need !== undefined && need !== null) state.spec = withValue(state.spec, pathTo(name), need);
  }
}

/** A bandwidth can stand alone. */
function needsDistribution(service: ServiceSpec | undefined): boolean {
  if (service === undefined || service.distribution !== undefined) return false;
  const lawKeys = Object.values(DISTRIBUTION_KEYS).flatMap(Object.keys);
  return (
    (service.bandwidth ?? 'unlimited') === 'unlimited' || lawKeys.some((key) => valueAt(service, [key]) !== undefined)
  );
}

export function conditionalKeysOf(spec: Spec): ConditionalKeys {
  const state: ConditionalKeys = { spec, missing: [], idle: [], used: [] };
  applyChoice(state, 'reads', 'policy', policyKeysOf(spec));
  for (const flaw of state.idle) {
    const takes = READ_POLICIES[spec.reads?.policy ?? 'fork-join'].keys;
    if (flaw.key === 'reads.hedgeWith' && 'hedge' in takes)
      flaw.message = 'applies only to a hedge. Add reads.hedge, or remove it.';
    if (flaw.key === 'reads.hedge' && 'hedgeAfter' in takes)
      flaw.message = 'give this or reads.hedgeAfter, and not both.';
  }
  applyChoice(state, 'reads', 'cancel', CANCEL_KEYS);
  for (const section of OPERATION_SECTIONS) {
    applyChoice(state, section, 'arrivals', ARRIVAL_KEYS, 'poisson');
    if (needsDistribution(spec[section]?.service))
      state.spec = withValue(state.spec, [section, 'service', 'distribution'], 'exponential');
  }
  for (const section of LAW_SECTIONS) applyChoice(state, section, 'distribution', DISTRIBUTION_KEYS);
  for (const section of OPERATION_SECTIONS) {
    // A bandwidth that was refused would have done instead.
    const flaw = state.missing.find(({ key }) => key === `${section}.service.mean`);
    if (flaw && spec[section]?.service.distribution === undefined)
      flaw.because = [...(flaw.because ?? []), `${section}.service.bandwidth`];
  }
  for (const i of spec.faults?.keys() ?? []) applyChoice(state, `faults.${i}`, 'kind', FAULT_KEYS);
  return state;
}
