type Numbers = Float64Array | Float32Array | Uint32Array | Uint8Array;

const BLOCK_LENGTH = 2 ** 16;

/** A typed array of unknown length. It grows by blocks, so it never holds the spare half that doubling would. */
export class GrowingArray<Values extends Numbers> {
  length = 0;
  private blocks: Values[] = [];
  private readonly Type: new (
    length: number,
  ) => Values;

  constructor(Type: new (length: number) => Values) {
    this.Type = Type;
  }

  push(value: number): void {
    const offset = this.length++ % BLOCK_LENGTH;
    if (offset === 0) this.blocks.push(new this.Type(BLOCK_LENGTH));
    this.blocks[this.blocks.length - 1][offset] = value;
  }

  /** Hands over the values, and is empty afterwards. */
  take(): Values {
    const values = new this.Type(this.length);
    for (const [index, block] of this.blocks.entries()) {
      values.set(block.subarray(0, this.length - index * BLOCK_LENGTH), index * BLOCK_LENGTH);
    }
    this.blocks = [];
    this.length = 0;
    return values;
  }
}
