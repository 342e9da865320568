import { InputError } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import { objectsUpTo } from '../../../core/placement.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS, type Scenario } from '../../../core/scenario.ts';
import { isEmulated, liveDelaySecondsOf, waitsForReplies } from '../../../core/scenario-facts.ts';
import { Sizes } from '../../../core/sizes.ts';
import { sumOf, tabulate } from '../../../core/sums.ts';
import { arrivalsOf } from '../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { piecesOf } from '../../../services/load/stored-bytes.ts';
import { formatNumber } from '../../base/format.ts';
import { simulationOf } from '../simulator/simulated-faults.ts';
import { lacksHedgeTimes, pilotedAsLive } from './live-pilot.ts';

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
const SPARE_REQUESTS = 100;

/** Gives the bytes of memory that one object takes. */
function memoryByObjectOf(scenario: Scenario): (object: number) => number {
  const piecesOfObject = piecesOf(scenario);
  return (object) => {
    const { count, bytes } = piecesOfObject(object);
    return count * ((scenario.cluster.store === 'memory' ? bytes : 0) + PIECE_OVERHEAD_BYTES);
  };
}

function memoryOfAll(scenario: Scenario): number {
  const memoryOf = memoryByObjectOf(scenario);
  if (scenario.trace?.objectSizeFactors) return sumOf(tabulate(scenario.storage.objects, memoryOf));
  const { firstObjects } = new Sizes(scenario);
  return sumOf(firstObjects.slice(1).map((end, size) => (end - firstObjects[size]) * memoryOf(firstObjects[size])));
}

/** For each operation apart, since which objects it asks for, and in what order, does not depend on any reply. */
function* objectsAskedFor(scenario: Scenario, mostRequests: number): Iterable<number> {
  const { loadToSeconds } = runWindowOf(scenario);
  const apart = OPERATIONS.filter((op) => scenario[`${op}s`] !== null).map((op) => ({
    ...scenario,
    [op === 'read' ? 'writes' : 'reads']: null,
  }));
  for (const own of waitsForReplies(scenario) ? apart : [scenario]) {
    const arrivals = arrivalsOf(own);
    for (let sent = 0; sent < mostRequests && arrivals.dueSeconds < loadToSeconds; sent++) {
      const { op, object } = arrivals;
      yield object;
      arrivals.advance();
      arrivals.ended(op, 'ok', 0);
    }
  }
}

/**
 * Twice as many as the run's twin gets through. A simulated mean would not do: it may hold a network delay that the
 * live run lacks, or a rare long task that this run never meets.
 */
function mostRequestsOf(given: Scenario): number {
  const scenario = lacksHedgeTimes(given) ? pilotedAsLive(given) : given;
  const { loadToSeconds } = runWindowOf(scenario);
  const ceiling = Math.min(LIMITS.liveRequests, Math.ceil(loadToSeconds / LEAST_READ_SECONDS));
  let most = SPARE_REQUESTS;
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
  if (memoryBytes !== undefined && memoryOfAll(scenario) > USABLE_SHARE * memoryBytes) preloadOf(scenario, memoryBytes);
}

/**
 * The objects to store before a run. The run's arrivals are known beforehand, so out of a million objects only
 * those that it will touch need exist. Repair visits them all, so a run with faults stores them all.
 */
export function preloadOf(scenario: Scenario, memoryBytes: number | undefined): Preload {
  const { storage, faults } = scenario;
  const isPaced = waitsForReplies(scenario);
  const checkRoom = (bytes: number): void => {
    if (memoryBytes === undefined || bytes <= USABLE_SHARE * memoryBytes) return;
    const remedy = scenario.trace?.sizeFactors
      ? 'Shorten the run, use the disk store, or set trace.sizes: ignore.'
      : `Lower storage.objects or ${storage.sizes ? 'storage.sizes' : 'storage.objectSize'}.`;
    throw new InputError(
      `storage.objects: this run would keep ${formatNumber(bytes / 1e9)} GB or more in memory, and the machine has ` +
        `${formatNumber(memoryBytes / 1e9)} GB. ${remedy}`,
    );
  };
  const areFew = storage.objects <= FEW_OBJECTS && !scenario.trace?.sizeFactors;
  if (areFew || faults.length > 0 || (isPaced && !isEmulated(scenario))) {
    checkRoom(memoryOfAll(scenario));
    return { objects: objectsUpTo(storage.objects), mostRequests: 2 * LIMITS.liveRequests };
  }
  const mostRequests = isPaced ? mostRequestsOf(scenario) : 2 * LIMITS.liveRequests;
  const [touched, memoryOf] = [new Set<number>(), memoryByObjectOf(scenario)];
  let bytes = 0;
  for (const object of objectsAskedFor(scenario, mostRequests)) {
    if (touched.has(object)) continue;
    bytes += memoryOf(object);
    if (touched.add(object).size % 4096 === 0) checkRoom(bytes);
  }
  checkRoom(bytes);
  return { objects: touched, mostRequests };
}
