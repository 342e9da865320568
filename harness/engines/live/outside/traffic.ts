import { recoveryOf } from '../../../../core/faults.ts';
import { objectsUpTo } from '../../../../core/placement.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { generatorsOf } from '../../../../core/scenario-facts.ts';
import { arrivalsOf } from '../../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../../core/workload/run-window.ts';
import { dealerOf } from '../../../../core/workload/shares.ts';
import { type ObjectId, objectFor } from '../../../../services/s3/stored-objects.ts';

/** The most that one point sends. It is exact but for the load after the counted time, which stops early. */
export interface Traffic {
  /** Reads are NaN where each waits for the last. Both are where the run lasts until a rebuild has ended. */
  requests: Record<Operation, number>;
  bytes: Record<Operation, number>;
  /** Those that are read, or are there to be rebuilt, and so must be stored beforehand. */
  objects: Map<string, ObjectId>;
  written: Map<string, ObjectId>;
  largestBytes: number;
  /** Reads and writes together. */
  requestsByGenerator: number[];
}

export function trafficOf(scenario: Scenario): Traffic {
  const { storage, reads, writes } = scenario;
  const [requests, bytes] = [0, 0].map((none) => ({ read: none, write: none }));
  const requestsByGenerator = new Array<number>(generatorsOf(scenario)).fill(0);
  const traffic: Traffic = {
    requests,
    bytes,
    objects: new Map(),
    written: new Map(),
    largestBytes: storage.objectBytes,
    requestsByGenerator,
  };
  const hasRebuild = recoveryOf(scenario) !== null;
  if (hasRebuild || reads?.arrivals === 'isolated') {
    if (reads !== null) requests.read = bytes.read = Number.NaN;
    if (hasRebuild && writes !== null) requests.write = bytes.write = Number.NaN;
    for (const object of objectsUpTo(storage.objects)) {
      const id = objectFor({ object, sizeFactor: 1 }, storage);
      traffic.objects.set(id.name, id);
    }
    return traffic;
  }
  const { loadToSeconds } = runWindowOf(scenario);
  const generatorOf = dealerOf(scenario);
  for (const arrivals = arrivalsOf(scenario); arrivals.dueSeconds < loadToSeconds; arrivals.advance()) {
    const id = objectFor(arrivals, storage);
    requests[arrivals.op]++;
    bytes[arrivals.op] += id.bytes;
    traffic.largestBytes = Math.max(traffic.largestBytes, id.bytes);
    requestsByGenerator[generatorOf(arrivals)]++;
    (arrivals.op === 'read' ? traffic.objects : traffic.written).set(id.name, id);
  }
  return traffic;
}
