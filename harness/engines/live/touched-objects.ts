import { InputError } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import { objectsUpTo } from '../../../core/placement.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isEmulated, liveDelaySecondsOf, slotsOf } from '../../../core/scenario-facts.ts';
import { arrivalsOf } from '../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { formatNumber } from '../../base/format.ts';
import { simulationOf } from '../simulator/simulated-faults.ts';

export interface Preload {
  objects: Iterable<number>;
  /** How many requests are sure to find their object. */
  mostRequests: number;
}

const FEW_OBJECTS = 256;
/** A rough cost of the ledger entry, the header and the buffer behind each piece. */
const PIECE_OVERHEAD_BYTES = 500;
const USABLE_SHARE = 0.6;
/** No round trip between two processes is quicker. */
const LEAST_READ_SECONDS = 5e-6;
const SPARE_READS = 100;

function storedBytesOf({ storage, cluster }: Scenario, objects: number): number {
  const pieceBytes = (cluster.store === 'memory' ? storage.objectBytes / storage.k : 0) + PIECE_OVERHEAD_BYTES;
  return objects * slotsOf(storage) * pieceBytes;
}

/**
 * Twice as many as the run's twin gets through. A simulated mean would not do: it may hold a network delay that the
 * live run lacks, or a rare long task that this run never meets.
 */
function mostIsolatedReadsOf(scenario: Scenario): number {
  const { loadToSeconds } = runWindowOf(scenario);
  const ceiling = Math.min(LIMITS.liveRequests, Math.ceil(loadToSeconds / LEAST_READ_SECONDS));
  let most = SPARE_READS;
  const twin = simulationOf(planned(scenario, { networkDelaySeconds: liveDelaySecondsOf(scenario) }), {
    arrived(): void {
      most += 2;
      if (most >= ceiling) twin.stop();
    },
    finished(): void {},
  });
  twin.loadToSeconds = loadToSeconds;
  twin.run();
  return most;
}

/** Refuses as `preloadOf` would, without going through the arrivals where every object fits. */
export function checkRoomFor(scenario: Scenario, memoryBytes: number | undefined): void {
  if (memoryBytes !== undefined && storedBytesOf(scenario, scenario.storage.objects) > USABLE_SHARE * memoryBytes)
    preloadOf(scenario, memoryBytes);
}

/**
 * The objects to store before a run. The run's arrivals are known beforehand, so out of a million objects only
 * those that it will touch need exist. Repair visits them all, so a run with faults stores them all.
 */
export function preloadOf(scenario: Scenario, memoryBytes: number | undefined): Preload {
  const { storage, reads, faults } = scenario;
  const { loadToSeconds } = runWindowOf(scenario);
  const isIsolated = reads?.arrivals === 'isolated';
  const checkRoom = (objects: number): void => {
    const bytes = storedBytesOf(scenario, objects);
    if (memoryBytes === undefined || bytes <= USABLE_SHARE * memoryBytes) return;
    throw new InputError(
      `storage.objects: this run would keep ${formatNumber(bytes / 1e9)} GB or more in memory, and the machine has ` +
        `${formatNumber(memoryBytes / 1e9)} GB. Lower storage.objects or storage.objectSize.`,
    );
  };
  if (storage.objects <= FEW_OBJECTS || faults.length > 0 || (isIsolated && !isEmulated(scenario))) {
    checkRoom(storage.objects);
    return { objects: objectsUpTo(storage.objects), mostRequests: 2 * LIMITS.liveRequests };
  }
  const mostRequests = isIsolated ? mostIsolatedReadsOf(scenario) : 2 * LIMITS.liveRequests;
  const touched = new Set<number>();
  const arrivals = arrivalsOf(scenario);
  for (let sent = 0; sent < mostRequests && arrivals.dueSeconds < loadToSeconds; sent++) {
    touched.add(arrivals.object);
    if (sent % 4096 === 0) checkRoom(touched.size);
    const { op } = arrivals;
    arrivals.advance();
    arrivals.ended(op, 'ok', 0);
  }
  checkRoom(touched.size);
  return { objects: touched, mostRequests };
}
