import type { Task } from '../../../core/request.ts';
import type { Scenario, StoreKind } from '../../../core/scenario.ts';
import { sumOf } from '../../../core/sums.ts';
import { seal } from '../../../services/access.ts';
import type { LiveCluster } from '../../../services/client/live-cluster.ts';
import { connectAll, preload, warmProcesses } from '../../../services/load/closed-loop.ts';
import { contentsOf } from '../../../services/load/object-contents.ts';
import { compileAsUsual } from '../../../services/runtime-tuning.ts';
import type { PieceReply } from '../../../services/wire/protocol.ts';
import { caveat, warningOf } from '../../result/caveats.ts';
import type { Caveat, MeasuredDetail, TimelineBin } from '../../result/schema.ts';
import { type Launcher, type NodeHost, struckNodesOf } from '../launchers/launcher.ts';
import type { WorkReading } from '../statistics/work.ts';
import { Deployment } from './deployment.ts';
import { type HostNoise, measureNoise, noiseCaveats } from './host-noise.ts';
import { LiveFaults } from './live-faults.ts';
import { LiveRecorder, type RequestHooks, type RequestRecorder } from './live-recorder.ts';
import { Sampler, tickProgress } from './sampler.ts';
import { type ClusterCounts, clusterSender, type Load, loneLoad, type Sent } from './sending.ts';
import type { Recruit } from './team/protocol.ts';
import { Team } from './team/team.ts';
import { type Preload, preloadOf } from './touched-objects.ts';
import { WorkMeter } from './work-meter.ts';

export interface LiveControl extends RequestHooks {
  signal?: AbortSignal;
  /** The simulated mean, where there is one. It tells how many connections an outside system needs. */
  expectedLatencySeconds?: number | null;
  /** Finds the generators elsewhere. Without it, one is this thread, and several are threads of their own. */
  recruit?: Recruit;
  /** About once a second, on the thread that times requests: it must be light. */
  onProgress?(fraction: number, timeline: () => TimelineBin[]): void;
  /** For each reply to a task, warm-up included, on the same thread. Only where that is the one generator. */
  onTask?(task: Task, reply: PieceReply): void;
  /** With the cluster when its load starts, and with null when it is over. */
  onCluster?(cluster: LiveCluster | null): void;
  /** For what the user should hear before the run has ended. */
  onWarning?(warning: string): void;
}

export interface LiveRun extends Omit<Sent<unknown>, 'counts'> {
  recorder: RequestRecorder;
  noise: HostNoise;
  /** Nodes that went down although no fault was scheduled for them. */
  lostNodes: number[];
  caveats: Caveat[];
  outside?: MeasuredDetail['outside'];
}

/** Sends a load, and meanwhile tells of its progress. */
export async function sendWatched<Counts>(
  scenario: Scenario,
  load: Load<Counts>,
  { tally }: RequestRecorder,
  { onProgress, signal }: LiveControl & { signal: AbortSignal },
  onStart?: (originSeconds: number) => void,
): Promise<Sent<Counts>> {
  const onTick = (fraction: number): void => onProgress?.(fraction, () => tally.timeline?.toBins() ?? []);
  let stopTicking = (): void => {};
  try {
    return await load((originSeconds) => {
      stopTicking = tickProgress(scenario, originSeconds, onTick);
      onStart?.(originSeconds);
    }, signal);
  } finally {
    stopTicking();
    compileAsUsual();
  }
}

/** Of the counted time. */
const NOTABLE_LATE_SHARE = 0.03;

/** The store that each host last served. */
const warmedFor = new WeakMap<NodeHost, StoreKind>();

/** Sets one point's cluster up, loads it, and takes it down again. */
export async function runLive(scenario: Scenario, launcher: Launcher, control: LiveControl): Promise<LiveRun> {
  const stored = preloadOf(scenario, launcher.memoryBytes);
  // First, since hosts throw away a cluster that waits too long for its generators.
  const team = await Team.gather(scenario, { token: launcher.token }, control);
  try {
    return await runOn(await Deployment.of(scenario, launcher, control.signal), scenario, stored, team, control);
  } finally {
    await team?.disband();
  }
}

