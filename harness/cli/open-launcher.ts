import { InputError } from '../../core/errors.ts';
import type { Experiment } from '../experiment/types.ts';
import type { Launcher } from '../launchers/launcher.ts';
import { LocalLauncher } from '../launchers/local-launcher.ts';
import type { LiveFlags } from './flags.ts';

/** Refuses, before anything starts, what cannot run where the flags say. */
export async function checkLauncher({ points }: Experiment, flags: Partial<LiveFlags>): Promise<void> {
  if (flags.on === 'local' && !flags.redis && points.some(({ scenario }) => scenario.cluster.store === 'redis')) {
    throw new InputError(
      'cluster.store: redis needs a server. Add --redis redis://127.0.0.1:6379, or wherever yours is.',
    );
  }
}

export async function openLauncher(flags: Partial<LiveFlags>): Promise<Launcher> {
  return new LocalLauncher({ dataFolder: flags.data, redisUrl: flags.redis });
}
