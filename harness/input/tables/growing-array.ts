/// <reference lib="es2024.arraybuffer" />

type Numbers = Float64Array<ArrayBuffer> | Uint32Array<ArrayBuffer> | Uint8Array<ArrayBuffer>;

interface NumbersType<Values> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer): Values;
}

const BLOCK_LENGTH = 2 ** 16;

/** A typed array of unknown length, which never needs much more memory than its values do. */
export class GrowingArray<Values extends Numbers> {
  length = 0;
  private blocks: Values[] = [];

  constructor(private readonly Type: NumbersType<Values>) {}

  push(value: number): void {
    const offset = this.length++ % BLOCK_LENGTH;
    if (offset === 0) {
      const bytes = BLOCK_LENGTH * this.Type.BYTES_PER_ELEMENT;
      this.blocks.push(new this.Type(new ArrayBuffer(bytes, { maxByteLength: bytes })));
    }
    this.blocks[this.blocks.length - 1][offset] = value;
  }

  /** Hands over the values, and is empty afterwards. */
  take(): Values {
    const values = new this.Type(new ArrayBuffer(this.length * this.Type.BYTES_PER_ELEMENT));
    for (const [index, block] of this.blocks.entries()) {
      const start = index * BLOCK_LENGTH;
      values.set(block.subarray(0, this.length - start), start);
      // This returns the block's memory now. Left to the garbage collector, every value would be held twice.
      block.buffer.resize(0);
    }
    this.blocks = [];
    this.length = 0;
    return values;
  }
}
