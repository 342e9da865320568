import { recoveryOf } from '../../../core/faults.ts';
import type { Outcome } from '../../../core/request.ts';
import type { Fault, Operation, Scenario } from '../../../core/scenario.ts';
import { faultEndSeconds } from '../../../core/scenario-facts.ts';
import { tabulate } from '../../../core/sums.ts';
import type { Phase, TimelineBin } from '../../result/schema.ts';
import type { LatencySample } from './latency-sample.ts';
import { BatchedOutcomes, Recording } from './recording.ts';

const BINS = 40;
/** A rebuild's length is not known beforehand. Its bins start so narrow, and are merged in pairs as it goes on. */
const FIRST_OPEN_BIN_SECONDS = 2 ** -10;
const PHASE_NAMES = ['before', 'during', 'between', 'after'] as const;

/** Latency and errors over the counted part of a run, and before, during and after its faults. */
export class Timeline {
  private binSeconds: number;
  private bins: BatchedOutcomes[];
  private readonly isOpenEnded: boolean;
  private readonly newBin: () => BatchedOutcomes;
  private readonly faults: Fault[];
  readonly phases = new Map<Phase['name'], Recording>();
  private readonly newPhase: () => Recording;

  constructor(scenario: Scenario, newSample: () => LatencySample) {
    this.isOpenEnded = recoveryOf(scenario) !== null;
    this.binSeconds = this.isOpenEnded ? FIRST_OPEN_BIN_SECONDS : scenario.run.durationSeconds / BINS;
    this.newBin = () => new BatchedOutcomes(newSample, 1);
    this.bins = tabulate(this.isOpenEnded ? 2 * BINS : BINS, this.newBin);
    // A rebuild has states of its own in place of phases.
    this.faults = this.isOpenEnded ? [] : scenario.faults;
    this.newPhase = () => new Recording(scenario, newSample);
  }

  /** `dueSeconds` counts from the end of warm-up. */
  add(op: Operation, outcome: Outcome, latencySeconds: number, dueSeconds: number, batch: number): void {
    while (this.isOpenEnded && dueSeconds >= this.bins.length * this.binSeconds) this.widen();
    this.bins[Math.min(this.bins.length - 1, Math.floor(dueSeconds / this.binSeconds))].add(outcome, latencySeconds, 0);
    if (this.faults.length === 0) return;
    const name = this.phaseAt(dueSeconds);
    if (!this.phases.has(name)) this.phases.set(name, this.newPhase());
    this.phases.get(name)?.add(op, outcome, latencySeconds, batch);
  }

  /** Safe to call while recording goes on. A scaled play's times are multiplied by its `scale`. */
  toBins(scale = 1): TimelineBin[] {
    const isUsed = ({ batches: [sample], failed, timedOut }: BatchedOutcomes): boolean =>
      sample.count + failed + timedOut > 0;
    const bins = this.isOpenEnded ? this.bins.slice(0, this.bins.findLastIndex(isUsed) + 1) : this.bins;
    return bins.map(({ batches: [sample], failed, timedOut }, bin) => ({
      fromSeconds: bin * this.binSeconds * scale,
      toSeconds: (bin + 1) * this.binSeconds * scale,
      count: sample.count,
      failed,
      timedOut,
      mean: sample.count > 0 ? sample.sumSeconds / sample.count : null,
      p99: sample.count > 0 ? sample.quantile(0.99) : null,
    }));
  }

  toPhases(): Phase[] | undefined {
    if (this.faults.length === 0) return undefined;
    return PHASE_NAMES.flatMap((name) => {
      const recording = this.phases.get(name);
      return recording === undefined ? [] : [{ name, ...recording.summaries() }];
    });
  }

  private widen(): void {
    const narrow = this.bins;
    this.bins = tabulate(narrow.length, this.newBin);
    for (const [bin, outcomes] of narrow.entries()) this.bins[bin >> 1].absorb(outcomes);
    this.binSeconds *= 2;
  }

  private phaseAt(dueSeconds: number): Phase['name'] {
    let begun = 0;
    for (const fault of this.faults) {
      if (dueSeconds < fault.atSeconds) continue;
      if (dueSeconds < faultEndSeconds(fault)) return 'during';
      begun++;
    }
    if (begun === 0) return 'before';
    return begun === this.faults.length ? 'after' : 'between';
  }
}
