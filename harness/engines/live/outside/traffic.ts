import { recoveryOf } from '../../../../core/faults.ts';
import { objectsUpTo } from '../../../../core/placement.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { generatorsOf } from '../../../../core/scenario-facts.ts';
import { averageOf } from '../../../../core/sums.ts';
import { arrivalsOf } from '../../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../../core/workload/run-window.ts';
import { dealerOf } from '../../../../core/workload/shares.ts';
import { BucketPlan } from '../../../../services/s3/bucket-plan.ts';
import { requestsToUpload } from '../../../../services/s3/multipart.ts';
import type { ObjectId } from '../../../../services/s3/reading.ts';

/** The most that one point sends. It is exact but for the load after the counted time, which stops early. */
export interface Traffic {
  /** Reads are NaN where each waits for the last. Both are where the run lasts until a rebuild has ended. */
  requests: Record<Operation, number>;
  bytes: Record<Operation, number>;
  /** Those that are read, or are there to be rebuilt, and so must be stored beforehand. */
  objects: Map<string, ObjectId>;
  written: Map<string, ObjectId>;
  largestWriteBytes: number;
  /** Reads and writes together. */
  requestsByGenerator: number[];
}

/** The object that a generator warms up with. One of about the mean size shows how many connections the load needs. */
export function typicalObjectOf(scenario: Scenario, { objects }: Traffic): ObjectId {
  const ids = objects.size > 0 ? [...objects.values()] : [new BucketPlan(scenario).idOf(0)];
  const meanBytes = averageOf(ids.map(({ bytes }) => bytes));
  return ids.reduce((best, id) => (Math.abs(id.bytes - meanBytes) < Math.abs(best.bytes - meanBytes) ? id : best));
}

export function trafficOf(scenario: Scenario): Traffic {
  const { storage, reads, writes } = scenario;
  const plan = new BucketPlan(scenario);
  const [requests, bytes] = [0, 0].map((none) => ({ read: none, write: none }));
  const requestsByGenerator = new Array<number>(generatorsOf(scenario)).fill(0);
  const traffic: Traffic = {
    requests,
    bytes,
    objects: new Map(),
    written: new Map(),
    largestWriteBytes: writes === null ? 0 : storage.objectBytes,
    requestsByGenerator,
  };
  const hasRebuild = recoveryOf(scenario) !== null;
  if (hasRebuild || reads?.arrivals === 'isolated') {
    if (reads !== null) requests.read = bytes.read = Number.NaN;
    if (hasRebuild && writes !== null) requests.write = bytes.write = Number.NaN;
    for (const object of objectsUpTo(storage.objects)) {
      const id = plan.idOf(object);
      traffic.objects.set(id.name, id);
    }
    return traffic;
  }
  const { loadToSeconds } = runWindowOf(scenario);
  const generatorOf = dealerOf(scenario);
  for (const arrivals = arrivalsOf(scenario); arrivals.dueSeconds < loadToSeconds; arrivals.advance()) {
    const { id, bytes: moved } = plan.extentOf(arrivals);
    requests[arrivals.op] += arrivals.op === 'read' ? 1 : requestsToUpload(moved, plan.partBytes);
    bytes[arrivals.op] += moved;
    if (arrivals.op === 'write') traffic.largestWriteBytes = Math.max(traffic.largestWriteBytes, moved);
    requestsByGenerator[generatorOf(arrivals)]++;
    (arrivals.op === 'read' ? traffic.objects : traffic.written).set(id.name, id);
  }
  return traffic;
}
