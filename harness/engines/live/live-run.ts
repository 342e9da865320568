import type { Task } from '../../../core/request.ts';
import type { Scenario, StoreKind } from '../../../core/scenario.ts';
import type { LiveCluster } from '../../../services/client/live-cluster.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { connectAll, preload, warmProcesses } from '../../../services/load/closed-loop.ts';
import { ClusterTarget, repairOnReturn } from '../../../services/load/cluster-target.ts';
import { generateLoad, type LoadEnding } from '../../../services/load/load-generator.ts';
import { ObjectContents } from '../../../services/load/object-contents.ts';
import type { PieceReply } from '../../../services/wire/protocol.ts';
import type { MeasuredDetail, TimelineBin } from '../../result/schema.ts';
import { type Launcher, type NodeHost, struckNodesOf } from '../launchers/launcher.ts';
import type { WorkReading } from '../statistics/work.ts';
import { Deployment } from './deployment.ts';
import { type HostNoise, measureNoise, noiseWarning, stolenTimeWarnings } from './host-noise.ts';
import { LiveFaults } from './live-faults.ts';
import { LiveRecorder, type RequestHooks, type RequestRecorder } from './live-recorder.ts';
import { Sampler } from './sampler.ts';
import { preloadOf } from './touched-objects.ts';
import { WorkMeter } from './work-meter.ts';

export interface LiveControl extends RequestHooks {
  signal?: AbortSignal;
  /** The simulated mean, where there is one. It tells how many isolated requests to expect. */
  expectedLatencySeconds?: number | null;
  /** About once a second, on the thread that times requests: it must be light. */
  onProgress?(fraction: number, timeline: () => TimelineBin[]): void;
  /** For each reply to a task, warm-up included, on the same thread. */
  onTask?(task: Task, reply: PieceReply): void;
  /** With the cluster when its load starts, and with null when it is over. */
  onCluster?(cluster: LiveCluster | null): void;
  /** For what the user should hear before the run has ended. */
  onWarning?(warning: string): void;
}

export interface LiveRun {
  ending: LoadEnding;
  recorder: RequestRecorder;
  noise: HostNoise;
  /** Nodes that went down although no fault was scheduled for them. */
  lostNodes: number[];
  /** At even steps through the counted time. */
  backlogs: number[];
  /** The share of one core that this process used while counting. */
  harnessCpu: number;
  warnings: string[];
  outside?: MeasuredDetail['outside'];
}

/** Gives the set-up's last messages time to drain before the first request is due. */
export const START_DELAY_SECONDS = 0.05;

/** The store that each host last served. */
const warmedFor = new WeakMap<NodeHost, StoreKind>();

/** Sets one point's cluster up, loads it, and takes it down again. */
export async function runLive(scenario: Scenario, launcher: Launcher, control: LiveControl): Promise<LiveRun> {
  const { objects, mostRequests } = preloadOf(scenario, control.expectedLatencySeconds ?? null, launcher.memoryBytes);
  const contents = new ObjectContents(scenario.storage.objectBytes);
  const deployment = await Deployment.of(scenario, launcher, control.signal);
  let cluster: LiveCluster | undefined;
  let faults: LiveFaults | undefined;
  let sampler: Sampler<WorkReading> | undefined;
  try {
    const meter = new WorkMeter(deployment);
    faults = new LiveFaults(scenario, deployment, meter);
    await preload(scenario, deployment.plan, objects, contents, control.signal);
    const areNew = deployment.hosts.some((host) => warmedFor.get(host) !== scenario.cluster.store);
    await warmProcesses(scenario, deployment.plan, areNew, control.signal);
    for (const host of deployment.hosts) warmedFor.set(host, scenario.cluster.store);
    cluster = await connectAll(scenario, deployment.plan, control.signal);
    const noise = await measureNoise(deployment);
    const warnings = [noiseWarning(scenario, noise) ?? []].flat();
    for (const warning of warnings) control.onWarning?.(warning);

    const recorder = new LiveRecorder(scenario, cluster, control);
    const failure = new AbortController();
    const signal = AbortSignal.any([failure.signal, control.signal ?? failure.signal]);
    if (scenario.faults.length > 0) repairOnReturn(cluster, scenario.storage.objects);
    const down = new Set<number>();
    cluster.onTaskEnded = control.onTask;
    cluster.onNodeDown = (node) => down.add(node);
    control.onCluster?.(cluster);
    const target = new ClusterTarget(scenario, cluster, contents);
    target.originSeconds = clockSeconds() + START_DELAY_SECONDS;
    const loaded = cluster;
    const gauges = {
      originSeconds: target.originSeconds,
      backlog: () => loaded.load.backlog,
      read: () => meter.read(loaded),
    };
    sampler = new Sampler(scenario, gauges, (fraction) =>
      control.onProgress?.(fraction, () => recorder.tally.timeline?.toBins() ?? []),
    );
    faults.start(target.originSeconds, (error) => failure.abort(error));
    const ending = await generateLoad(scenario, target, { listener: recorder, mostRequests, signal });

    const { from, to } = await sampler.finish();
    recorder.tally.work.addBetween(from, to);
    recorder.tally.work.addTotals(cluster.load.totals);
    recorder.tally.repairedPieces = cluster.repairedPieces;
    await faults.stop();
    signal.throwIfAborted();
    warnings.push(...faults.warnings, ...stolenTimeWarnings(sampler.stolenShare));
    const struck = struckNodesOf(scenario);
    const lostNodes = [...down].filter((node) => !struck.has(node));
    return { ending, recorder, noise, lostNodes, backlogs: sampler.backlogs, harnessCpu: sampler.harnessCpu, warnings };
  } finally {
    sampler?.stop();
    control.onCluster?.(null);
    cluster?.close();
    await faults?.heal();
    await deployment.close();
  }
}
