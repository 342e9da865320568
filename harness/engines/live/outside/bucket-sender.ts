// One generator's side of a run on a bucket.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Scenario } from '../../../../core/scenario.ts';
import { averageOf, tabulate } from '../../../../core/sums.ts';
import { giveBack, stock } from '../../../../services/buffer-pool.ts';
import { clockSeconds } from '../../../../services/clock.ts';
import type { ObjectContents } from '../../../../services/load/object-contents.ts';
import { compileSooner } from '../../../../services/runtime-tuning.ts';
import type { OwnPrefix } from '../../../../services/s3/own-prefix.ts';
import { isSuccess } from '../../../../services/s3/s3-client.ts';
import { type S3Exchange, S3Target } from '../../../../services/s3/s3-target.ts';
import type { ObjectId, StoredObjects } from '../../../../services/s3/stored-objects.ts';
import type { Sender } from '../sending.ts';

export interface OpenBucket {
  prefix: OwnPrefix;
  objects: StoredObjects;
}

export const WARM_UP = { requests: 100, seconds: 0.5, patienceSeconds: 10, leastConnections: 8, mostConnections: 1024 };
/** Connections for this many times the requests that are out on average, since arrivals come in bursts. */
const CONNECTION_MARGIN = 4;
const DRAIN_SECONDS = 30;

export async function store(
  { prefix, objects }: OpenBucket,
  id: ObjectId,
  contents: ObjectContents,
  signal: AbortSignal,
): Promise<void> {
  const { body, acknowledge } = objects.of(id).beginWrite(contents);
  await prefix.store(id.name, body, signal);
  acknowledge();
}

/** What one generator should be ready for. */
export interface Demand {
  ratePerSecond: number;
  /** 0 where nothing is expected. */
  expectedLatencySeconds: number;
  /** To warm up with. */
  mostRequests?: number;
}

/** Compiles the path of a request, and opens the connections that the load will need. Nothing here is counted. */
export async function warm(
  scenario: Scenario,
  bucket: OpenBucket,
  id: ObjectId,
  contents: ObjectContents,
  { ratePerSecond, expectedLatencySeconds, mostRequests = WARM_UP.requests }: Demand,
  signal: AbortSignal,
): Promise<void> {
  const { prefix } = bucket;
  compileSooner();
  if (scenario.reads !== null) stock(1, id.bytes);
  const patienceSeconds = scenario.run.timeoutSeconds ?? WARM_UP.patienceSeconds;
  const endSeconds = clockSeconds() + WARM_UP.seconds;
  const answeredSeconds: number[] = [];
  for (let sent = 0; sent < mostRequests && clockSeconds() < endSeconds; sent++) {
    signal.throwIfAborted();
    const startSeconds = clockSeconds();
    if (scenario.reads === null) await store(bucket, id, contents, signal);
    else {
      const reply = await prefix.client.call(prefix.requestFor('GET', id.name, id.bytes), patienceSeconds);
      reply.chunks.forEach(giveBack);
      if (!isSuccess(reply)) continue;
    }
    answeredSeconds.push(clockSeconds() - startSeconds);
  }
  const latencySeconds = Math.max(averageOf(answeredSeconds) || 0, expectedLatencySeconds);
  const wanted = WARM_UP.leastConnections + Math.ceil(CONNECTION_MARGIN * ratePerSecond * latencySeconds);
  signal.throwIfAborted();
  await Promise.all(
    tabulate(Math.min(WARM_UP.mostConnections, wanted), () =>
      prefix.client.call(prefix.requestFor('HEAD', id.name), patienceSeconds),
    ),
  );
}

export type BucketCounts = Pick<S3Target, 'failures' | 'staleReads' | 'newConnections'> & { roundTripSeconds: number };

/** Whoever makes one calls its target's `giveUp` in the end. */
export function bucketSender(
  scenario: Scenario,
  { prefix, objects }: OpenBucket,
  contents: ObjectContents,
  signal: AbortSignal,
): Sender<S3Exchange, BucketCounts> {
  const target = new S3Target(scenario, prefix, objects, contents);
  return {
    target,
    backlog: () => target.requestsOut,
    async counts(): Promise<BucketCounts> {
      // What is still out would slow the next point.
      const untilSeconds = clockSeconds() + DRAIN_SECONDS;
      while (target.requestsOut > 0 && clockSeconds() < untilSeconds && !signal.aborted) await sleep(10);
      const { failures, staleReads, newConnections } = target;
      return { failures, staleReads, newConnections, roundTripSeconds: prefix.client.roundTripSeconds };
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
