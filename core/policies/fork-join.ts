import type { ReadPolicy } from './read-policy.ts';

/** Asks every holder. */
export function forkJoin(): ReadPolicy {
  return { choose: (_read, _slots, count) => count };
}
