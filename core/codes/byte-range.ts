import { fragmentBytesOf } from './coding.ts';

/** Some bytes of a piece. Past its end they go on from its start. */
export interface Extent {
  readonly offsetBytes: number;
  readonly bytes: number;
}

/** What a read of a part of an object takes from each piece. */
export class ByteRange {
  /** These bytes of any k pieces give the range. */
  readonly common: Extent;
  /** The fragments that hold it. */
  readonly firstFragment: number;
  readonly lastFragment: number;
  /** Whether the read still counts on plain copies of those fragments, and so on no decoding. */
  isDirect = false;
  private readonly fragmentBytes: number;

  /** Unless `isCovering`, the object is taken as striped: every fragment holds an equal part of any range. */
  constructor(
    readonly offsetBytes: number,
    readonly bytes: number,
    objectBytes: number,
    k: number,
    readonly isCovering: boolean,
  ) {
    const fragmentBytes = fragmentBytesOf(k, objectBytes);
    this.fragmentBytes = fragmentBytes;
    this.firstFragment = isCovering ? Math.floor(offsetBytes / fragmentBytes) : 0;
    this.lastFragment = isCovering ? Math.floor((offsetBytes + bytes - 1) / fragmentBytes) : k - 1;
    this.common = isCovering
      ? { offsetBytes: offsetBytes % fragmentBytes, bytes: Math.min(bytes, fragmentBytes) }
      : { offsetBytes: Math.floor(offsetBytes / k), bytes: fragmentBytesOf(k, bytes) };
  }

  /** The part of the range that one of its fragments holds. It is `common` itself where that is no more. */
  extentIn(fragment: number): Extent {
    if (!this.isCovering) return this.common;
    const start = fragment * this.fragmentBytes;
    const offsetBytes = Math.max(0, this.offsetBytes - start);
    const bytes = Math.min(this.fragmentBytes, this.offsetBytes + this.bytes - start) - offsetBytes;
    return bytes === this.common.bytes ? this.common : { offsetBytes, bytes };
  }
}
