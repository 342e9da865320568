import { type ChildProcess, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import { messageOf, RunError } from '../../../core/errors.ts';
import type { NodeServerOptions } from '../../../services/node/node-server.ts';
import { waitFor } from '../../../services/waiting.ts';
import { packagePath } from '../../base/package-paths.ts';
import type { HostControl, NodeHost } from './launcher.ts';

/** Hundreds may be starting at once. */
const START_SECONDS = 120;
const STOP_SECONDS = 6;
/** In place of Node's four, for nodes that serve several tasks at once. */
const DISK_THREADS = 64;

/** A node process on loopback. It exits by itself when this process ends, however that happens. */
export class LocalProcess implements NodeHost, HostControl {
  readonly control = this;
  private readonly order: ChildOrder;
  private child: ChildProcess | null = null;
  private waker: ChildProcess | null = null;

  constructor(order: Omit<ChildOrder, 'host' | 'port'>) {
    this.order = { ...order, host: '127.0.0.1', port: 0 };
  }

  get address(): string {
    return `${this.order.host}:${this.order.port}`;
  }

  get peerAddress(): string {
    return this.address;
  }

  /** Undefined while it is not running. */
  get pid(): number | undefined {
    return this.child?.pid;
  }

  async restart(): Promise<void> {
    if (this.child !== null) return;
    // The order goes over the channel, so that no token or password shows in the process list.
    const child = fork(packagePath('dist', 'node-process.js'), {
      // V8 would take a lightly loaded node for idle, and stop it to shrink its heap.
      execArgv: ['--no-memory-reducer'],
      env: { UV_THREADPOOL_SIZE: `${DISK_THREADS}`, ...process.env },
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.child = child;
    const reporting = new Promise<ChildReport>((resolve) => {
      child.once('message', resolve);
      child.on('error', (error) => resolve({ error: messageOf(error) }));
      child.once('exit', (code, signal) => {
        if (this.child === child) this.child = null;
        resolve({ error: `it ended with ${signal ?? `code ${code}`}` });
      });
      // Without descriptors to spare there is no channel, and an error follows.
      child.send?.(this.order);
    });
    const wait = { what: `process ${child.pid}`, seconds: START_SECONDS };
    const silence = { error: `it said nothing for ${START_SECONDS} s` };
    const report = await waitFor(wait, () => reporting).catch(() => silence);
    if ('error' in report) {
      await this.kill();
      throw new RunError(`A node process did not start: ${report.error}.`);
    }
    this.order.port = report.port;
  }

  async kill(): Promise<void> {
    const { child } = this;
    if (child?.kill('SIGKILL')) await exitOf(child);
    this.child = null;
  }

  async pause(): Promise<void> {
    if (this.child === null) return;
    this.child.kill('SIGSTOP');
    // A stopped process cannot see its parent die. This shell can, by the end of its input, and wakes it to exit.
    this.waker = spawn('sh', ['-c', 'trap "" INT; read -r line; kill -CONT "$0"', `${this.child.pid}`], {
      stdio: ['pipe', 'ignore', 'ignore'],
    }).on('error', () => {});
  }

  async resume(): Promise<void> {
    if (this.waker === null) return;
    this.child?.kill('SIGCONT');
    this.waker.kill('SIGKILL');
    this.waker = null;
  }

  async stop(): Promise<void> {
    await this.resume();
    const { child } = this;
    if (child === null) return;
    // Somebody else may have stopped it.
    if (process.platform !== 'win32') child.kill('SIGCONT');
    if (child.connected) child.disconnect();
    // One that hangs in the kernel, as on a dead disk, outlasts even SIGKILL, and must not keep this process alive.
    await exitOf(child)
      .catch(() => this.kill())
      .catch(() => child.unref());
  }
}

async function exitOf(child: ChildProcess): Promise<void> {
  await waitFor({ what: `node process ${child.pid} to end`, seconds: STOP_SECONDS }, () => once(child, 'exit'));
}

export interface ChildOrder extends NodeServerOptions {
  /** The last process to leave removes the data folder, even if the parent was killed. */
  isFolderTemporary: boolean;
}

export type ChildReport = { port: number } | { error: string };
