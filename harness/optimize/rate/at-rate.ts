import type { LatencyBound } from '../../experiment/types.ts';
import { type Candidate, candidateOf, totalRateOf } from '../candidate.ts';
import type { Verdict } from '../confidence.ts';
import type { Reading } from '../reading.ts';
import { roundRate } from './bracket.ts';

/** The candidate with its rates scaled together. They join its setting, so that its figures say what they are of. */
export function atRate(candidate: Candidate, totalRate: number): Candidate {
  const factor = totalRate / totalRateOf(candidate.scenario);
  const [set, scenario] = [{ ...candidate.set }, { ...candidate.scenario }];
  for (const section of ['reads', 'writes'] as const) {
    const workload = scenario[section];
    if (workload === null) continue;
    const ratePerSecond = roundRate(workload.ratePerSecond * factor);
    Object.assign(scenario, { [section]: { ...workload, ratePerSecond } });
    set[`${section}.rate`] = `${ratePerSecond}/s`;
  }
  return candidateOf({ set, scenario, notes: candidate.notes }, candidate.index);
}

/** A rate is carried only if the system is stable, loses no request, and meets every bound. */
export function verdictOnAll(reading: Reading, bounds: LatencyBound[], tail: number): Verdict {
  if ('flaw' in reading) return 'missed';
  const verdicts = bounds.map((bound) => reading.verdictOn(bound, tail));
  if (verdicts.includes('missed')) return 'missed';
  return verdicts.includes('unsettled') ? 'unsettled' : 'met';
}
