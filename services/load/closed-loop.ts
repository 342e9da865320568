import { ByteRange } from '../../core/codes/byte-range.ts';
import { fragmentBytesOf } from '../../core/codes/coding.ts';
import { RunError } from '../../core/errors.ts';
import { FIRST_VERSION } from '../../core/request.ts';
import type { Scenario } from '../../core/scenario.ts';
import { isEmulated } from '../../core/scenario-facts.ts';
import { largestObjectBytesOf, poolsOf, scenariosBySizeOf, sizesOf } from '../../core/sizes.ts';
import { plainService } from '../../core/workload/service-times.ts';
import { stock } from '../buffer-pool.ts';
import { type ClusterPlan, readsExtents } from '../client/cluster-plan.ts';
import type { Exchange } from '../client/exchange.ts';
import { LiveCluster } from '../client/live-cluster.ts';
import { clockSeconds } from '../clock.ts';
import { RECORD_HEADER_BYTES } from '../piece-record.ts';
import { compileSooner } from '../runtime-tuning.ts';
import { waitFor } from '../waiting.ts';
import type { ObjectContents } from './object-contents.ts';
import { mostStoredBytesOf } from './stored-bytes.ts';

// Work that readies a cluster for measurement. It is closed-loop, and nothing in it is timed.

const CONNECT_SECONDS = 10;
/** Nodes that still answer pings may have a store that does not. Large objects get more, at this slowest of speeds. */
const PATIENCE = { seconds: 30, bytesPerSecond: 2 ** 20 };
const BYTES_IN_FLIGHT = 2 ** 26;
const WARM_UP = { taskSeconds: 0.0002, objects: 8 };
/**
 * A real store's path is long, and new processes spend seconds compiling it. On a busy host that would slow the first
 * point of a sweep, and no other.
 */
const WARMING = {
  usual: { requests: 3000, seconds: 1.5, shareOfRun: 0.25, objectBytes: 2 ** 16 },
  newOnRealStore: { requests: 20_000, seconds: 6, shareOfRun: 0.5, objectBytes: 2 ** 18 },
};

export async function connectAll(scenario: Scenario, plan: ClusterPlan, signal?: AbortSignal): Promise<LiveCluster> {
  const cluster = new LiveCluster(scenario, plan);
  const what = (): string => {
    const up = new Set(cluster.hostsUp().flat());
    return `the node at ${plan.addresses.find((_, node) => !up.has(node))} to open its store`;
  };
  try {
    const failure = await waitFor({ what, seconds: PATIENCE.seconds, signal }, () =>
      cluster.whenAllUp(CONNECT_SECONDS),
    );
    if (failure !== null) throw failure;
    return cluster;
  } catch (error) {
    cluster.close();
    throw error;
  }
}

/** The same cluster and policies with other service times, no links, distances, stalls, faults or timeout, and every write stored everywhere. */
function withService(scenario: Scenario, meanSeconds: number): Scenario {
  const { reads, writes, storage, cluster } = scenario;
  const isReal = meanSeconds > 0 && !isEmulated(scenario);
  const service = plainService(isReal ? { kind: 'none' } : { kind: 'exponential', meanSeconds });
  return {
    ...scenario,
    cluster: {
      ...cluster,
      speeds: cluster.speeds.map(() => 1),
      clientBytesPerSecond: null,
      hostBytesPerSecond: undefined,
      delaysSeconds: cluster.delaysSeconds?.map(() => 0),
      stalls: null,
    },
    faults: [],
    reads: reads && {
      ...reads,
      service,
      hedgeAfterSeconds: reads.hedgeAfterSeconds === null ? null : WARM_UP.taskSeconds,
      hedgePercentile: undefined,
      hedgeSecondsByClass: undefined,
    },
    writes: { ratePerSecond: 0, zipf: 0, policy: writes?.policy ?? 'parallel', quorum: storage.n, service },
    run: { ...scenario.run, timeoutSeconds: null },
  };
}

/** Resolves once the request that `start` sends has succeeded. */
type Succeed = (start: (onDone: (exchange: Exchange) => void) => void) => Promise<void>;

/** Does `work` on a connection of its own. It ends at the first failure, at the signal, or once no request ends. */
async function prepare(
  doing: string,
  { scenario, plan, signal }: { scenario: Scenario; plan: ClusterPlan; signal: AbortSignal | undefined },
  work: (cluster: LiveCluster, succeed: Succeed) => Promise<unknown>,
): Promise<void> {
  const cluster = await connectAll(scenario, plan, signal);
  let loss: string | undefined;
  cluster.onNodeDown = (node) => {
    loss ??= `the node at ${plan.addresses[node]} went down or fell silent`;
  };
  const seconds = PATIENCE.seconds + Math.floor(mostStoredBytesOf(scenario) / PATIENCE.bytesPerSecond);
  try {
    await waitFor({ what: `the nodes to ${doing}`, seconds, signal }, (onProgress) =>
      work(cluster, async (start) => {
        signal?.throwIfAborted();
        const { outcome, trouble } = await new Promise<Exchange>(start);
        if (outcome !== 'ok') throw new RunError(`Could not ${doing}: ${loss ?? trouble ?? 'a node went down'}.`);
        onProgress();
      }),
    );
  } finally {
    cluster.close();
  }
}

