import type { Exchange } from '../../services/client/exchange.ts';
import type { LiveCluster } from '../../services/client/live-cluster.ts';
import type { PointResult, Result, TimelineBin } from '../result/types.ts';

export interface Progress {
  label: string;
  /** Of the whole sweep. */
  fraction: number;
  secondsLeft: number | null;
}

/** Watches a sweep. All but `updated` can be called while requests are being timed, and must be light. */
export interface SweepObserver {
  progressed?(progress: Progress): void;
  warned?(warning: string): void;
  /** A point, with its formulas and simulation, is about to be measured. */
  measuring?(point: PointResult): void;
  /** The cluster that this process is loading; null once it has stopped. */
  loading?(cluster: LiveCluster | null): void;
  requestEnded?(exchange: Exchange): void;
  /** About once a second during a measurement. */
  sampled?(point: PointResult, fraction: number, timeline: () => TimelineBin[]): void;
  /** The result so far, between points. */
  updated?(result: Result): void | Promise<void>;
  close?(): void | Promise<void>;
}
