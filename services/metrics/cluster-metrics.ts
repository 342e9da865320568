import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Gauge, Registry } from 'prom-client';
import type { Metric } from '../../core/scenario.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import type { NodeReading } from '../wire/protocol.ts';
import { renderInTurns, sharing } from './metrics-server.ts';
import { NodeSeries } from './node-metrics.ts';
import { RebuildSeries } from './rebuild-metrics.ts';
import { RequestMetrics } from './request-metrics.ts';

/** One latency figure of one point, and where it comes from, such as `lower` or `simulated`. */
export interface ModelFigure extends Metric {
  source: string;
  seconds: number;
}

/** A stalled node must not cost a whole scrape, which has a second. */
const ANSWER_WAIT_MS = 250;

/** What the gateway and the harness both export: their requests, what was expected of them, and their nodes. */
export class ClusterMetrics {
  readonly registry = new Registry();
  readonly requests = new RequestMetrics(this.registry);
  readonly scrape = sharing(async () => {
    await this.readNodes();
    this.rebuild.show(this.cluster?.rebuilder?.log());
    return renderInTurns(this.registry);
  });
  private readonly model = new Gauge({
    name: 'kofn_model_latency_seconds',
    help: 'What formulas and simulation expect of the running point.',
    labelNames: ['op', 'statistic', 'source'],
    registers: [this.registry],
  });
  private readonly nodes = new NodeSeries(this.registry);
  private readonly rebuild = new RebuildSeries(this.registry);
  private cluster: LiveCluster | null = null;
  private lastReadings: NodeReading[] = [];

  expect(figures: ModelFigure[]): void {
    this.model.reset();
    for (const { seconds, ...labels } of figures) this.model.set(labels, seconds);
  }

  /** The nodes' counters run on from one cluster to the next. */
  watch(cluster: LiveCluster | null): void {
    this.cluster = cluster;
    this.lastReadings = [];
  }

  /** Asks at each scrape, since readings taken on a clock of their own would make a rate wobble. */
  private async readNodes(): Promise<void> {
    const { cluster, lastReadings, nodes } = this;
    nodes.clearGauges();
    for (const [node, isUp] of cluster?.nodesUp().entries() ?? []) nodes.setUp(node, isUp);
    const read = async (hosted: number[]): Promise<void> => {
      const tooLate = sleep(ANSWER_WAIT_MS, [], { ref: false });
      const asking = cluster?.call(hosted[0], 'readings', null)?.catch(() => []) ?? [];
      for (const reading of await Promise.race([asking, tooLate])) {
        if (!hosted.includes(reading.node)) continue;
        nodes.add(reading, lastReadings[reading.node]);
        lastReadings[reading.node] = reading;
      }
    };
    const reads: Promise<void>[] = [];
    for (const hosted of cluster?.hostsUp() ?? []) {
      // Waking a process is the dearest step of a scrape, so requests get a turn before each.
      await nextTurn();
      reads.push(read(hosted));
    }
    await Promise.all(reads);
  }
}
