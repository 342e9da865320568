import type { Metric, Scenario } from '../../core/scenario.ts';
import type { Result, Setting } from '../result/types.ts';

export interface Point {
  set: Setting;
  scenario: Scenario;
  /** With a trace: sentences on what was skipped or changed in reading it, for the result's warnings. */
  notes?: string[];
}

/** A bound on a latency figure, such as `read.p99 < 80ms`. */
export interface LatencyBound extends Metric {
  text: string;
  limitSeconds: number;
  inclusive: boolean;
}

/** What a point must satisfy to be the optimum. */
export interface Constraints {
  maxStorageCost: number | null;
  maxNodes: number | null;
  minFailuresSurvived: number | null;
  latency: LatencyBound[];
}

/** A checked experiment. Get one from `loadExperiment`. */
export interface Experiment {
  file: Result['experiment'];
  /** One point with an empty `set` where there is no sweep. */
  points: Point[];
  /** Swept keys that are conditions, not choices: each of their settings gets its own optimum. */
  optimumPer: string[];
  constraints: Constraints;
  thresholds: LatencyBound[];
}
