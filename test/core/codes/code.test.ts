import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeFragments, encodeInto, fragmentBytesOf } from '../../../core/codes/coding.ts';
import { atOnce } from '../../../core/steps.ts';
import { seededBytes } from '../../support/seeded-bytes.ts';

const mds = (n, k) => ({ code: 'mds', n, k });
const repetition = (n, k) => ({ code: 'repetition', n, k });
const range = (length) => Array.from({ length }, (_, i) => i);

// Outputs start dirty, as unsafe allocations do.
function encode(shape, object) {
  const pieces = range(shape.n).map(() => Buffer.alloc(fragmentBytesOf(shape.k, object.length), 0xee));
  encodeInto(shape, object, pieces);
  return pieces;
}

function decode(shape, pieces, indices, objectBytes) {
  const pieceBytes = fragmentBytesOf(shape.k, objectBytes);
  const chosen = indices.map((index) => ({ index, bytes: pieces[index] }));
  const room = () => Buffer.alloc(pieceBytes, 0xee);
  return Buffer.concat(atOnce(decodeFragments(shape, chosen, pieceBytes, room)), objectBytes);
}

const roundTrips = (shape, object, indices) =>
  decode(shape, encode(shape, object), indices, object.length).equals(object);

function subsets(n, k) {
  if (k === 0) return [[]];
  return n < k ? [] : [...subsets(n - 1, k), ...subsets(n - 1, k - 1).map((rest) => [n - 1, ...rest])];
}

/** Shift and add: it shares no table with the real code. */
function naiveTimes(a, b) {
  let product = 0;
  for (; b > 0; b >>= 1, a = a & 0x80 ? (a << 1) ^ 0x11d : a << 1) if (b & 1) product ^= a;
  return product;
}
const naiveInverses = range(256).map((a) => range(256).find((b) => naiveTimes(a, b) === 1));

function naivePiece(k, object, index) {
  const length = Math.ceil(object.length / k);
  const weight = (j) => (index < k ? Number(index === j) : naiveInverses[index ^ j]);
  const byteAt = (at) => range(k).reduce((sum, j) => sum ^ naiveTimes(object[j * length + at] ?? 0, weight(j)), 0);
  return Buffer.from(range(length).map(byteAt));
}

