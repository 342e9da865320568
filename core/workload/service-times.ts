import { meanOf, timeExceededWith } from '../laws/laws.ts';
import { logOfProbability } from '../logarithm.ts';
import { RandomStream } from '../random.ts';
import type { Request } from '../request.ts';
import type { Distribution, Law, Scenario, Service, Storage } from '../scenario.ts';
import { paddedSizeOf } from '../scenario-facts.ts';
import { mostSlotsOf } from '../sizes.ts';

/** The service time of a task that takes as long as the real store does. */
export const REAL_SERVICE = Number.POSITIVE_INFINITY;

/** A service whose tasks take X / k and nothing else. */
export function plainService(distribution: Distribution): Service {
  return { distribution, setupSeconds: 0, setupLaw: null, bytesPerSecond: null, correlation: 0 };
}

/** What the bandwidth adds to the time for a whole object of the usual size. */
export function transferSecondsOf({ bytesPerSecond }: Service, { objectBytes }: Storage): number {
  return bytesPerSecond === null ? 0 : objectBytes / bytesPerSecond;
}

/** One task's mean time at a node of speed 1; 0 where the real store decides. */
export function taskMeanSeconds(service: Service | undefined, storage: Storage): number {
  if (service === undefined || service.distribution.kind === 'none') return 0;
  const wholeSeconds = meanOf(service.distribution) + transferSecondsOf(service, storage);
  const setupSeconds = service.setupSeconds + (service.setupLaw ? meanOf(service.setupLaw) : 0);
  return setupSeconds + (wholeSeconds * paddedSizeOf(storage)) / storage.k;
}

/** Draws how long each task of one kind of request takes. */
export class ServiceTimes {
  private readonly distribution: Distribution;
  /** Of independent exponential times, the usual case, which skips the general code; otherwise 0. */
  private readonly plainMeanSeconds: number;
  private readonly setupSeconds: number;
  private readonly setupLaw: Law | null;
  private readonly transferSeconds: number;
  private readonly correlation: number;
  /** 1 / k / speed, for each node. */
  private readonly shares: Float64Array;
  private readonly drawn: Float64Array;
  private readonly perTask: RandomStream;
  private readonly perSetup: RandomStream;
  private readonly perRequest: RandomStream;

  /** Without a `service`, tasks take no time. */
  constructor(
    { seed, storage, cluster }: Scenario,
    streamName: string,
    service: Service = plainService({ kind: 'constant', meanSeconds: 0 }),
  ) {
    this.distribution = service.distribution;
    this.setupSeconds = service.setupSeconds;
    this.setupLaw = service.setupLaw;
    this.transferSeconds = transferSecondsOf(service, storage);
    this.correlation = service.correlation;
    const isPlain = this.correlation === 0 && this.transferSeconds === 0;
    this.plainMeanSeconds = this.distribution.kind === 'exponential' && isPlain ? this.distribution.meanSeconds : 0;
    this.shares = Float64Array.from(cluster.speeds, (speed) => 1 / storage.k / speed);
    this.drawn = new Float64Array(2 * mostSlotsOf(storage));
    this.perTask = new RandomStream(seed, `${streamName}/task`);
    this.perSetup = new RandomStream(seed, `${streamName}/setup`);
    this.perRequest = new RandomStream(seed, `${streamName}/request`);
  }

  /**
   * The service times of a request's tasks of this `pieceSize` at the first `count` of `slots`, valid until the next call. Drawn together,
   * in a loop without branches, the processor works on several at once.
   */
  draw({ index, nodes }: Request, slots: Int32Array, count: number, size: number): Float64Array {
    const { drawn, perTask, plainMeanSeconds, setupSeconds, setupLaw, shares } = this;
    perTask.fill(drawn, index, slots, count);
    if (plainMeanSeconds > 0) for (let i = 0; i < count; i++) drawn[i] = -plainMeanSeconds * logOfProbability(drawn[i]);
    // Not scaled, since a request of no bytes would make it NaN.
    else if (this.distribution.kind === 'none') return drawn.fill(REAL_SERVICE, 0, count);
    else for (let i = 0; i < count; i++) drawn[i] = this.wholeSeconds(index, drawn[i]) + this.transferSeconds;
    for (let i = 0; i < count; i++) drawn[i] = setupSeconds + drawn[i] * size * shares[nodes[slots[i]]];
    if (setupLaw !== null)
      for (let i = 0; i < count; i++) drawn[i] += timeExceededWith(setupLaw, this.perSetup.uniform(index, slots[i]));
    return drawn;
  }

  private wholeSeconds(request: number, tail: number): number {
    const { correlation } = this;
    const distribution = this.distribution as Law;
    const ownSeconds = timeExceededWith(distribution, tail);
    if (correlation === 0) return ownSeconds;
    return (
      correlation * timeExceededWith(distribution, this.perRequest.uniform(request, 0)) + (1 - correlation) * ownSeconds
    );
  }
}
