import { RunError } from '../../core/errors.ts';
import type { StoreKind } from '../../core/scenario.ts';
import { DiskStore } from './disk-store.ts';
import { MemoryStore } from './memory-store.ts';
import type { Store } from './store.ts';

export interface StoreOptions {
  /** For the disk store; made if it does not exist. */
  folder?: string;
  redisUrl?: string;
  /** Any text. Stores of different namespaces or nodes share nothing. */
  namespace: string;
  node: number;
}

export async function openStore(kind: StoreKind, { folder, redisUrl, namespace, node }: StoreOptions): Promise<Store> {
  if (!Number.isSafeInteger(node) || node < 0) throw new RunError(`A node is numbered from 0 up, not ${node}.`);
  switch (kind) {
    case 'memory':
      return new MemoryStore();
    case 'disk':
      if (!folder) throw new RunError('The disk store needs a data folder, and none was given.');
      return DiskStore.open(folder, namespace, node);
    case 'redis': {
      if (!redisUrl) throw new RunError('The Redis store needs a Redis URL, and none was given.');
      const { RedisStore } = await import('./redis-store.ts');
      return RedisStore.open(redisUrl, namespace, node);
    }
  }
}
