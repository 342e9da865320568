// What one generator does once it is connected, whether it is alone or one of a team.

import type { WorkTotals } from '../../../core/cluster-view.ts';
import { lossesOf } from '../../../core/faults.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { liveDelaySecondsOf } from '../../../core/scenario-facts.ts';
import type { Exchange } from '../../../services/client/exchange.ts';
import type { LiveCluster } from '../../../services/client/live-cluster.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { ClusterTarget, repairOnReturn } from '../../../services/load/cluster-target.ts';
import {
  type EndedRequest,
  generateLoad,
  type LoadEnding,
  type LoadOptions,
  type LoadTarget,
} from '../../../services/load/load-generator.ts';
import type { ObjectContents } from '../../../services/load/object-contents.ts';
import { processCpuSeconds, threadCpuSeconds } from '../../base/machine.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat, GeneratorDetail } from '../../result/schema.ts';
import { type HostNoise, watchStolenTime } from './host-noise.ts';
import { Sampler } from './sampler.ts';

/** A target, with what can be read off it beside its requests. */
export interface Sender<Report extends EndedRequest, Counts> {
  target: LoadTarget<Report>;
  backlog(): number;
  /** Once the load is over. */
  counts(): Counts | Promise<Counts>;
}

/** Plain data, so that it can cross machines. */
export interface Sent<Counts> {
  ending: LoadEnding;
  /** At even steps through the counted time. */
  backlogs: number[];
  /** The share of one core that the busiest generator used while counting. NaN where that is not known. */
  cpu: number;
  stolenShare: number | null;
  /** The sum over all requests of `onOvertaken`. */
  overtakenSeconds: number;
  /** Also covers requests that never ended, which are in no figure. */
  maxLagSeconds: number;
  /** For each generator. */
  counts: Counts[];
  /** Of a team. */
  generators?: GeneratorDetail[];
}

/** Sends a point's load, by one generator or by many. `onStart` is told beforehand where time 0 is, by `clockSeconds`. */
export type Load<Counts> = (onStart: (originSeconds: number) => void, signal: AbortSignal) => Promise<Sent<Counts>>;

export async function sendFrom<Report extends EndedRequest, Counts>(
  originSeconds: number,
  scenario: Scenario,
  sender: Sender<Report, Counts>,
  options: LoadOptions<Report>,
): Promise<Sent<Counts>> {
  const cpuSeconds = options.share === undefined ? processCpuSeconds : threadCpuSeconds;
  const stolenShareSoFar = watchStolenTime();
  const readHost = (): { atSeconds: number; cpuSeconds: number; stolenShare: number | null } => ({
    atSeconds: clockSeconds(),
    cpuSeconds: cpuSeconds(),
    stolenShare: stolenShareSoFar(),
  });
  const host = new Sampler(scenario, originSeconds, readHost, 1);
  const backlog = new Sampler(scenario, originSeconds, sender.backlog);
  sender.target.originSeconds = originSeconds;
  let overtakenSeconds = 0;
  const onOvertaken = (seconds: number): void => {
    overtakenSeconds += seconds;
  };
  let maxLagSeconds = 0;
  const onLag = (seconds: number): void => {
    maxLagSeconds = Math.max(maxLagSeconds, seconds);
  };
  try {
    const ending = await generateLoad(scenario, sender.target, { ...options, onOvertaken, onLag });
    const [from, to] = host.ends();
    const seconds = options.countEndSeconds ? to.atSeconds - from.atSeconds : scenario.run.durationSeconds;
    const cpu = (to.cpuSeconds - from.cpuSeconds) / seconds;
    return {
      ending,
      backlogs: backlog.stop(),
      cpu,
      stolenShare: to.stolenShare,
      overtakenSeconds,
      maxLagSeconds,
      counts: [await sender.counts()],
    };
  } finally {
    host.stop();
    backlog.stop();
  }
}

/** A generator that was held up for longer then sends a burst that is no part of the load. */
const NOTABLE_LAG_SECONDS = 0.1;

export function heldUpCaveats(
  who: string,
  { ending, maxLagSeconds: seconds }: Omit<Sent<unknown>, 'counts'>,
): Caveat[] {
  return ending === 'overflowed' && seconds > NOTABLE_LAG_SECONDS ? caveat('generator-held-up', { who, seconds }) : [];
}

/** Gives the set-up's last messages time to drain before the first request is due. */
const START_DELAY_SECONDS = 0.05;

/** The whole load, from this thread. */
export function loneLoad<Report extends EndedRequest, Counts>(
  scenario: Scenario,
  sender: Sender<Report, Counts>,
  options: Pick<LoadOptions<Report>, 'listener' | 'mostRequests' | 'countEndSeconds'>,
): Load<Counts> {
  return (onStart, signal) => {
    const originSeconds = clockSeconds() + START_DELAY_SECONDS;
    onStart(originSeconds);
    return sendFrom(originSeconds, scenario, sender, { ...options, signal });
  };
}

export interface ClusterCounts {
  totals: WorkTotals;
  repairedPieces: number;
  waitingPieces: number;
  nodesSeenDown: number[];
}

export function clusterSender(
  scenario: Scenario,
  cluster: LiveCluster,
  contents: ObjectContents,
  { roundTripSeconds }: HostNoise,
): Sender<Exchange, ClusterCounts> {
  // The real network gives part of the delay, which must not count twice.
  const lackingSeconds = liveDelaySecondsOf(scenario) - roundTripSeconds / 2;
  if (lackingSeconds > 0) cluster.delayMessages(lackingSeconds);
  const down = new Set<number>();
  cluster.onNodeDown = (node) => down.add(node);
  const isSpare = (node: number): boolean =>
    lossesOf(scenario).some(({ atSeconds, nodes }) => nodes.includes(node) && atSeconds <= cluster.nowSeconds());
  if (scenario.faults.length > 0) repairOnReturn(cluster, scenario.storage.objects, isSpare);
  return {
    target: new ClusterTarget(scenario, cluster, contents),
    backlog: () => cluster.load.backlog,
    counts: () => ({
      totals: cluster.load.totals,
      repairedPieces: cluster.repairedPieces,
      waitingPieces: cluster.countPiecesToRepair(),
      nodesSeenDown: [...down],
    }),
  };
}
