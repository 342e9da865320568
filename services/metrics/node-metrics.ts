import { Registry } from 'prom-client';
import type { NodeServer } from '../node/node-server.ts';
import type { StorageNode } from '../node/storage-node.ts';
import type { NodeReading } from '../wire/protocol.ts';
import { renderInTurns, sharing } from './exposition.ts';
import { type MetricsAddress, type MetricsServer, serveMetrics } from './metrics-server.ts';
import { NodeSeries } from './node-series.ts';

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
