import type { Writable } from 'node:stream';
import { LIMITS } from '../../core/limits.ts';
import { TASK_CLASSES } from '../../core/request.ts';
import { giveBack } from '../buffer-pool.ts';
import { NO_BYTES } from '../parts.ts';
import { EXTENT_BYTES, ORDER_BYTES, REPLY_BYTES } from './frame-reader.ts';
import { FRAME, HEADER_BYTES, type PieceOrder, type PieceReply, STATUSES } from './protocol.ts';

const SLAB_BYTES = 2 ** 16;
/** Up to here a copy is cheaper than another entry in a gathered write. */
const COPIED_BYTES = 2048;

const unflushed: FrameWriter[] = [];

/** Sends now what would otherwise go out at the end of this turn of the event loop. */
export function flushFrames(): void {
  for (const writer of unflushed) writer.flush();
  unflushed.length = 0;
}

/** Gathers a turn's frames for one socket into one system call. */
export class FrameWriter {
  private slab = NO_BYTES;
  private start = 0;
  private end = 0;
  private chunks: Buffer[] = [];
  private spent: Buffer[] = [];
  private isListed = false;

  constructor(private readonly socket: Writable) {}

  bare(type: number, node = 0, id = 0): void {
    this.header(0, 0, type, 0, 0, node, id);
  }

  json(type: number, id: number, value: unknown): void {
    const body = Buffer.from(JSON.stringify(value));
    this.header(0, body.length, type, 0, 0, 0, id);
    this.append(body);
  }

  order(
    type: number,
    slot: number,
    node: number,
    id: number,
    { key, version, serviceSeconds, record, extent, taskClass }: PieceOrder,
  ): void {
    const keyBytes = Buffer.byteLength(key);
    if (keyBytes > LIMITS.keyBytes) throw new RangeError(`A key has at most ${LIMITS.keyBytes} bytes.`);
    const at = this.header(
      ORDER_BYTES + keyBytes + (extent === undefined ? 0 : EXTENT_BYTES),
      record.length,
      type,
      taskClass ? TASK_CLASSES.indexOf(taskClass) : 0,
      slot,
      node,
      id,
    );
    this.slab.writeDoubleLE(version, at);
    this.slab.writeDoubleLE(serviceSeconds, at + 8);
    this.slab.writeUInt16LE(keyBytes, at + 16);
    this.slab.write(key, at + ORDER_BYTES);
    if (extent !== undefined) {
      this.slab.writeUInt32LE(extent.offsetBytes, at + ORDER_BYTES + keyBytes);
      this.slab.writeUInt32LE(extent.bytes, at + ORDER_BYTES + keyBytes + 4);
    }
    this.append(record);
  }

  /** Gives `data` back to the pool once it is sent. */
  reply(id: number, { status, queueSeconds, serviceSeconds, newestVersion, data }: PieceReply): void {
    const at = this.header(REPLY_BYTES, data.length, FRAME.reply, STATUSES.indexOf(status), 0, 0, id);
    this.slab.writeDoubleLE(queueSeconds, at);
    this.slab.writeDoubleLE(serviceSeconds, at + 8);
    this.slab.writeDoubleLE(newestVersion, at + 16);
    this.append(data);
    if (data.length > COPIED_BYTES) this.spent.push(data);
  }

  flush(): void {
    const { socket } = this;
    this.seal();
    const { chunks, spent } = this;
    this.chunks = [];
    this.spent = [];
    this.isListed = false;
    if (!socket.writable) return;
    const last = chunks.pop();
    if (last === undefined) return;
    const onSent =
      spent.length === 0 ? undefined : (error?: Error | null): void => (error ? [] : spent).forEach(giveBack);
    if (chunks.length === 0) {
      socket.write(last, onSent);
      return;
    }
    socket.cork();
    for (const chunk of chunks) socket.write(chunk);
    socket.write(last, onSent);
    socket.uncork();
  }

  /** Writes a header, and returns where its `fieldBytes` go. `dataBytes` more must then be appended. */
  private header(
    fieldBytes: number,
    dataBytes: number,
    type: number,
    status: number,
    slot: number,
    node: number,
    id: number,
  ): number {
    if (!this.isListed) {
      this.isListed = true;
      if (unflushed.push(this) === 1) process.nextTick(flushFrames);
    }
    const at = this.reserve(HEADER_BYTES + fieldBytes);
    const { slab } = this;
    slab.writeUInt32LE(fieldBytes + dataBytes, at);
    slab[at + 4] = type;
    slab[at + 5] = status;
    slab.writeUInt16LE(slot, at + 6);
    slab.writeUInt32LE(node, at + 8);
    slab.writeUInt32LE(id, at + 12);
    return at + HEADER_BYTES;
  }

  private append(data: Buffer): void {
    if (data.length > COPIED_BYTES) {
      this.seal();
      this.chunks.push(data);
    } else if (data.length > 0) {
      const at = this.reserve(data.length);
      this.slab.set(data, at);
    }
  }

  /** A slab is never written over, since the socket may still hold its earlier part. */
  private reserve(bytes: number): number {
    if (this.end + bytes > this.slab.length) {
      this.seal();
      this.slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.start = 0;
      this.end = 0;
    }
    this.end += bytes;
    return this.end - bytes;
  }

  private seal(): void {
    if (this.end > this.start) this.chunks.push(this.slab.subarray(this.start, this.end));
    this.start = this.end;
  }
}
