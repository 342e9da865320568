import { InputError } from '../../../../core/errors.ts';
import type { FoundObjects, S3Use, Scenario } from '../../../../core/scenario.ts';
import { classBytesOf, placeOfBytes } from '../../../../core/sizes.ts';
import { maxOf } from '../../../../core/sums.ts';
import { formatBytes } from '../../../base/format.ts';
import { mismatch } from '../../../base/mismatch.ts';

/**
 * The scenario whose objects are those that were listed, as a mix of sizes. Where there are too many sizes for each to be
 * a class, every object still keeps its own.
 */
export function withFoundObjects(scenario: Scenario, listed: FoundObjects): Scenario {
  const { storage, reads } = scenario;
  const { code, n, k, m, objectBytes } = storage;
  const largestBytes = maxOf(listed.bytes);
  if (reads?.range && reads.range.bytes >= largestBytes) {
    const expected = `less than the largest object of s3.existing (${formatBytes(largestBytes)})`;
    throw new InputError(`reads.range.size: ${mismatch(expected, formatBytes(reads.range.bytes))}`);
  }
  const bounds = classBytesOf(listed.bytes).map((bytes) => ({ bytes }));
  const members = bounds.map((): number[] => []);
  for (const [object, bytes] of listed.bytes.entries()) members[placeOfBytes(bounds, bytes)].push(object);
  const sizes = members.map((own) => ({
    bytes: maxOf(own.map((object) => listed.bytes[object])),
    share: own.length / listed.bytes.length,
    ...{ code, n, k, ...(m !== undefined && { m }) },
  }));
  // A mix numbers its objects size by size.
  const order = members.flat();
  const inOrder = <T>(column: T[]): T[] => order.map((object) => column[object]);
  const found = { ...listed, keys: inOrder(listed.keys), bytes: inOrder(listed.bytes), etags: inOrder(listed.etags) };
  const isExact = new Set(found.bytes).size === sizes.length;
  const own = !isExact && { objectSizeFactors: Float64Array.from(found.bytes, (bytes) => bytes / objectBytes) };
  return {
    ...scenario,
    storage: { ...storage, objects: order.length, isBalanced: false, sizes, ...own },
    s3: { ...(scenario.s3 as S3Use), found },
  };
}
