import { type PolicyContext, type ReadPolicy, shuffleFront } from './read-policy.ts';

/** Asks just enough holders, chosen uniformly. */
export function random({ stream }: Pick<PolicyContext, 'stream'>): ReadPolicy {
  return {
    choose(read, slots, count, wanted): number {
      shuffleFront(slots, count, wanted, read, stream);
      return wanted;
    },
  };
}
