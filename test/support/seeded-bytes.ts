import { createHash } from 'node:crypto';

/** Bytes that look random, and are the same for one seed on every machine. */
export function seededBytes(length, seed = 0) {
  return createHash('shake128', { outputLength: length }).update(String(seed)).digest();
}
