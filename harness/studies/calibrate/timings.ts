import type { Operation, Scenario } from '../../../core/scenario.ts';
import { classifierOf, type Sized, sizeClassesOf } from '../../../core/sizes.ts';
import { averageOf } from '../../../core/sums.ts';
import { quantileOf } from '../fit/observed.ts';
import { hasSeveralSizes } from './checked-sizes.ts';

export interface TimingSummary {
  count: number;
  mean: number;
  p50: number;
  p90: number;
  p95: number;
  p99: number;
  p999: number;
}

/** What a run shows of one operation, live or replayed. A task's time is how long it occupied its node. `bySize` has the requests of each size class. */
export type Timings = Partial<
  Record<Operation, { request: TimingSummary; task: TimingSummary; bySize?: (TimingSummary | null)[] }>
>;

export function timingSummaryOf(seconds: number[]): TimingSummary {
  const ascending = Float64Array.from(seconds).sort();
  const [p50, p90, p95, p99, p999] = [0.5, 0.9, 0.95, 0.99, 0.999].map((share) => quantileOf(ascending, share));
  return { count: ascending.length, mean: averageOf(ascending), p50, p90, p95, p99, p999 };
}

/** Only appends, since it is used on the thread that times requests. */
export class TimingLog {
  readonly requestSeconds: Record<Operation, number[]> = { read: [], write: [] };
  readonly taskSeconds: Record<Operation, number[]> = { read: [], write: [] };
  private readonly bySize: Record<Operation, number[][]> | null;
  private readonly classOf: (request: Sized) => number;

  constructor(scenario: Scenario) {
    const blank = (): number[][] => sizeClassesOf(scenario).map(() => []);
    this.bySize = hasSeveralSizes(scenario) ? { read: blank(), write: blank() } : null;
    this.classOf = classifierOf(scenario);
  }

  addRequest(request: Sized & { op: Operation }, seconds: number): void {
    this.requestSeconds[request.op].push(seconds);
    this.bySize?.[request.op][this.classOf(request)].push(seconds);
  }

  timings(): Timings {
    const timings: Timings = {};
    for (const op of ['read', 'write'] as const) {
      if (this.requestSeconds[op].length === 0 || this.taskSeconds[op].length === 0) continue;
      const bySize = this.bySize?.[op].map((seconds) => (seconds.length > 0 ? timingSummaryOf(seconds) : null));
      timings[op] = {
        request: timingSummaryOf(this.requestSeconds[op]),
        task: timingSummaryOf(this.taskSeconds[op]),
        ...(bySize && { bySize }),
      };
    }
    return timings;
  }
}
