import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ignoring, makeFolder, replaceFile } from '../stores/durable-files.ts';

/** A `kofn node` process, as it lists itself. */
export interface Member {
  /** Follows the data, wherever that moves. */
  id: string;
  address: string;
}

/** Digits count as numbers, so that host 9 comes before host 10. */
export const compareText = new Intl.Collator('en', { numeric: true }).compare;

/** A process without a data folder has nothing to take elsewhere, and is known by its address. */
export async function memberAt(address: string, dataFolder: string | undefined): Promise<Member> {
  if (dataFolder === undefined) return { id: address, address };
  const path = join(dataFolder, 'host-id');
  const stored = await readFile(path, 'utf8').catch(ignoring('ENOENT'));
  if (stored !== undefined) return { id: stored.trim(), address };
  const id = randomUUID();
  await makeFolder(resolve(dataFolder));
  await replaceFile(path, [Buffer.from(`${id}\n`)]);
  return { id, address };
}
