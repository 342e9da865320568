import { FAULTS, losesNode } from '../../../core/faults.ts';
import { keyOfParameter, LAWS, type Law } from '../../../core/laws/laws.ts';
import { LIMITS } from '../../../core/limits.ts';
import { percentilesAmong } from '../../../core/percentiles.ts';
import { READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type {
  Cluster,
  Distribution,
  Fault,
  ModelError,
  Reads,
  Recovery,
  Run,
  S3Use,
  Scenario,
  Service,
  Storage,
  Workload,
  Writes,
} from '../../../core/scenario.ts';
import { withStoredObjects } from '../../../core/scenario-facts.ts';
import { tabulate } from '../../../core/sums.ts';
import { nodesPerDomain } from '../../../core/topology.ts';
import { parseBytes, parseBytesPerSecond, parseDataBytes, parseRatePerSecond, parseSeconds } from '../../base/units.ts';
import { boundsIn, parseObjective } from '../../result/objective.ts';
import type { Mapping } from '../requests/mapping.ts';
import type { PointData } from './data-files.ts';
import type { FaultSpec, LawSpec, ServiceSpec, Spec } from './schema/experiment.ts';

type Unused<Keys, Used> = Exclude<keyof NonNullable<Keys>, Used>;
type None<_Key extends never> = never;

/** Fails to compile while the file has a key that would be accepted and then ignored. Add it here once it is used. */
export type EveryKeyIsUsed = None<
  | Unused<Spec, keyof Scenario | 'name' | 'constraints' | 'thresholds'>
  | Unused<Spec['storage'], keyof Storage | 'objectSize' | 'stripeUnit' | 'data'>
  | Unused<
      Spec['cluster'],
      keyof Cluster | 'networkDelay' | 'failureTimeout' | 'clientBandwidth' | 'nodeCapacity' | 'hostBandwidth'
    >
  | Unused<Spec['cluster']['recovery'], keyof Recovery | 'after' | 'pause'>
  | Unused<Spec['cluster']['stalls'], 'every' | 'for' | 'together'>
  | Unused<Spec['calibration'], keyof ModelError>
  | Unused<Spec['s3'], keyof S3Use | 'partSize'>
  | Unused<Spec['reads'], keyof Reads | 'rate' | 'hedgeAfter'>
  | Unused<Spec['writes'], keyof Writes | 'rate' | 'linger' | 'commitDelay'>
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
  const { rate = 0, zipf = 0, service } = workload;
  const ratePerSecond = trace
    ? trace[section] / (trace.spanSeconds || seconds(spec.run.duration))
    : parseRatePerSecond(String(rate));
  return { ratePerSecond, zipf, service: serviceOf(service, `${section}.service`, samples) };
}

function readsOf({ reads }: Spec, workload: Workload | null): Reads | null {
  if (!reads || !workload) return null;
  const { keys } = READ_POLICIES[reads.policy];
  return {
    ...workload,
    arrivals: reads.arrivals ?? 'poisson',
    policy: reads.policy,
    sample: 'sample' in keys ? countOrNull(reads.sample) : null,
    load: 'load' in keys ? present(reads.load) : 'queue-length',
    groupSample: reads.groupSample,
    hedgeAfterSeconds: 'hedgeAfter' in keys ? seconds(reads.hedgeAfter) : null,
    hedgeWith: 'hedgeWith' in keys ? countOrNull(reads.hedgeWith) : null,
    cancel: reads.cancel,
    latePieces: reads.cancel === 'all' ? 'sent' : present(reads.latePieces),
    awaitPrimary: reads.awaitPrimary,
  };
}

function writesOf({ writes }: Spec, workload: Workload | null): Writes | null {
  if (!writes || !workload) return null;
  const linger = writes.linger !== undefined && { lingerSeconds: seconds(writes.linger) };
  const commit = writes.commitDelay !== undefined && { commitDelaySeconds: seconds(writes.commitDelay) };
  return { ...workload, policy: writes.policy, quorum: present(writes.quorum), ...linger, ...commit };
}

function storageOf({ storage, cluster }: Spec, { trace, placementMap }: PointData): Storage {
  const { objectSize, stripeUnit, objects, data, placementMap: _, ...layout } = storage;
  const objectBytes = parseBytes(String(objectSize));
  const dataObjects = data === undefined ? undefined : Math.ceil(parseDataBytes(String(data)) / objectBytes);
  const given = trace?.objects ?? objects ?? dataObjects;
  const endless = LIMITS.objects - (LIMITS.objects % present(cluster.nodes));
  return {
    ...layout,
    objects: given === undefined || given > LIMITS.objects ? endless : given,
    isBalanced: given === undefined,
    objectBytes,
    stripeUnitBytes: stripeUnit === undefined ? null : parseBytes(String(stripeUnit)),
    ...(dataObjects !== undefined && { dataObjects }),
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
  const { stalls, hosts, racks, nodeCapacity } = cluster;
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

function s3Of({ partSize, ...address }: NonNullable<Spec['s3']>, isLayoutUnknown: boolean): S3Use {
  const parts = partSize !== undefined && { partBytes: parseBytes(String(partSize)) };
  return { endpoint: null, region: null, ...address, isLayoutUnknown, ...parts };
}

/** `spec` has passed its checks and has all its defaults. Faults keep the order of the file. */
export function toScenario(spec: Spec, data: PointData, equalSpeeds: EqualSpeeds, isLayoutUnknown: boolean): Scenario {
  const [reads, writes] = [workloadOf(spec, 'reads', data), workloadOf(spec, 'writes', data)];
  const areReadsSent = Boolean(reads?.ratePerSecond) || spec.reads?.arrivals === 'isolated';
  const areWritesSent = Boolean(writes?.ratePerSecond);
  const unsent = (areReadsSent ? null : reads) ?? (areWritesSent ? null : writes);
  const cluster = clusterOf(spec, data, equalSpeeds);
  const scenario = {
    seed: spec.seed,
    storage: storageOf(spec, data),
    cluster,
    reads: readsOf(spec, areReadsSent ? reads : null),
    writes: writesOf(spec, areWritesSent ? writes : null),
    ...(unsent && spec.faults?.length && spec.cluster.repair ? { unsent } : {}),
    trace: data.trace ? { ...data.trace.trace, isLedIn: spec.trace?.leadIn ?? true } : null,
    faults: (spec.faults ?? []).flatMap((fault) => faultsOf(fault, cluster)),
    run: runOf(spec),
    ...(spec.calibration && { calibration: modelErrorOf(spec.calibration) }),
    ...(spec.s3 && { s3: s3Of(spec.s3, isLayoutUnknown) }),
  };
  return scenario.faults.length > 0 ? withStoredObjects(scenario) : scenario;
}
