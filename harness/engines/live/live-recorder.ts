import type { Outcome } from '../../../core/request.ts';
import type { Operation, Scenario } from '../../../core/scenario.ts';
import type { Arrival } from '../../../core/workload/arrivals.ts';
import { countEndOf, type RebuildWatch } from '../../../core/workload/run-window.ts';
import { Exchange } from '../../../services/client/exchange.ts';
import type { LiveCluster } from '../../../services/client/live-cluster.ts';
import type { EndedRequest, LoadListener } from '../../../services/load/load-generator.ts';
import { mapValues } from '../../base/tree.ts';
import type { Breakdown, ByOperation, MeasuredDetail } from '../../result/schema.ts';
import { batchAt } from '../statistics/batches.ts';
import { HistogramSample } from '../statistics/latency-sample.ts';
import { Tally } from '../statistics/tally.ts';
import { emptyLog, logArrival, logEnd } from './request-log.ts';

export const noTime = (): Breakdown => ({ generatorLag: 0, network: 0, queue: 0, service: 0, coding: 0 });

/** What kofn's own cluster tells of a request that has ended. */
export type TracedRequest = EndedRequest &
  Pick<Exchange, 'queueSeconds' | 'serviceSeconds' | 'codingSeconds' | 'trouble'>;

/** For each counted request, on the thread that times requests: these must be light. */
export interface RequestHooks {
  onEnded?(ended: EndedRequest): void;
  /** Only on kofn's own cluster, with one generator. A read's bytes last only for the call. */
  onRequest?(exchange: Exchange): void;
}

/** Writes down a live run's counted requests as they end, with what any target can tell of them. */
export class RequestRecorder implements LoadListener<EndedRequest> {
  readonly tally: Tally;
  readonly log = emptyLog();
  /** Why some request failed, for the warning that tells of it. */
  trouble: string | null = null;
  verifiedReads = 0;
  private readonly lag = new HistogramSample();

  constructor(
    private readonly scenario: Scenario,
    protected readonly hooks: RequestHooks,
  ) {
    this.tally = new Tally(scenario, { exactValues: true, timeline: true });
  }

  arrived({ op, index }: Arrival): void {
    logArrival(this.log[op], index);
  }

  finished(ended: EndedRequest, isCounted: boolean): void {
    if (!isCounted) return;
    const { request, outcome, beganSeconds, endedSeconds } = ended;
    const { dueSeconds } = request;
    logEnd(this.log[request.op], ended);
    this.tally.add(request, outcome as Outcome, endedSeconds - dueSeconds, batchAt(this.scenario.run, dueSeconds));
    this.lag.add(beganSeconds - dueSeconds);
    if (ended.isVerified) this.verifiedReads++;
    this.hooks.onEnded?.(ended);
  }

  /** Has the requests sorted by the state of this rebuild. Gives when the counted time ends. */
  follow(rebuild: RebuildWatch): () => number {
    const countEndAt = countEndOf(this.scenario);
    if (this.tally.rebuild !== null) this.tally.rebuild.watch = rebuild;
    return () => countEndAt(rebuild);
  }

  generatorLag(): MeasuredDetail['generatorLag'] {
    const { count, sumSeconds, maxSeconds } = this.lag;
    return count === 0 ? null : { mean: sumSeconds / count, p99: this.lag.quantile(0.99), max: maxSeconds };
  }

  breakdown(): ByOperation<Breakdown> {
    return {};
  }
}

/** Adds what can be seen inside kofn's own cluster: its queues, and where each request's time went. */
export class LiveRecorder extends RequestRecorder {
  private readonly totals: Record<Operation, Breakdown> = { read: noTime(), write: noTime() };

  constructor(
    scenario: Scenario,
    /** Null where generators share the load, since none of them sees a whole queue. */
    private readonly cluster: LiveCluster | null,
    hooks: RequestHooks,
  ) {
    super(scenario, hooks);
  }

  override arrived(arrival: Arrival): void {
    super.arrived(arrival);
    if (this.cluster !== null) this.tally.queueLengths.look(this.cluster.load);
  }

  override finished(exchange: TracedRequest, isCounted: boolean): void {
    if (!isCounted) return;
    super.finished(exchange, isCounted);
    if (exchange instanceof Exchange) this.hooks.onRequest?.(exchange);
    const { request, outcome, beganSeconds, endedSeconds, queueSeconds, serviceSeconds, codingSeconds } = exchange;
    if (outcome === 'failed') this.trouble = exchange.trouble ?? this.trouble;
    if (outcome !== 'ok') return;
    const totals = this.totals[request.op];
    totals.generatorLag += beganSeconds - request.dueSeconds;
    totals.queue += queueSeconds;
    totals.service += serviceSeconds;
    totals.coding += codingSeconds;
    totals.network += endedSeconds - beganSeconds - queueSeconds - serviceSeconds - codingSeconds;
  }

  override breakdown(): ByOperation<Breakdown> {
    const { read, write } = this.totals;
    return this.tally.recording.map(({ whole }, op) => {
      if (whole.count === 0) return null;
      return mapValues(
        read,
        (_, part) => (op === 'all' ? read[part] + write[part] : this.totals[op][part]) / whole.count,
      );
    });
  }
}
