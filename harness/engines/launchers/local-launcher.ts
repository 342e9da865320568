import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Cluster } from '../../../core/scenario.ts';
import type { StoreSettings } from '../../../services/stores/store.ts';
import { usableMemoryBytes } from '../../base/machine.ts';
import type { Launcher } from './launcher.ts';
import { type ChildOrder, LocalProcess } from './local-process.ts';

/** More processes than this wait for the cores, which shows as latency. Once nodes must share, one for each core is best. */
const PROCESSES_PER_CORE = 4;

export class LocalLauncher implements Launcher {
  /** Other users of this machine can reach loopback too. */
  readonly token = randomUUID();
  readonly memoryBytes = usableMemoryBytes();
  private readonly processes: LocalProcess[] = [];
  private readonly order: Omit<ChildOrder, 'host' | 'port'> & { stores: { dataFolder: string } };

  /** Without a data folder, the disk store gets a temporary one. */
  constructor(stores: StoreSettings = {}) {
    const dataFolder = resolve(stores.dataFolder ?? join(tmpdir(), `kofn-${randomUUID()}`));
    this.order = {
      token: this.token,
      stores: { ...stores, dataFolder },
      isFolderTemporary: stores.dataFolder === undefined,
    };
  }

  defaultHostCount({ nodes, store }: Pick<Cluster, 'nodes' | 'store'>): number {
    const cores = availableParallelism();
    // Nodes in memory wait for nothing but a core, and one of those is the generator's. Fewer processes wake less often.
    if (store === 'memory') return Math.min(nodes, Math.max(1, cores - 1));
    return nodes <= PROCESSES_PER_CORE * cores ? nodes : Math.max(2, cores);
  }

  async hosts(count: number): Promise<LocalProcess[]> {
    while (this.processes.length < count) this.processes.push(new LocalProcess(this.order));
    const wanted = this.processes.slice(0, count);
    await Promise.all(wanted.map((host) => host.restart()));
    return wanted;
  }

  async close(): Promise<void> {
    await Promise.all(this.processes.map((host) => host.stop()));
    if (this.order.isFolderTemporary) await rm(this.order.stores.dataFolder, { recursive: true, force: true });
  }
}
