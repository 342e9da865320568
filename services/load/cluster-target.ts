import { storageCostOf } from '../../core/codes/layout.ts';
import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { objectsUpTo } from '../../core/placement.ts';
import type { Scenario } from '../../core/scenario.ts';
import { meanObjectBytesOf } from '../../core/sizes.ts';
import type { Steps } from '../../core/steps.ts';
import { averageOf } from '../../core/sums.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import { giveBack } from '../buffer-pool.ts';
import { workOn } from '../client/byte-work.ts';
import { keyText } from '../client/cluster-plan.ts';
import type { Exchange } from '../client/exchange.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { areSameBytes, lengthOf } from '../parts.ts';
import { flushFrames } from '../wire/frame-writer.ts';
import { type LoadTarget, MAX_BYTES_IN_FLIGHT } from './load-generator.ts';
import type { ObjectContents } from './object-contents.ts';
import { isRangeOf } from './range-check.ts';

/** A write holds its pieces until they are stored. The groups share them. */
export function mostInFlightOf(scenario: Scenario): number {
  const { storage, writes, trace } = scenario;
  // Under a mix it is the mean that fills the memory, and a rare large size must not hold back a burst of small ones.
  const meanBytes = trace?.sizeFactors
    ? storage.objectBytes * averageOf(trace.sizeFactors)
    : meanObjectBytesOf(storage);
  const unpadded = { ...scenario, storage: { ...storage, stripeUnitBytes: null } };
  const writeBytes = writes === null ? 0 : (meanBytes * storageCostOf(unpadded)) / storage.groups;
  return Math.min(LIMITS.liveRequestsInFlight, Math.max(16, MAX_BYTES_IN_FLIGHT / writeBytes));
}

/** kofn's own cluster as a target for load. */
export class ClusterTarget implements LoadTarget<Exchange> {
  readonly maxInFlight: number;
  readonly flush = flushFrames;

  constructor(
    scenario: Scenario,
    private readonly cluster: LiveCluster,
    private readonly contents: ObjectContents,
  ) {
    this.maxInFlight = mostInFlightOf(scenario);
    cluster.comparesBytes = true;
  }

  get originSeconds(): number {
    return this.cluster.originSeconds;
  }

  set originSeconds(seconds: number) {
    this.cluster.originSeconds = seconds;
  }

  send(arrival: Arrival, isCounted: boolean, onEnded: (exchange: Exchange) => void): void {
    const { op, object } = arrival;
    const request = this.cluster.requestFor(arrival);
    request.workWeight = Number(isCounted);
    if (op === 'read') this.cluster.read(request, (exchange) => this.readEnded(exchange, onEnded));
    else this.cluster.write(request, this.contents.of(object, request.version), onEnded);
  }

  verify({ request, outcome, isVerified, isUndecodable, trouble, key }: Exchange): Error | null {
    if (isVerified || (!isUndecodable && (request.op === 'write' || outcome !== 'ok'))) return null;
    return new RunError(
      `A read of ${key} did not return what was written${isUndecodable ? ` (${trouble})` : ''}. The run is void.`,
    );
  }

  giveUp(): void {
    this.cluster.giveUp();
  }

  private readEnded(exchange: Exchange, onEnded: (exchange: Exchange) => void): void {
    // Cancellations go out before the checking and the bookkeeping, since nodes work until they come.
    if (exchange.request.tasks.length > 1) flushFrames();
    workOn(lengthOf(exchange.parts ?? []), this.compare(exchange, onEnded));
  }

  private *compare(exchange: Exchange, onEnded: (exchange: Exchange) => void): Steps {
    const { request, parts } = exchange;
    if (parts !== null) {
      const { key, version, range, layout } = request;
      const object = this.contents.of(key as number, version);
      exchange.isVerified = yield* range === null
        ? areSameBytes(parts, object)
        : isRangeOf(parts, range, object, layout.k);
    }
    onEnded(exchange);
    parts?.forEach(giveBack);
  }
}

/** Has each node that comes back checked for its pieces of the generated objects, and those it lacks rebuilt. */
export function repairOnReturn(
  cluster: LiveCluster,
  objects: number,
  isSpare = (_node: number): boolean => false,
): void {
  cluster.onNodeUp = async (node) => {
    if (isSpare(node)) return;
    const { versions } = cluster;
    // A write acknowledged from here on either reaches this node or asks for its own repair.
    const versionsAtReturn = new Map([...versions.keys()].map((key) => [key, versions.of(key)]));
    const held = new Set<string>();
    try {
      for await (const page of cluster.inventory(node)) {
        for (const { key, pieces } of page)
          for (const { slot, version } of pieces) held.add(`${slot}/${version}/${key}`);
      }
    } catch {
      // It is down again, and will be checked when it next returns.
      return;
    }
    cluster.repairNode(
      node,
      objectsUpTo(objects),
      (key, slot, version) =>
        version > (versionsAtReturn.get(key) ?? 0) || held.has(`${slot}/${version}/${keyText(key)}`),
    );
  };
}
