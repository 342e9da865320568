import { RunError } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { CodeName, Storage } from '../scenario.ts';
import { FIELD_SIZE } from './field.ts';

export type CodeShape = Pick<Storage, 'code' | 'n' | 'k'>;

/**
 * Which pieces rebuild an object: `needed` out of each of `sets` runs of `size` consecutive pieces. An MDS code is
 * one set that needs k of n; repetition has a set for each fragment, which needs one copy.
 */
export interface PieceSets {
  sets: number;
  size: number;
  needed: number;
}

interface Code {
  /** As reports spell it. */
  title: string;
  /** In the header of every stored piece, so it can never change. */
  recordId: number;
  /** The longest that can code real bytes. Simulation alone can go beyond it. */
  maxLivePieces: number;
  pieceSets(n: number, k: number): PieceSets;
  /** The fragment of which a piece is a plain copy; k or more for parity. */
  fragmentOf(piece: number, n: number, k: number): number;
  /** How many pieces are of no more use to a read each time that it gets one. */
  piecesSpentByOne(n: number, k: number): number;
  /** The fewest failures that can leave too few pieces, where these are dealt out in turn to `holders` nodes. */
  failuresToBreak(n: number, k: number, holders: number): number;
}

export const CODES: Record<CodeName, Code> = {
  mds: {
    title: 'MDS',
    recordId: 0,
    maxLivePieces: FIELD_SIZE,
    pieceSets: (n, k) => ({ sets: 1, size: n, needed: k }),
    fragmentOf: (piece) => piece,
    piecesSpentByOne: () => 1,
    failuresToBreak(n, k, holders): number {
      // The lowest-numbered nodes hold the most pieces.
      let failures = 0;
      for (let left = n; left >= k; failures++) left -= Math.ceil((n - failures) / holders);
      return failures;
    },
  },
  repetition: {
    title: 'repetition',
    recordId: 1,
    maxLivePieces: LIMITS.pieces,
    pieceSets: (n, k) => ({ sets: k, size: n / k, needed: 1 }),
    fragmentOf: (piece, n, k) => Math.floor(piece / (n / k)),
    piecesSpentByOne: (n, k) => n / k,
    // The copies of a fragment are consecutive pieces, and so lie on as many different nodes as there can be.
    failuresToBreak: (n, k, holders) => Math.min(n / k, holders),
  },
};

export const CODE_NAMES = Object.keys(CODES) as CodeName[];

export function pieceSetsOf({ code, n, k }: CodeShape): PieceSets {
  return CODES[code].pieceSets(n, k);
}

export function isCodable(shape: CodeShape): boolean {
  const { code, n, k } = shape;
  return [n, k, pieceSetsOf(shape).size].every(Number.isInteger) && k >= 1 && k <= n && n <= CODES[code].maxLivePieces;
}

export function checkShape(shape: CodeShape): void {
  if (isCodable(shape)) return;
  const { code, n, k } = shape;
  const rule = n > CODES[code].maxLivePieces ? `n of at most ${CODES[code].maxLivePieces}` : 'n a multiple of k';
  throw new RunError(`There is no (${n},${k}) ${code} code: it needs ${k >= 1 && k <= n ? rule : 'k from 1 to n'}.`);
}

/** With k = 1 or k = n all codes need the same pieces. */
export function behavesAs(code: CodeName, storage: Storage): boolean {
  return storage.code === code || storage.k === 1 || storage.k === storage.n;
}
