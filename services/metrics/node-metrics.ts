import { Counter, Gauge, Registry } from 'prom-client';
import type { NodeServer } from '../node/node-server.ts';
import type { StorageNode } from '../node/storage-node.ts';
import type { NodeReading } from '../wire/protocol.ts';
import { type MetricsAddress, type MetricsServer, renderInTurns, serveMetrics, sharing } from './metrics-server.ts';

const TASK_RESULTS = ['read', 'write', 'cancelled', 'error'] as const;

/** The figures of storage nodes, under the same names wherever they are scraped. */
export class NodeSeries {
  private readonly up: Gauge;
  private readonly queueDepth: Gauge;
  private readonly busy: Counter;
  private readonly cancelled: Counter;
  private readonly waited: Counter;
  private readonly tasks: Counter;

  constructor(registry: Registry) {
    const registers = [registry];
    const gauge = (name: string, help: string): Gauge => new Gauge({ name, help, labelNames: ['node'], registers });
    const counter = (name: string, help: string, labelNames = ['node']): Counter =>
      new Counter({ name, help, labelNames, registers });
    this.up = gauge('kofn_node_up', '1 while the node can be reached.');
    this.queueDepth = gauge('kofn_node_queue_depth', 'Tasks at the node, with the one in service.');
    this.busy = counter('kofn_node_busy_seconds_total', 'Time in service. Its rate is the utilisation.');
    this.cancelled = counter('kofn_node_cancelled_seconds_total', 'Service given to cancelled tasks.');
    this.waited = counter('kofn_node_waited_seconds_total', 'Time that answered tasks spent queued.');
    this.tasks = counter('kofn_node_tasks_total', 'Tasks that left the node.', ['node', 'result']);
  }

  /** Starts a scrape: gauges are of now, so a node that does not report has none. */
  clearGauges(): void {
    this.up.reset();
    this.queueDepth.reset();
  }

  setUp(node: number, isUp: boolean): void {
    this.up.set({ node }, Number(isUp));
  }

  /** Adds what the node did since its `last` reading. Totals that have fallen are those of a restarted node. */
  add(reading: NodeReading, last: NodeReading | undefined): void {
    const { node, tasks } = reading;
    const base = last !== undefined && reading.busySeconds >= last.busySeconds ? last : undefined;
    const growth = (now: number, before = 0): number => Math.max(0, now - before);
    this.queueDepth.inc({ node }, reading.queueDepth);
    this.busy.inc({ node }, growth(reading.busySeconds, base?.busySeconds));
    this.cancelled.inc({ node }, growth(reading.cancelledSeconds, base?.cancelledSeconds));
    this.waited.inc({ node }, growth(reading.waitedSeconds, base?.waitedSeconds));
    for (const result of TASK_RESULTS) {
      this.tasks.inc({ node, result }, growth(tasks[result], base?.tasks[result]));
    }
  }
}

/** Each run brings a cluster with a new name, so clusters are not a label: those of one process add up by node. */
export function serveNodeMetrics(server: NodeServer, address: MetricsAddress): Promise<MetricsServer> {
  const registry = new Registry();
  const series = new NodeSeries(registry);
  const lastReadings = new WeakMap<StorageNode, NodeReading>();
  const scrape = async (): Promise<Buffer[]> => {
    series.clearGauges();
    for (const [id, node] of [...server.clusters.values()].flatMap((cluster) => [...cluster.nodes])) {
      const reading = node.reading(id);
      series.setUp(id, true);
      series.add(reading, lastReadings.get(node));
      lastReadings.set(node, reading);
    }
    return [await renderInTurns(registry)];
  };
  return serveMetrics(address, sharing(scrape));
}
