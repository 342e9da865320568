// Fresh memory costs a page fault for every 4 KiB, which on a virtual machine can take fifty times as long as filling
// it, and dead buffers bring on full garbage collections. Both would be measured as latency. So pieces reuse buffers.
import { tabulate } from '../core/sums.ts';

/** Node serves smaller buffers from a slab of its own. */
const MIN_POOLED_BYTES = 2 ** 12;
/** Up to `kept` stay for good. Up to `most` stay while they are in use, which the largest objects need. */
const IDLE_BYTES = { kept: 2 ** 27, most: 2 ** 30 };
const SWEEP_MS = 10_000;
const STOCKED_REQUESTS = 16;
const SIZES_PER_DOUBLING = 8;

/** The longest idle come first. */
const idleBySize = new Map<number, { whole: Buffer; sinceSweep: number }[]>();
const lent = new WeakMap<ArrayBufferLike, { whole: Buffer; holders: number }>();
let idleBytes = 0;
let sweeps = 0;
let isSweepPlanned = false;

/** A buffer with old contents. It need not be given back. */
export function borrow(bytes: number): Buffer {
  if (bytes < MIN_POOLED_BYTES) return Buffer.allocUnsafe(bytes);
  const step = 2 ** (31 - Math.clz32(bytes)) / SIZES_PER_DOUBLING;
  const size = Math.ceil(bytes / step) * step;
  const idle = idleBySize.get(size)?.pop();
  if (idle !== undefined) idleBytes -= size;
  const whole = idle?.whole ?? Buffer.allocUnsafeSlow(size);
  lent.set(whole.buffer, { whole, holders: 1 });
  return whole.subarray(0, bytes);
}

/** Adds a holder, who gives it back in turn. False for a buffer that is not borrowed. */
export function share(view: Buffer): boolean {
  const loan = lent.get(view.buffer);
  if (loan !== undefined) loan.holders++;
  return loan !== undefined;
}

/** Takes any view of a borrowed buffer, once from each holder, who will touch no part of it again. Ignores other buffers. */
export function giveBack(view: Buffer): void {
  const loan = view.length > 0 ? lent.get(view.buffer) : undefined;
  if (loan === undefined || --loan.holders > 0) return;
  const { whole } = loan;
  lent.delete(whole.buffer);
  if (idleBytes + whole.length > IDLE_BYTES.most) return;
  const idle = idleBySize.get(whole.length) ?? [];
  idleBySize.set(whole.length, idle);
  idle.push({ whole, sinceSweep: sweeps });
  idleBytes += whole.length;
  planSweep();
}

/** Takes the page faults for a burst of requests now, so that no timed one does. Each kind of request gets as much room. */
export function stock(kinds: { buffersPerRequest: number; bytes: number }[]): void {
  for (const { buffersPerRequest, bytes } of kinds) {
    const fitting = Math.min(STOCKED_REQUESTS * buffersPerRequest, Math.floor(IDLE_BYTES.kept / kinds.length / bytes));
    for (const buffer of tabulate(fitting, () => borrow(bytes).fill(0))) giveBack(buffer);
  }
}

function planSweep(): void {
  if (isSweepPlanned || idleBytes <= IDLE_BYTES.kept) return;
  isSweepPlanned = true;
  sweeps++;
  setTimeout(sweep, SWEEP_MS).unref();
}

/** Lets go of what nobody has borrowed since the sweep was planned. */
function sweep(): void {
  for (const [size, idle] of idleBySize) {
    let count = 0;
    for (; idleBytes > IDLE_BYTES.kept && idle[count]?.sinceSweep < sweeps; count++) idleBytes -= size;
    idle.splice(0, count);
  }
  isSweepPlanned = false;
  planSweep();
}
