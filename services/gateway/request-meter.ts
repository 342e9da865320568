import type { Operation } from '../../core/scenario.ts';
import { clockSeconds } from '../clock.ts';
import type { RequestMetrics } from '../metrics/request-metrics.ts';

/** Times the cluster's part of each request, which is the part that the formulas describe. */
export class RequestMeter {
  private readonly metrics: RequestMetrics;
  private readonly timeoutSeconds: number;

  constructor(metrics: RequestMetrics, timeoutSeconds: number | null) {
    this.metrics = metrics;
    this.timeoutSeconds = timeoutSeconds ?? Number.POSITIVE_INFINITY;
  }

  /** A null result is an absent object. No piece moved for it, so its time would pull the mean below the model's. */
  async time<T>(op: Operation, request: () => Promise<T>): Promise<T> {
    const startSeconds = clockSeconds();
    try {
      const result = await request();
      this.metrics.ended(op, result === null ? 'absent' : 'ok', clockSeconds() - startSeconds);
      return result;
    } catch (error) {
      const seconds = clockSeconds() - startSeconds;
      this.metrics.ended(op, seconds >= this.timeoutSeconds ? 'timeout' : 'failed', seconds);
      throw error;
    }
  }
}
