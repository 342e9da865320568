import { recoveryOf } from '../../../../core/faults.ts';
import { LIMITS } from '../../../../core/limits.ts';
import type { FoundObjects, Scenario } from '../../../../core/scenario.ts';
import { totalRateOf } from '../../../../core/scenario-facts.ts';
import { averageOf, maxOf, minOf, sumOf } from '../../../../core/sums.ts';
import { dealerOf } from '../../../../core/workload/shares.ts';
import { partBytesOf } from '../../../../services/s3/bucket-plan.ts';
import type { ObjectId, ReadableObjects } from '../../../../services/s3/reading.ts';
import { StoredObjects } from '../../../../services/s3/stored-objects.ts';
import { inLanes, UNTIMED } from '../../../../services/s3/untimed.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { countOf } from '../../../base/format.ts';
import { caveat } from '../../../result/caveats.ts';
import type { Caveat } from '../../../result/schema.ts';
import { measureNoiseBy } from '../host-noise.ts';
import { RequestRecorder } from '../live-recorder.ts';
import { type LiveControl, type LiveRun, sendWatched } from '../live-run.ts';
import { loneLoad } from '../sending.ts';
import type { BucketSite, Handover } from '../team/protocol.ts';
import { Team } from '../team/team.ts';
import { type BucketCounts, bucketSender, sumOfCounts, warm } from './bucket-sender.ts';
import { type Operator, OutsideFaults } from './outside-faults.ts';
import { type Traffic, trafficOf, typicalObjectOf } from './traffic.ts';

export interface BucketRun extends LiveRun {
  /** The counted time, where nobody could say that the rebuild had ended. */
  blindSeconds: number | null;
}

const NOTABLE_NEW_CONNECTIONS = 0.02;

function caveatsOf(
  { failures, staleReads, newConnections: connections }: ReturnType<typeof sumOfCounts>,
  requests: number,
): Caveat[] {
  const causes = Object.entries(failures).sort(([, a], [, b]) => b - a);
  return [
    ...(causes.length > 0 ? caveat('s3-failures', { causes }) : []),
    ...(staleReads > 0 ? caveat('stale-reads', { reads: staleReads }) : []),
    ...(connections > NOTABLE_NEW_CONNECTIONS * requests ? caveat('new-connections', { connections, requests }) : []),
  ];
}

function existingCaveats(found: FoundObjects | undefined): Caveat[] {
  if (found === undefined) return [];
  const { bytes, hasMore } = found;
  const sizes = { leastBytes: minOf(bytes), mostBytes: maxOf(bytes) };
  return caveat('existing-objects', { objects: bytes.length, ...sizes, hasMore });
}

/** Those of these objects that a generator may touch. */
function objectsOf(generator: number, scenario: Scenario, ids: Iterable<ObjectId>): ObjectId[] {
  const generatorOf = dealerOf(scenario);
  return [...ids].filter(({ object }) => scenario.writes === null || generatorOf({ object, index: 0 }) === generator);
}

function siteOf(
  generator: number,
  scenario: Scenario,
  objects: ReadableObjects,
  { requestsByGenerator, ...traffic }: Traffic,
): Omit<BucketSite, 'stored' | 'expectedLatencySeconds'> {
  const { endpoint, region, bucket } = objects.client.access;
  const own = objects instanceof StoredObjects ? objects : null;
  const touched = new Map([...traffic.objects, ...traffic.written]).values();
  return {
    kind: 'bucket',
    address: { endpoint: endpoint.origin, region, bucket },
    prefix: own?.prefix.prefix ?? null,
    histories: own === null ? [] : objectsOf(generator, scenario, touched).map((id) => own.of(id).history()),
    largestWriteBytes: traffic.largestWriteBytes,
    ratePerSecond: (totalRateOf(scenario) * requestsByGenerator[generator]) / Math.max(1, sumOf(requestsByGenerator)),
  };
}

/** Takes over what each generator wrote. Of one that is lost, that is whatever it was to write. */
function takeBack(handovers: Handover[], scenario: Scenario, objects: StoredObjects, traffic: Traffic): void {
  const { prefix } = objects;
  const hasUnknownUploads = traffic.largestWriteBytes > partBytesOf(scenario);
  for (const [generator, handover] of handovers.entries()) {
    if (handover === 'lost') {
      const entries = objectsOf(generator, scenario, traffic.written.values()).map(({ name }) => ({ name }));
      if (entries.length > 0)
        prefix.adopt({ entries, doubt: 'A lost generator may have had writes out.', hasUnknownUploads });
    } else if (handover !== null) {
      prefix.adopt(handover.written);
      objects.takeOver(handover.histories);
    }
  }
}

