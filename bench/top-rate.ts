import { objectsUpTo } from '../core/placement.ts';
import { LocalLauncher } from '../harness/engines/launchers/local-launcher.ts';
import { Deployment } from '../harness/engines/live/deployment.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';
import type { Exchange } from '../services/client/exchange.ts';
import { clockSeconds } from '../services/clock.ts';
import { connectAll, preload } from '../services/load/closed-loop.ts';
import { ClusterTarget } from '../services/load/cluster-target.ts';
import { ObjectContents } from '../services/load/object-contents.ts';

/** Sends a new read whenever one ends, and gives their rate. Each is checked as in a measurement. */
export type ReadsPerSecond = (concurrency: number, requests: number) => Promise<number>;

/** Starts the experiment's nodes and stores its objects, for as long as `use` takes. */
export async function withStoredCluster<T>(
  experiment: Record<string, unknown>,
  use: (read: ReadsPerSecond) => Promise<T>,
): Promise<T> {
  const { scenario } = (await loadExperiment(experiment)).points[0];
  const { objects, objectBytes } = scenario.storage;
  const contents = new ObjectContents(objectBytes);
  const launcher = new LocalLauncher();
  try {
    const deployment = await Deployment.of(scenario, launcher);
    await deployment.greet();
    await preload(scenario, deployment.plan, objectsUpTo(objects), contents);
    return await use(async (concurrency, requests) => {
      const cluster = await connectAll(scenario, deployment.plan);
      const target = new ClusterTarget(scenario, cluster, contents);
      return rateOn(target, objects, concurrency, requests).finally(() => cluster.close());
    }).finally(() => deployment.close());
  } finally {
    await launcher.close();
  }
}

function rateOn(target: ClusterTarget, objects: number, concurrency: number, requests: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const startSeconds = clockSeconds();
    let [sent, ended] = [0, 0];
    const send = (): void => {
      const [index, dueSeconds] = [sent++, clockSeconds() - target.originSeconds];
      target.send(
        { op: 'read', index, object: index % objects, dueSeconds, sizeFactor: 1, offsetBytes: -1 },
        true,
        onEnded,
      );
    };
    const onEnded = (exchange: Exchange): void => {
      if (target.verify(exchange) !== null || !exchange.isVerified) reject(new Error('A read failed.'));
      else if (++ended === requests) resolve(requests / (clockSeconds() - startSeconds));
      else if (sent < requests) send();
    };
    for (let i = 0; i < concurrency; i++) send();
  });
}
