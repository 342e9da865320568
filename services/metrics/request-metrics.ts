import { Counter, Histogram, type Registry } from 'prom-client';
import type { Operation } from '../../core/scenario.ts';
import { clockSeconds } from '../clock.ts';

/** Upper bounds in equal ratios, from 10^least to 10^most seconds, at three figures. */
function bucketsOver(leastPower: number, mostPower: number, perDecade: number): number[] {
  return Array.from({ length: (mostPower - leastPower) * perDecade + 1 }, (_, step) =>
    Number((10 ** (leastPower + step / perDecade)).toPrecision(3)),
  );
}

/** A quantile read from a histogram is off by up to a bucket's width, which is 13% here at most. */
export const LATENCY_BUCKETS_SECONDS = bucketsOver(-4, 2, 20);
export const LAG_BUCKETS_SECONDS = bucketsOver(-5, 1, 10);

const OUTCOMES = ['ok', 'failed', 'timeout', 'absent'] as const;

export class RequestMetrics {
  private readonly latency: Histogram;
  private readonly requests: Counter;

  constructor(registry: Registry) {
    this.latency = new Histogram({
      name: 'kofn_request_duration_seconds',
      help: 'Latency of the requests that succeeded.',
      labelNames: ['op'],
      buckets: LATENCY_BUCKETS_SECONDS,
      registers: [registry],
    });
    this.requests = new Counter({
      name: 'kofn_requests_total',
      help: 'Requests that ended.',
      labelNames: ['op', 'outcome'],
      registers: [registry],
    });
    // rate() would miss the first events of a series that appeared only with them.
    for (const op of ['read', 'write']) {
      this.latency.zero({ op });
      for (const outcome of OUTCOMES) this.requests.inc({ op, outcome }, 0);
    }
  }

  ended(op: Operation, outcome: (typeof OUTCOMES)[number], latencySeconds: number): void {
    this.requests.inc({ op, outcome });
    if (outcome === 'ok') this.latency.observe({ op }, latencySeconds);
  }
}

/** Times the cluster's part of each request, which is the part that the formulas describe. */
export class RequestMeter {
  constructor(
    private readonly metrics: RequestMetrics,
    private readonly timeoutSeconds: number | null,
  ) {}

  /** A null result is an absent object. No piece moved for it, so its time would pull the mean below the model's. */
  async time<T>(op: Operation, request: () => Promise<T>): Promise<T> {
    const startSeconds = clockSeconds();
    try {
      const result = await request();
      this.metrics.ended(op, result === null ? 'absent' : 'ok', clockSeconds() - startSeconds);
      return result;
    } catch (error) {
      const seconds = clockSeconds() - startSeconds;
      const isTimedOut = this.timeoutSeconds !== null && seconds >= this.timeoutSeconds;
      this.metrics.ended(op, isTimedOut ? 'timeout' : 'failed', seconds);
      throw error;
    }
  }
}
