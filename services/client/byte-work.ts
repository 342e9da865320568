// Decoding or comparing a large object takes milliseconds, and no request may be sent late for that. Another thread
// would need a free core and a wake-up, so the work stays on this one, and gives way between its steps.
import { Fifo } from '../../core/fifo.ts';
import { atOnce, type Steps } from '../../core/steps.ts';
import { ringDueAlarms } from '../clock.ts';
import { flushFrames } from '../wire/frame-writer.ts';

/** Up to here the work is over before the first frame could have been sent. */
const SHORT_WORK_BYTES = 2 ** 17;

const waiting = new Fifo<Steps>();

/** No socket is read until all is done, so pieces cannot come in faster than they are dealt with. */
function workThrough(): void {
  for (let steps = waiting.first; steps !== undefined; steps = waiting.first) {
    ringDueAlarms();
    flushFrames();
    if (steps.next().done) waiting.take();
  }
}

/** Does short work now, and longer work once the current callback has returned. */
export function workOn(bytes: number, steps: Steps): void {
  if (bytes <= SHORT_WORK_BYTES) {
    atOnce(steps);
    return;
  }
  if (waiting.first === undefined) process.nextTick(workThrough);
  waiting.push(steps);
}
