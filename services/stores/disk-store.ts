// One file for each record, in FOLDER/NAMESPACE/node-N/v1/. docs/formats.md gives the layout.
import { createHash } from 'node:crypto';
import { closeSync, fstatSync, open as openFile, read } from 'node:fs';
import { access, constants, open, opendir, readdir, readFile, rm, rmdir, unlink } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, OutageError, RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { sumOf } from '../../core/sums.ts';
import { borrow } from '../buffer-pool.ts';
import type { Span } from '../piece-excerpt.ts';
import { hasCode, ignoring, makeFolder, replaceFile, syncFolder, UNFINISHED_SUFFIX } from './durable-files.ts';
import { addressText, type PieceAddress, parsePieceAddress, type Store, type StoreSummary } from './store.ts';

const FORMAT = 1;
const PIECE_SUFFIX = '.piece';
/** Among the pieces, so that no folder can be removed with them and leave it. */
const LABEL_FILE = 'label.json';
/** JSON spends up to six bytes on one byte of a key. */
const ADDRESS_LINE_BYTES = 6 * LIMITS.keyBytes + 64;

function digest(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('hex');
}

/** The start is for people; the digest keeps namespaces apart, even where the file system ignores case. */
function namespaceFolderName(namespace: string): string {
  const readable = namespace.replace(/[^A-Za-z0-9-]/g, '_').slice(0, 40);
  return `${readable}_${digest(JSON.stringify(namespace)).slice(0, 32)}`;
}

function addressLine(address: PieceAddress): Buffer {
  return Buffer.from(`${addressText(address)}\n`);
}

function fileName(line: Buffer): string {
  return digest(line) + PIECE_SUFFIX;
}

/** An unreadable file is a lost piece. A process that is short of resources has lost nothing, and must say so. */
function asLost(error: unknown): undefined {
  if (hasCode(error, 'EMFILE', 'ENFILE', 'ENOMEM', 'ERR_MEMORY_ALLOCATION_FAILED')) throw error;
}

const [openDescriptor, readDescriptor] = [promisify(openFile), promisify(read)];

/** Gives as much of `room` as the file could fill. */
async function readInto(room: Buffer, descriptor: number, position: number): Promise<Buffer> {
  let bytes = 0;
  while (bytes < room.length) {
    const { bytesRead } = await readDescriptor(descriptor, room, bytes, room.length - bytes, position + bytes);
    if (bytesRead === 0) break;
    bytes += bytesRead;
  }
  return room.subarray(0, bytes);
}

/** Waits for the thread pool twice, where `readFile` waits four times, and again for each half MiB. */
async function readWhole(path: string): Promise<Buffer> {
  const descriptor = await openDescriptor(path, 'r');
  try {
    // Opening brought the inode into memory, so this does not block.
    return await readInto(borrow(Math.min(LIMITS.frameBytes, fstatSync(descriptor).size)), descriptor, 0);
  } finally {
    closeSync(descriptor);
  }
}

/** The spans count from `originBytes`. */
async function readSpans(path: string, originBytes: number, spans: Span[]): Promise<Buffer[]> {
  const descriptor = await openDescriptor(path, 'r');
  try {
    let room = borrow(sumOf(spans.map(({ start, end }) => end - start)));
    const parts: Buffer[] = [];
    for (const { start, end } of spans) {
      parts.push(await readInto(room.subarray(0, end - start), descriptor, originBytes + start));
      room = room.subarray(end - start);
    }
    return parts;
  } finally {
    closeSync(descriptor);
  }
}

async function readAddressLine(path: string): Promise<Buffer> {
  const handle = await open(path, 'r');
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(ADDRESS_LINE_BYTES), 0, ADDRESS_LINE_BYTES, 0);
    return buffer.subarray(0, buffer.subarray(0, bytesRead).indexOf('\n') + 1);
  } finally {
    await handle.close();
  }
}

export class DiskStore implements Store {
  private readonly pieceFolder: string;

  static async open(folder: string, namespace: string, node: number): Promise<DiskStore> {
    const store = new DiskStore(resolve(folder, namespaceFolderName(namespace), `node-${node}`));
    await store.attempt('open', () => store.prepare());
    return store;
  }

  private constructor(private readonly nodeFolder: string) {
    this.pieceFolder = join(nodeFolder, `v${FORMAT}`);
  }

  put(address: PieceAddress, record: Buffer): Promise<void> {
    return this.attempt('write to', async () => {
      const line = addressLine(address);
      if (line.length > ADDRESS_LINE_BYTES) throw new Error(`a key has at most ${LIMITS.keyBytes} bytes`);
      await this.write(this.pathOf(line), [line, record]);
    });
  }

  get(address: PieceAddress): Promise<Buffer | undefined> {
    return this.attempt('read from', async () => {
      const line = addressLine(address);
      const file = await readWhole(this.pathOf(line)).catch(asLost);
      return file?.subarray(0, line.length).equals(line) ? file.subarray(line.length) : undefined;
    });
  }

