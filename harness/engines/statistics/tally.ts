import { recoveryOf } from '../../../core/faults.ts';
import { asksEveryHolder } from '../../../core/policies/read-policies.ts';
import { type Outcome, Request } from '../../../core/request.ts';
import type { Metric, Scenario } from '../../../core/scenario.ts';
import { hasClosedLoop, workloadsOf } from '../../../core/scenario-facts.ts';
import type { Sized } from '../../../core/sizes.ts';
import type { Detail, Score } from '../../result/schema.ts';
import { ExactSample, HistogramSample, type LatencySample } from './latency-sample.ts';
import { QueueLengthProbe, UsefulNodesProbe } from './probes.ts';
import { RebuildTally } from './rebuild-tally.ts';
import { Recording } from './recording.ts';
import { RepairProgress } from './repair-progress.ts';
import { scoreIn } from './score.ts';
import { SizeTally } from './size-tally.ts';
import { Timeline } from './timeline.ts';
import { Work } from './work.ts';

/** Shares of slower requests at which a tail curve has a point: even steps for its body, then ratios for its tail. */
const TAIL_SHARES = [
  0.999,
  0.99,
  ...Array.from({ length: 36 }, (_, i) => (39 - i) / 40),
  ...Array.from({ length: 40 }, (_, i) => 10 ** (-1 - (i + 1) / 8)),
];

export function tailsOf(recording: Recording): Detail['tails'] {
  return recording.map(({ whole }) => {
    const shares = TAIL_SHARES.filter((share) => share * whole.count >= 1);
    return shares.length > 0 ? shares.map((share): [number, number] => [whole.quantile(1 - share), share]) : null;
  });
}

/** Everything that is kept about a run's counted requests, simulated or live. */
export class Tally {
  readonly recording: Recording;
  readonly sizes: SizeTally | null;
  readonly timeline: Timeline | null;
  readonly queueLengths = new QueueLengthProbe();
  readonly work: Work;
  /** Null without faults. */
  readonly repair: RepairProgress | null;
  /** Null without a rebuild. */
  readonly rebuild: RebuildTally | null;
  private readonly usefulNodes: UsefulNodesProbe | null;

  constructor(
    private readonly scenario: Scenario,
    keep: { exactValues: boolean; timeline: boolean },
  ) {
    const { reads, storage, cluster } = scenario;
    const newSample = (): LatencySample => (keep.exactValues ? new ExactSample() : new HistogramSample());
    this.recording = new Recording(scenario, newSample);
    this.sizes = SizeTally.of(scenario, newSample);
    this.timeline = keep.timeline ? new Timeline(scenario, newSample) : null;
    this.work = new Work(cluster.nodes);
    this.repair = scenario.faults.length > 0 ? new RepairProgress(scenario) : null;
    this.rebuild = recoveryOf(scenario) && new RebuildTally(scenario, newSample);
    const downloadsAlone =
      reads?.arrivals === 'isolated' &&
      asksEveryHolder(reads, storage) &&
      !reads.awaitAll &&
      this.sizes === null &&
      !storage.sizes;
    this.usefulNodes = downloadsAlone ? new UsefulNodesProbe(storage.k) : null;
  }

  add(
    request: Pick<Request, 'op' | 'dueSeconds' | keyof Sized>,
    outcome: Outcome,
    latencySeconds: number,
    batch: number,
  ): void {
    this.recording.add(request.op, outcome, latencySeconds, batch);
    this.sizes?.add(request, outcome, latencySeconds, batch);
    this.timeline?.add(
      request.op,
      outcome,
      latencySeconds,
      request.dueSeconds - this.scenario.run.warmupSeconds,
      batch,
    );
    this.rebuild?.add(request.op, outcome, latencySeconds, request.dueSeconds, batch);
    if (this.usefulNodes !== null && request instanceof Request) this.usefulNodes.look(request);
  }

  /**
   * A run with errors has none: it must not win on the latency of its survivors. A rebuild's figures go by the requests
   * that were due during it, and so not by one that was under way at the lost node.
   */
  scoreOf(metric: Metric): Score | undefined {
    const recording = metric.recovery ? this.rebuild?.states.rebuilding : this.recording;
    if (recording === undefined || recording.hasErrors) return undefined;
    return metric.recovery === 'time' ? this.rebuild?.score() : scoreIn(recording, metric);
  }

  detail(): Detail {
    const { recording, work, scenario } = this;
    const all = recording.series('all');
    const sent = all === null ? 0 : all.whole.count + all.failed + all.timedOut;
    const isLoop = (covered: Metric['op']): boolean =>
      workloadsOf(scenario).every(
        ({ op, workload }) => workload.clients !== undefined || (covered !== 'all' && covered !== op),
      );
    const isWhole = all !== null && sent > 0 && work.seconds > 0 && !recording.hasErrors;
    return {
      tails: tailsOf(recording),
      price: work.price(sent, scenario.storage),
      nodeUtilisation: work.nodeUtilisation(),
      meanInSystem: isWhole ? all.whole.sumSeconds / work.seconds : null,
      ...(hasClosedLoop(scenario) &&
        work.seconds > 0 && {
          throughput: recording.map(({ whole }, op) => (isLoop(op) ? whole.count / work.seconds : null)),
        }),
      queueAtLeast: this.queueLengths.sharesAtLeast(),
      usefulNodes: this.usefulNodes?.means(),
      timeline: this.timeline?.toBins(this.rebuild?.scale),
      phases: this.timeline?.toPhases(),
      ...this.repair?.detail(),
    };
  }
}
