import type { Scenario } from '../../core/scenario.ts';
import { Sizes, sizesOf } from '../../core/sizes.ts';
import { maxOf } from '../../core/sums.ts';

/** Gives the pieces of an object, in all its groups, and the bytes of each. */
export function piecesOf(scenario: Scenario): (object: number) => { count: number; bytes: number } {
  const { storage } = scenario;
  const [sizes, layouts] = [new Sizes(scenario), sizesOf(storage)];
  return (object) => {
    const { n, k } = layouts[sizes.indexOf(object)];
    return { count: n * storage.groups, bytes: sizes.bytesOf(object) / k };
  };
}

/** Of the object whose pieces take the most room together. */
export function mostStoredBytesOf(scenario: Scenario): number {
  const piecesOfObject = piecesOf(scenario);
  const recorded = scenario.trace?.objectSizeFactors;
  const objects = recorded?.map((_, object) => object) ?? new Sizes(scenario).firstObjects.slice(0, -1);
  return maxOf(Float64Array.from(objects, (object) => piecesOfObject(object).count * piecesOfObject(object).bytes));
}
