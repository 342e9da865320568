import type { ByteRange } from '../../core/codes/byte-range.ts';
import { fragmentBytesOf } from '../../core/codes/coding.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Steps } from '../../core/steps.ts';
import { areSameBytes, lengthOf, type Parts } from '../parts.ts';
import { spansOf } from '../piece-excerpt.ts';

/** The padding of an object is shorter than k. */
const ZEROS = Buffer.alloc(LIMITS.pieces);

/** What the common extent of a fragment must hold. Once it has gone round, `part` is compared with its own start. */
function expectedIn(part: Buffer, fragment: Buffer, fragmentBytes: number, { common }: ByteRange): Parts {
  const round = spansOf(common, fragmentBytes).flatMap(({ start, end }) => {
    const unpadded = fragment.subarray(start, end);
    return [unpadded, ZEROS.subarray(0, end - start - unpadded.length)];
  });
  if (round.length === 0) round.push(ZEROS.subarray(0, Math.min(1, common.bytes)));
  return [...round, part.subarray(0, common.bytes - lengthOf(round))];
}

/** Whether these are the bytes that a range read must return of `object`. See `decodeRange`. */
export function* isRangeOf(parts: Parts, range: ByteRange, object: Buffer, k: number): Steps<boolean> {
  const { offsetBytes, bytes, common } = range;
  if (range.isCovering) return yield* areSameBytes(parts, object.subarray(offsetBytes, offsetBytes + bytes));
  if (parts.length !== k) return false;
  const fragmentBytes = fragmentBytesOf(k, object.length);
  for (const [index, part] of parts.entries()) {
    const fragment = object.subarray(index * fragmentBytes, (index + 1) * fragmentBytes);
    if (part.length !== common.bytes) return false;
    if (!(yield* areSameBytes(expectedIn(part, fragment, fragmentBytes, range), part))) return false;
  }
  return true;
}
