import { STEP_BYTES, type Steps } from '../core/steps.ts';

/** Bytes that lie in several buffers, in order. Joining them would cost a copy and fresh memory. */
export type Parts = readonly Buffer[];

export const NO_BYTES = Buffer.alloc(0);

export function lengthOf(parts: Parts): number {
  return parts.reduce((bytes, part) => bytes + part.length, 0);
}

export function rangeIn(parts: Parts, start: number, end: number): Parts {
  const range: Buffer[] = [];
  let offset = 0;
  for (const part of parts) {
    const [from, to] = [Math.max(0, start - offset), Math.min(part.length, end - offset)];
    if (from < to) range.push(to - from === part.length ? part : part.subarray(from, to));
    offset += part.length;
  }
  return range;
}

export function* areSameBytes(parts: Parts, expected: Buffer): Steps<boolean> {
  if (lengthOf(parts) !== expected.length) return false;
  let [offset, pausedAt] = [0, 0];
  for (const part of parts) {
    for (let start = 0; start < part.length; start += STEP_BYTES) {
      const end = Math.min(part.length, start + STEP_BYTES);
      if (part.compare(expected, offset + start, offset + end, start, end) !== 0) return false;
      if (offset + end - pausedAt < STEP_BYTES) continue;
      pausedAt = offset + end;
      yield;
    }
    offset += part.length;
  }
  return true;
}
