import { InputError } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { requireTokenBeyondLoopback } from '../../../services/access.ts';
import { claimDataFolder } from '../../launchers/data-folder.ts';
import { LocalLauncher } from '../../launchers/local-launcher.ts';
import { type ExperimentFlags, type ListenFlags, sharedToken } from '../flags.ts';
import { interruption } from '../interruption.ts';
import { lastingPlan, loadServedScenario, serve } from './gateway.ts';

type UpFlags = ExperimentFlags & ListenFlags & { data?: string; redis?: string };

/** Each node gets a process of its own, so that each can be killed alone, unless that would be more than this. */
const MOST_PROCESSES = 64;

function withStore(scenario: Scenario, { data, redis }: UpFlags): Scenario {
  const { store } = scenario.cluster;
  if (store === 'redis' && !redis) throw new InputError('cluster.store: redis needs a server. Add --redis URL.');
  // Whoever names a data folder expects to find the objects there again.
  return data !== undefined && store === 'memory'
    ? { ...scenario, cluster: { ...scenario.cluster, store: 'disk' } }
    : scenario;
}

export async function upAction(file: string, flags: UpFlags): Promise<void> {
  const { host, port, data, redis } = flags;
  const token = sharedToken();
  requireTokenBeyondLoopback(host, token);
  const scenario = withStore(await loadServedScenario(file, flags), flags);
  const signal = interruption();
  const unlock = data === undefined ? undefined : await claimDataFolder(data, scenario);
  const launcher = new LocalLauncher({ dataFolder: data, redisUrl: redis });
  try {
    const { nodes, processes } = scenario.cluster;
    const hosts = await launcher.hosts(processes ?? Math.min(nodes, MOST_PROCESSES));
    const plan = lastingPlan(
      scenario,
      hosts.map(({ address }) => address),
      launcher.token,
    );
    await serve({ scenario, plan, host, port, token, pidOf: (node) => hosts[node % hosts.length].pid }, signal);
  } finally {
    await launcher.close();
    unlock?.();
  }
}
