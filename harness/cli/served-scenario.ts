// The one scenario that `kofn up` and `kofn gateway` make of an experiment.
import { prepareCoding } from '../../core/codes/coding.ts';
import { InputError } from '../../core/errors.ts';
import type { Scenario } from '../../core/scenario.ts';
import { listOf } from '../base/text.ts';
import { valueAt, withValue } from '../base/tree.ts';
import { checkLive } from '../input/experiment/live-check.ts';
import { experimentOf } from '../input/experiment/load.ts';
import { readSource } from '../input/experiment/source/read-source.ts';
import type { Experiment } from '../input/experiment/types.ts';
import { formatSetting } from '../result/settings.ts';
import type { ExperimentFlags } from './flags.ts';
import { tell } from './process.ts';

/** A gateway serves whatever comes, so its quorum counts even where the experiment plans no writes. */
async function loadWithQuorum(file: string, set: string[]): Promise<{ experiment: Experiment; plansWrites: boolean }> {
  const source = await readSource(file);
  const isGiven = (key: string): boolean =>
    valueAt(source.tree, key.split('.')) !== undefined || set.some((text) => text.trim().startsWith(key));
  const asGiven = experimentOf(source, set);
  if (!isGiven('writes.quorum') || isGiven('trace')) return { experiment: await asGiven, plansWrites: true };
  const first = (await asGiven.catch(() => null))?.points[0].scenario;
  if (first?.writes) return { experiment: await asGiven, plansWrites: true };
  const plansWrites = first === undefined && isGiven('writes.rate');
  const completed = [
    ...set,
    ...(isGiven('writes.service') ? [] : ['writes.service.distribution=none']),
    // At a rate of 0 a scenario has no writes at all.
    ...(plansWrites ? [] : ['writes.rate=1/d']),
  ];
  return { experiment: await experimentOf(source, completed), plansWrites };
}

/** What only `kofn simulate` and `kofn run` do. */
const UNSERVED_KEYS = [
  ...['failureDomain', 'placementGroups', 'placementMap', 'data', 'sizes'].map((key) => `storage.${key}`),
  ...['hosts', 'racks', 'hostBandwidth', 'nodeCapacity', 'recovery', 'delays'].map((key) => `cluster.${key}`),
  ...['range', 'hedge', 'awaitAll', 'clients'].map((key) => `reads.${key}`),
  'writes.clients',
];

function refuseClusterKeys({ file, points: [{ set }] }: Experiment): void {
  const isGiven = (key: string): boolean =>
    valueAt(file, key.split('.')) !== undefined ||
    Object.entries(set).some(
      ([swept, value]) => valueAt(withValue({}, swept.split('.'), value), key.split('.')) !== undefined,
    );
  const keys = UNSERVED_KEYS.filter(isGiven);
  if (keys.length === 0) return;
  throw new InputError(
    `${listOf(keys)}: a gateway has one size and one layout, reads whole objects, and has no hosts, regions, placement groups or rebuilds. Remove ${keys.length > 1 ? 'these' : 'this'} and any lose fault, or use \`kofn run\`.`,
  );
}

/** A gateway serves one layout: the experiment's first point, without its faults. */
export async function loadServedScenario(file: string, { set }: ExperimentFlags): Promise<Scenario> {
  const { experiment, plansWrites } = await loadWithQuorum(file, set);
  const [point, ...others] = experiment.points;
  const { storage, writes, faults } = point.scenario;
  refuseClusterKeys(experiment);
  if (point.scenario.reads?.hedgePercentile !== undefined)
    throw new InputError(
      'reads.hedgeAfter: a gateway does not know its load beforehand, so give a time and no percentile.',
    );
  checkLive({ ...experiment, points: [point] });
  prepareCoding(storage);
  if (others.length > 0)
    tell(`Serving the sweep's first point, ${formatSetting(point.set)}. Choose another with --set.`);
  if (faults.length > 0) tell('The faults in this file are for `kofn run`, and are left out here.');
  return { ...point.scenario, faults: [], writes: writes && !plansWrites ? { ...writes, ratePerSecond: 0 } : writes };
}
