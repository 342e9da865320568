import type { Outcome } from '../../../core/request.ts';
import type { Operation, Scenario } from '../../../core/scenario.ts';
import { classifierOf, type SizeClass, type Sized, sizeClassesOf } from '../../../core/sizes.ts';
import type { SizeFigures } from '../../result/schema.ts';
import type { LatencySample } from './latency-sample.ts';
import { Recording } from './recording.ts';

/** A run's requests, apart for each size class. */
export class SizeTally {
  readonly recordings: Recording[];
  private readonly classOf: (request: Sized) => number;

  /** Null where all requests are of one class. */
  static of(scenario: Scenario, newSample: () => LatencySample): SizeTally | null {
    const classes = sizeClassesOf(scenario);
    return classes.length > 1 ? new SizeTally(scenario, classes, newSample) : null;
  }

  private constructor(
    scenario: Scenario,
    private readonly classes: SizeClass[],
    newSample: () => LatencySample,
  ) {
    this.classOf = classifierOf(scenario);
    this.recordings = classes.map(
      ({ isRange }) => new Recording(isRange ? { ...scenario, writes: null } : scenario, newSample),
    );
  }

  add(request: Sized & { op: Operation }, outcome: Outcome, latencySeconds: number, batch: number): void {
    this.recordings[this.classOf(request)].add(request.op, outcome, latencySeconds, batch);
  }

  figures(): SizeFigures[] {
    return this.classes.map((sizeClass, index) => ({ ...sizeClass, ...this.recordings[index].summaries() }));
  }
}
