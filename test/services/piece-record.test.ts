import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { atOnce } from '../../core/steps.ts';
import { decodeObject, encodeObject } from '../../services/object-coding.ts';
import { headerOf, isIntact, payloadCrcOf, RECORD_HEADER_BYTES } from '../../services/piece-record.ts';
import { decoded } from '../support/decoded.ts';
import { seededBytes } from '../support/seeded-bytes.ts';

const mds = (n, k) => ({ code: 'mds', n, k });
const repetition = (n, k) => ({ code: 'repetition', n, k });

/** A copy with one byte changed and the record's checksum made right again, as a faulty writer would leave it. */
function resealed(record, at, value) {
  const copy = Buffer.from(record);
  copy[at] = value;
  copy.writeUInt32BE(crc32(Buffer.concat([copy.subarray(RECORD_HEADER_BYTES), copy.subarray(0, 28)])), 28);
  return copy;
}

describe.each([
  [mds(6, 3), [5, 0, 3]],
  [mds(3, 3), [2, 1, 0]],
  [mds(300, 1), [299]],
  [repetition(6, 3), [5, 0, 3]],
  [repetition(1, 1), [0]],
])('%o from pieces %j', (shape, indices) => {
  test.each([null, 0, 1, 7, 4096, 400_001])('gives back an object of %s bytes', (length) => {
    const object = length === null ? null : seededBytes(length);
    const version = Number.MAX_SAFE_INTEGER - (length ?? 0);
    const records = encodeObject(shape, object, version);
    const common = { ...shape, version, objectBytes: length ?? 0, deleted: length === null };
    expect(records.map(headerOf)).toEqual(Array.from({ length: shape.n }, (_, piece) => ({ ...common, piece })));
    const chosen = indices.map((index) => records[index]);
    expect(chosen.every((record) => isIntact(record))).toBe(true);
    expect(decoded(chosen)?.toString('hex')).toBe(object?.toString('hex'));
  });
});

test('a piece that is a fragment is not copied', () => {
  const liesIn = (records) =>
    atOnce(decodeObject(records)).map((part) => records.findIndex(({ buffer }) => buffer === part.buffer));
  for (const record of encodeObject(mds(3, 1), seededBytes(10_000), 1)) expect(liesIn([record])).toEqual([0]);
  const records = encodeObject(mds(5, 3), seededBytes(30_001), 1);
  expect(liesIn([records[2], records[4], records[0]])).toEqual([2, -1, 0]);
});