async function storeLacking(
  scenario: Scenario,
  objects: StoredObjects,
  { needed, largestWriteBytes }: { needed: ObjectId[]; largestWriteBytes: number },
  report: (message: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const partBytes = partBytesOf(scenario);
  const lacking = needed.filter((id) => !objects.of(id).exists);
  if (largestWriteBytes > partBytes || lacking.some(({ bytes }) => bytes > partBytes))
    await objects.prefix.probeUploads(signal);
  if (lacking.length === 0) return;
  report(`Storing ${countOf(lacking.length, 'object')} under ${objects.prefix.url}`);
  await inLanes(lacking, UNTIMED.lanes, (id) => objects.store(id, partBytes, signal));
  signal.throwIfAborted();
  report('The objects are stored.');
}

/** Stores what one point will read, and loads the bucket. `report` tells the user of a wait. */
export async function runOnBucket(
  scenario: Scenario,
  objects: ReadableObjects,
  control: LiveControl & { signal: AbortSignal },
  { report, env, operator }: { report(message: string): void; env: NodeJS.ProcessEnv; operator: Operator },
): Promise<BucketRun> {
  const { endpoint, bucket: name } = objects.client.access;
  const traffic = trafficOf(scenario);
  const { largestWriteBytes } = traffic;
  const typical = typicalObjectOf(scenario, traffic);
  if (objects instanceof StoredObjects) {
    const needed = traffic.objects.size > 0 ? [...traffic.objects.values()] : [typical];
    const storing = storeLacking(scenario, objects, { needed, largestWriteBytes }, report, control.signal);
    await unlessAborted(control.signal, storing);
  }

  const team = await Team.gather(scenario, { env: { ...env, AWS_ENDPOINT_URL: endpoint.origin } }, control);
  const failure = new AbortController();
  const signal = AbortSignal.any([failure.signal, team?.signal ?? control.signal]);
  const faults = new OutsideFaults(scenario, operator, { report, env, onFailure: (error) => failure.abort(error) });
  const sender = bucketSender(scenario, objects, signal);
  const expectedLatencySeconds = control.expectedLatencySeconds ?? 0;
  try {
    await team?.warm((generator) => ({
      ...siteOf(generator, scenario, objects, traffic),
      stored: typical,
      expectedLatencySeconds,
    }));
    const { timerLateness } = await (team?.connect() ?? measureNoiseBy(async () => 0));
    const demand = { ratePerSecond: totalRateOf(scenario), expectedLatencySeconds, largestWriteBytes };
    if (team === null) await unlessAborted(signal, warm(scenario, objects, typical, demand, signal));

    const recorder = new RequestRecorder(scenario, control);
    const { blindEndSeconds } = faults;
    const followed = recoveryOf(scenario) === null ? undefined : recorder.follow(faults);
    const countEndSeconds = blindEndSeconds === null ? followed : (): number => blindEndSeconds;
    const load =
      team?.loadFor<BucketCounts>(recorder) ??
      loneLoad(scenario, sender, { listener: recorder, mostRequests: 2 * LIMITS.liveRequests, countEndSeconds });
    const { counts, ...sent } = await sendWatched(scenario, load, recorder, { ...control, signal }, (originSeconds) =>
      faults.start(originSeconds),
    );
    await faults.finish(signal);
    recorder.tally.rebuild?.addPlay({ endSeconds: faults.endSeconds });
    // Without a generator's versions, the next point would take what it wrote for wrong bytes.
    if (scenario.writes !== null) await team?.insistOnHandovers();
    const sum = sumOfCounts(counts);
    return {
      ...sent,
      recorder,
      noise: { timerLateness, roundTripSeconds: averageOf(counts.map(({ roundTripSeconds }) => roundTripSeconds)) },
      lostNodes: [],
      caveats: [
        ...caveatsOf(sum, recorder.log.read.rows + recorder.log.write.rows),
        ...existingCaveats(scenario.s3?.found),
        ...faults.caveats,
        ...(team?.caveats ?? []),
      ],
      outside: { endpoint: endpoint.origin, bucket: name, ...sum },
      blindSeconds: blindEndSeconds && blindEndSeconds - scenario.run.warmupSeconds,
    };
  } finally {
    sender.target.giveUp();
    control.onCluster?.(null);
    const handovers = (await team?.disband()) ?? [];
    if (objects instanceof StoredObjects) takeBack(handovers, scenario, objects, traffic);
    await faults.close();
  }
}
