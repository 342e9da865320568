export interface HeldPiece {
  slot: number;
  version: number;
}

interface Entry {
  /** Versions below this are superseded, and no read wants them. */
  floor: number;
  pieces: HeldPiece[];
}

/**
 * Which versions of which pieces one node holds. A write adds a version beside the old one and never replaces it;
 * only a coordinator's `release` drops the old one. That is why a failed overwrite loses nothing.
 */
export class PieceLedger<Key> {
  private readonly entries = new Map<Key, Entry>();

  /** A read gets the version that it asks for or nothing, so pieces of two writes can never meet. */
  find(key: Key, slot: number, version: number): HeldPiece | undefined {
    for (const piece of this.piecesOf(key)) if (piece.slot === slot && piece.version === version) return piece;
    return undefined;
  }

  piecesOf(key: Key): readonly HeldPiece[] {
    return this.entries.get(key)?.pieces ?? [];
  }

  /** The newest version that this node has heard of; 0 for none. */
  newestOf(key: Key): number {
    const entry = this.entries.get(key);
    if (entry === undefined) return 0;
    let newest = entry.floor;
    for (const piece of entry.pieces) newest = Math.max(newest, piece.version);
    return newest;
  }

  /** A version that is known to have been acknowledged; 0 for none. */
  floorOf(key: Key): number {
    return this.entries.get(key)?.floor ?? 0;
  }

  /** A late write of a superseded version is acknowledged, but need not be stored. */
  isSuperseded(key: Key, version: number): boolean {
    return version < this.floorOf(key);
  }

  add(key: Key, slot: number, version: number): void {
    const entry = this.entryOf(key);
    entry.pieces = entry.pieces.filter((piece) => piece.slot !== slot || piece.version !== version);
    entry.pieces.push({ slot, version });
  }

  /** Drops what is older than `version`, and returns it. */
  release(key: Key, version: number): HeldPiece[] {
    const entry = this.entryOf(key);
    entry.floor = Math.max(entry.floor, version);
    return this.drop(key, (piece) => piece.version < version);
  }

  /** Drops the pieces of a write that failed, and returns them. */
  abort(key: Key, version: number): HeldPiece[] {
    return this.drop(key, (piece) => piece.version === version);
  }

  /** Drops all that is known of an object, and returns its pieces. */
  forget(key: Key): HeldPiece[] {
    const pieces = [...this.piecesOf(key)];
    this.entries.delete(key);
    return pieces;
  }

  keys(): Iterable<Key> {
    return this.entries.keys();
  }

  private entryOf(key: Key): Entry {
    let entry = this.entries.get(key);
    if (entry === undefined) {
      entry = { floor: 0, pieces: [] };
      this.entries.set(key, entry);
    }
    return entry;
  }

  private drop(key: Key, isDropped: (piece: HeldPiece) => boolean): HeldPiece[] {
    const entry = this.entries.get(key);
    if (entry === undefined) return [];
    const dropped = entry.pieces.filter(isDropped);
    entry.pieces = entry.pieces.filter((piece) => !isDropped(piece));
    if (entry.pieces.length === 0 && entry.floor === 0) this.entries.delete(key);
    return dropped;
  }
}
