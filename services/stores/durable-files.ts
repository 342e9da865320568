// File operations whose effect survives a loss of power once they return.
// Each trip to Node's thread pool wakes two threads, so only the calls that can wait for the disk make one.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ensureFolder } from '../folders.ts';

/** Ends the name of a file that is still being written, or that a crash left behind. */
export const UNFINISHED_SUFFIX = '.tmp';

const [open, writev] = [promisify(fs.open), promisify(fs.writev)];

function flush(descriptor: number): Promise<void> {
  return new Promise((resolve, reject) => fs.fsync(descriptor, (error) => (error ? reject(error) : resolve())));
}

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
  const descriptor = fs.openSync(folder, 'r');
  try {
    await flush(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** `folder` is absolute. Every ancestor is flushed, as another node may have made it a moment ago. */
export async function makeFolder(folder: string): Promise<void> {
  await ensureFolder(folder);
  for (let child = folder; child !== dirname(child); child = dirname(child)) {
    // Folders that cannot be read or flushed are not ones that kofn made.
    await syncFolder(dirname(child)).catch(ignoring('EACCES', 'EPERM', 'EINVAL', 'EROFS', 'ENOTSUP'));
  }
}

/** Tries a write, since modes say nothing of a read-only mount, or to root. A full disk can still serve reads. */
export async function checkWritable(folder: string): Promise<void> {
  await ensureFolder(folder);
  const trial = join(folder, `${randomUUID()}${UNFINISHED_SUFFIX}`);
  await writeFile(trial, '').catch(ignoring('ENOSPC', 'EDQUOT'));
  await rm(trial, { force: true });
}

/** A disk that fills up takes a part, and tells why only when it is given the rest. */
async function writeAll(descriptor: number, parts: Buffer[]): Promise<void> {
  for (let left = parts; left.length > 0; ) {
    let { bytesWritten } = await writev(descriptor, left);
    left = left.flatMap((part) => {
      const rest = part.subarray(bytesWritten);
      bytesWritten -= part.length - rest.length;
      return rest.length > 0 ? [rest] : [];
    });
  }
}

/** Whether `placeFile` gave this name, which no user's file has. */
export function isDraftName(name: string): boolean {
  return name.endsWith(UNFINISHED_SUFFIX) && /\.[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\.\w+$/.test(name);
}

/** Whatever happens, the file is either as it was or complete. Each batch is written in one call. */
export async function placeFile(path: string, batches: Iterable<Buffer[]>): Promise<void> {
  const unfinished = `${path}.${randomUUID()}${UNFINISHED_SUFFIX}`;
  const descriptor = await open(unfinished, 'wx');
  try {
    try {
      for (const parts of batches) await writeAll(descriptor, parts);
      await flush(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    await rename(unfinished, path);
  } catch (error) {
    await rm(unfinished, { force: true });
    throw error;
  }
}

/** As `placeFile`, and a loss of power does not bring the old file back. */
export async function replaceFile(path: string, parts: Buffer[]): Promise<void> {
  await placeFile(path, [parts]);
  await syncFolder(dirname(path));
}