test('checksums that are put together equal those of one pass over the bytes', () => {
  const shapes = fc.constantFrom(
    mds(1, 1),
    mds(3, 1),
    mds(6, 4),
    mds(256, 255),
    repetition(6, 3),
    repetition(4096, 4096),
  );
  const property = fc.property(shapes, fc.oneof(fc.nat(300), fc.nat(300_000)), (shape, length) => {
    const object = seededBytes(length);
    const last = encodeObject(shape, object, 1).at(-1);
    const payload = last.subarray(RECORD_HEADER_BYTES);
    expect(last.readUInt32BE(24)).toBe(crc32(object));
    expect(last.readUInt32BE(28)).toBe(crc32(Buffer.concat([payload, last.subarray(0, 28)])));
    expect(payloadCrcOf(last)).toBe(crc32(payload));
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('what no record can hold is refused', () => {
  for (const version of [-1, 0.5, 2 ** 53, Number.NaN]) {
    expect(() => encodeObject(mds(3, 2), null, version)).toThrow(/version/);
  }
  expect(() => encodeObject(mds(257, 2), null, 1)).toThrow(/at most 256/);
  expect(() => encodeObject(repetition(LIMITS.pieces + 1, 1), null, 1)).toThrow(/at most 4096/);
  expect(() => encodeObject(mds(3, 2), new Uint8Array(LIMITS.objectBytes + 1), 1)).toThrow(/at most 268435456/);
});

describe('pieces that do not belong together', () => {
  const old = encodeObject(mds(4, 2), Buffer.alloc(10, 0xaa), 1);
  const other = Buffer.alloc(10, 0xbb);

  test.each([
    ['another version', encodeObject(mds(4, 2), other, 2)[1], /versions 1 and 2/],
    ['another n', encodeObject(mds(5, 2), other, 1)[1], /\(5,2\) mds/],
    ['another code', encodeObject(repetition(4, 2), other, 1)[2], /\(4,2\) repetition/],
    ['another write with the same version', encodeObject(mds(4, 2), other, 1)[1], /checksum/],
    ['another length', encodeObject(mds(4, 2), other.subarray(1), 1)[1], /different writes/],
    ['a tombstone', encodeObject(mds(4, 2), null, 1)[1], /different writes/],
    ['the same piece', old[0], /duplicate/],
    ['a wrong fragment under a right record checksum', resealed(old[1], RECORD_HEADER_BYTES, 1), /checksum/],
    ['wrong parity under a right record checksum', resealed(old[3], RECORD_HEADER_BYTES, 1), /checksum/],
  ])('%s is never joined', (_, record, message) => {
    expect(isIntact(record)).toBe(true);
    expect(() => decoded([old[0], record])).toThrow(message);
  });

  test('too few or too many are an error, for tombstones and copies too', () => {
    expect(() => decoded([])).toThrow(/no pieces/);
    expect(() => decoded([old[0]])).toThrow(/exactly 2/);
    expect(() => decoded(encodeObject(mds(4, 2), null, 1).slice(3))).toThrow(/exactly 2/);
    expect(() => decoded(encodeObject(mds(2, 1), other, 1))).toThrow(/exactly 1/);
  });
});

describe('damage', () => {
  const records = encodeObject(mds(4, 2), seededBytes(41), 7);
  const record = records[2];

  test('every flipped bit, every truncation and an added byte are noticed', () => {
    for (let at = 0; at < record.length; at++) {
      expect(isIntact(record.subarray(0, at))).toBe(false);
      for (let bit = 0; bit < 8; bit++)
        expect(isIntact(Buffer.from(record.with(at, record[at] ^ (1 << bit))))).toBe(false);
    }
    expect(isIntact(Buffer.concat([record, Buffer.alloc(1)]))).toBe(false);
  });

  test.each([
    ['an unknown flag', 4, 2],
    ['a tombstone with bytes', 4, 1],
    ['an unknown code', 5, 2],
    ['n above 256', 6, 1],
    ['k = 0', 9, 0],
    ['piece n', 11, 4],
    ['a version of 2^53', 13, 0x20],
    ['a length that the payload lacks', 21, 1],
  ])('a header with %s is not intact, even under a right checksum', (_, at, value) => {
    expect(isIntact(resealed(record, at, value))).toBe(false);
  });

  test('a newer format is not intact, and is named by what reads it', () => {
    const newer = resealed(record, 3, 2);
    expect(isIntact(newer)).toBe(false);
    expect(() => headerOf(newer)).toThrow(/record format 2.*newer kofn/);
    expect(() => decoded([records[0], newer])).toThrow(/record format 2/);
  });

  test('fuzz: whatever the bytes, the outcome is not intact, a RunError or the original object', () => {
    const start = fc.constantFrom(Buffer.alloc(0), record.subarray(0, 4), record.subarray(0, 12));
    const junk = fc.tuple(start, fc.uint8Array({ maxLength: 80, size: 'max' })).map((parts) => Buffer.concat(parts));
    const edited = fc
      .array(fc.tuple(fc.nat(record.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 })
      .map((edits) => edits.reduce((bytes, [at, value]) => resealed(bytes, at, value), record));
    const outcomes = new Set();
    for (const bytes of fc.sample(fc.oneof(junk, edited), { seed: 1, numRuns: 5000 })) {
      try {
        outcomes.add(isIntact(bytes) ? decoded([bytes, records[0]]).toString('hex') : 'not intact');
      } catch (error) {
        outcomes.add(error instanceof RunError && isIntact(bytes) ? 'refused' : error);
      }
    }
    expect(outcomes).toEqual(new Set(['not intact', 'refused', seededBytes(41).toString('hex')]));
  });
});
