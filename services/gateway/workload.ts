import type { Scenario, Workload } from '../../core/scenario.ts';
import { withStoredObjects } from '../../core/scenario-facts.ts';

/** The answer to `GET /workload`: what an outside load generator needs to play the gateway's experiment. */
export interface ServedWorkload {
  seed: number;
  arrivals: 'poisson' | 'isolated' | 'trace';
  objects: number;
  objectBytes: number;
  read: Demand;
  write: Demand;
  warmupSeconds: number;
  durationSeconds: number;
}

type Demand = Pick<Workload, 'ratePerSecond' | 'zipf'>;

export function servedWorkloadOf(scenario: Scenario): ServedWorkload {
  const { seed, storage, reads, writes, trace, run } = withStoredObjects(scenario);
  const demandOf = (workload: Workload | null): Demand => ({
    ratePerSecond: workload?.ratePerSecond ?? 0,
    zipf: workload?.zipf ?? 0,
  });
  return {
    seed,
    arrivals: trace !== null ? 'trace' : reads?.arrivals === 'isolated' ? 'isolated' : 'poisson',
    objects: storage.objects,
    objectBytes: storage.objectBytes,
    read: demandOf(reads),
    write: demandOf(writes),
    warmupSeconds: run.warmupSeconds,
    durationSeconds: run.durationSeconds,
  };
}
