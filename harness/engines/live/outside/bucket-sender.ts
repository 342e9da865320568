// One generator's side of a run on a bucket.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Scenario } from '../../../../core/scenario.ts';
import { generatorsOf } from '../../../../core/scenario-facts.ts';
import { averageOf, tabulate } from '../../../../core/sums.ts';
import { clockSeconds } from '../../../../services/clock.ts';
import { compileSooner } from '../../../../services/runtime-tuning.ts';
import { partBytesOf } from '../../../../services/s3/bucket-plan.ts';
import { partsAtOnce } from '../../../../services/s3/multipart.ts';
import { beginRead, type ObjectId, type ReadableObjects, wholeOf } from '../../../../services/s3/reading.ts';
import { isSuccess } from '../../../../services/s3/s3-client.ts';
import { type S3Exchange, S3Target } from '../../../../services/s3/s3-target.ts';
import { StoredObjects } from '../../../../services/s3/stored-objects.ts';
import type { Sender } from '../sending.ts';

const WARM_UP = { requests: 100, bytes: 2 ** 30, seconds: 0.5, patienceSeconds: 10 };
const CONNECTIONS = { least: 8, most: 1024 };
/** Connections for this many times the requests that are out on average, since arrivals come in bursts. */
const CONNECTION_MARGIN = 4;
const DRAIN_SECONDS = 30;

/** What one generator should be ready for. */
export interface Demand {
  ratePerSecond: number;
  /** 0 where nothing is expected. */
  expectedLatencySeconds: number;
  /** Of its largest write. */
  largestWriteBytes: number;
  /** Requests that count towards its warm-up. */
  sentAlready?: number;
}

/** The most reads or writes with which one generator warms up. */
export function warmUpsWith({ bytes }: ObjectId): number {
  return Math.max(1, Math.min(WARM_UP.requests, Math.floor(WARM_UP.bytes / bytes)));
}

/** Compiles the path of a request, and opens the connections that the load will need. Nothing here is counted. */
export async function warm(
  scenario: Scenario,
  objects: ReadableObjects,
  id: ObjectId,
  { ratePerSecond, expectedLatencySeconds, largestWriteBytes, sentAlready = 0 }: Demand,
  signal: AbortSignal,
): Promise<void> {
  const { client } = objects;
  const partBytes = partBytesOf(scenario);
  compileSooner();
  const patienceSeconds = scenario.run.timeoutSeconds ?? WARM_UP.patienceSeconds;
  const endSeconds = clockSeconds() + WARM_UP.seconds;
  const answeredSeconds: number[] = [];
  for (let sent = sentAlready; sent < warmUpsWith(id) && clockSeconds() < endSeconds; sent++) {
    signal.throwIfAborted();
    const startSeconds = clockSeconds();
    if (scenario.reads === null && objects instanceof StoredObjects) await objects.store(id, partBytes, signal);
    else if (!isSuccess(await client.call(beginRead(objects, wholeOf(id)).get, patienceSeconds))) continue;
    answeredSeconds.push(clockSeconds() - startSeconds);
  }
  const latencySeconds = Math.max(averageOf(answeredSeconds) || 0, expectedLatencySeconds);
  const requestsOut = Math.ceil(CONNECTION_MARGIN * ratePerSecond * latencySeconds);
  const forWrite = partsAtOnce(largestWriteBytes, partBytes);
  const forClients =
    ((scenario.reads?.clients ?? 0) + forWrite * (scenario.writes?.clients ?? 0)) / generatorsOf(scenario);
  const wanted = Math.min(CONNECTIONS.most, CONNECTIONS.least + forWrite * requestsOut) + Math.ceil(forClients);
  signal.throwIfAborted();
  await Promise.all(tabulate(wanted, () => client.call({ method: 'HEAD', key: objects.keyOf(id) }, patienceSeconds)));
}

export type BucketCounts = Pick<S3Target, 'failures' | 'staleReads' | 'newConnections'> & { roundTripSeconds: number };

/** Whoever makes one calls its target's `giveUp` in the end. */
export function bucketSender(
  scenario: Scenario,
  objects: ReadableObjects,
  signal: AbortSignal,
): Sender<S3Exchange, BucketCounts> {
  const target = new S3Target(scenario, objects);
  return {
    target,
    backlog: () => target.requestsOut,
    async counts(): Promise<BucketCounts> {
      // What is still out would slow the next point.
      const untilSeconds = clockSeconds() + DRAIN_SECONDS;
      while (target.requestsOut > 0 && clockSeconds() < untilSeconds && !signal.aborted) await sleep(10);
      const { failures, staleReads, newConnections } = target;
      return { failures, staleReads, newConnections, roundTripSeconds: objects.client.roundTripSeconds };
    },
  };
}

/** Of several generators, or several rounds. */
export function sumOfCounts(all: Omit<BucketCounts, 'roundTripSeconds'>[]): Omit<BucketCounts, 'roundTripSeconds'> {
  const sum = { failures: {} as Record<string, number>, staleReads: 0, newConnections: 0 };
  for (const { failures, staleReads, newConnections } of all) {
    for (const [cause, count] of Object.entries(failures)) sum.failures[cause] = (sum.failures[cause] ?? 0) + count;
    sum.staleReads += staleReads;
    sum.newConnections += newConnections;
  }
  return sum;
}
