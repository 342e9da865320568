import type { Operation } from '../../../core/scenario.ts';
import { averageOf } from '../../../core/sums.ts';
import { quantileOf } from '../fit/observed.ts';

export interface TimingSummary {
  count: number;
  mean: number;
  p50: number;
  p90: number;
  p95: number;
  p99: number;
  p999: number;
}

/** What a run shows of one operation, live or replayed. A task's time is how long it occupied its node. */
export type Timings = Partial<Record<Operation, { request: TimingSummary; task: TimingSummary }>>;

export function timingSummaryOf(seconds: number[]): TimingSummary {
  const ascending = Float64Array.from(seconds).sort();
  const [p50, p90, p95, p99, p999] = [0.5, 0.9, 0.95, 0.99, 0.999].map((share) => quantileOf(ascending, share));
  return { count: ascending.length, mean: averageOf(ascending), p50, p90, p95, p99, p999 };
}

/** Only appends, since it is used on the thread that times requests. */
export class TimingLog {
  readonly requestSeconds: Record<Operation, number[]> = { read: [], write: [] };
  readonly taskSeconds: Record<Operation, number[]> = { read: [], write: [] };

  timings(): Timings {
    const timings: Timings = {};
    for (const op of ['read', 'write'] as const) {
      if (this.requestSeconds[op].length === 0 || this.taskSeconds[op].length === 0) continue;
      timings[op] = { request: timingSummaryOf(this.requestSeconds[op]), task: timingSummaryOf(this.taskSeconds[op]) };
    }
    return timings;
  }
}
