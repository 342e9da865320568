import { recoveryOf } from '../../../../core/faults.ts';
import { objectsUpTo } from '../../../../core/placement.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../../core/scenario.ts';
import { generatorsOf } from '../../../../core/scenario-facts.ts';
import { averageOf } from '../../../../core/sums.ts';
import { arrivalsOf } from '../../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../../core/workload/run-window.ts';
import { dealerOf } from '../../../../core/workload/shares.ts';
import { BucketPlan, partBytesOf } from '../../../../services/s3/bucket-plan.ts';
import { requestsToUpload } from '../../../../services/s3/multipart.ts';
import type { ObjectId } from '../../../../services/s3/reading.ts';

/** The most that one point sends. It is exact but for the load after the counted time, which stops early. */
export interface Traffic {
  /** NaN for an operation whose replies set its pace, and where the run lasts until a rebuild has ended. An upload in parts is several. */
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
    largestWriteBytes: 0,
    requestsByGenerator,
  };
  const note = (op: Operation, id: ObjectId): void => {
    (op === 'read' ? traffic.objects : traffic.written).set(id.name, id);
    if (op === 'write') traffic.largestWriteBytes = Math.max(traffic.largestWriteBytes, id.bytes);
  };
  const hasRebuild = recoveryOf(scenario) !== null;
  const isUnforeseen = (op: Operation): boolean =>
    hasRebuild || scenario[`${op}s`]?.clients !== undefined || (op === 'read' && reads?.arrivals === 'isolated');
  for (const op of OPERATIONS.filter(isUnforeseen)) {
    if (scenario[`${op}s`] !== null) requests[op] = bytes[op] = Number.NaN;
    else if (op === 'write') continue;
    for (const object of objectsUpTo(storage.objects)) note(op, plan.idOf(object));
  }
  if (hasRebuild) return traffic;
  // Each operation has draws of its own, so the other's arrivals are the same without it.
  const open = {
    ...scenario,
    reads: isUnforeseen('read') ? null : reads,
    writes: isUnforeseen('write') ? null : writes,
  };
  const { loadToSeconds } = runWindowOf(scenario);
  const generatorOf = dealerOf(scenario);
  for (const arrivals = arrivalsOf(open); arrivals.dueSeconds < loadToSeconds; arrivals.advance()) {
    const { op } = arrivals;
    const extent = plan.extentOf(arrivals);
    requests[op] += op === 'read' ? 1 : requestsToUpload(extent.bytes, partBytesOf(scenario));
    bytes[op] += extent.bytes;
    requestsByGenerator[generatorOf(arrivals)]++;
    note(op, extent.id);
  }
  return traffic;
}
