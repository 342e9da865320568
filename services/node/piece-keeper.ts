import type { Extent } from '../../core/codes/byte-range.ts';
import type { CodeShape } from '../../core/codes/codes.ts';
import { messageOf } from '../../core/errors.ts';
import { type HeldPiece, PieceLedger } from '../../core/node/piece-ledger.ts';
import { type Label, parseLabel } from '../label.ts';
import { NO_BYTES } from '../parts.ts';
import { isForeign, isIntact, restamp } from '../piece-record.ts';
import type { Eventually, PieceAddress, Store } from '../stores/store.ts';
import { DOUBT_SLOT, type Holding, type PieceReply } from '../wire/protocol.ts';
import { ExtentReader } from './extent-reader.ts';
import { NodeLabel } from './node-label.ts';
import { type Company, Turns } from './turns.ts';

export type StoreResult = Pick<PieceReply, 'status' | 'data'>;

const STORED: StoreResult = { status: 'ok', data: NO_BYTES };
const MISSING: StoreResult = { status: 'missing', data: NO_BYTES };

function found(record: Buffer | undefined): StoreResult {
  // The ledger knows of this piece, so a store that cannot produce it has damaged it.
  return record === undefined ? { status: 'corrupt', data: NO_BYTES } : { status: 'ok', data: record };
}

/** One node's store and its ledger, kept in step. */
export class PieceKeeper {
  readonly ledger = new PieceLedger<string>();
  readonly label: NodeLabel;
  /** Whether parts of pieces will be read, so that each write should prepare for that. */
  expectsExtents = false;
  private readonly extents: ExtentReader;
  private readonly turns = new Turns();
  private lastFailure: string | null = null;

  private readonly failure = (error: unknown): StoreResult => {
    this.lastFailure = messageOf(error);
    return { status: 'error', data: Buffer.from(this.lastFailure) };
  };

  private constructor(
    private readonly store: Store,
    private readonly concurrency: number,
  ) {
    this.label = new NodeLabel(store);
    this.extents = new ExtentReader(store);
  }

  static async of(store: Store, concurrency = 1, earlierLabel: Label | null = null): Promise<PieceKeeper> {
    const keeper = new PieceKeeper(store, concurrency);
    for (const { key, slot, version } of await store.list()) keeper.ledger.add(key, slot, version);
    await keeper.label.open(keeper.hasPieces, earlierLabel);
    return keeper;
  }

  get hasPieces(): boolean {
    for (const key of this.ledger.keys()) if (this.ledger.piecesOf(key).length > 0) return true;
    return false;
  }

  async neighbours(): Promise<Holding[]> {
    return (await this.store.neighbours()).map((summary) => ({
      ...summary,
      label: parseLabel(summary.label)?.label ?? null,
    }));
  }

  noteDoubt(key: string, version: number): Eventually<StoreResult> {
    return this.inTurn(key, 'alone', () => {
      const isMoot = this.ledger.isSuperseded(key, version) || this.ledger.find(key, DOUBT_SLOT, version);
      return isMoot ? STORED : this.put({ key, slot: DOUBT_SLOT, version }, NO_BYTES);
    });
  }

  /** Reads the object's pieces, and leaves out those that no read could use. */
  async soundPiecesOf(key: string): Promise<HeldPiece[]> {
    const sound: HeldPiece[] = [];
    for (const piece of this.ledger.piecesOf(key)) {
      const { data } = await this.read({ key, ...piece });
      if (piece.slot === DOUBT_SLOT || (isIntact(data) && this.shapeRefusing(data) === null)) sound.push(piece);
    }
    return sound;
  }

  /** With an `extent`, gives an excerpt in place of the record. */
  read({ key, slot, version }: PieceAddress, extent?: Extent): Eventually<StoreResult> {
    return this.inTurn(key, 'shared', () => {
      const piece = this.ledger.find(key, slot, version);
      if (piece === undefined) return MISSING;
      const address = { key, slot, version };
      if (extent !== undefined) {
        const excerpt = this.extents.read(address, piece, extent);
        return excerpt instanceof Promise ? excerpt.then(found) : found(excerpt);
      }
      const record = this.store.get(address);
      return record instanceof Promise
        ? record.then((stored) => this.mended(address, stored))
        : this.mended(address, record);
    });
  }

  write({ key, slot, version }: PieceAddress, record: Buffer): Eventually<StoreResult> {
    return this.inTurn(key, 'shared', () => {
      if (!isIntact(record)) return { status: 'corrupt', data: Buffer.from('the piece arrived damaged') };
      const shape = this.shapeRefusing(record);
      if (shape !== null)
        return this.failure(`this node holds pieces of the (${shape.n},${shape.k}) ${shape.code} code`);
      if (this.ledger.isSuperseded(key, version)) return STORED;
      return this.put({ key, slot, version }, record);
    });
  }

