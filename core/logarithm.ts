const CELLS = 256;
const bits = new DataView(new ArrayBuffer(8));
/** For each cell of the mantissa's range from 1 to 2: one over its centre, and the logarithm of that centre. */
const table = new Float64Array(2 * CELLS);
/** Entry e is 2 to the power of minus the exponent that e encodes. */
const unscale = Float64Array.from({ length: 1024 }, (_, encoded) => 2 ** (1023 - encoded));
for (let cell = 0; cell < CELLS; cell++) {
  table[2 * cell] = 1 / (1 + (cell + 0.5) / CELLS);
  table[2 * cell + 1] = -Math.log(table[2 * cell]);
}

/**
 * The natural logarithm of a probability from 1e-300 to 1, to within 1e-15 or the last two bits. `Math.log` is a call
 * out of compiled code, and was a sixth of a simulation's time.
 */
export function logOfProbability(probability: number): number {
  bits.setFloat64(0, probability, true);
  const high = bits.getInt32(4, true);
  const encoded = high >> 20;
  const entry = (high >> 11) & (2 * CELLS - 2);
  // The mantissa over its cell's centre is 1 + r, with r so small that five terms of the series are enough.
  const r = probability * unscale[encoded] * table[entry] - 1;
  const square = r * r;
  const series = r + square * (r * (1 / 3) - 0.5 + square * (r * 0.2 - 0.25));
  return (encoded - 1023) * Math.LN2 + table[entry + 1] + series;
}
