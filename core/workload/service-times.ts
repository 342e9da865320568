import type { Task } from '../coordinator/request.ts';
import { timeExceededWith } from '../distributions.ts';
import { logOfProbability } from '../logarithm.ts';
import { RandomStream } from '../random.ts';
import type { Distribution, Scenario, Service } from '../scenario.ts';

/** The service time of a task that takes as long as the real store does. */
export const REAL_SERVICE = Number.POSITIVE_INFINITY;

/** Draws how long each task of one kind of request takes. */
export class ServiceTimes {
  private readonly distribution: Distribution;
  /** Of independent exponential times, the usual case, which skips the general code; otherwise 0. */
  private readonly plainMeanSeconds: number;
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
    this.plainMeanSeconds =
      this.distribution.kind === 'exponential' && this.correlation === 0 ? this.distribution.meanSeconds : 0;
    this.shares = Float64Array.from(cluster.speeds, (speed) => 1 / storage.k / speed);
    this.perTask = new RandomStream(seed, `${streamName}/task`);
    this.perRequest = new RandomStream(seed, `${streamName}/request`);
  }

  /** Sets a new task's service time. Returning it instead would allocate a number for every task. */
  draw(task: Task): void {
    const { request } = task;
    const tail = this.perTask.uniform(request.index, task.slot);
    const wholeSeconds =
      this.plainMeanSeconds > 0
        ? -this.plainMeanSeconds * logOfProbability(tail)
        : this.wholeSeconds(request.index, tail);
    task.remainingSeconds = this.setupSeconds + wholeSeconds * request.sizeFactor * this.shares[task.node];
  }

  private wholeSeconds(request: number, tail: number): number {
    const { distribution, correlation } = this;
    if (distribution.kind === 'none') return REAL_SERVICE;
    const ownSeconds = timeExceededWith(distribution, tail);
    if (correlation === 0) return ownSeconds;
    return (
      correlation * timeExceededWith(distribution, this.perRequest.uniform(request, 0)) + (1 - correlation) * ownSeconds
    );
  }
}
