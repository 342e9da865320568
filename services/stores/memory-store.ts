import { giveBack, share } from '../buffer-pool.ts';
import type { PieceAddress, Store, StoreSummary } from './store.ts';

interface StoredRecord {
  slot: number;
  version: number;
  record: Buffer;
}

/** From here on the page faults of a copy cost more than the room that a borrowed buffer wastes. */
const SHARED_BYTES = 2 ** 17;

function kept(record: Buffer): Buffer {
  if (record.length >= SHARED_BYTES && share(record)) return record;
  // Outside Node's slab, all of which a small piece would keep alive.
  const copy = Buffer.allocUnsafeSlow(record.length);
  copy.set(record);
  return copy;
}

/** Searches from the end, where the newest version is. */
function indexOf(entries: StoredRecord[], { slot, version }: PieceAddress): number {
  let index = entries.length - 1;
  while (index >= 0 && (entries[index].slot !== slot || entries[index].version !== version)) index--;
  return index;
}

export class MemoryStore implements Store {
  /** A node holds few pieces and versions of one key, so a list beats a second map. */
  private readonly entriesByKey = new Map<string, StoredRecord[]>();
  private label: string | undefined;

  put(address: PieceAddress, record: Buffer): void {
    const entry = { slot: address.slot, version: address.version, record: kept(record) };
    const entries = this.entriesByKey.get(address.key);
    if (entries === undefined) {
      this.entriesByKey.set(address.key, [entry]);
      return;
    }
    const index = indexOf(entries, address);
    if (index >= 0) giveBack(entries[index].record);
    entries[index < 0 ? entries.length : index] = entry;
  }

  get(address: PieceAddress): Buffer | undefined {
    const entries = this.entriesByKey.get(address.key);
    if (entries === undefined) return undefined;
    const index = indexOf(entries, address);
    if (index < 0) return undefined;
    // It may be deleted while a socket still sends it.
    share(entries[index].record);
    return entries[index].record;
  }

  delete(address: PieceAddress): void {
    const entries = this.entriesByKey.get(address.key) ?? [];
    const index = indexOf(entries, address);
    if (index >= 0) giveBack(entries.splice(index, 1)[0].record);
    if (entries.length === 0) this.entriesByKey.delete(address.key);
  }

  async list(): Promise<PieceAddress[]> {
    return [...this.entriesByKey].flatMap(([key, entries]) =>
      entries.map(({ slot, version }) => ({ key, slot, version })),
    );
  }

  async readLabel(): Promise<string | undefined> {
    return this.label;
  }

  async writeLabel(text: string): Promise<void> {
    this.label = text;
  }

  async neighbours(): Promise<StoreSummary[]> {
    return [];
  }

  async clear(): Promise<void> {
    this.label = undefined;
    this.entriesByKey.clear();
  }

  close(): Promise<void> {
    return this.clear();
  }
}
