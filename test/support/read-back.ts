// Whether a live rebuild has really restored the redundancy. For tests and benchmarks.
import { NOWHERE } from '../../core/placement.ts';
import type { Scenario } from '../../core/scenario.ts';
import { Sizes, sizesOf } from '../../core/sizes.ts';
import { plainService } from '../../core/workload/service-times.ts';
import type { Launcher } from '../../harness/engines/launchers/launcher.ts';
import { Deployment } from '../../harness/engines/live/deployment.ts';
import type { LiveControl } from '../../harness/engines/live/live-run.ts';
import { type Measured, measureScenario } from '../../harness/engines/live/measure-scenario.ts';
import type { ClusterPlan } from '../../services/client/cluster-plan.ts';
import type { LiveCluster } from '../../services/client/live-cluster.ts';
import { connectAll } from '../../services/load/closed-loop.ts';
import { contentsOf } from '../../services/load/object-contents.ts';

export interface ReadBack {
  /** The objects for which some choice of nodes did not give the newest acknowledged bytes. */
  unreadable: number[];
  /** By node: the keys of which it holds a piece. */
  keysHeld: string[][];
}

async function keysAt(cluster: LiveCluster, node: number): Promise<string[]> {
  const keys: string[] = [];
  for await (const page of cluster.inventory(node))
    keys.push(...page.filter(({ pieces }) => pieces.length > 0).map(({ key }) => key));
  return keys;
}

/** Reads each object with all but k of its holders out of reach, and again with the next k, until each piece has served. */
async function readBack(scenario: Scenario, plan: ClusterPlan, ended: LiveCluster): Promise<ReadBack> {
  const { objects } = scenario.storage;
  const [sizes, layouts] = [new Sizes(scenario), sizesOf(scenario.storage)];
  const reads = scenario.reads && { ...scenario.reads, service: plainService({ kind: 'none' }) };
  const cluster = await connectAll(
    { ...scenario, reads, faults: [], cluster: { ...scenario.cluster, repair: false } },
    plan,
  );
  const contents = contentsOf(scenario);
  const isReadFrom = (key: number, first: number): Promise<boolean> => {
    const read = cluster.request('read', key, key);
    const { n, k } = read.layout;
    read.nodes = ended.nodesOf(key).map((node, slot) => ((slot + n - first) % n < k ? node : NOWHERE));
    read.version = ended.versions.of(key);
    return new Promise((resolve) =>
      cluster.read(read, ({ parts }) =>
        resolve(parts !== null && Buffer.concat(parts).equals(contents.of(key, read.version))),
      ),
    );
  };
  try {
    const unreadable = new Set<number>();
    for (let key = 0; key < objects; key++) {
      const { n, k } = layouts[sizes.indexOf(key)];
      for (let first = 0; first < n; first += k) if (!(await isReadFrom(key, first))) unreadable.add(key);
    }
    const keysHeld = await Promise.all(plan.addresses.map((_, node) => keysAt(cluster, node)));
    return { unreadable: [...unreadable], keysHeld };
  } finally {
    cluster.close();
  }
}

/**
 * Measures a scenario, and reads its objects back before the nodes drop them. The code must be MDS, and writes must wait
 * for every piece, since the end of a run cuts off those that are beyond a quorum. Only one call may be out at a time.
 */
export async function measureAndReadBack(
  scenario: Scenario,
  launcher: Launcher,
  control: LiveControl = {},
): Promise<ReadBack & { measured: Measured }> {
  const { close } = Deployment.prototype;
  let ended: LiveCluster | undefined;
  let found: ReadBack | undefined;
  Deployment.prototype.close = async function (this: Deployment): Promise<void> {
    try {
      if (ended !== undefined) found = await readBack(scenario, this.plan, ended);
    } finally {
      await close.call(this);
    }
  };
  try {
    const onCluster = (cluster: LiveCluster | null): void => {
      ended = cluster ?? ended;
    };
    const measured = await measureScenario(scenario, launcher, { ...control, onCluster });
    return { measured, ...(found as ReadBack) };
  } finally {
    Deployment.prototype.close = close;
  }
}