  getSpans(address: PieceAddress, spans: Span[]): Promise<Buffer[] | undefined> {
    return this.attempt('read from', () => {
      const line = addressLine(address);
      return readSpans(this.pathOf(line), line.length, spans).catch(asLost);
    });
  }

  delete(address: PieceAddress): Promise<void> {
    return this.attempt('delete from', () =>
      unlink(this.pathOf(addressLine(address))).then(() => syncFolder(this.pieceFolder), ignoring('ENOENT')),
    );
  }

  list(): Promise<PieceAddress[]> {
    return this.attempt('list', async () => {
      const addresses: PieceAddress[] = [];
      for (const name of await this.namesEndingIn(PIECE_SUFFIX)) {
        const line = await readAddressLine(join(this.pieceFolder, name)).catch(asLost);
        const address = line && fileName(line) === name && parsePieceAddress(line.toString());
        if (address) addresses.push(address);
      }
      return addresses;
    });
  }

  readLabel(): Promise<string | undefined> {
    return this.attempt('read from', () => readFile(join(this.pieceFolder, LABEL_FILE), 'utf8').catch(asLost));
  }

  writeLabel(text: string): Promise<void> {
    return this.attempt('write to', () => this.write(join(this.pieceFolder, LABEL_FILE), [Buffer.from(text)]));
  }

  neighbours(): Promise<StoreSummary[]> {
    return this.attempt('list', async () => {
      const namespaceFolder = dirname(this.nodeFolder);
      const summaries: StoreSummary[] = [];
      for (const name of (await readdir(namespaceFolder).catch(ignoring('ENOENT'))) ?? []) {
        const other = new DiskStore(join(namespaceFolder, name));
        if (!/^node-\d+$/.test(name) || other.nodeFolder === this.nodeFolder) continue;
        const hasPieces = await other.hasPieces().catch(asLost);
        if (hasPieces === undefined) continue;
        summaries.push({ node: Number(name.slice('node-'.length)), label: await other.readLabel(), hasPieces });
      }
      return summaries;
    });
  }

  check(): Promise<void> {
    return this.attempt('use', () => access(`${this.pieceFolder}/.`, constants.R_OK));
  }

  clear(): Promise<void> {
    return this.attempt('clear', async () => {
      const namespaceFolder = dirname(this.nodeFolder);
      await rm(this.nodeFolder, { recursive: true, force: true });
      await syncFolder(namespaceFolder).catch(ignoring('ENOENT'));
      await rmdir(namespaceFolder).catch(ignoring('ENOENT', 'ENOTEMPTY', 'EEXIST'));
    });
  }

  /** No file stays open between operations. A store that was opened in error, and never used, leaves no folder. */
  async close(): Promise<void> {
    for (const folder of [this.pieceFolder, this.nodeFolder]) await rmdir(folder).catch(() => {});
  }

  private async prepare(): Promise<void> {
    for (const name of (await readdir(this.nodeFolder).catch(ignoring('ENOENT'))) ?? []) {
      const format = Number(/^v(\d+)$/.exec(name)?.[1]);
      if (format > FORMAT) {
        throw new Error(`it has disk format ${format}, and this kofn reads format ${FORMAT}. Use a newer kofn.`);
      }
    }
    await makeFolder(this.pieceFolder);
    for (const name of await this.namesEndingIn(UNFINISHED_SUFFIX)) {
      await unlink(join(this.pieceFolder, name)).catch(asLost);
    }
    // A killed process may have renamed a file and not flushed the folder, and from now on that piece counts as held.
    await syncFolder(this.pieceFolder);
  }

  private async write(path: string, parts: Buffer[]): Promise<void> {
    await replaceFile(path, parts).catch(async (error) => {
      // clear() takes the folder away too.
      if (!hasCode(error, 'ENOENT')) throw error;
      await makeFolder(this.pieceFolder);
      await replaceFile(path, parts);
    });
  }

  private async hasPieces(): Promise<boolean> {
    for await (const { name } of await opendir(this.pieceFolder)) if (name.endsWith(PIECE_SUFFIX)) return true;
    return false;
  }

  private pathOf(line: Buffer): string {
    return join(this.pieceFolder, fileName(line));
  }

  private async namesEndingIn(suffix: string): Promise<string[]> {
    const names = await readdir(this.pieceFolder).catch(ignoring('ENOENT'));
    return names?.filter((name) => name.endsWith(suffix)) ?? [];
  }

  private async attempt<T>(verb: string, work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (cause) {
      const reason = hasCode(cause, 'ENOSPC', 'EDQUOT') ? 'the disk is full' : messageOf(cause);
      const Failure = (cause as NodeJS.ErrnoException).syscall === undefined ? RunError : OutageError;
      throw new Failure(`Cannot ${verb} the disk store in ${this.nodeFolder}: ${reason}`, { cause });
    }
  }
}
