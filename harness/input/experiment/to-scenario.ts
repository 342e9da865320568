import { FAULTS, losesNode } from '../../../core/faults.ts';
import { keyOfParameter, LAWS, type Law } from '../../../core/laws/laws.ts';
import { LIMITS } from '../../../core/limits.ts';
import { isPercentile, percentilesAmong } from '../../../core/percentiles.ts';
import { READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type {
  Cluster,
  Distribution,
  Fault,
  ModelError,
  Ranges,
  Reads,
  Recovery,
  Run,
  S3Use,
  Scenario,
  Service,
  Size,
  Storage,
  Trace,
  Workload,
  Writes,
} from '../../../core/scenario.ts';
import { bytesOf, withStoredObjects } from '../../../core/scenario-facts.ts';
import { placeOfBytes } from '../../../core/sizes.ts';
import { sumOf, tabulate } from '../../../core/sums.ts';
import { nodesPerDomain } from '../../../core/topology.ts';
import { parseBytes, parseBytesPerSecond, parseDataBytes, parseRatePerSecond, parseSeconds } from '../../base/units.ts';
import { boundsIn, parseObjective } from '../../result/objective.ts';
import type { Mapping } from '../requests/mapping.ts';
import type { PointData } from './data-files.ts';
import { layoutOfSize } from './rules/sizes.ts';
import type { FaultSpec, LawSpec, ServiceSpec, SizeSpec, Spec } from './schema/experiment.ts';

type Unused<Keys, Used> = Exclude<keyof NonNullable<Keys>, Used>;
type None<_Key extends never> = never;

/** Fails to compile while the file has a key that would be accepted and then ignored. Add it here once it is used. */
export type EveryKeyIsUsed = None<
  | Unused<Spec, keyof Scenario | 'name' | 'constraints' | 'thresholds'>
  | Unused<Spec['storage'], keyof Storage | 'objectSize' | 'stripeUnit' | 'data'>
  | Unused<
      Spec['cluster'],
      | keyof Cluster
      | 'networkDelay'
      | 'delays'
      | 'failureTimeout'
      | 'clientBandwidth'
      | 'nodeCapacity'
      | 'hostBandwidth'
    >
  | Unused<Spec['cluster']['recovery'], keyof Recovery | 'after' | 'pause'>
  | Unused<Spec['cluster']['stalls'], 'every' | 'for' | 'together'>
  | Unused<Spec['calibration'], keyof ModelError>
  | Unused<Spec['s3'], keyof S3Use | 'partSize'>
  | Unused<Spec['reads'], keyof Reads | 'rate' | 'hedge' | 'hedgeAfter'>
  | Unused<NonNullable<Spec['reads']>['range'], keyof Ranges | 'size'>
  | Unused<SizeSpec, keyof Size | 'size'>
  | Unused<Spec['writes'], keyof Writes | 'rate' | 'arrivals' | 'linger' | 'commitDelay'>
  | Unused<Spec['run'], keyof Run | 'warmup' | 'duration' | 'timeout' | 'optimumPer'>
  | Unused<Spec['trace'], 'file' | keyof Mapping | 'sizeUnit' | 'spread' | 'leadIn' | 'speed' | 'sizes'>
  | Unused<ServiceSpec, LawKey | 'distribution' | 'setup' | 'bandwidth' | 'correlation' | 'file' | keyof Mapping | 'op'>
  | Unused<FaultSpec, 'at' | 'kind' | 'node' | 'host' | 'rack' | 'for' | 'factor' | 'object'>
>;

/** For a value that the checks or the defaults have made sure of. */
function present<T>(value: T | undefined): T {
  if (value === undefined) throw new Error('An experiment passed its checks with a value missing.');
  return value;
}

function seconds(time: string | 0 | undefined): number {
  return parseSeconds(String(present(time)));
}

function countOrNull(value: number | string | undefined): number | null {
  return typeof value === 'number' ? value : null;
}

/** Fails to compile while a law has a parameter that the experiment file has no key for. */
type LawKey<L = Law> = L extends Law ? WithoutUnit<Exclude<keyof L, 'kind' | 'samplesSeconds'>> : never;
type WithoutUnit<Name> = Name extends `${infer Key}Seconds` ? Key : Name;

/** A parameter that is missing is NaN. */
export function distributionOf(service: ServiceSpec | LawSpec, samples?: Float64Array): Distribution {
  const { distribution: kind } = service;
  if (kind === undefined) return { kind: 'constant', meanSeconds: 0 };
  if (kind === 'none') return { kind };
  if (kind === 'empirical') return { kind, samplesSeconds: samples ?? new Float64Array() };
  const parameters = Object.keys(LAWS[kind].parameters).map((parameter) => {
    const value = service[keyOfParameter(parameter) as LawKey] ?? Number.NaN;
    return [parameter, typeof value === 'string' ? seconds(value) : value];
  });
  return { kind, ...Object.fromEntries(parameters) };
}

function bandwidthOf(text: string | 0 | undefined): number | null {
  return text === undefined || text === 'unlimited' ? null : parseBytesPerSecond(String(text));
}

function serviceOf(service: ServiceSpec, key: string, samples: PointData['samples']): Service {
  const { setup, bandwidth, correlation } = service;
  const isDrawn = typeof setup === 'object';
  return {
    distribution: distributionOf(service, samples[key]),
    setupSeconds: isDrawn ? 0 : seconds(setup),
    setupLaw: isDrawn ? (distributionOf(setup, samples[`${key}.setup`]) as Law) : null,
    bytesPerSecond: bandwidthOf(bandwidth),
    correlation,
  };
}

function workloadOf(spec: Spec, section: 'reads' | 'writes', { samples, trace }: PointData): Workload | null {
  const workload = spec[section];
  if (!workload) return null;
  const { rate = 0, zipf = 0, service, arrivals } = workload;
  const ratePerSecond = trace
    ? trace[section] / (trace.spanSeconds || seconds(spec.run.duration))
    : parseRatePerSecond(String(rate));
  const loop = arrivals === 'closed' && { clients: present(workload.clients) };
  return { ratePerSecond, zipf, ...loop, service: serviceOf(service, `${section}.service`, samples) };
}

type Hedging = Pick<Reads, 'policy' | 'hedgeAfterSeconds' | 'hedgePercentile' | 'hedgeWith'>;

function hedgingOf({ policy, hedge = 'none', hedgeAfter, hedgeWith }: NonNullable<Spec['reads']>): Hedging {
  const { keys } = READ_POLICIES[policy];
  const wait = 'hedgeAfter' in keys ? (hedgeAfter ?? hedge) : 'hedge' in keys ? hedge : 'none';
  if (wait === 'none') return { policy, hedgeAfterSeconds: null, hedgeWith: null };
  const after =
    wait !== 0 && isPercentile(wait)
      ? { hedgeAfterSeconds: Number.POSITIVE_INFINITY, hedgePercentile: wait }
      : { hedgeAfterSeconds: seconds(wait) };
  return { policy: policy === 'random' ? 'hedged' : policy, ...after, hedgeWith: countOrNull(hedgeWith) };
}

function readsOf({ reads }: Spec, workload: Workload | null): Reads | null {
  if (!reads || !workload) return null;
  const { keys } = READ_POLICIES[reads.policy];
  const { range } = reads;
  return {
    ...workload,
    arrivals: reads.arrivals ?? 'poisson',
    ...hedgingOf(reads),
    sample: 'sample' in keys ? countOrNull(reads.sample) : null,
    load: 'load' in keys ? present(reads.load) : 'queue-length',
    groupSample: reads.groupSample,
    cancel: reads.cancel,
    latePieces: reads.cancel === 'all' ? 'sent' : present(reads.latePieces),
    awaitPrimary: reads.awaitPrimary,
    ...('awaitAll' in keys && reads.awaitAll && { awaitAll: true }),
    ...(range?.share && { range: { bytes: parseBytes(String(range.size)), share: range.share, from: range.from } }),
  };
}

function writesOf({ writes }: Spec, workload: Workload | null): Writes | null {
  if (!writes || !workload) return null;
  const linger = writes.linger !== undefined && { lingerSeconds: seconds(writes.linger) };
  const commit = writes.commitDelay !== undefined && { commitDelaySeconds: seconds(writes.commitDelay) };
  return { ...workload, policy: writes.policy, quorum: present(writes.quorum), ...linger, ...commit };
}

/** Shares are made to add up to exactly 1. Under a trace they are those of its objects. */
function sizesIn({ storage }: Spec, { trace }: PointData): Size[] | undefined {
  const sizes = storage.sizes
    ?.map((size) => ({ bytes: parseBytes(String(size.size)), share: size.share ?? 0, ...layoutOfSize(storage, size) }))
    .filter(({ share }) => share > 0 || trace)
    .sort((a, b) => a.bytes - b.bytes);
  if (sizes === undefined) return undefined;
  const objectBytes = parseBytes(String(storage.objectSize));
  for (const factor of trace?.trace.objectSizeFactors ?? [])
    sizes[placeOfBytes(sizes, bytesOf({ objectBytes }, factor))].share++;
  const total = sumOf(sizes.map(({ share }) => share));
  return sizes.map((size) => ({ ...size, share: size.share / total }));
}

/** The sizes that the file lists are its classes too, and the last takes all that are larger. */
function traceIn({ trace }: Spec, loaded: Trace, { sizes }: Storage): Trace {
  const listed = sizes?.map(({ bytes }) => bytes) ?? [];
  const beyond = loaded.classBytes?.slice(-1).filter((bytes) => bytes > Math.max(...listed)) ?? [];
  return { ...loaded, isLedIn: trace?.leadIn ?? true, ...(sizes && { classBytes: [...listed, ...beyond] }) };
}

function storageOf(spec: Spec, pointData: PointData): Storage {
  const { storage, cluster } = spec;
  const { trace, placementMap } = pointData;
  const { objectSize, stripeUnit, objects, data, placementMap: _, sizes: __, ...layout } = storage;
  const [objectBytes, sizes] = [parseBytes(String(objectSize)), sizesIn(spec, pointData)];
  const meanBytes = sizes ? sumOf(sizes.map(({ bytes, share }) => bytes * share)) : objectBytes;
  const dataObjects = data === undefined ? undefined : Math.ceil(parseDataBytes(String(data)) / meanBytes);
  const asked = objects ?? dataObjects;
  // Every size has an object, however few there are.
  const given = trace?.objects ?? (asked && Math.max(asked, sizes?.length ?? 1));
  const endless = LIMITS.objects - (LIMITS.objects % present(cluster.nodes));
  return {
    ...layout,
    objects: given === undefined || given > LIMITS.objects ? endless : given,
    isBalanced: given === undefined,
    objectBytes,
    stripeUnitBytes: stripeUnit === undefined ? null : parseBytes(String(stripeUnit)),
    ...(dataObjects !== undefined && { dataObjects }),
    ...(sizes && { sizes }),
    ...(placementMap && { placementMap, placementGroups: placementMap.length }),
  };
}

/** Equal speeds by number of nodes, for all points to share: 2,000 points of 100,000 nodes would take 1.6 GB. */
export type EqualSpeeds = Map<number, number[]>;

function equalSpeedsOf(nodes: number, shared: EqualSpeeds): number[] {
  const speeds = shared.get(nodes) ?? new Array(nodes).fill(1);
  shared.set(nodes, speeds);
  return speeds;
}

function recoveryIn({ cluster }: Spec, { targetMap }: PointData): Recovery {
  const { after, pause, targetMap: _, ...limits } = present(cluster.recovery);
  return { ...limits, afterSeconds: seconds(after), pauseSeconds: seconds(pause), ...(targetMap && { targetMap }) };
}

function clusterOf(spec: Spec, data: PointData, equalSpeeds: EqualSpeeds): Cluster {
  const { cluster } = spec;
  const nodes = present(cluster.nodes);
  const { stalls, hosts, racks, nodeCapacity, delays } = cluster;
  const hostBytesPerSecond = bandwidthOf(cluster.hostBandwidth);
  return {
    nodes,
    // Live nodes can slow each other only within one process.
    processes: cluster.sharedConcurrency === undefined ? countOrNull(cluster.processes) : 1,
    store: cluster.store,
    priority: cluster.priority,
    preempt: cluster.preempt,
    concurrency: cluster.concurrency,
    sharedConcurrency: cluster.sharedConcurrency ?? null,
    speeds: cluster.speeds ?? equalSpeedsOf(nodes, equalSpeeds),
    networkDelaySeconds: seconds(cluster.networkDelay),
    clientBytesPerSecond: bandwidthOf(cluster.clientBandwidth),
    stalls: stalls
      ? { everySeconds: seconds(stalls.every), forSeconds: seconds(stalls.for), together: stalls.together }
      : null,
    failureTimeoutSeconds: seconds(cluster.failureTimeout),
    repair: cluster.repair,
    ...(hosts !== undefined && { hosts }),
    ...(racks !== undefined && { racks }),
    ...(nodeCapacity !== undefined && { nodeCapacityBytes: parseDataBytes(String(nodeCapacity)) }),
    ...(hostBytesPerSecond !== null && { hostBytesPerSecond }),
    ...(delays && { delaysSeconds: delays.map(seconds) }),
    ...(cluster.recovery && { recovery: recoveryIn(spec, data) }),
  };
}

/** One for each node that it strikes. */
export function faultsOf(fault: FaultSpec, cluster: Cluster): Fault[] {
  const { at, kind, for: length, factor, object } = fault;
  const { keys } = FAULTS[kind];
  const domain = (['host', 'rack'] as const).find((key) => fault[key] !== undefined);
  const size = nodesPerDomain(cluster, domain);
  return tabulate(size, (node) => ({
    atSeconds: seconds(at),
    node: present(fault[domain ?? 'node']) * size + node,
    kind,
    ...(domain && { domain }),
    ...(('for' in keys || losesNode(fault)) && { forSeconds: length === undefined ? null : seconds(length) }),
    ...('factor' in keys && { factor: present(factor) }),
    ...('object' in keys && { object: present(object) }),
  })) as Fault[];
}

function runOf(spec: Spec): Run {
  const { run } = spec;
  return {
    warmupSeconds: seconds(run.warmup),
    durationSeconds: seconds(run.duration),
    timeoutSeconds: run.timeout === 'none' ? null : seconds(run.timeout),
    requests: run.requests,
    ...(run.generators !== undefined && { generators: run.generators }),
    objective: parseObjective(run.objective),
    boundedPercentiles: percentilesAmong(boundsIn(spec).map(({ statistic }) => statistic)),
  };
}

function modelErrorOf(calibration: NonNullable<Spec['calibration']>): ModelError {
  const { meanError, tailError = meanError, tailCheckedTo, doubt } = calibration;
  return { meanError, tailError, ...(tailCheckedTo && { tailCheckedTo }), doubt: doubt ?? null };
}

function s3Of({ partSize, existing, ...address }: NonNullable<Spec['s3']>, isLayoutUnknown: boolean): S3Use {
  const parts = partSize !== undefined && { partBytes: parseBytes(String(partSize)) };
  const prefix = existing !== undefined && { existing: existing === '/' ? '' : existing };
  return { endpoint: null, region: null, ...address, isLayoutUnknown, ...parts, ...prefix };
}

/** `spec` has passed its checks and has all its defaults. Faults keep the order of the file. */
export function toScenario(spec: Spec, data: PointData, equalSpeeds: EqualSpeeds, isLayoutUnknown: boolean): Scenario {
  const [reads, writes] = [workloadOf(spec, 'reads', data), workloadOf(spec, 'writes', data)];
  const areReadsSent = Boolean(reads?.ratePerSecond || reads?.clients) || spec.reads?.arrivals === 'isolated';
  const areWritesSent = Boolean(writes?.ratePerSecond || writes?.clients);
  const unsent = (areReadsSent ? null : reads) ?? (areWritesSent ? null : writes);
  const [storage, cluster] = [storageOf(spec, data), clusterOf(spec, data, equalSpeeds)];
  const scenario = {
    seed: spec.seed,
    storage,
    cluster,
    reads: readsOf(spec, areReadsSent ? reads : null),
    writes: writesOf(spec, areWritesSent ? writes : null),
    ...(unsent && spec.faults?.length && spec.cluster.repair ? { unsent } : {}),
    trace: data.trace ? traceIn(spec, data.trace.trace, storage) : null,
    faults: (spec.faults ?? []).flatMap((fault) => faultsOf(fault, cluster)),
    run: runOf(spec),
    ...(spec.calibration && { calibration: modelErrorOf(spec.calibration) }),
    ...(spec.s3 && { s3: s3Of(spec.s3, isLayoutUnknown) }),
  };
  return scenario.faults.length > 0 ? withStoredObjects(scenario) : scenario;
}
