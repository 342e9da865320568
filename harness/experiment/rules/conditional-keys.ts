// Keys that mean something only beside a certain value of another key.
import type { Finding } from '../problems.ts';
import type { ServiceSpec, Spec } from '../schema/experiment.ts';
import { valueAt, withValue } from '../tree.ts';
import { eitherOf } from '../wording.ts';

const REQUIRED = Symbol('required');

/** For each choice, the keys that it takes: required, optional (null), or with a default. */
type KeysByChoice = Record<string, Record<string, typeof REQUIRED | string | number | null>>;

const DISTRIBUTION_KEYS: Record<ServiceSpec['distribution'], KeysByChoice[string]> = {
  exponential: { mean: REQUIRED },
  'shifted-exponential': { mean: REQUIRED, shift: REQUIRED },
  pareto: { mean: REQUIRED, shape: REQUIRED },
  weibull: { shape: REQUIRED, scale: REQUIRED, shift: '0s' },
  constant: { mean: REQUIRED },
  empirical: { file: REQUIRED, format: null, unit: null, op: null },
  none: {},
};

const POLICY_KEYS: KeysByChoice = {
  'least-loaded': { sample: 'all', load: 'queue-length' },
  hedged: { hedgeAfter: REQUIRED, hedgeWith: 'all' },
};

const FAULT_KEYS: KeysByChoice = {
  kill: { for: null },
  pause: { for: null },
  'cut-off': { for: null },
  slow: { for: null, factor: REQUIRED },
  corrupt: { object: 0 },
};

export interface ConditionalKeys {
  /** With the defaults of the keys that apply. */
  spec: Spec;
  missing: Finding[];
  /** Given, but of no use to this point. `because` holds the key that decides. */
  idle: Finding[];
  used: string[];
}

function applyChoice(state: ConditionalKeys, section: string, chooser: string, table: KeysByChoice): void {
  const pathTo = (name: string): string[] => [...section.split('.'), name];
  const chosen = valueAt(state.spec, pathTo(chooser));
  if (typeof chosen !== 'string') return;
  const because = [`${section}.${chooser}`];
  for (const name of new Set(Object.values(table).flatMap(Object.keys))) {
    const key = `${section}.${name}`;
    const need = table[chosen]?.[name];
    const isGiven = valueAt(state.spec, pathTo(name)) !== undefined;
    if (isGiven && need !== undefined) state.used.push(key);
    else if (isGiven) {
      const takers = Object.keys(table).filter((choice) => name in table[choice]);
      const message = `applies only where ${chooser} is ${eitherOf(takers)}, and here it is ${chosen}. Remove it, or change the ${chooser}.`;
      state.idle.push({ key, because, message });
    } else if (need === REQUIRED)
      state.missing.push({ key, because, message: `missing: ${chooser} ${chosen} needs it.` });
    else if (need !== undefined && need !== null) state.spec = withValue(state.spec, pathTo(name), need);
  }
}

export function conditionalKeysOf(spec: Spec): ConditionalKeys {
  const state: ConditionalKeys = { spec, missing: [], idle: [], used: [] };
  applyChoice(state, 'reads', 'policy', POLICY_KEYS);
  applyChoice(state, 'reads.service', 'distribution', DISTRIBUTION_KEYS);
  applyChoice(state, 'writes.service', 'distribution', DISTRIBUTION_KEYS);
  for (const i of spec.faults?.keys() ?? []) applyChoice(state, `faults.${i}`, 'kind', FAULT_KEYS);
  return state;
}
