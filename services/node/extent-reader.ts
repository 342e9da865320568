import type { Extent } from '../../core/codes/byte-range.ts';
import type { HeldPiece } from '../../core/node/piece-ledger.ts';
import { giveBack } from '../buffer-pool.ts';
import { crc32 } from '../checksum.ts';
import { excerptOf, type Span, spansOf } from '../piece-excerpt.ts';
import { isIntact, RECORD_HEADER_BYTES } from '../piece-record.ts';
import type { Eventually, PieceAddress, Store } from '../stores/store.ts';

const BLOCK_BYTES = 2 ** 14;

/** What is remembered of a record that was intact. */
interface Sums {
  header: Buffer;
  pieceBytes: number;
  blockCrcs: Uint32Array;
}

function andThen<T, U>(value: Eventually<T>, next: (value: T) => U): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

function blockCrcsOf(bytes: Buffer): Uint32Array {
  const crcs = new Uint32Array(Math.ceil(bytes.length / BLOCK_BYTES));
  for (let block = 0; block < crcs.length; block++)
    crcs[block] = crc32(bytes.subarray(block * BLOCK_BYTES, (block + 1) * BLOCK_BYTES));
  return crcs;
}

const inRecord = ({ start, end }: Span): Span => ({
  start: RECORD_HEADER_BYTES + start,
  end: RECORD_HEADER_BYTES + end,
});

const cut = (bytes: Buffer, { start, end }: Span): Buffer => bytes.subarray(start, end);

/**
 * Reads parts of pieces. A record's one checksum can only be checked against all of it, so this keeps one for each
 * block, in memory, and the stored format stays as it is. A piece without those is read whole, which gives it them.
 */
export class ExtentReader {
  private readonly sums = new WeakMap<HeldPiece, Sums>();

  constructor(private readonly store: Store) {}

  /** `record` must be intact. */
  remember(piece: HeldPiece, record: Buffer): void {
    const payload = record.subarray(RECORD_HEADER_BYTES);
    if (payload.length <= BLOCK_BYTES) return;
    // Outside Node's slab, all of which it would keep alive.
    const header = Buffer.alloc(RECORD_HEADER_BYTES, record.subarray(0, RECORD_HEADER_BYTES));
    this.sums.set(piece, { header, pieceBytes: payload.length, blockCrcs: blockCrcsOf(payload) });
  }

  forget(piece: HeldPiece): void {
    this.sums.delete(piece);
  }

  /** An excerpt, or undefined where the stored bytes are damaged. */
  read(address: PieceAddress, piece: HeldPiece, extent: Extent): Eventually<Buffer | undefined> {
    const sums = this.sums.get(piece);
    if (sums === undefined) return andThen(this.store.get(address), (record) => this.fromRecord(piece, record, extent));
    // The record is its own excerpt, and the reader checks it.
    if (extent.offsetBytes === 0 && extent.bytes === sums.pieceBytes) return this.store.get(address);
    return this.fromBlocks(address, sums, extent);
  }

  private fromRecord(piece: HeldPiece, record: Buffer | undefined, extent: Extent): Buffer | undefined {
    if (record === undefined) return undefined;
    let excerpt: Buffer | undefined;
    if (isIntact(record)) {
      this.remember(piece, record);
      const spans = spansOf(extent, record.length - RECORD_HEADER_BYTES).map((span) => cut(record, inRecord(span)));
      excerpt = excerptOf(record, spans, extent);
    }
    giveBack(record);
    return excerpt;
  }

  private fromBlocks(address: PieceAddress, sums: Sums, extent: Extent): Eventually<Buffer | undefined> {
    const { header, pieceBytes, blockCrcs } = sums;
    const spans = spansOf(extent, pieceBytes);
    if (spans.length === 0) return excerptOf(header, [], extent);
    const wide = spans.map(({ start, end }) => ({
      start: start - (start % BLOCK_BYTES),
      end: Math.min(pieceBytes, Math.ceil(end / BLOCK_BYTES) * BLOCK_BYTES),
    }));
    const isSound = (blocks: Buffer, i: number): boolean =>
      blocks.length === wide[i].end - wide[i].start &&
      blockCrcsOf(blocks).every((crc, block) => crc === blockCrcs[wide[i].start / BLOCK_BYTES + block]);
    return andThen(this.fetch(address, wide.map(inRecord)), (fetched) => {
      if (fetched === undefined) return undefined;
      const wanted = spans.map(({ start, end }, i) => fetched[i].subarray(start - wide[i].start, end - wide[i].start));
      const excerpt = fetched.every(isSound) ? excerptOf(header, wanted, extent) : undefined;
      giveBack(fetched[0]);
      return excerpt;
    });
  }

  /** Views of one buffer. */
  private fetch(address: PieceAddress, spans: Span[]): Eventually<Buffer[] | undefined> {
    const { store } = this;
    if (store.getSpans !== undefined) return store.getSpans(address, spans);
    return andThen(store.get(address), (record) => record && spans.map((span) => cut(record, span)));
  }
}
