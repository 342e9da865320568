import type { Result, TimelineBin } from '../../result/types.ts';

/** The point being measured. */
export interface ProgressView {
  label: string;
  /** From 0 to 1. */
  fraction: number;
  timeline: TimelineBin[];
  predictedMean: number | null;
  simulatedMean: number | null;
}

export type ToWatchThread = { result: Result } | { view: ProgressView } | { end: true };

export type FromWatchThread = { port: number } | { refusal: string };
