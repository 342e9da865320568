import type { Trace } from '../../../core/scenario.ts';
import { bytesOf } from '../../../core/scenario-facts.ts';
import { classBytesOf } from '../../../core/sizes.ts';

/** What follows from a trace's recorded sizes: how large each object is, and the size classes of its requests. */
export function recordedSizesOf(
  { objects, sizeFactors }: Trace,
  objectCount: number,
  objectBytes: number,
): Pick<Trace, 'objectSizeFactors' | 'classBytes'> {
  if (sizeFactors === null) return {};
  const objectSizeFactors = new Float64Array(objectCount);
  for (let row = 0; row < objects.length; row++)
    objectSizeFactors[objects[row]] = Math.max(objectSizeFactors[objects[row]], sizeFactors[row]);
  const classBytes = classBytesOf(sizeFactors, (factor) => bytesOf({ objectBytes }, factor));
  return { objectSizeFactors, classBytes };
}
