import { Fifo } from '../fifo.ts';
import type { Request } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import { classifierOf } from '../sizes.ts';

/** Reads that are to ask more holders if they are still out after a time. Each size class may have its own time. */
export class Hedges {
  private readonly lines: { afterSeconds: number; reads: Fifo<Request> }[];
  private readonly lineOf: (read: Request) => number;

  constructor(
    scenario: Scenario,
    private readonly onDue: (read: Request, nowSeconds: number) => void,
  ) {
    const { hedgeAfterSeconds, hedgePercentile, hedgeSecondsByClass } = scenario.reads ?? {};
    if (hedgePercentile !== undefined && hedgeSecondsByClass === undefined)
      throw new Error('No pilot run has found the time after which reads hedge.');
    const times = hedgeSecondsByClass ?? [Number(hedgeAfterSeconds)];
    this.lines = times.map((afterSeconds) => ({ afterSeconds, reads: new Fifo() }));
    this.lineOf = times.length === 1 ? () => 0 : classifierOf(scenario);
  }

  /** Gives when the read is to hedge. Reads come in order of due time. */
  add(read: Request): number {
    const { afterSeconds, reads } = this.lines[this.lineOf(read)];
    if (Number.isFinite(afterSeconds)) reads.push(read);
    return read.dueSeconds + afterSeconds;
  }

  /** Hedges those that are due, and gives when the next will be. */
  wake(nowSeconds: number): number {
    let nextSeconds = Number.POSITIVE_INFINITY;
    for (const { afterSeconds, reads } of this.lines) {
      for (let read = reads.first; read !== undefined; reads.take(), read = reads.first) {
        if (read.outcome !== null) continue;
        if (read.dueSeconds + afterSeconds > nowSeconds) {
          nextSeconds = Math.min(nextSeconds, read.dueSeconds + afterSeconds);
          break;
        }
        this.onDue(read, nowSeconds);
      }
    }
    return nextSeconds;
  }
}
