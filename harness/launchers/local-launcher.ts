import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { availableParallelism, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import type { Launcher } from './launcher.ts';
import { LocalProcess } from './local-process.ts';

export interface LocalOptions {
  /** Where the disk store keeps pieces; by default a temporary folder. */
  dataFolder?: string;
  redisUrl?: string;
}

/** More processes than this wait for the cores, which shows as latency. Once nodes must share, one for each core is best. */
const PROCESSES_PER_CORE = 4;

export class LocalLauncher implements Launcher {
  /** Other users of this machine can reach loopback too. */
  readonly token = randomUUID();
  readonly memoryBytes = totalmem();
  private readonly processes: LocalProcess[] = [];
  private readonly dataFolder: string;
  private readonly options: LocalOptions;

  constructor(options: LocalOptions = {}) {
    this.options = options;
    this.dataFolder = resolve(options.dataFolder ?? join(tmpdir(), `kofn-${randomUUID()}`));
  }

  defaultHostCount(nodes: number): number {
    const cores = availableParallelism();
    return nodes <= PROCESSES_PER_CORE * cores ? nodes : Math.max(2, cores);
  }

  async hosts(count: number): Promise<LocalProcess[]> {
    const { token, dataFolder, options } = this;
    const order = {
      token,
      dataFolder,
      redisUrl: options.redisUrl,
      isFolderTemporary: options.dataFolder === undefined,
    };
    while (this.processes.length < count) this.processes.push(new LocalProcess(order));
    const wanted = this.processes.slice(0, count);
    await Promise.all(wanted.map((host) => host.restart()));
    return wanted;
  }

  async close(): Promise<void> {
    await Promise.all(this.processes.map((host) => host.stop()));
    if (this.options.dataFolder === undefined) await rm(this.dataFolder, { recursive: true, force: true });
  }
}