describe('Reed-Solomon', () => {
  const reference = JSON.parse(readFileSync('test/fixtures/reference/cauchy.json', 'utf8'));

  test.each(reference)('($n,$k) gives the pieces of ISA-L, and decodes them', ({ n, k, pieces: hex }) => {
    const pieces = hex.map((text) => Buffer.from(text, 'hex'));
    const object = Buffer.concat(pieces.slice(0, k));
    expect(encode(mds(n, k), object)).toEqual(pieces);
    expect(decode(mds(n, k), pieces, range(n).slice(-k), object.length)).toEqual(object);
  });

  test('(20,10) decodes from a set on which a Vandermonde generator is singular', () => {
    expect(roundTrips(mds(20, 10), seededBytes(1000), [0, 1, 2, 3, 4, 6, 7, 10, 12, 15])).toBe(true);
  });

  test('(14,10) decodes from all 1,001 subsets, in either order', () => {
    const object = seededBytes(777);
    const all = subsets(14, 10);
    expect(all).toHaveLength(1001);
    const orders = all.flatMap((indices) => [indices, indices.toReversed()]);
    expect(orders.filter((indices) => !roundTrips(mds(14, 10), object, indices))).toEqual([]);
  });

  test('decoding stays right when there are more subsets than cached matrices', () => {
    const object = seededBytes(50);
    expect(subsets(14, 7).filter((indices) => !roundTrips(mds(14, 7), object, indices))).toEqual([]);
  });

  test.each([0, 1, 5, 6, 7, 13])('(7,6) keeps an object of %i bytes, trailing zeros included', (length) => {
    for (const object of [seededBytes(length), seededBytes(length).fill(0, length >> 1)]) {
      for (const indices of subsets(7, 6)) expect(roundTrips(mds(7, 6), object, indices)).toBe(true);
    }
  });

  test('random codes match naive arithmetic, and decode from random pieces', () => {
    const cases = fc
      .oneof(fc.integer({ min: 1, max: 16 }), fc.integer({ min: 1, max: 256 }))
      .chain((n) => fc.tuple(fc.constant(n), fc.shuffledSubarray(range(n), { minLength: 1 }), fc.nat(1500), fc.nat()));
    const property = fc.property(cases, ([n, indices, length, seed]) => {
      const shape = mds(n, indices.length);
      const object = seededBytes(length, seed);
      const pieces = encode(shape, object);
      expect(range(n).filter((i) => !pieces[i].equals(naivePiece(shape.k, object, i)))).toEqual([]);
      expect(decode(shape, pieces, indices, length).equals(object)).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test.each([
    [2, 1, 1_000_003],
    [6, 3, 1_000_003],
    [14, 10, 3_000_001],
    [256, 1, 5001],
    [256, 128, 400_001],
    [256, 255, 1_000_003],
    [256, 256, 1_000_003],
  ])('(%i,%i) codes %i bytes, which span several stripes', (n, k, length) => {
    const object = seededBytes(length);
    const pieces = encode(mds(n, k), object);
    expect(pieces[n - 1].equals(naivePiece(k, object, n - 1))).toBe(true);
    expect(decode(mds(n, k), pieces, range(n).slice(-k), length).equals(object)).toBe(true);
  });
});

describe('repetition', () => {
  test('piece i is a copy of fragment floor(i / (n/k))', () => {
    expect(encode(repetition(6, 2), Buffer.from('abcde')).join()).toBe('abc,abc,abc,de\0,de\0,de\0');
  });

  test('decodes from one copy of each fragment, also beyond 256 pieces', () => {
    for (const length of [0, 1, 2, 100]) {
      expect(roundTrips(repetition(900, 3), seededBytes(length), [899, 0, 300])).toBe(true);
    }
  });
});

describe('refusals', () => {
  const pieces = encode(mds(6, 3), seededBytes(30));

  test.each([
    [mds(6, 3), [0, 4], /exactly 3 pieces, not 2/],
    [mds(6, 3), [0, 1, 2, 3], /exactly 3 pieces, not 4/],
    [mds(6, 3), [1, 1, 4], /duplicate/],
    [mds(6, 3), [4, 1, 4], /duplicate/],
    [repetition(6, 3), [0, 1, 4], /Piece 1 is a duplicate of piece 0/],
    [mds(5, 3), [0, 1, 5], /no piece 5/],
  ])('%o does not decode from %j', (shape, indices, message) => {
    expect(() => decode(shape, pieces, indices, 30)).toThrow(message);
  });

  test('pieces and buffers of the wrong length', () => {
    const uneven = pieces.with(4, pieces[4].subarray(1));
    expect(() => decode(mds(6, 3), uneven, [0, 1, 4], 30)).toThrow(/10 bytes, not 9/);
    expect(() => encodeInto(mds(6, 3), seededBytes(30), uneven)).toThrow(/10 bytes, not 9/);
    expect(() => encodeInto(mds(6, 3), seededBytes(30), pieces.slice(1))).toThrow(/6 pieces, not 5/);
  });

  test.each([mds(257, 2), mds(2, 3), mds(3, 0), mds(3, 1.5), repetition(5, 2)])('%o is no code', (shape) => {
    expect(() => encodeInto(shape, seededBytes(1), [])).toThrow(/There is no \(/);
  });
});

test('the committed kernel is what its source compiles to', () => {
  // The compiler is itself WebAssembly, and optimising that takes longer than its one small job.
  expect(() => execFileSync(process.execPath, ['--liftoff-only', 'scripts/build-kernel.mjs', '--check'])).not.toThrow();
});
