import { ObjectContents } from '../load/object-contents.ts';

/** Bytes that need never be in memory all at once. */
export interface Body {
  readonly bytes: number;
  /** Some of the bytes from this offset on, and at least one. Nobody may change them. */
  from(offset: number): Buffer;
}

export function bodyOf(buffer: Buffer): Body {
  return { bytes: buffer.length, from: (offset) => buffer.subarray(offset) };
}

export function sliceOf(body: Body, start: number, end: number): Body {
  return { bytes: end - start, from: (offset) => body.from(start + offset).subarray(0, end - start - offset) };
}

/** Whether `body` has these bytes at `offset`. */
export function holds(body: Body, offset: number, bytes: Buffer): boolean {
  if (offset + bytes.length > body.bytes) return false;
  for (let start = 0; start < bytes.length; ) {
    const own = body.from(offset + start);
    const length = Math.min(own.length, bytes.length - start);
    if (bytes.compare(own, 0, length, start, start + length) !== 0) return false;
    start += length;
  }
  return true;
}

const BLOCK_BYTES = 2 ** 22;
/** Odd, so that no two blocks of one object draw alike. */
const BLOCK_STRIDE = 0x9e3779b9;

/** The bytes of generated objects of any size. Each block has a draw of its own, so one in the wrong place is found. */
export class GeneratedBodies {
  private readonly blocks = new ObjectContents(BLOCK_BYTES);

  of(object: number, version: number, bytes: number): Body {
    const from = (offset: number): Buffer => {
      const block = Math.floor(offset / BLOCK_BYTES);
      const start = block * BLOCK_BYTES;
      const whole = this.blocks.of((object + Math.imul(block, BLOCK_STRIDE)) | 0, version);
      return whole.subarray(offset - start, Math.min(BLOCK_BYTES, bytes - start));
    };
    return { bytes, from };
  }
}
