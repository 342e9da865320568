import { timeExceededWith } from '../distributions.ts';
import { RandomStream } from '../random.ts';
import type { Distribution, Scenario, Service } from '../scenario.ts';

/** The service time of a task that takes as long as the real store does. */
export const REAL_SERVICE = Number.POSITIVE_INFINITY;

/** Draws how long each task of one kind of request takes. */
export class ServiceTimes {
  private readonly distribution: Distribution;
  private readonly setupSeconds: number;
  private readonly correlation: number;
  /** 1 / k / speed, for each node. */
  private readonly shares: Float64Array;
  private readonly perTask: RandomStream;
  private readonly perRequest: RandomStream;

  /** Without a `service`, tasks take no time. */
  constructor({ seed, storage, cluster }: Scenario, streamName: string, service: Service | undefined) {
    this.distribution = service?.distribution ?? { kind: 'constant', meanSeconds: 0 };
    this.setupSeconds = service?.setupSeconds ?? 0;
    this.correlation = service?.correlation ?? 0;
    this.shares = Float64Array.from(cluster.speeds, (speed) => 1 / storage.k / speed);
    this.perTask = new RandomStream(seed, `${streamName}/task`);
    this.perRequest = new RandomStream(seed, `${streamName}/request`);
  }

  secondsOf(request: number, slot: number, node: number, sizeFactor: number): number {
    const { distribution, correlation } = this;
    if (distribution.kind === 'none') return REAL_SERVICE;
    let wholeSeconds = timeExceededWith(distribution, this.perTask.uniform(request, slot));
    if (correlation > 0) {
      const sharedSeconds = timeExceededWith(distribution, this.perRequest.uniform(request, 0));
      wholeSeconds = correlation * sharedSeconds + (1 - correlation) * wholeSeconds;
    }
    return this.setupSeconds + wholeSeconds * sizeFactor * this.shares[node];
  }
}
