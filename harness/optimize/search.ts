import type { Choice, Finding } from '../result/types.ts';
import type { Candidate } from './candidate.ts';
import type { Lab } from './lab.ts';

/** One question about the candidates of one condition. Its answers hold at any moment, for the data so far. */
export interface Search {
  simulate(lab: Lab): Promise<void>;
  measure(lab: Lab, budgetSeconds: number): Promise<void>;
  candidates(): Candidate[];
  choices(): { simulated: Choice | null; measured: Choice | null };
  finding(): Omit<Finding, 'per'>;
}
