import { LIMITS } from '../../core/limits.ts';
import type { Scenario } from '../../core/scenario.ts';
import { bytesOf } from '../../core/scenario-facts.ts';
import { Sizes, WHOLE } from '../../core/sizes.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import type { Extent, ObjectId } from './reading.ts';

/** Larger objects go up in parts. By default that is only those that kofn's own nodes could not take. */
export function partBytesOf({ s3 }: Scenario): number {
  return s3?.partBytes ?? LIMITS.objectBytes;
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
