import { randomBytes } from 'node:crypto';
import { messageOf } from '../../../../core/errors.ts';
import type { RelayFeed } from '../../../../services/relay/feed-relay.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import type { Launcher } from '../launcher.ts';
import { engineMemoryBytes, findCompose, type Project } from './engine.ts';
import { Keeper } from './keeper.ts';
import { NodeContainer } from './node-container.ts';
import { freePort, whenMonitoring } from './ports.ts';
import { CONTAINER_PORTS, containerName, isGrafanaWanted, type MonitoringPorts, runConfigOf } from './run-config.ts';

type HarnessMetrics = Pick<RelayFeed, 'metricsPort' | 'metricsToken'>;

export interface ComposeOptions {
  /** Starts Prometheus and Grafana on the harness's metrics, and leaves them up. */
  monitored?: HarnessMetrics;
  /** Ends every wait for the engine, and shortens that for the project's removal. */
  signal?: AbortSignal;
  report?(message: string): void;
}

/** Each node gets a container of its own, unless that would be more than this. */
const MAX_CONTAINERS = 32;

async function pickMonitoringPorts(): Promise<MonitoringPorts> {
  const { KOFN_PROMETHEUS_PORT, KOFN_GRAFANA_PORT } = process.env;
  return {
    relay: await freePort(),
    prometheus: await freePort(Number(KOFN_PROMETHEUS_PORT) || CONTAINER_PORTS.prometheus),
    grafana: isGrafanaWanted() ? await freePort(Number(KOFN_GRAFANA_PORT) || CONTAINER_PORTS.grafana) : undefined,
  };
}

/** Node containers in a Compose project of their own, with a Redis for the redis store. */
export class ComposeLauncher implements Launcher {
  readonly token = randomBytes(24).toString('hex');
  private readonly keeper: Keeper;
  private containers: NodeContainer[] = [];
  private monitoring: MonitoringPorts | undefined;
  private farewell: string | undefined;

  static async open(options: ComposeOptions = {}): Promise<ComposeLauncher> {
    const [found, memoryBytes] = await unlessAborted(options.signal, Promise.all([findCompose(), engineMemoryBytes()]));
    const project = { name: `kofn-${randomBytes(6).toString('hex')}`, ...found };
    return new ComposeLauncher(project, memoryBytes, options);
  }

  private constructor(
    private readonly project: Project,
    readonly memoryBytes: number | undefined,
    private readonly options: ComposeOptions,
  ) {
    this.keeper = new Keeper(project, { KOFN_TOKEN: this.token }, options.signal);
  }

  defaultHostCount({ nodes }: { nodes: number }): number {
    return Math.min(nodes, MAX_CONTAINERS);
  }

  async hosts(count: number): Promise<NodeContainer[]> {
    if (count > this.containers.length) await this.grow(count);
    const wanted = this.containers.slice(0, count);
    await Promise.all(wanted.map((container) => container.whenReady()));
    return wanted;
  }

  async close(): Promise<void> {
    const { farewell } = this;
    this.farewell = undefined;
    await this.keeper
      .close()
      .catch((error) => this.options.report?.(`${messageOf(error)} That goes on in the background.`));
    if (farewell !== undefined) this.options.report?.(farewell);
  }

  private async grow(count: number): Promise<void> {
    const { project, token, keeper, options } = this;
    const isFirst = this.containers.length === 0;
    const added: NodeContainer[] = [];
    for (let index = this.containers.length; index < count; index++) {
      const service = { name: `node-${index}`, publishedPort: await freePort() };
      added.push(new NodeContainer(service, { projectName: project.name, token, keeper }));
    }
    if (options.monitored) this.monitoring ??= await pickMonitoringPorts();
    const all = [...this.containers, ...added];
    const services = all.map(({ service }) => service);
    const config = runConfigOf(project.name, services, this.monitoring);

    options.report?.(`Starting containers up to ${services.at(-1)?.name} in Compose project ${project.name}`);
    if (isFirst) await keeper.ask('compose', { args: ['build', '--force-rm', services[0].name], config });
    const names = isFirst ? [] : added.map(({ service }) => service.name);
    await keeper.ask('compose', { args: ['up', '--detach', '--no-build', ...names], config });
    if (isFirst) await added[0].whenReady('redis');
    if (isFirst && this.monitoring && options.monitored) await this.keepMonitoring(this.monitoring, options.monitored);
    this.containers = all;
  }

  private async keepMonitoring(
    { relay, prometheus, grafana }: MonitoringPorts,
    metrics: HarnessMetrics,
  ): Promise<void> {
    const { name } = this.project;
    const kept = grafana === undefined ? ['prometheus'] : ['prometheus', 'grafana'];
    await this.keeper.ask('feedRelay', { relayPort: relay, token: this.token, ...metrics });
    await whenMonitoring({ prometheus, grafana }, this.options.signal);
    await this.keeper.ask('keep', kept);
    const containers = kept.map((service) => containerName(name, service)).join(' ');
    this.farewell = [
      ...(grafana === undefined ? [] : [`Grafana is at http://127.0.0.1:${grafana}`]),
      `Prometheus is at http://127.0.0.1:${prometheus}`,
      `To stop monitoring: docker rm -fv ${containers} && docker network rm ${name}`,
    ].join('\n');
    this.options.report?.(this.farewell);
  }
}
