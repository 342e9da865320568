// Files that are whole or absent, whatever ends their writing. An error names the file that was asked for.
import { open, readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ensureFolder } from '../../services/folders.ts';
import { ignoring, isDraftName, placeFile } from '../../services/stores/durable-files.ts';

function naming(path: string, error: unknown): unknown {
  return error instanceof Error && 'syscall' in error ? Object.assign(error, { path }) : error;
}

function* batchesOf(texts: Iterable<string>): Iterable<Buffer[]> {
  for (const text of texts) yield [Buffer.from(text)];
}

/** Replaces the file in one step, and makes its folder. A long text may come in chunks. */
export async function writeWhole(path: string, text: string | Iterable<string>): Promise<void> {
  await ensureFolder(dirname(path));
  await placeFile(path, batchesOf(typeof text === 'string' ? [text] : text)).catch((error) => {
    throw naming(path, error);
  });
}

/** As `writeWhole`, but fails with EEXIST where the name is taken. */
export async function createWhole(path: string, text: string): Promise<void> {
  await ensureFolder(dirname(path));
  await (await open(path, 'wx')).close();
  await writeWhole(path, text).catch(async (error) => {
    await rm(path, { force: true });
    throw error;
  });
}

/** Removes what a killed process was still writing. No other process may be writing in the folder. */
export async function removeDrafts(folder: string, { recursive = false } = {}): Promise<void> {
  const names = (await readdir(folder, { recursive }).catch(ignoring('ENOENT', 'ENOTDIR'))) ?? [];
  for (const name of names.filter(isDraftName)) await rm(join(folder, name), { force: true });
}
