import { setImmediate as nextTurn } from 'node:timers/promises';
import { Registry } from 'prom-client';

export const CONTENT_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

/** The same thread times requests, so each metric gets a turn of the event loop, and timers and sockets get theirs. */
export async function renderInTurns(registry: Registry): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (const { name } of registry.getMetricsAsArray()) {
    await nextTurn();
    parts.push(Buffer.from(`${await registry.getSingleMetricAsString(name)}\n`));
  }
  return Buffer.concat(parts);
}

/** Scrapes that overlap share one page, so that none sees another's half-set gauges, and a crowd costs no more than one. */
export function sharing<Page>(scrape: () => Promise<Page>): () => Promise<Page> {
  let pending: Promise<Page> | null = null;
  return () => {
    pending ??= scrape().finally(() => {
      pending = null;
    });
    return pending;
  };
}
