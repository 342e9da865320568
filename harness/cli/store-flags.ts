// --data and --redis either count or are refused: whoever names a disk must not be given the figures of memory.
import { InputError } from '../../core/errors.ts';
import type { StoreKind } from '../../core/scenario.ts';
import { valueAt } from '../base/tree.ts';
import { loadExperiment } from '../input/experiment/load.ts';
import type { Experiment } from '../input/experiment/types.ts';
import { overridesOf } from './concurrent-flag.ts';
import type { ExperimentFlags, IsTyped, ResourceFlags } from './flags.ts';
import { tell } from './process.ts';

type StoreFlags = ExperimentFlags & ResourceFlags;

/** Elsewhere than on local nodes these flags mean something else, or are refused with the launcher's. */
function storesAskedFor({ on, queue, data }: StoreFlags, isTyped: IsTyped): { flag: string; store: StoreKind }[] {
  if (on !== 'local' || queue !== undefined) return [];
  return [
    ...(data === undefined ? [] : [{ flag: '--data', store: 'disk' } as const]),
    // KOFN_REDIS_URL may be set for other commands.
    ...(isTyped('redis') ? [{ flag: '--redis', store: 'redis' } as const] : []),
  ];
}

export function isStoreSet(overrides: string[]): boolean {
  return overrides.some((text) => /^\s*cluster(\.store\s*=|\s*=.*\bstore\b)/s.test(text));
}

/** For `kofn up`. Whoever names a data folder, a server or a lasting store expects to find the objects there again. */
export function lastingStoreOf(
  store: StoreKind,
  { data, redis, set }: ExperimentFlags & Pick<ResourceFlags, 'data' | 'redis'>,
  isTyped: IsTyped,
): StoreKind {
  if (store === 'redis' && !redis) throw new InputError('cluster.store: redis needs a server. Add --redis URL.');
  if (store === 'disk' && data === undefined) {
    throw new InputError('cluster.store: disk needs a folder, or the objects would be lost at exit. Add --data DIR.');
  }
  if (store === 'redis' || (data === undefined && !isTyped('redis'))) return store;
  if (store === 'memory' && isStoreSet(set)) {
    const flag = data === undefined ? '--redis' : '--data';
    throw new InputError(`${flag} keeps objects, and --set cluster.store=memory does not. Leave one of them out.`);
  }
  if (data === undefined) return 'redis';
  if (isTyped('redis')) tell('--data chooses the disk store. To use --redis, add --set cluster.store=redis.');
  return 'disk';
}

/** By --set or by the sweep, which a flag must not undo. */
function isStoreChosen({ points }: Experiment, overrides: string[]): boolean {
  return (
    isStoreSet(overrides) ||
    points.some(({ set }) => (set['cluster.store'] ?? valueAt(set, ['cluster', 'store'])) !== undefined)
  );
}

/** Loads an experiment, with the store that the flags ask for in place of memory. `set` holds every override used. */
export async function loadWithStore(
  source: string | Record<string, unknown>,
  typed: StoreFlags,
  isTyped: IsTyped,
): Promise<{ experiment: Experiment; set: string[] }> {
  const flags = { ...typed, set: await overridesOf(source, typed) };
  const experiment = await loadExperiment(source, flags);
  for (const sentence of experiment.taken) tell(sentence);
  if (flags.on === 'hosts' && flags.hosts !== undefined && isTyped('redis'))
    tell('--hosts names the nodes, so --redis is not used. The store is that of cluster.store.');
  const stores = [...new Set(experiment.points.map(({ scenario }) => scenario.cluster.store))];
  const asked = storesAskedFor(flags, isTyped);
  const idle = asked.find(({ store }) => !stores.includes(store));
  if (idle === undefined) return { experiment, set: flags.set };
  if (asked.length > 1 || stores.join() !== 'memory' || isStoreChosen(experiment, flags.set)) {
    throw new InputError(
      `${idle.flag} is for the ${idle.store} store, but cluster.store is ${stores.join(' or ')}. Leave the flag out, or use --set cluster.store=${idle.store}.`,
    );
  }
  tell(`${idle.flag} chooses the ${idle.store} store.`);
  const set = [...flags.set, `cluster.store=${idle.store}`];
  return { experiment: await loadExperiment(source, { set }), set };
}
