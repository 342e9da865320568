import { setFlagsFromString } from 'node:v8';

/**
 * The request path runs too seldom for Node 20 to optimise it within a warm-up, and unoptimised it adds a tenth of a
 * millisecond to each request. Later versions have a middle tier for this, and no such flag.
 */
export function compileSooner(): void {
  if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=4000');
}

/** The scheduler is many small methods. Past V8's usual budget for inlining them, each call allocates its numbers. */
export function inlineDeeper(): void {
  setFlagsFromString('--max-inlined-bytecode-size-cumulative=3000');
}