/** Stores the first version of each object. */
export async function preload(
  scenario: Scenario,
  plan: ClusterPlan,
  objects: Iterable<number>,
  contents: ObjectContents,
  signal?: AbortSignal,
): Promise<void> {
  const remaining = objects[Symbol.iterator]();
  const lanes = Math.max(1, Math.min(16, Math.floor(BYTES_IN_FLIGHT / (mostStoredBytesOf(scenario) + 1))));
  await prepare('store the objects', { scenario: withService(scenario, 0), plan, signal }, (cluster, succeed) => {
    const lane = async (): Promise<void> => {
      for (let next = remaining.next(); !next.done; next = remaining.next()) {
        const write = cluster.request('write', 0, next.value);
        write.version = FIRST_VERSION;
        await succeed((onDone) => cluster.write(write, contents.of(next.value, FIRST_VERSION), onDone));
        cluster.versions.forget(next.value);
      }
    };
    return Promise.all(Array.from({ length: lanes }, lane));
  });
}

/** One layout's part in the warming. */
interface Warming {
  /** Of a single size, whose objects have names. */
  scenario: Scenario;
  firstObject: number;
  objectBytes: number;
  hasRanges: boolean;
  requests: number;
  seconds: number;
}

function warmLayout(warming: Warming, plan: ClusterPlan, signal: AbortSignal | undefined): Promise<void> {
  const { scenario, firstObject, objectBytes, hasRanges } = warming;
  const { storage, reads, writes } = scenario;
  const bytes = Buffer.alloc(objectBytes, 'warm');
  const quick = withService({ ...scenario, storage: { ...storage, sizeFactor: 1 } }, WARM_UP.taskSeconds * storage.k);
  const isCovering = reads?.range?.from === 'covering' && storage.k > 1;
  return prepare('warm up', { scenario: quick, plan, signal }, async (cluster, succeed) => {
    const endSeconds = clockSeconds() + warming.seconds;
    let sent = 0;
    const send = (op: 'read' | 'write'): Promise<void> => {
      const index = sent++;
      const request = cluster.request(op, index, `warm-up-${firstObject + (index % WARM_UP.objects)}`);
      if (op === 'write') return succeed((onDone) => cluster.write(request, bytes, onDone));
      if (hasRanges && index % 2 === 0)
        request.range = new ByteRange(0, Math.ceil(objectBytes / 2), objectBytes, storage.k, isCovering);
      return succeed((onDone) => cluster.read(request, onDone));
    };
    const lane = async (): Promise<void> => {
      while (sent < warming.requests && clockSeconds() < endSeconds)
        await send(reads === null || (writes !== null && sent % 3 === 0) ? 'write' : 'read');
    };
    await Promise.all(Array.from({ length: WARM_UP.objects }, () => send('write')));
    await Promise.all(Array.from({ length: 4 }, lane));
  });
}

/** A trace's sizes are too many to stock. */
function stockFor({ storage, reads, trace }: Scenario): void {
  if (trace?.sizeFactors) return;
  const wholes = sizesOf(storage);
  const { bytes: rangeBytes, from } = reads?.range ?? {};
  const kinds = wholes.map(({ n, k, bytes }) => ({ n, pieceBytes: fragmentBytesOf(k, bytes) }));
  if (rangeBytes !== undefined) {
    const { n, k, bytes } = wholes[wholes.length - 1];
    kinds.push({ n, pieceBytes: new ByteRange(0, rangeBytes, bytes, k, from === 'covering').common.bytes });
  }
  stock(kinds.map(({ n, pieceBytes }) => ({ buffersPerRequest: n, bytes: RECORD_HEADER_BYTES + pieceBytes })));
}

/**
 * Sends quick requests down the real path, under each layout, so that every process has compiled it before any request
 * is timed. Each generator writes objects of its own, since it would otherwise replace the versions that another reads.
 */
export async function warmProcesses(
  scenario: Scenario,
  plan: ClusterPlan,
  areNew: boolean,
  signal?: AbortSignal,
  generator = 0,
): Promise<void> {
  compileSooner();
  const whole = areNew && !isEmulated(scenario) ? WARMING.newOnRealStore : WARMING.usual;
  const [bySize, pools] = [scenariosBySizeOf(scenario), poolsOf(scenario.storage)];
  const layouts = new Set(pools).size;
  for (let pool = 0; pool < layouts; pool++) {
    const own = bySize[pools.lastIndexOf(pool)];
    const warming = {
      scenario: { ...own, trace: null },
      firstObject: (generator * layouts + pool) * WARM_UP.objects,
      objectBytes: Math.max(1, Math.min(whole.objectBytes, largestObjectBytesOf(own))),
      hasRanges: readsExtents(scenario),
      requests: whole.requests / layouts,
      seconds: Math.min(whole.seconds, whole.shareOfRun * scenario.run.durationSeconds) / layouts,
    };
    await warmLayout(warming, plan, signal);
  }
  stockFor(scenario);
}
