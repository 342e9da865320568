// From the excerpts that a range read got to its bytes.
import type { ByteRange, Extent } from '../../core/codes/byte-range.ts';
import { decodeFragments, fragmentBytesOf } from '../../core/codes/coding.ts';
import type { Request } from '../../core/request.ts';
import type { Steps } from '../../core/steps.ts';
import { borrow, giveBack } from '../buffer-pool.ts';
import type { Parts } from '../parts.ts';
import { headerOf, payloadShape, RECORD_HEADER_BYTES } from '../piece-record.ts';

/** Some of one fragment. */
interface Held {
  extent: Extent;
  bytes: Buffer;
}

/** The range's own bytes among those held. A whole fragment may be held from its middle, round to there again. */
function partsIn({ extent, bytes }: Held, fragment: number, range: ByteRange, fragmentBytes: number): Buffer[] {
  const start = Math.max(0, range.offsetBytes - fragment * fragmentBytes);
  const length = Math.min(fragmentBytes, range.offsetBytes + range.bytes - fragment * fragmentBytes) - start;
  const at = (start - extent.offsetBytes + fragmentBytes) % fragmentBytes;
  const first = bytes.subarray(at, at + length);
  return first.length === length ? [first] : [first, bytes.subarray(0, length - first.length)];
}

/**
 * From covering pieces, the range itself. From all, the common extent of each fragment in turn. The parts are views of
 * the excerpts, which are given by slot, or of borrowed buffers where a fragment had to be rebuilt.
 */
export function* decodeRange(read: Request, range: ByteRange, excerpts: readonly (Buffer | undefined)[]): Steps<Parts> {
  const { layout, group, tasks } = read;
  const { n, k, copies } = layout;
  const { common, firstFragment, lastFragment } = range;
  const payloadAt = (slot: number): Buffer => (excerpts[slot] as Buffer).subarray(RECORD_HEADER_BYTES);
  const held: (Held | undefined)[] = [];
  for (let fragment = firstFragment; fragment <= lastFragment; fragment++) {
    const first = group * n + fragment * copies;
    const copy = tasks.slice(first, first + copies).find((task) => task?.state === 'ok');
    held.push(copy && { extent: copy.extent as Extent, bytes: payloadAt(copy.slot) });
  }
  if (held.includes(undefined)) {
    const sources = layout.sourcesIn(group, (slot) => tasks[slot]?.state === 'ok' && tasks[slot].extent === common);
    const pieces = sources.map((slot) => ({ index: slot % n, bytes: payloadAt(slot) }));
    // As long as an excerpt, so that the pool needs only one size.
    const room = (): Buffer => borrow(RECORD_HEADER_BYTES + common.bytes).subarray(RECORD_HEADER_BYTES);
    const fragments = yield* decodeFragments(payloadShape(layout), pieces, common.bytes, room);
    for (const [fragment, bytes] of fragments.entries()) {
      const isLacking = fragment >= firstFragment && fragment <= lastFragment && !held[fragment - firstFragment];
      if (isLacking) held[fragment - firstFragment] = { extent: common, bytes };
      else if (!pieces.some((piece) => piece.bytes === bytes)) giveBack(bytes);
    }
  }
  if (!range.isCovering) return (held as Held[]).map(({ bytes }) => bytes);
  const { slot } = tasks.find((task) => task?.state === 'ok') as { slot: number };
  const fragmentBytes = fragmentBytesOf(k, headerOf(excerpts[slot] as Buffer).objectBytes);
  return (held as Held[]).flatMap((own, i) => partsIn(own, firstFragment + i, range, fragmentBytes));
}
