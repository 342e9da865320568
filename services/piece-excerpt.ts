// What a node sends for a part of a piece: the record's header, and then only those bytes. docs/formats.md gives the layout.
import type { Extent } from '../core/codes/byte-range.ts';
import { borrow } from './buffer-pool.ts';
import type { Parts } from './parts.ts';
import { hasOwnCrc, type PayloadSum, RECORD_HEADER_BYTES, reseal } from './piece-record.ts';

/** From `start` up to `end`. */
export interface Span {
  start: number;
  end: number;
}

/** Where an extent lies in a piece, in order, until it has gone once round. From then on it repeats itself. */
export function spansOf({ offsetBytes, bytes }: Extent, pieceBytes: number): Span[] {
  if (pieceBytes === 0 || bytes === 0) return [];
  const start = offsetBytes % pieceBytes;
  const end = start + Math.min(bytes, pieceBytes);
  if (end <= pieceBytes) return [{ start, end }];
  return [
    { start, end: pieceBytes },
    { start: 0, end: end - pieceBytes },
  ];
}

/** A borrowed buffer, from the bytes of the extent's spans. An empty piece gives zeros. */
export function excerptOf(header: Buffer, spans: Parts, { bytes }: Extent): Buffer {
  const excerpt = borrow(RECORD_HEADER_BYTES + bytes);
  let end = header.copy(excerpt, 0, 0, RECORD_HEADER_BYTES);
  for (const span of spans) end += span.copy(excerpt, end);
  if (end < excerpt.length) excerpt.fill(spans.length === 0 ? 0 : excerpt.subarray(RECORD_HEADER_BYTES, end), end);
  reseal(excerpt);
  return excerpt;
}

/** Whether it came undamaged, and is as long as the extent. Never throws. */
export function isIntactExcerpt(excerpt: Buffer, { bytes }: Extent, sum?: PayloadSum): boolean {
  return excerpt.length === RECORD_HEADER_BYTES + bytes && hasOwnCrc(excerpt, sum);
}
