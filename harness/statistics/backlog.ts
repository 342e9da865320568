import { averageOf } from './batch-means.ts';

/**
 * How many standard errors the backlog's average step lies above zero, from readings at even intervals. A steady
 * backlog gives about 0, since its steps cancel; one at exactly full load, a standard normal; overload, more and more.
 */
export function growthScoreOf(backlogs: readonly number[]): number {
  const steps = backlogs.slice(1).map((backlog, i) => backlog - backlogs[i]);
  if (steps.length < 5) return 0;
  const mean = averageOf(steps);
  if (mean <= 0) return 0;
  const variance = steps.reduce((sum, step) => sum + (step - mean) ** 2, 0) / (steps.length - 1);
  // Counts are whole numbers, so a few quiet steps must not pass for certainty.
  return mean / Math.sqrt(Math.max(1, variance) / steps.length);
}

export const GROWTH_SCORE = { suspicious: 1.2, certain: 3 } as const;
