import { recoveryOf } from '../../../../core/faults.ts';
import { LIMITS } from '../../../../core/limits.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { totalRateOf } from '../../../../core/scenario-facts.ts';
import { averageOf, sumOf } from '../../../../core/sums.ts';
import { dealerOf } from '../../../../core/workload/shares.ts';
import { ObjectContents } from '../../../../services/load/object-contents.ts';
import { inLanes, UNTIMED } from '../../../../services/s3/own-prefix.ts';
import { type ObjectId, objectFor } from '../../../../services/s3/stored-objects.ts';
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
import { type BucketCounts, bucketSender, type OpenBucket, store, sumOfCounts, warm } from './bucket-sender.ts';
import { type Operator, OutsideFaults } from './outside-faults.ts';
import { type Traffic, trafficOf } from './traffic.ts';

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

/** Those of these objects that a generator may touch. */
function objectsOf(generator: number, scenario: Scenario, ids: Iterable<ObjectId>): ObjectId[] {
  const generatorOf = dealerOf(scenario);
  return [...ids].filter(({ object }) => scenario.writes === null || generatorOf({ object, index: 0 }) === generator);
}

function siteOf(
  generator: number,
  scenario: Scenario,
  { prefix, objects }: OpenBucket,
  { requestsByGenerator, ...traffic }: Traffic,
): Omit<BucketSite, 'stored' | 'expectedLatencySeconds'> {
  const { endpoint, region, bucket } = prefix.client.access;
  const touched = new Map([...traffic.objects, ...traffic.written]).values();
  return {
    kind: 'bucket',
    address: { endpoint: endpoint.origin, region, bucket },
    prefix: prefix.prefix,
    histories: objectsOf(generator, scenario, touched).map((id) => objects.of(id).history()),
    largestBytes: traffic.largestBytes,
    ratePerSecond: (totalRateOf(scenario) * requestsByGenerator[generator]) / Math.max(1, sumOf(requestsByGenerator)),
  };
}

/** Takes over what each generator wrote. Of one that is lost, that is whatever it was to write. */
function takeBack(handovers: Handover[], scenario: Scenario, { prefix, objects }: OpenBucket, traffic: Traffic): void {
  for (const [generator, handover] of handovers.entries()) {
    if (handover === 'lost') {
      const entries = objectsOf(generator, scenario, traffic.written.values()).map(({ name }) => ({ name }));
      if (entries.length > 0) prefix.adopt({ entries, doubt: 'A lost generator may have had writes out.' });
    } else if (handover !== null) {
      prefix.adopt(handover.written);
      objects.takeOver(handover.histories);
    }
  }
}

/** Stores what one point will read, and loads the bucket. `report` tells the user of a wait. */
export async function runOnBucket(
  scenario: Scenario,
  bucket: OpenBucket,
  control: LiveControl & { signal: AbortSignal },
  { report, env, operator }: { report(message: string): void; env: NodeJS.ProcessEnv; operator: Operator },
): Promise<BucketRun> {
  const { prefix, objects } = bucket;
  const { endpoint, bucket: name } = prefix.client.access;
  const traffic = trafficOf(scenario);
  const contents = new ObjectContents(traffic.largestBytes);
  const [first = objectFor({ object: 0, sizeFactor: 1 }, scenario.storage)] = traffic.objects.values();
  const needed = traffic.objects.size > 0 ? [...traffic.objects.values()] : [first];
  const lacking = needed.filter((id) => !objects.of(id).exists);
  if (lacking.length > 0) {
    report(`Storing ${countOf(lacking.length, 'object')} under ${prefix.url}`);
    await unlessAborted(
      control.signal,
      inLanes(lacking, UNTIMED.lanes, (id) => store(bucket, id, contents, control.signal)),
    );
    report('The objects are stored.');
  }

  const team = await Team.gather(scenario, { env: { ...env, AWS_ENDPOINT_URL: endpoint.origin } }, control);
  const failure = new AbortController();
  const signal = AbortSignal.any([failure.signal, team?.signal ?? control.signal]);
  const faults = new OutsideFaults(scenario, operator, { report, env, onFailure: (error) => failure.abort(error) });
  const sender = bucketSender(scenario, bucket, contents, signal);
  const expectedLatencySeconds = control.expectedLatencySeconds ?? 0;
  try {
    await team?.warm((generator) => ({
      ...siteOf(generator, scenario, bucket, traffic),
      stored: first,
      expectedLatencySeconds,
    }));
    const { timerLateness } = await (team?.connect() ?? measureNoiseBy(async () => 0));
    const demand = { ratePerSecond: totalRateOf(scenario), expectedLatencySeconds };
    if (team === null) await unlessAborted(signal, warm(scenario, bucket, first, contents, demand, signal));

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
        ...faults.caveats,
        ...(team?.caveats ?? []),
      ],
      outside: { endpoint: endpoint.origin, bucket: name, ...sum },
      blindSeconds: blindEndSeconds && blindEndSeconds - scenario.run.warmupSeconds,
    };
  } finally {
    sender.target.giveUp();
    control.onCluster?.(null);
    takeBack((await team?.disband()) ?? [], scenario, bucket, traffic);
    await faults.close();
  }
}