async function runOn(
  deployment: Deployment,
  scenario: Scenario,
  { objects, mostRequests }: Preload,
  team: Team | null,
  control: LiveControl,
): Promise<LiveRun> {
  const { plan, hosts } = deployment;
  const failure = new AbortController();
  const signal = AbortSignal.any([failure.signal, team?.signal ?? control.signal ?? failure.signal]);
  let cluster: LiveCluster | undefined;
  let faults: LiveFaults | undefined;
  let work: Sampler<Promise<WorkReading>> | undefined;
  try {
    const meter = new WorkMeter(deployment);
    faults = new LiveFaults(scenario, deployment, meter);
    const contents = contentsOf(scenario);
    await preload(scenario, plan, objects, contents, signal);
    const areNew = hosts.some((host) => warmedFor.get(host) !== scenario.cluster.store);
    const sealedPlan = seal({ ...plan, token: undefined }, plan.token);
    const stockedHosts = team === null ? [] : await deployment.stockedHosts();
    await (team?.warm(() => ({ kind: 'cluster', sealedPlan, stockedHosts, areNew })) ??
      warmProcesses(scenario, plan, areNew, signal));
    for (const host of hosts) warmedFor.set(host, scenario.cluster.store);
    // Beside a team this connection only watches the nodes, and leaves the timing of their stalls to the generators.
    const own = team === null ? scenario : { ...scenario, cluster: { ...scenario.cluster, stalls: null } };
    cluster = await connectAll(own, plan, signal);
    const noise = await (team?.connect() ?? measureNoise(deployment));
    const caveats = noiseCaveats(scenario, noise);
    for (const each of caveats) control.onWarning?.(warningOf(each));

    cluster.onTaskEnded = control.onTask;
    control.onCluster?.(cluster);
    const recorder = new LiveRecorder(scenario, team === null ? cluster : null, control);
    const { rebuilder } = cluster;
    const countEndSeconds = rebuilder === null ? undefined : recorder.follow(rebuilder);
    const load =
      team?.loadFor<ClusterCounts>(recorder) ??
      loneLoad(scenario, clusterSender(scenario, cluster, contents, noise), {
        listener: recorder,
        mostRequests,
        countEndSeconds,
      });
    const { counts, ...sent } = await sendWatched(scenario, load, recorder, { ...control, signal }, (originSeconds) => {
      work = new Sampler(scenario, originSeconds, () => meter.read(), 1);
      faults?.start(originSeconds, cluster as LiveCluster, (error) => failure.abort(error));
    });

    if (rebuilder !== null) recorder.tally.rebuild?.addPlay(rebuilder.log());
    const sampler = work as Sampler<Promise<WorkReading>>;
    const [from, to] = await Promise.all(sampler.ends());
    // A lone generator's lag tells of this thread's delays. A team's does not.
    if (team !== null && sampler.lateSeconds > NOTABLE_LATE_SHARE * scenario.run.durationSeconds)
      caveats.push(...caveat('leader-held-up', { seconds: sampler.lateSeconds }));
    for (const { totals } of counts) recorder.tally.work.addTotals(totals);
    recorder.tally.repair?.addPlay(
      sumOf(counts.map(({ repairedPieces }) => repairedPieces)),
      sumOf(counts.map(({ waitingPieces }) => waitingPieces)),
    );
    await faults.stop();
    signal.throwIfAborted();
    const struck = struckNodesOf(scenario);
    const down = new Set(counts.flatMap(({ nodesSeenDown }) => nodesSeenDown));
    const lostNodes = [...down].filter((node) => !struck.has(node));
    // A node that is lost takes its totals with it, and would pass for idle.
    if (lostNodes.length === 0) recorder.tally.work.addBetween(from, to);
    return { ...sent, recorder, noise, lostNodes, caveats: [...caveats, ...faults.caveats, ...(team?.caveats ?? [])] };
  } finally {
    work?.stop();
    control.onCluster?.(null);
    cluster?.close();
    // The load must stop before the cluster goes, or a generator would set it up again.
    await team?.disband();
    await faults?.heal();
    await deployment.close();
  }
}
