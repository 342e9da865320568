import { createRequire } from 'node:module';
import { crc32 as portableCrc32 } from 'node:zlib';

type Crc32 = (bytes: Uint8Array, before?: number) => number;

/** Node's own leaves the processor's instructions for this unused. The container image and rare platforms have no other. */
function quickestCrc32(): Crc32 {
  try {
    return createRequire(import.meta.url)('@node-rs/crc32').crc32;
  } catch {
    return portableCrc32;
  }
}

export const crc32: Crc32 = quickestCrc32();

// A CRC-32 is a remainder of polynomials over GF(2), so the sum of joined bytes follows from the sums of the parts.
// As in zlib, the highest bit stands for x^0.

const POLYNOMIAL = 0xedb88320;
const ONE = 2 ** 31;
/** The polynomial is primitive, so the powers of x repeat with this period. */
const PERIOD = 2 ** 32 - 1;

function times(a: number, b: number): number {
  let product = 0;
  for (let bits = a | 0, term = b; bits !== 0; bits <<= 1) {
    if (bits < 0) product ^= term;
    term = (term >>> 1) ^ (-(term & 1) & POLYNOMIAL);
  }
  return product >>> 0;
}

/** x, x², x⁴, … */
const SQUARES = [ONE >>> 1];
while (SQUARES.length < 32) SQUARES.push(times(SQUARES[SQUARES.length - 1], SQUARES[SQUARES.length - 1]));

/**
 * Gives the function that carries a sum over this many more bytes: crc(a + b) = carry(crc(a)) xor crc(b), where b has
 * `bytes`. A negative count undoes that.
 */
export function crcCarry(bytes: number): (crc: number) => number {
  let factor = ONE;
  let exponent = (((8 * bytes) % PERIOD) + PERIOD) % PERIOD;
  for (let bit = 0; exponent > 0; bit++, exponent >>>= 1) if (exponent & 1) factor = times(factor, SQUARES[bit]);
  return (crc) => times(crc, factor);
}
