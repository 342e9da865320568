import { setFlagsFromString } from 'node:v8';

/**
 * The request path runs too seldom for Node 20 to optimise it within a warm-up, and unoptimised it adds a tenth of a
 * millisecond to each request. Later versions have a middle tier for this, and no such flag.
 */
export function compileSooner(): void {
  setInterruptBudget(4000);
}

/** The setting holds for every thread. Left on, it spends seconds on optimising code that runs once, such as a report's. */
export function compileAsUsual(): void {
  setInterruptBudget(66 * 1024);
}

function setInterruptBudget(bytes: number): void {
  if (process.versions.v8.startsWith('11.')) setFlagsFromString(`--interrupt-budget=${bytes}`);
}

/** The scheduler is many small methods. Past V8's usual budget for inlining them, each call allocates its numbers. */
export function inlineDeeper(): void {
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=3000');
}

const LARGEST_HEAP_BLOCK_BYTES = 2 ** 25 - 2 ** 16;

/**
 * For a server, whose sockets Node reads into fresh buffers. glibc hands freed memory back to the system, only to fault it
 * in again, unless it has seen a larger block freed. It then keeps twice that much: see M_MMAP_THRESHOLD in mallopt(3).
 */
export function keepFreedMemory(): void {
  const { port1: nowhere } = new MessageChannel();
  nowhere.close();
  // This frees the block at once, where the garbage collector would take its time.
  nowhere.postMessage(null, [new ArrayBuffer(LARGEST_HEAP_BLOCK_BYTES)]);
}
