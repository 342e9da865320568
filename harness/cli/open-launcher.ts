import { prepareCoding } from '../../core/codes/coding.ts';
import { InputError } from '../../core/errors.ts';
import { generatorsOf, waitsForReplies } from '../../core/scenario-facts.ts';
import { sizesOf } from '../../core/sizes.ts';
import { findCompose } from '../engines/launchers/compose/engine.ts';
import { HostsLauncher } from '../engines/launchers/hosts-launcher.ts';
import { checkFaultsInReach, checkLocalFaults, type Launcher } from '../engines/launchers/launcher.ts';
import { LocalLauncher } from '../engines/launchers/local-launcher.ts';
import type { Experiment } from '../input/experiment/types.ts';
import { type ResourceFlags, sharedToken, storeSettingsOf } from './flags.ts';
import { interruption, tell } from './process.ts';

/** Whether this command sets each point up and merges its requests, and workers only send them. */
export function leadsWorkers({ points }: Experiment, { on, queue }: ResourceFlags): boolean {
  const isShared = points.some(({ scenario }) => generatorsOf(scenario) > 1);
  return queue !== undefined && (on === 's3' || (on === 'hosts' && isShared));
}

function hostsLauncher({ hosts, redis, queue }: ResourceFlags): HostsLauncher {
  return new HostsLauncher({ hosts, redis: redis ?? queue, token: sharedToken() });
}

function checkFlags({ on, hosts, keepMonitoring, metricsPort, data, redis, queue }: ResourceFlags): void {
  // A variable that is set for other commands is no mistake.
  const isRedisTyped = redis !== undefined && redis !== process.env.KOFN_REDIS_URL;
  const rules: [isBroken: unknown, message: string][] = [
    [
      on === 's3' && (data !== undefined || isRedisTyped),
      "--data and --redis are for kofn's own nodes, not for --on s3.",
    ],
    [hosts !== undefined && on !== 'hosts', '--hosts needs --on hosts.'],
    [keepMonitoring && on !== 'compose', '--keep-monitoring needs --on compose.'],
    [keepMonitoring && metricsPort === 0, '--keep-monitoring needs a --metrics-port other than 0.'],
    [keepMonitoring && queue, '--keep-monitoring shows runs on this machine, so it does not go with --queue.'],
    [data !== undefined && on === 'compose', '--data does not go with --on compose: each container has a volume.'],
    [data !== undefined && on === 'hosts', '--data does not go with --on hosts: give it to each `kofn node`.'],
    [isRedisTyped && on === 'compose', '--redis does not go with --on compose, which starts a Redis of its own.'],
  ];
  const broken = rules.find(([isBroken]) => isBroken);
  if (broken !== undefined) throw new InputError(broken[1]);
}

/** Refuses, before anything starts, what cannot run where the flags say. */
export async function checkLauncher(experiment: Experiment, flags: ResourceFlags): Promise<void> {
  const scenarios = experiment.points.map(({ scenario }) => scenario);
  checkFlags(flags);
  if (flags.on === 'hosts') for (const { faults } of scenarios) checkFaultsInReach(faults, () => false);
  const isLeading = leadsWorkers(experiment, flags);
  const paced = scenarios.find(waitsForReplies);
  if (isLeading && paced !== undefined) {
    const key = paced.writes?.clients === undefined ? 'reads.arrivals' : 'writes.arrivals';
    throw new InputError(`${key}: workers that generate need a rate or a trace. Give one, or leave out --queue.`);
  }
  // A worker opens the launcher, on a machine that may have what this one lacks.
  if (flags.queue !== undefined && !isLeading) return;
  if (flags.on === 'local') for (const { faults } of scenarios) checkLocalFaults(faults);
  if (flags.on !== undefined && flags.on !== 's3')
    for (const { storage } of scenarios) sizesOf(storage).forEach(prepareCoding);
  if (flags.on === 'compose') await findCompose();
  if (flags.on === 'hosts') {
    if (isLeading && flags.hosts === undefined)
      tell('With several generators this command sets the nodes up. Without --hosts, it looks for them in Redis.');
    await hostsLauncher(flags).check(scenarios);
  }
  if (flags.on === 'local' && !flags.redis && scenarios.some(({ cluster }) => cluster.store === 'redis')) {
    throw new InputError(
      'cluster.store: redis needs a server. Add --redis redis://127.0.0.1:6379, or wherever yours is.',
    );
  }
}

export async function openLauncher(flags: ResourceFlags): Promise<Launcher> {
  if (flags.on === 'hosts') return hostsLauncher(flags);
  if (flags.on !== 'compose') return new LocalLauncher(storeSettingsOf(flags));
  const { ComposeLauncher } = await import('../engines/launchers/compose/compose-launcher.ts');
  const { keepMonitoring, metricsPort } = flags;
  const monitored = keepMonitoring && metricsPort ? { metricsPort, metricsToken: sharedToken() } : undefined;
  return ComposeLauncher.open({ monitored, signal: interruption(), report: tell });
}
