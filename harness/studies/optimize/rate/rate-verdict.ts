// What one look at a rate says of it.
import { type BoundVerdict, isTooClose, type Look, ownRangeOf, verdictOn } from '../../../result/judge.ts';
import type { LatencyBound } from '../../../result/objective.ts';
import { flawIn, isGeneratorLimited, seemingVerdict, valueIn } from '../looks.ts';

/** `out-of-reach`: kofn could not send that much, which settles nothing, there or above. */
export type RateVerdict = BoundVerdict | 'out-of-reach';

/** A figure may have come out high by this share of its margin, which is about one standard error. */
const HOPE_IN_MARGINS = 0.25;

/** A rate is carried only if the system is stable, loses no request, and meets every bound. */
export function verdictOnAll(look: Look, bounds: LatencyBound[]): RateVerdict {
  if (flawIn(look, bounds) !== null) return isGeneratorLimited(look) ? 'out-of-reach' : 'missed';
  const verdicts = bounds.map((bound) => verdictOn(look, bound));
  if (verdicts.includes('missed')) return 'missed';
  if (!verdicts.includes('unsettled')) return 'met';
  return isGeneratorLimited(look) && seemsMissed(look, bounds) ? 'out-of-reach' : 'unsettled';
}

export const hasFailed = (verdict: RateVerdict | null): boolean => verdict === 'missed' || verdict === 'out-of-reach';

function seemsMissed(look: Look, bounds: LatencyBound[]): boolean {
  return bounds.some((bound) => seemingVerdict(look, bound) === 'missed');
}

/** Whether a longer run could settle the rate. None can where each open bound is within a calibration's error. */
export function isWorthMore(look: Look, bounds: LatencyBound[]): boolean {
  const isOpen = (bound: LatencyBound): boolean => verdictOn(look, bound) === 'unsettled' && !isTooClose(look, bound);
  return verdictOnAll(look, bounds) === 'unsettled' && bounds.some(isOpen);
}

export function mayPassIfLonger(look: Look, bounds: LatencyBound[], timesLonger: number): boolean {
  return bounds.every((bound) => {
    const seconds = Number(valueIn(look, bound));
    const margin = ownRangeOf(look, [{ ...bound, weight: 1 }])[1] - seconds;
    const hopeful = seconds + (1 / Math.sqrt(timesLonger) - HOPE_IN_MARGINS) * margin;
    return Number.isFinite(margin) && verdictOn(look, bound, [hopeful, hopeful]) === 'met';
  });
}
