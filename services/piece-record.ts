// The self-describing record of one piece: the same bytes travel and are stored. docs/formats.md gives the layout.
import { CODE_NAMES, CODES, type CodeShape, isCodable } from '../core/codes/codes.ts';
import { fragmentBytesOf } from '../core/codes/coding.ts';
import { RunError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { CodeName } from '../core/scenario.ts';
import { crc32, crcCarry } from './checksum.ts';

export interface RecordHeader extends CodeShape {
  piece: number;
  version: number;
  objectBytes: number;
  /** A tombstone: this version of the object is its deletion. */
  deleted: boolean;
}

export const RECORD_HEADER_BYTES = 32;

/** "KFN". */
const MAGIC = 0x4b464e;
const FORMAT = 1;
const DELETED_FLAG = 1;
const CODE_BY_ID = new Map(CODE_NAMES.map((name) => [CODES[name].recordId, name]));
const AT = {
  format: 3,
  flags: 4,
  code: 5,
  n: 6,
  k: 8,
  piece: 10,
  versionHigh: 12,
  versionLow: 16,
  objectBytes: 20,
  objectCrc: 24,
  recordCrc: 28,
} as const;

const carryBackOverHeader = crcCarry(-AT.recordCrc);

/** With one fragment, plain copies are an MDS code too, and need no arithmetic. */
export function payloadShape(shape: CodeShape): CodeShape {
  return shape.k === 1 ? { code: 'repetition', n: shape.n, k: 1 } : shape;
}

/** Cheaper to make than a Buffer. */
function view(record: Buffer, start: number, end: number): Uint8Array {
  return new Uint8Array(record.buffer, record.byteOffset + start, end - start);
}

/** The payload comes first in the sum, so that copies of it share that work. */
function recordCrc(record: Buffer, payloadCrc: number): number {
  return crc32(view(record, 0, AT.recordCrc), payloadCrc);
}

/** The checksum of a record's payload, which can be taken while the record arrives, when its bytes are in the cache. */
export class PayloadSum {
  private crc = 0;
  private end = RECORD_HEADER_BYTES;

  /** Takes ever longer beginnings of one record, and reads each byte once. */
  over(record: Buffer): number {
    if (record.length > this.end) {
      this.crc = crc32(view(record, this.end, record.length), this.crc);
      this.end = record.length;
    }
    return this.crc;
  }
}

/** Writes the header, checksums included, before the payload that `record` holds. */
export function seal(record: Buffer, header: RecordHeader, objectCrc: number, payloadCrc: number): void {
  record.writeUIntBE(MAGIC, 0, AT.format);
  record[AT.format] = FORMAT;
  record[AT.flags] = header.deleted ? DELETED_FLAG : 0;
  record[AT.code] = CODES[header.code].recordId;
  record.writeUInt16BE(header.n, AT.n);
  record.writeUInt16BE(header.k, AT.k);
  record.writeUInt16BE(header.piece, AT.piece);
  record.writeUInt32BE(Math.floor(header.version / 2 ** 32), AT.versionHigh);
  record.writeUInt32BE(header.version >>> 0, AT.versionLow);
  record.writeUInt32BE(header.objectBytes, AT.objectBytes);
  record.writeUInt32BE(objectCrc, AT.objectCrc);
  record.writeUInt32BE(recordCrc(record, payloadCrc), AT.recordCrc);
}

/** Makes the header's own checksum that of the bytes that now follow it. */
export function reseal(record: Buffer): void {
  record.writeUInt32BE(recordCrc(record, new PayloadSum().over(record)), AT.recordCrc);
}

export function objectCrcOf(record: Buffer): number {
  return record.readUInt32BE(AT.objectCrc);
}

/** Of a record that passed `isIntact`. It follows from the header, so the payload is not read again. */
export function payloadCrcOf(record: Buffer): number {
  return carryBackOverHeader(record.readUInt32BE(AT.recordCrc) ^ recordCrc(record, 0));
}

/** 0 for bytes that are no record at all. */
function formatOf(record: Buffer): number {
  return record.length > AT.format && record.readUIntBE(0, AT.format) === MAGIC ? record[AT.format] : 0;
}

function hasHeader(record: Buffer): boolean {
  return record.length >= RECORD_HEADER_BYTES && formatOf(record) === FORMAT && CODE_BY_ID.has(record[AT.code]);
}

/** Does not look at the checksum. Throws on what is no record, or one of a newer format. */
export function headerOf(record: Buffer): RecordHeader {
  if (!hasHeader(record)) {
    const format = formatOf(record);
    throw new RunError(
      format > FORMAT
        ? `A piece has record format ${format}, and this kofn reads format ${FORMAT}. Use a newer kofn.`
        : 'These bytes are not a piece record.',
    );
  }
  return {
    code: CODE_BY_ID.get(record[AT.code]) as CodeName,
    n: record.readUInt16BE(AT.n),
    k: record.readUInt16BE(AT.k),
    piece: record.readUInt16BE(AT.piece),
    version: record.readUInt32BE(AT.versionHigh) * 2 ** 32 + record.readUInt32BE(AT.versionLow),
    objectBytes: record.readUInt32BE(AT.objectBytes),
    deleted: record[AT.flags] === DELETED_FLAG,
  };
}

/** Whether it has a header, whose checksum matches the bytes that follow, however many they are. */
export function hasOwnCrc(record: Buffer, sum = new PayloadSum()): boolean {
  return hasHeader(record) && record.readUInt32BE(AT.recordCrc) === recordCrc(record, sum.over(record));
}

/** Whether this is a whole, undamaged record of a format that this kofn reads. Never throws. */
export function isIntact(record: Buffer, sum?: PayloadSum): boolean {
  if (!hasHeader(record)) return false;
  const header = headerOf(record);
  return (
    record[AT.flags] <= DELETED_FLAG &&
    isCodable(payloadShape(header)) &&
    header.n <= LIMITS.pieces &&
    header.piece < header.n &&
    Number.isSafeInteger(header.version) &&
    header.objectBytes <= (header.deleted ? 0 : LIMITS.objectBytes) &&
    record.length === RECORD_HEADER_BYTES + fragmentBytesOf(header.k, header.objectBytes) &&
    hasOwnCrc(record, sum)
  );
}

export function isSameShape(one: CodeShape, other: CodeShape): boolean {
  return one.code === other.code && one.n === other.n && one.k === other.k;
}

/** Whether piece i has the same bytes in both. Reed-Solomon parity does not depend on n. */
export function arePiecesAlike(one: CodeShape, other: CodeShape): boolean {
  return one.k === other.k && (one.k === 1 || (one.code === 'mds' && other.code === 'mds'));
}

/** Whether the header names another code than this. */
export function isForeign(record: Buffer, shape: CodeShape): boolean {
  return hasHeader(record) && !isSameShape(headerOf(record), shape);
}

/** Turns a foreign record into one of this code, in place, if only its header differs. */
export function restamp(record: Buffer, shape: CodeShape): boolean {
  if (!isIntact(record)) return false;
  const header = headerOf(record);
  if (!arePiecesAlike(header, shape) || header.piece >= shape.n) return false;
  seal(record, { ...header, code: shape.code, n: shape.n }, objectCrcOf(record), payloadCrcOf(record));
  return true;
}
