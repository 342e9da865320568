import { atOnce } from '../../core/steps.ts';
import { decodeObject } from '../../services/object-coding.ts';

/** The object in one buffer, or null for a deletion. */
export function decoded(records) {
  const parts = atOnce(decodeObject(records));
  return parts && Buffer.concat(parts);
}