  release(key: string, version: number): void {
    this.inTurn(key, 'alone', () => this.drop(key, this.ledger.release(key, version)));
  }

  abort(key: string, version: number): void {
    this.inTurn(key, 'alone', () => this.drop(key, this.ledger.abort(key, version)));
  }

  /** Flips a stored bit in each of the object's pieces, as a failing disk might. */
  corrupt(key: string): Eventually<StoreResult> {
    return this.inTurn(key, 'alone', async () => {
      for (const piece of this.ledger.piecesOf(key)) {
        const record = Buffer.from((await this.store.get({ key, ...piece })) ?? NO_BYTES);
        // A second flip would mend it.
        if (!isIntact(record)) continue;
        record[record.length - 1] ^= 1;
        await this.store.put({ key, ...piece }, record);
        // The fault spoils the piece for every read, and not only for those of its last block.
        this.extents.forget(piece);
      }
      return STORED;
    });
  }

  /** Removes every piece. Nothing else may be sent to the node meanwhile. */
  async wipe(): Promise<void> {
    await this.turns.whenIdle();
    for (const key of [...this.ledger.keys()])
      await this.inTurn(key, 'alone', () => this.drop(key, this.ledger.forget(key)));
  }

  async checkStore(): Promise<void> {
    await this.store.check?.();
  }

  /** Why an operation last failed, if one has since this was last called. */
  takeFailure(): string | null {
    const { lastFailure } = this;
    this.lastFailure = null;
    return lastFailure;
  }

  async close({ clear }: { clear: boolean }): Promise<void> {
    await this.turns.whenIdle();
    try {
      if (clear) await this.store.clear();
    } finally {
      await this.store.close();
    }
  }

  /** The node's code, if the record is of another. */
  private shapeRefusing(record: Buffer): CodeShape | null {
    const { shape } = this.label;
    return shape !== null && isForeign(record, shape) ? shape : null;
  }

  /** A foreign piece that differs only in its header needs no other pieces for its repair. */
  private mended(address: PieceAddress, record: Buffer | undefined): Eventually<StoreResult> {
    const shape = record === undefined ? null : this.shapeRefusing(record);
    if (record === undefined || shape === null || !restamp(record, shape)) return found(record);
    const answer = (): StoreResult => found(record);
    return Promise.resolve(this.store.put(address, record)).then(answer, answer);
  }

  private put(address: PieceAddress, record: Buffer): Eventually<StoreResult> {
    const noteStored = (): Eventually<StoreResult> => {
      const { key, slot, version } = address;
      this.ledger.add(key, slot, version);
      if (this.expectsExtents) this.extents.remember(this.ledger.find(key, slot, version) as HeldPiece, record);
      return this.label.notePieces(true)?.then(() => STORED) ?? STORED;
    };
    const storing = this.store.put(address, record);
    return storing instanceof Promise ? storing.then(noteStored) : noteStored();
  }

  /** Of pieces that have left the ledger. */
  private drop(key: string, pieces: HeldPiece[]): Eventually<StoreResult> {
    const isEmptied = pieces.length > 0 && this.ledger.piecesOf(key).length === 0 && !this.hasPieces;
    const noting = isEmptied ? this.label.notePieces(false) : undefined;
    return noting === undefined ? this.remove(key, pieces) : noting.then(() => this.remove(key, pieces));
  }

  /** A piece that cannot be deleted is only wasted space: it is found again at the next start, and then released. */
  private remove(key: string, pieces: HeldPiece[], from = 0): Eventually<StoreResult> {
    for (let i = from; i < pieces.length; i++) {
      const deleting = this.store.delete({ key, ...pieces[i] });
      if (deleting instanceof Promise) return deleting.then(() => this.remove(key, pieces, i + 1));
    }
    return STORED;
  }

  /** A node that serves one task at a time gives its store one operation at a time. Otherwise each object has a lane. */
  private inTurn(key: string, company: Company, operation: () => Eventually<StoreResult>): Eventually<StoreResult> {
    const guarded = (): Eventually<StoreResult> => {
      try {
        const result = operation();
        return result instanceof Promise ? result.catch(this.failure) : result;
      } catch (error) {
        return this.failure(error);
      }
    };
    return this.concurrency === 1 ? this.turns.take('', 'alone', guarded) : this.turns.take(key, company, guarded);
  }
}
