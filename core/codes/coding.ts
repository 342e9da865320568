// An object is cut into k fragments of one length, padded with zeros at its end, and kept as n pieces.
import { RunError } from '../errors.ts';
import { STEP_BYTES, type Steps } from '../steps.ts';
import { codingMatrix } from './cauchy.ts';
import { CODES, type CodeShape, checkShape } from './codes.ts';
import { loadKernel, multiplyRows } from './kernel.ts';

export interface Piece<Bytes = Uint8Array> {
  index: number;
  bytes: Bytes;
}

export function fragmentBytesOf(k: number, objectBytes: number): number {
  return Math.ceil(objectBytes / k);
}

function checkLength(piece: Uint8Array, pieceBytes: number): void {
  if (piece.length !== pieceBytes) throw new RunError(`Expected a piece of ${pieceBytes} bytes, not ${piece.length}.`);
}

/** Throws now, and not at the first write, where this process cannot compute the shape's parity. */
export function prepareCoding({ code, n, k }: CodeShape): void {
  if (CODES[code].fragmentOf(n - 1, n, k) >= k) loadKernel();
}

/** Fills the caller's n `pieces`, each `fragmentBytesOf(k, object.length)` long and apart from `object`. */
export function encodeInto(shape: CodeShape, object: Uint8Array, pieces: readonly Uint8Array[]): void {
  checkShape(shape);
  const { n, k } = shape;
  if (pieces.length !== n) throw new RunError(`Expected room for ${n} pieces, not ${pieces.length}.`);
  const pieceBytes = fragmentBytesOf(k, object.length);
  const fragments: number[] = [];
  const parity: number[] = [];
  for (let index = 0; index < n; index++) {
    checkLength(pieces[index], pieceBytes);
    const fragment = CODES[shape.code].fragmentOf(index, shape.n, shape.k);
    if (fragment >= k) {
      parity.push(index);
      continue;
    }
    fragments.push(index);
    const bytes = object.subarray(fragment * pieceBytes, (fragment + 1) * pieceBytes);
    pieces[index].set(bytes);
    if (bytes.length < pieceBytes) pieces[index].fill(0, bytes.length);
  }
  if (parity.length > 0) multiplyRows(codingMatrix(fragments, parity), pieces.slice(0, k), pieces.slice(k));
}

/** Slot j holds fragment j where that is among the pieces; parity fills the other slots, in ascending order. */
function arrange<Some extends Piece>(shape: CodeShape, pieces: readonly Some[], pieceBytes: number): Some[] {
  const { n, k } = shape;
  if (pieces.length !== k) throw new RunError(`Decoding takes exactly ${k} pieces, not ${pieces.length}.`);
  const slots = new Array<Some>(k);
  const parity: Some[] = [];
  for (const piece of pieces) {
    const { index } = piece;
    if (!Number.isInteger(index) || index < 0 || index >= n) throw new RunError(`There is no piece ${index} of ${n}.`);
    checkLength(piece.bytes, pieceBytes);
    const fragment = CODES[shape.code].fragmentOf(index, shape.n, shape.k);
    const twin = fragment < k ? slots[fragment] : parity.find((other) => other.index === index);
    if (twin) throw new RunError(`Piece ${index} is a duplicate of piece ${twin.index}.`);
    if (fragment < k) slots[fragment] = piece;
    else parity.push(piece);
  }
  // One order for each set of pieces, so that the set has one cached matrix.
  parity.sort((a, b) => a.index - b.index);
  for (let slot = 0, next = 0; slot < k; slot++) slots[slot] ??= parity[next++];
  return slots;
}

/**
 * The k fragments, padding and all, from the pieces that `Layout.sourcesIn` names, in any order. A piece that is a
 * fragment is given back as it is. Only the others are computed, each into `room()`.
 */
export function* decodeFragments<Bytes extends Uint8Array>(
  shape: CodeShape,
  pieces: readonly Piece<Bytes>[],
  pieceBytes: number,
  room: () => Bytes,
): Steps<Bytes[]> {
  checkShape(shape);
  const { code, n, k } = shape;
  const slots = arrange(shape, pieces, pieceBytes);
  const lost: number[] = [];
  const fragments = slots.map(({ index, bytes }, fragment) => {
    if (CODES[code].fragmentOf(index, n, k) === fragment) return bytes;
    lost.push(fragment);
    return room();
  });
  if (lost.length === 0) return fragments;
  const matrix = codingMatrix(
    slots.map((piece) => piece.index),
    lost,
  );
  const stepBytes = Math.ceil(STEP_BYTES / k);
  for (let start = 0; start < pieceBytes; start += stepBytes) {
    if (start > 0) yield;
    const part = (bytes: Uint8Array): Uint8Array =>
      pieceBytes <= stepBytes ? bytes : bytes.subarray(start, start + stepBytes);
    multiplyRows(
      matrix,
      slots.map((piece) => part(piece.bytes)),
      lost.map((fragment) => part(fragments[fragment])),
    );
  }
  return fragments;
}
