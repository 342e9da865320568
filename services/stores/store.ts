import type { Span } from '../piece-excerpt.ts';

/** Where a process keeps pieces. It travels whole, from the command line to `openStore`. */
export interface StoreSettings {
  /** For the disk store; made if it does not exist. */
  dataFolder?: string;
  redisUrl?: string;
}

/** Names one stored record. `slot` is group × n + piece; `version` is an integer below 2^53. */
export interface PieceAddress {
  key: string;
  slot: number;
  version: number;
}

/** Memory answers at once, and a promise for each piece would cost more than the work itself. */
export type Eventually<T> = T | Promise<T>;

/** What a store has of one node. */
export interface StoreSummary {
  node: number;
  label: string | undefined;
  hasPieces: boolean;
}

/** Where one node keeps its piece records, which are opaque here. Gets and puts may overlap; a delete overlaps nothing of its key. */
export interface Store {
  /** Once it has succeeded, the caller may give `record` back to the pool. Durable on return where the store is; a failure leaves nothing behind. */
  put(address: PieceAddress, record: Buffer): Eventually<void>;
  /** The caller must not change the result, and may give it back to the pool. */
  get(address: PieceAddress): Eventually<Buffer | undefined>;
  /** Of a store that can read less than a record. Views of one borrowed buffer, which are short where the record is. */
  getSpans?(address: PieceAddress, spans: Span[]): Promise<Buffer[] | undefined>;
  /** Deleting what is absent is no error. */
  delete(address: PieceAddress): Eventually<void>;
  list(): Promise<PieceAddress[]>;
  /** Throws an OutageError if the store could not serve a read. */
  check?(): Promise<void>;
  /** A text that is kept with the records, and lost with them. */
  readLabel(): Promise<string | undefined>;
  /** Whatever happens, the label is either as it was or complete. */
  writeLabel(text: string): Promise<void>;
  /** The other nodes of this namespace in the same folder or server. One that cannot be read is left out. */
  neighbours(): Promise<StoreSummary[]>;
  /** Removes the label, every record, and whatever the store made to hold them. */
  clear(): Promise<void>;
  /** Safe to call twice. */
  close(): Promise<void>;
}

/** One line that differs for any two addresses: JSON escapes line breaks, NUL and lone surrogates. */
export function addressText({ key, slot, version }: PieceAddress): string {
  return JSON.stringify([key, slot, version]);
}

/** Undefined for text that `addressText` did not make. */
export function parsePieceAddress(text: string): PieceAddress | undefined {
  try {
    const [key, slot, version] = JSON.parse(text);
    const isAddress = typeof key === 'string' && Number.isSafeInteger(slot) && Number.isSafeInteger(version);
    return isAddress ? { key, slot, version } : undefined;
  } catch {
    return undefined;
  }
}
