// Real processes and sockets run on the real clock, and a host that stops for a moment changes what they rightly report.
// A thread that only sleeps tells such a trial from a fault: a failed test is run again only if that thread woke late.
import { Worker } from 'node:worker_threads';
import { afterAll, beforeEach } from 'vitest';

const NAP_MS = 20;
/** A busy host delays a sleeper by a few milliseconds, and no test minds that. */
const STALL_MS = 150;

/** The longest nap so far, and a slot to sleep on. */
const shared = new Int32Array(new SharedArrayBuffer(8));
const witness = new Worker(
  `const { workerData: shared } = require('node:worker_threads');
  for (let last = performance.now(), now; ; last = now) {
    Atomics.wait(shared, 1, 0, ${NAP_MS});
    now = performance.now();
    Atomics.store(shared, 0, Math.max(Atomics.load(shared, 0), now - last));
  }`,
  { eval: true, execArgv: [], workerData: shared },
);
witness.unref();
afterAll(() => witness.terminate());

beforeEach(({ onTestFailed }) => {
  Atomics.store(shared, 0, 0);
  onTestFailed(({ task }) => {
    // The witness may not have woken yet from the very stall that failed the test.
    Atomics.wait(shared, 1, 0, 2 * NAP_MS);
    const lateMs = Atomics.load(shared, 0) - NAP_MS;
    if (lateMs < STALL_MS) return;
    const error = task.result.errors.at(-1);
    console.warn(`The host stalled for ${lateMs} ms in a trial that failed: ${error.message}`);
    // vitest.config.ts retries on these words.
    error.message += ' (the host stalled)';
  });
});
