import type { Outcome } from '../../../core/request.ts';
import type { Fault, Operation, Scenario } from '../../../core/scenario.ts';
import { faultEndSeconds } from '../../../core/scenario-facts.ts';
import type { Phase, TimelineBin } from '../../result/schema.ts';
import type { LatencySample } from './latency-sample.ts';
import { BatchedOutcomes, Recording } from './recording.ts';

const BINS = 40;
const PHASE_NAMES = ['before', 'during', 'between', 'after'] as const;

/** Latency and errors over the counted part of a run, and before, during and after its faults. */
export class Timeline {
  private readonly binSeconds: number;
  private readonly bins: BatchedOutcomes[];
  private readonly faults: Fault[];
  readonly phases = new Map<Phase['name'], Recording>();
  private readonly newPhase: () => Recording;

  constructor(scenario: Scenario, newSample: () => LatencySample) {
    this.binSeconds = scenario.run.durationSeconds / BINS;
    this.bins = Array.from({ length: BINS }, () => new BatchedOutcomes(newSample, 1));
    this.faults = scenario.faults;
    this.newPhase = () => new Recording(scenario, newSample);
  }

  /** `dueSeconds` counts from the end of warm-up. */
  add(op: Operation, outcome: Outcome, latencySeconds: number, dueSeconds: number, batch: number): void {
    this.bins[Math.min(BINS - 1, Math.floor(dueSeconds / this.binSeconds))].add(outcome, latencySeconds, 0);
    if (this.faults.length === 0) return;
    const name = this.phaseAt(dueSeconds);
    if (!this.phases.has(name)) this.phases.set(name, this.newPhase());
    this.phases.get(name)?.add(op, outcome, latencySeconds, batch);
  }

  /** Safe to call while recording goes on. */
  toBins(): TimelineBin[] {
    return this.bins.map(({ batches: [sample], failed, timedOut }, bin) => ({
      fromSeconds: bin * this.binSeconds,
      toSeconds: (bin + 1) * this.binSeconds,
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
