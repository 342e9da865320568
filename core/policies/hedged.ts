import { random } from './random.ts';
import type { PolicyContext, ReadPolicy } from './read-policy.ts';

/** Asks just enough holders at random, and more if the read is slow. */
export function hedged(context: PolicyContext): ReadPolicy {
  const { hedgeAfterSeconds, hedgeWith } = context.reads;
  return {
    ...random(context),
    hedge: { afterSeconds: hedgeAfterSeconds ?? 0, more: hedgeWith ?? context.pieceSets.size },
  };
}
