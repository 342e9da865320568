// AssemblyScript: a matrix times rows of bytes over GF(2^8). scripts/build-kernel.mjs compiles it.
// Multiplication distributes over xor, so c·x = c·(x & 0x0f) xor c·(x & 0xf0): two 16-entry lookups, each a swizzle.

const TABLE_BYTES: usize = 32;
const PASS_TABLES: usize = memory.data(4 * 256 * 32, 64);

/** The caller fills this: for each c from 0 to 255, its products with the 16 low and the 16 high nibbles. */
export const PRODUCTS: usize = memory.data(256 * 32, 64);
/** The caller owns the memory from here on. */
export const FREE: usize = memory.data(64, 64);

function product(table: usize, low: v128, high: v128): v128 {
  return v128.xor(i8x16.swizzle(v128.load(table), low), i8x16.swizzle(v128.load(table, 16), high));
}

/** Lays the tables of a pass in the order in which it reads them. */
function gatherTables(matrix: usize, rows: usize, columns: usize): void {
  let to = PASS_TABLES;
  for (let column: usize = 0; column < columns; column++) {
    for (let row: usize = 0; row < rows; row++, to += TABLE_BYTES) {
      const from = PRODUCTS + <usize>load<u8>(matrix + row * columns + column) * TABLE_BYTES;
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, 16), 16);
    }
  }
}

function pass(rows: usize, columns: usize, inputs: usize, outputs: usize, stride: usize, bytes: usize): void {
  const nibble = i8x16.splat(15);
  for (let at: usize = 0; at < bytes; at += 16) {
    for (let row: usize = 0; row < rows; row++) {
      let sum = i8x16.splat(0);
      for (let column: usize = 0; column < columns; column++) {
        const x = v128.load(inputs + column * stride + at);
        const table = PASS_TABLES + (column * rows + row) * TABLE_BYTES;
        sum = v128.xor(sum, product(table, v128.and(x, nibble), v128.and(i16x8.shr_u(x, 4), nibble)));
      }
      v128.store(outputs + row * stride + at, sum);
    }
  }
}

/** outputs = matrix × inputs. Rows of inputs and outputs are `stride` apart; `bytes` is rounded up to a block. */
export function multiply(
  matrix: usize,
  rows: usize,
  columns: usize,
  inputs: usize,
  outputs: usize,
  stride: usize,
  bytes: usize,
): void {
  for (let row: usize = 0; row < rows; row += 4) {
    const count = min<usize>(4, rows - row);
    gatherTables(matrix + row * columns, count, columns);
    pass(count, columns, inputs, outputs + row * stride, stride, bytes);
  }
}
