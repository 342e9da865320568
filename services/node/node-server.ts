import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { formatAddress, requireTokenBeyondLoopback } from '../access.ts';
import { compileSooner, keepFreedMemory } from '../runtime-tuning.ts';
import type { Hello } from '../wire/protocol.ts';
import { type ClusterRegistry, Connection } from './connection.ts';
import { HostedCluster, type HostResources } from './hosted-cluster.ts';

export interface NodeServerOptions extends HostResources {
  host: string;
  /** 0 picks a free one. */
  port: number;
}

/** A temporary cluster whose harness has died is thrown away after this long. */
const ABANDONED_MS = 10 * 60_000;

/** A node process. It knows no experiment: each coordinator's hello says which nodes to host, and how. */
export class NodeServer implements ClusterRegistry {
  readonly token: string | undefined;
  readonly clusters = new Map<string, HostedCluster>();
  private readonly sockets = new Set<Socket>();
  private readonly abandonTimers = new Map<HostedCluster, NodeJS.Timeout>();
  private readonly server = createServer(
    { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 },
    (socket) => {
      this.sockets.add(socket);
      socket.on('close', () => this.sockets.delete(socket));
      new Connection(socket, this);
    },
  );

  private constructor(private readonly options: NodeServerOptions) {
    this.token = options.token;
    this.server.maxConnections = LIMITS.connections;
  }

  static async start(options: NodeServerOptions): Promise<NodeServer> {
    requireTokenBeyondLoopback(options.host, options.token);
    compileSooner();
    keepFreedMemory();
    const node = new NodeServer(options);
    await once(node.server.listen(options.port, options.host), 'listening');
    return node;
  }

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  get address(): string {
    return formatAddress(this.options.host, this.port);
  }

  join({ setup }: Hello): HostedCluster {
    const cluster = this.clusters.get(setup.namespace) ?? new HostedCluster(setup, this.options);
    // A cluster whose stores never opened binds nobody.
    if (cluster.nodes.size === 0 && cluster.connections.size === 0) cluster.setup = setup;
    cluster.update(setup);
    this.clusters.set(setup.namespace, cluster);
    this.keep(cluster);
    return cluster;
  }

  left(cluster: HostedCluster): void {
    cluster.closeUnused();
    const isAbandoned = cluster.connections.size === 0 && this.clusters.get(cluster.setup.namespace) === cluster;
    if (!isAbandoned || !cluster.setup.isTemporary) return;
    this.keep(cluster);
    // Nobody is left to hear of a failure to tidy up.
    this.abandonTimers.set(cluster, setTimeout(() => this.drop(cluster, null).catch(() => {}), ABANDONED_MS).unref());
  }

  async drop(cluster: HostedCluster, except: object | null): Promise<void> {
    if (!cluster.setup.isTemporary) throw new RunError('only a temporary cluster can be dropped.');
    this.keep(cluster);
    this.clusters.delete(cluster.setup.namespace);
    await cluster.close(except);
  }

  /** Safe to call twice. */
  async close(): Promise<void> {
    const clusters = [...this.clusters.values()];
    this.clusters.clear();
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
    await Promise.allSettled(clusters.map((cluster) => cluster.close(null)));
  }

  private keep(cluster: HostedCluster): void {
    clearTimeout(this.abandonTimers.get(cluster));
    this.abandonTimers.delete(cluster);
  }
}
