import { LIMITS } from '../../core/limits.ts';
import type { Operation, Scenario } from '../../core/scenario.ts';
import { bytesOf } from '../../core/scenario-facts.ts';
import { Sizes, sizesOf, WHOLE } from '../../core/sizes.ts';
import { averageOf, sumOf } from '../../core/sums.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import type { Extent, ObjectId } from './reading.ts';

/** Larger objects go up in parts. By default that is only those that kofn's own nodes could not take. */
export function partBytesOf({ s3 }: Scenario): number {
  return s3?.partBytes ?? LIMITS.objectBytes;
}

export function clientsOf({ reads, writes }: Scenario): number {
  return (reads?.clients ?? 0) + (writes?.clients ?? 0);
}

/** What one request moves on average. Without an operation, the larger of a read's and a write's. */
export function meanRequestBytesOf(
  { storage, reads, writes, s3 }: Scenario,
  op: Operation = writes ? 'write' : 'read',
): number {
  const range = op === 'read' ? reads?.range : undefined;
  const movedOf = (bytes: number): number =>
    range && bytes > range.bytes ? range.share * range.bytes + (1 - range.share) * bytes : bytes;
  return s3?.found
    ? averageOf(s3.found.bytes.map(movedOf))
    : sumOf(sizesOf(storage).map(({ bytes, share }) => share * movedOf(bytes)));
}

/** What a scenario's objects and requests are in a bucket. */
export class BucketPlan {
  private readonly sizes: Sizes;

  constructor(private readonly scenario: Scenario) {
    this.sizes = new Sizes(scenario);
  }

  idOf(object: number, bytes = this.sizes.bytesOf(object)): ObjectId {
    return { name: this.scenario.s3?.found?.keys[object] ?? `${object}-${bytes}B`, object, bytes };
  }

  extentOf({ object, sizeFactor, offsetBytes }: Arrival): Extent {
    const bytes = bytesOf(this.scenario.storage, sizeFactor);
    return { id: this.idOf(object, offsetBytes === WHOLE ? bytes : undefined), offsetBytes, bytes };
  }
}
