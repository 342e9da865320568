// File operations whose effect survives a loss of power once they return.
import { randomUUID } from 'node:crypto';
import { mkdir, open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Ends the name of a file that is still being written, or that a crash left behind. */
export const UNFINISHED_SUFFIX = '.tmp';

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException).code ?? '');
}

/** A handler for `catch` that lets the errors with these codes pass as undefined. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error;
  };
}

export async function syncFolder(folder: string): Promise<void> {
  // Windows has no way to flush a folder.
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** `folder` is absolute. Every ancestor is flushed, as another node may have made it a moment ago. */
export async function makeFolder(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  for (let child = folder; child !== dirname(child); child = dirname(child)) {
    // Folders that cannot be read or flushed are not ones that kofn made.
    await syncFolder(dirname(child)).catch(ignoring('EACCES', 'EPERM', 'EINVAL', 'EROFS', 'ENOTSUP'));
  }
}

/** Whatever happens, the file is either as it was or complete. */
export async function replaceFile(path: string, parts: Buffer[]): Promise<void> {
  const unfinished = `${path}.${randomUUID()}${UNFINISHED_SUFFIX}`;
  const handle = await open(unfinished, 'wx');
  try {
    try {
      await writeFile(handle, parts);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(unfinished, path);
  } catch (error) {
    await rm(unfinished, { force: true });
    throw error;
  }
  await syncFolder(dirname(path));
}
