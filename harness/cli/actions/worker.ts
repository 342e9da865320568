import { availableParallelism } from 'node:os';
import { InputError } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { checkLocalFaults, type Launcher } from '../../engines/launchers/launcher.ts';
import type { Place } from '../../result/schema.ts';
import { runWorker } from '../../studies/workers/worker.ts';
import { sharedToken } from '../flags.ts';
import { openLauncher } from '../open-launcher.ts';
import { interruption, tell } from '../process.ts';

interface WorkerFlags {
  redis: string;
  threads?: number;
  data?: string;
  storeRedis?: string;
  hosts?: string;
}

function launcherFor(on: Place, { cluster, faults }: Scenario, flags: WorkerFlags): Promise<Launcher> {
  // One worker serves many sweeps, and only a sweep can say which store its figures are of.
  const flagsByStore = { disk: flags.data && '--data', redis: flags.storeRedis && '--store-redis' };
  for (const [store, flag] of Object.entries(flagsByStore)) {
    if (flag && (on !== 'local' || cluster.store !== store))
      tell(
        `${flag} needs cluster.store: ${store} and --on local. This point measures the ${cluster.store} store, --on ${on}.`,
      );
  }
  if (on === 'hosts') return openLauncher({ on, hosts: flags.hosts, redis: flags.redis });
  if (on === 'compose') return openLauncher({ on });
  checkLocalFaults(faults);
  // The queue's server is no default: every worker would load it at once.
  if (cluster.store === 'redis' && flags.storeRedis === undefined) {
    throw new InputError('cluster.store: redis needs a server. Start this worker with --store-redis URL.');
  }
  return openLauncher({ on, data: flags.data, redis: flags.storeRedis });
}

export function workerAction(flags: WorkerFlags): Promise<void> {
  return runWorker({
    url: flags.redis,
    keys: { token: sharedToken(), env: { ...process.env } },
    threads: flags.threads ?? availableParallelism(),
    openLauncher: (on, scenario) => launcherFor(on, scenario, flags),
    signal: interruption(),
    report: tell,
  });
}
