import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../../../../core/limits.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { totalRateOf } from '../../../../core/scenario-facts.ts';
import { averageOf, tabulate } from '../../../../core/sums.ts';
import { clockSeconds } from '../../../../services/clock.ts';
import { generateLoad } from '../../../../services/load/load-generator.ts';
import { ObjectContents } from '../../../../services/load/object-contents.ts';
import { inLanes, type OwnPrefix, UNTIMED } from '../../../../services/s3/own-prefix.ts';
import { isSuccess } from '../../../../services/s3/s3-client.ts';
import { S3Target } from '../../../../services/s3/s3-target.ts';
import { type ObjectId, objectFor, type StoredObjects } from '../../../../services/s3/stored-objects.ts';
import { compileSooner } from '../../../../services/v8-tuning.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { countOf, formatCount } from '../../../base/format.ts';
import { listOf } from '../../../base/text.ts';
import { measureNoiseBy, stolenTimeWarnings } from '../host-noise.ts';
import { RequestRecorder } from '../live-recorder.ts';
import { type LiveControl, type LiveRun, START_DELAY_SECONDS } from '../live-run.ts';
import { Sampler } from '../sampler.ts';
import { trafficOf } from './traffic.ts';

export interface OpenBucket {
  prefix: OwnPrefix;
  objects: StoredObjects;
}

export const WARM_UP = { requests: 100, seconds: 0.5, patienceSeconds: 10, leastConnections: 8, mostConnections: 1024 };
/** Connections for this many times the requests that are out on average, since arrivals come in bursts. */
const CONNECTION_MARGIN = 4;
const NOTABLE_NEW_CONNECTIONS = 0.02;
const DRAIN_SECONDS = 30;

async function store(
  { prefix, objects }: OpenBucket,
  id: ObjectId,
  contents: ObjectContents,
  signal: AbortSignal,
): Promise<void> {
  const { body, acknowledge } = objects.of(id).beginWrite(contents);
  await prefix.store(id.name, body, signal);
  acknowledge();
}

/** Compiles the path of a request, and opens the connections that the load will need. Nothing here is counted. */
async function warm(
  scenario: Scenario,
  bucket: OpenBucket,
  id: ObjectId,
  contents: ObjectContents,
  { signal, expectedLatencySeconds }: LiveControl & { signal: AbortSignal },
): Promise<void> {
  const { prefix } = bucket;
  compileSooner();
  const patienceSeconds = scenario.run.timeoutSeconds ?? WARM_UP.patienceSeconds;
  const endSeconds = clockSeconds() + WARM_UP.seconds;
  const answeredSeconds: number[] = [];
  for (let sent = 0; sent < WARM_UP.requests && clockSeconds() < endSeconds; sent++) {
    signal.throwIfAborted();
    const startSeconds = clockSeconds();
    if (scenario.reads === null) await store(bucket, id, contents, signal);
    else if (!isSuccess(await prefix.client.call(prefix.requestFor('GET', id.name, id.bytes), patienceSeconds)))
      continue;
    answeredSeconds.push(clockSeconds() - startSeconds);
  }
  const latencySeconds = Math.max(averageOf(answeredSeconds) || 0, expectedLatencySeconds ?? 0);
  const wanted = WARM_UP.leastConnections + Math.ceil(CONNECTION_MARGIN * totalRateOf(scenario) * latencySeconds);
  signal.throwIfAborted();
  await Promise.all(
    tabulate(Math.min(WARM_UP.mostConnections, wanted), () =>
      prefix.client.call(prefix.requestFor('HEAD', id.name), patienceSeconds),
    ),
  );
}

function warningsOf({ failures, staleReads, newConnections }: S3Target, requests: number): string[] {
  const causes = Object.entries(failures)
    .sort(([, a], [, b]) => b - a)
    .map(([cause, count]) => `${formatCount(count)} × ${cause}`);
  return [
    causes.length > 0 && `Requests failed, and none was tried again: ${listOf(causes, 6)}.`,
    staleReads > 0 && `${countOf(staleReads, 'read')} returned a version that an acknowledged write had replaced.`,
    newConnections > NOTABLE_NEW_CONNECTIONS * requests &&
      `${formatCount(newConnections)} of ${countOf(requests, 'request')} had to open a connection first. That is counted in the latency.`,
  ].filter((warning) => warning !== false);
}

/** Stores what one point will read, and loads the bucket. `report` tells the user of a wait. */
export async function runOnBucket(
  scenario: Scenario,
  bucket: OpenBucket,
  control: LiveControl & { signal: AbortSignal },
  report: (message: string) => void,
): Promise<LiveRun> {
  const { prefix, objects } = bucket;
  const { signal } = control;
  const traffic = trafficOf(scenario);
  const contents = new ObjectContents(traffic.largestBytes);
  const [first = objectFor({ object: 0, sizeFactor: 1 }, scenario.storage)] = traffic.objects.values();
  const needed = traffic.objects.size > 0 ? [...traffic.objects.values()] : [first];
  const lacking = needed.filter((id) => !objects.of(id).exists);
  if (lacking.length > 0) {
    report(`Storing ${countOf(lacking.length, 'object')} under ${prefix.url}`);
    await unlessAborted(
      signal,
      inLanes(lacking, UNTIMED.lanes, (id) => store(bucket, id, contents, signal)),
    );
    report('The objects are stored.');
  }
  const { timerLateness } = await measureNoiseBy(async () => 0);
  await unlessAborted(signal, warm(scenario, bucket, first, contents, control));

  const recorder = new RequestRecorder(scenario, control);
  const target = new S3Target(scenario, prefix, objects, contents);
  target.originSeconds = clockSeconds() + START_DELAY_SECONDS;
  const gauges = { originSeconds: target.originSeconds, backlog: () => target.requestsOut, read: async () => null };
  const sampler = new Sampler(scenario, gauges, (fraction) =>
    control.onProgress?.(fraction, () => recorder.tally.timeline?.toBins() ?? []),
  );
  try {
    const ending = await generateLoad(scenario, target, {
      listener: recorder,
      mostRequests: 2 * LIMITS.liveRequests,
      signal,
    });
    await sampler.finish();
    // What is still out would slow the next point.
    const untilSeconds = clockSeconds() + DRAIN_SECONDS;
    while (target.requestsOut > 0 && clockSeconds() < untilSeconds && !signal.aborted) await sleep(10);
    const { access, roundTripSeconds } = prefix.client;
    const { failures, staleReads, newConnections } = target;
    return {
      ending,
      recorder,
      noise: { timerLateness, roundTripSeconds },
      lostNodes: [],
      backlogs: sampler.backlogs,
      harnessCpu: sampler.harnessCpu,
      warnings: [
        ...warningsOf(target, recorder.log.read.rows + recorder.log.write.rows),
        ...stolenTimeWarnings(sampler.stolenShare),
      ],
      outside: { endpoint: access.endpoint.origin, bucket: access.bucket, failures, staleReads, newConnections },
    };
  } finally {
    sampler.stop();
    target.giveUp();
    control.onCluster?.(null);
  }
}
