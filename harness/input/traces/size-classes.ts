import type { Trace } from '../../../core/scenario.ts';
import { bytesOf } from '../../../core/scenario-facts.ts';

/** With more different sizes than this, a class holds all from one bound to the next. */
const MOST_EXACT_CLASSES = 8;
const BOUNDS = { firstBytes: 4096, ratio: 16 };

/** What follows from a trace's recorded sizes: how large each object is, and the size classes of its requests. */
export function recordedSizesOf(
  { objects, sizeFactors }: Trace,
  objectCount: number,
  objectBytes: number,
): Pick<Trace, 'objectSizeFactors' | 'classBytes'> {
  if (sizeFactors === null) return {};
  const objectSizeFactors = new Float64Array(objectCount);
  const [exact, bounds] = [new Set<number>(), new Set<number>()];
  for (let row = 0; row < objects.length; row++) {
    objectSizeFactors[objects[row]] = Math.max(objectSizeFactors[objects[row]], sizeFactors[row]);
    const bytes = bytesOf({ objectBytes }, sizeFactors[row]);
    if (exact.size <= MOST_EXACT_CLASSES) exact.add(bytes);
    let bound = BOUNDS.firstBytes;
    while (bound < bytes) bound *= BOUNDS.ratio;
    bounds.add(bound);
  }
  const classBytes = [...(exact.size <= MOST_EXACT_CLASSES ? exact : bounds)].sort((a, b) => a - b);
  return { objectSizeFactors, classBytes };
}
