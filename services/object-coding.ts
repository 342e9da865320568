// From an object to its piece records and back. No byte goes through a checksum twice.

import { CODES, type CodeShape, checkShape } from '../core/codes/codes.ts';
import { decodeFragments, encodeInto, fragmentBytesOf } from '../core/codes/coding.ts';
import { RunError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { STEP_BYTES, type Steps } from '../core/steps.ts';
import { tabulate } from '../core/sums.ts';
import { borrow } from './buffer-pool.ts';
import { crc32, crcCarry } from './checksum.ts';
import { NO_BYTES, type Parts, rangeIn } from './parts.ts';
import {
  headerOf,
  isSameShape,
  objectCrcOf,
  payloadCrcOf,
  payloadShape,
  RECORD_HEADER_BYTES,
  type RecordHeader,
  seal,
} from './piece-record.ts';

/** The padding of an object is shorter than k. */
const ZEROS = new Uint8Array(LIMITS.pieces);

function checkEncodable(shape: CodeShape, objectBytes: number, version: number): void {
  checkShape(payloadShape(shape));
  if (shape.n > LIMITS.pieces) throw new RunError(`An object has at most ${LIMITS.pieces} pieces, not ${shape.n}.`);
  if (objectBytes > LIMITS.objectBytes) {
    throw new RunError(`An object has at most ${LIMITS.objectBytes} bytes, not ${objectBytes}.`);
  }
  if (!Number.isSafeInteger(version) || version < 0) {
    throw new RunError(`A version is an integer from 0 to 2^53 − 1, not ${version}.`);
  }
}

/** The checksum of an object, from those of its padded fragments. */
function objectCrcFrom(fragmentCrcs: number[], objectBytes: number): number {
  const pieceBytes = fragmentBytesOf(fragmentCrcs.length, objectBytes);
  const carry = crcCarry(pieceBytes);
  const padded = fragmentCrcs.reduce((sum, crc) => (carry(sum) ^ crc) >>> 0);
  const padding = fragmentCrcs.length * pieceBytes - objectBytes;
  return padding === 0 ? padded : crcCarry(-padding)(padded ^ crc32(ZEROS.subarray(0, padding)));
}

/** The n records of one version of an object, or with null of its deletion. Each is a borrowed buffer. */
export function encodeObject(shape: CodeShape, bytes: Uint8Array | null, version: number): Buffer[] {
  const object = bytes ?? NO_BYTES;
  checkEncodable(shape, object.length, version);
  const { code, n, k } = shape;
  const records = tabulate(n, () => borrow(RECORD_HEADER_BYTES + fragmentBytesOf(k, object.length)));
  const payloads = records.map((record) => record.subarray(RECORD_HEADER_BYTES));
  const layout = payloadShape(shape);
  encodeInto(layout, object, payloads);

  const contentOf = (piece: number): number => CODES[layout.code].fragmentOf(piece, n, k);
  const crcByContent: number[] = [];
  for (let piece = 0; piece < n; piece++) crcByContent[contentOf(piece)] ??= crc32(payloads[piece]);
  const objectCrc = objectCrcFrom(crcByContent.slice(0, k), object.length);
  for (let piece = 0; piece < n; piece++) {
    const header = { code, n, k, piece, version, objectBytes: object.length, deleted: bytes === null };
    seal(records[piece], header, objectCrc, crcByContent[contentOf(piece)]);
  }
  return records;
}

function checkSameWrite(first: RecordHeader, other: RecordHeader): void {
  if (other.version !== first.version) {
    throw new RunError(`Pieces of versions ${first.version} and ${other.version} cannot be joined.`);
  }
  if (!isSameShape(first, other)) {
    const [a, b] = [first, other].map(({ code, n, k }) => `(${n},${k}) ${code}`);
    throw new RunError(`Pieces of a ${a} code and of a ${b} code cannot be joined.`);
  }
  if (other.objectBytes !== first.objectBytes || other.deleted !== first.deleted) {
    throw new RunError(`Pieces of two different writes of version ${first.version} cannot be joined.`);
  }
}

function* crcInSteps(bytes: Buffer): Steps<number> {
  let crc = 0;
  for (let start = 0; start < bytes.length; start += STEP_BYTES) {
    crc = crc32(bytes.subarray(start, start + STEP_BYTES), crc);
    yield;
  }
  return crc;
}

/**
 * The object, or null for a deletion, from exactly k records that passed `isIntact`, in any order. Its parts are views
 * of the records, or borrowed buffers where a fragment had to be rebuilt. A caller that `comparesBytes` with what was
 * written has no need of the object's checksum.
 */
export function* decodeObject(records: Buffer[], comparesBytes = false): Steps<Parts | null> {
  if (records.length === 0) throw new RunError('There are no pieces to decode.');
  const first = headerOf(records[0]);
  const pieces = records.map((record) => {
    const header = headerOf(record);
    checkSameWrite(first, header);
    return { index: header.piece, bytes: record.subarray(RECORD_HEADER_BYTES) };
  });
  const { k, objectBytes } = first;
  const pieceBytes = fragmentBytesOf(k, objectBytes);
  // As long as a record, so that the pool needs only one size.
  const room = (): Buffer => borrow(RECORD_HEADER_BYTES + pieceBytes).subarray(RECORD_HEADER_BYTES);
  const fragments = yield* decodeFragments(payloadShape(first), pieces, pieceBytes, room);

  let objectCrc = objectCrcOf(records[0]);
  if (!comparesBytes) {
    const crcs: number[] = [];
    for (const fragment of fragments) {
      const source = pieces.findIndex(({ bytes }) => bytes === fragment);
      crcs.push(source >= 0 ? payloadCrcOf(records[source]) : yield* crcInSteps(fragment));
    }
    objectCrc = objectCrcFrom(crcs, objectBytes);
  }
  if (records.some((record) => objectCrcOf(record) !== objectCrc)) {
    throw new RunError(`The object decoded from version ${first.version} does not match its checksum.`);
  }
  return first.deleted ? null : rangeIn(fragments, 0, objectBytes);
}
