// A node process that a local launcher forks. It lives exactly as long as the channel to its parent.
import { rmdir } from 'node:fs/promises';
import { messageOf } from '../../core/errors.ts';
import { NodeServer, type NodeServerOptions } from './node-server.ts';

export interface ChildOrder extends NodeServerOptions {
  /** The last process to leave removes the data folder, even if the parent was killed. */
  isFolderTemporary: boolean;
}

export type ChildReport = { port: number } | { error: string };

const TIDY_UP_MS = 5000;
let tidyUp = async (): Promise<void> => {};

// Ctrl-C reaches the whole process group. The parent ends its nodes once it has saved its results.
process.on('SIGINT', () => {});
process.on('disconnect', () => {
  setTimeout(() => process.exit(), TIDY_UP_MS);
  tidyUp().finally(() => process.exit());
});
process.once('message', async (order: ChildOrder) => {
  const report = (message: ChildReport): unknown => process.send?.(message, () => {});
  try {
    const server = await NodeServer.start(order);
    tidyUp = async () => {
      await server.close();
      if (order.isFolderTemporary && order.dataFolder) await rmdir(order.dataFolder).catch(() => {});
    };
    report({ port: server.port });
  } catch (error) {
    report({ error: messageOf(error) });
  }
});
