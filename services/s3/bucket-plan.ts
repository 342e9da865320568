import { LIMITS } from '../../core/limits.ts';
import type { Scenario } from '../../core/scenario.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import type { Extent, ObjectId } from './reading.ts';

/** What a scenario's objects and requests are in a bucket. */
export class BucketPlan {
  /** Larger objects go up in parts. */
  readonly partBytes: number;

  constructor(private readonly scenario: Scenario) {
    this.partBytes = scenario.s3?.partBytes ?? LIMITS.objectBytes;
  }

  idOf(object: number, bytes = this.scenario.storage.objectBytes): ObjectId {
    const found = this.scenario.s3?.found;
    if (found !== undefined) return { name: found.keys[object], object, bytes: found.bytes[object] };
    return { name: `${object}-${bytes}B`, object, bytes };
  }

  extentOf({ object, sizeFactor }: Arrival): Extent {
    const bytes = Math.round(this.scenario.storage.objectBytes * sizeFactor);
    return { id: this.idOf(object, bytes), offsetBytes: -1, bytes };
  }
}
