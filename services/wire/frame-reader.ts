import { isUtf8 } from 'node:buffer';
import type { Extent } from '../../core/codes/byte-range.ts';
import { LIMITS } from '../../core/limits.ts';
import { TASK_CLASSES } from '../../core/request.ts';
import { STEP_BYTES } from '../../core/steps.ts';
import { borrow, giveBack } from '../buffer-pool.ts';
import { NO_BYTES } from '../parts.ts';
import {
  FRAME,
  type Frame,
  HEADER_BYTES,
  HELLO_BYTES,
  type PieceOrder,
  type PieceReply,
  ProtocolError,
  STATUSES,
} from './protocol.ts';

/** A header's word is taken for this much room. Beyond it, room grows with the bytes that have come. */
const TRUSTED_BYTES = 2 ** 23;
const GROWTH = 8;
/** Shared by all readers, since each read is copied out before the next. Small, so that little of a long body is. */
const LANDING = Buffer.allocUnsafeSlow(2 ** 17);

/** Cuts a byte stream into frames. Each body is a borrowed buffer of its own. */
export class FrameReader {
  mostBodyBytes: number = HELLO_BYTES;
  private readonly header = Buffer.alloc(HEADER_BYTES);
  private headerBytesHeld = 0;
  private body: Buffer = NO_BYTES;
  private bodyBytesHeld = 0;
  private offered: Buffer = LANDING;

  constructor(private readonly onFrame: (frame: Frame) => void) {}

  get isMidFrame(): boolean {
    return this.headerBytesHeld > 0;
  }

  /** The frame that is arriving, with as much of its body as has come. */
  get unfinished(): Frame | null {
    return this.bodyBytesHeld === 0 ? null : this.frameWith(this.body.subarray(0, this.bodyBytesHeld));
  }

  /** Where to read the next bytes to, before calling `filled`. A long body's go straight to their place. */
  room(): Buffer {
    const { body, bodyBytesHeld } = this;
    const isLong = body.length - bodyBytesHeld >= LANDING.length;
    this.offered = isLong ? body.subarray(bodyBytesHeld, bodyBytesHeld + STEP_BYTES) : LANDING;
    return this.offered;
  }

  filled(bytes: number): void {
    if (this.offered === LANDING) {
      this.push(LANDING, bytes);
      return;
    }
    this.bodyBytesHeld += bytes;
    if (this.bodyBytesHeld === this.header.readUInt32LE(0)) this.emit();
  }

  /** Keeps no hold of `chunk`. */
  push(chunk: Buffer, length = chunk.length): void {
    const { header } = this;
    for (let offset = 0; offset < length; ) {
      while (this.headerBytesHeld < HEADER_BYTES && offset < length) header[this.headerBytesHeld++] = chunk[offset++];
      if (this.headerBytesHeld < HEADER_BYTES) return;
      const bodyBytes = header.readUInt32LE(0);
      if (bodyBytes > this.mostBodyBytes) {
        throw new ProtocolError(`a frame of ${bodyBytes} bytes is over the limit of ${this.mostBodyBytes}`);
      }
      const end = Math.min(length, offset + bodyBytes - this.bodyBytesHeld);
      if (end > offset) {
        this.makeRoom(this.bodyBytesHeld + end - offset, bodyBytes);
        this.bodyBytesHeld += chunk.copy(this.body, this.bodyBytesHeld, offset, end);
        offset = end;
      }
      if (this.bodyBytesHeld === bodyBytes) this.emit();
    }
  }

  private makeRoom(neededBytes: number, bodyBytes: number): void {
    const { body } = this;
    if (neededBytes <= body.length) return;
    // Sizes are counted down from the whole, so that the last move is of a small part of it.
    let bytes = bodyBytes;
    while (bytes > Math.max(TRUSTED_BYTES, GROWTH * neededBytes)) bytes = Math.ceil(bytes / GROWTH);
    this.body = borrow(bytes);
    if (this.bodyBytesHeld === 0) return;
    body.copy(this.body, 0, 0, this.bodyBytesHeld);
    giveBack(body);
  }

  private emit(): void {
    const { body } = this;
    this.headerBytesHeld = 0;
    this.bodyBytesHeld = 0;
    this.body = NO_BYTES;
    this.onFrame(this.frameWith(body));
  }

  private frameWith(body: Buffer): Frame {
    const { header } = this;
    return {
      type: header[4],
      status: header[5],
      slot: header.readUInt16LE(6),
      node: header.readUInt32LE(8),
      id: header.readUInt32LE(12),
      body,
    };
  }
}

export const ORDER_BYTES = 18;
export const EXTENT_BYTES = 8;
export const REPLY_BYTES = 24;

function readExtent(fields: Buffer): Extent {
  if (fields.length !== EXTENT_BYTES || fields.readUInt32LE(4) > LIMITS.objectBytes)
    throw new ProtocolError('an extent is malformed');
  return { offsetBytes: fields.readUInt32LE(0), bytes: fields.readUInt32LE(4) };
}

export function readOrder({ type, body, status }: Frame): PieceOrder {
  const keyBytes = body.length >= ORDER_BYTES ? body.readUInt16LE(16) : Number.POSITIVE_INFINITY;
  const keyEnd = ORDER_BYTES + keyBytes;
  if (keyBytes > LIMITS.keyBytes || keyEnd > body.length) throw new ProtocolError('a key is too long for its frame');
  const version = body.readDoubleLE(0);
  const serviceSeconds = body.readDoubleLE(8);
  if (!Number.isSafeInteger(version) || version < 0) throw new ProtocolError(`${version} is no version`);
  if (!(serviceSeconds >= 0)) throw new ProtocolError(`${serviceSeconds} is no service time`);
  const extent = type === FRAME.getExtent ? readExtent(body.subarray(keyEnd)) : undefined;
  const record = keyEnd === body.length || extent !== undefined ? NO_BYTES : body.subarray(keyEnd);
  const key = body.toString('utf8', ORDER_BYTES, keyEnd);
  // Each bad byte would become three, and the key could then outgrow the limit on its way to a secondary.
  if (key.includes('\ufffd') && !isUtf8(body.subarray(ORDER_BYTES, keyEnd)))
    throw new ProtocolError('a key is not UTF-8');
  if (status >= TASK_CLASSES.length) throw new ProtocolError(`${status} is no class of task`);
  return { key, version, serviceSeconds, record, extent, taskClass: status === 0 ? undefined : TASK_CLASSES[status] };
}

export function readReply({ status, body }: Frame): PieceReply {
  if (status >= STATUSES.length || body.length < REPLY_BYTES) throw new ProtocolError('a reply is malformed');
  return {
    status: STATUSES[status],
    queueSeconds: body.readDoubleLE(0),
    serviceSeconds: body.readDoubleLE(8),
    newestVersion: body.readDoubleLE(16),
    data: body.subarray(REPLY_BYTES),
    sum: undefined,
  };
}

export function readJson({ body }: Frame): Record<string, unknown> {
  try {
    const value = JSON.parse(body.toString());
    if (typeof value === 'object' && value !== null) return value;
  } catch {
    // Reported below, as is JSON of the wrong kind.
  }
  throw new ProtocolError('a call is not a JSON object');
}
