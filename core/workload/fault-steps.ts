import type { Fault, Scenario } from '../scenario.ts';

export interface FaultStep {
  /** From the start of the run. */
  atSeconds: number;
  edge: 'begin' | 'end';
  fault: Fault;
}

/** From the end of warm-up. Corruption is over at once; its piece is rebuilt when a read next meets it. */
export function faultEndSeconds(fault: Fault): number {
  return fault.kind === 'corrupt' ? fault.atSeconds : fault.atSeconds + (fault.forSeconds ?? Number.POSITIVE_INFINITY);
}

/** The schedule as steps in order of time, for the simulator and for live clusters alike. */
export function faultStepsOf({ faults, run }: Scenario): FaultStep[] {
  const steps: FaultStep[] = [];
  for (const fault of faults) {
    steps.push({ atSeconds: run.warmupSeconds + fault.atSeconds, edge: 'begin', fault });
    if (fault.kind !== 'corrupt' && fault.forSeconds !== null) {
      steps.push({ atSeconds: run.warmupSeconds + faultEndSeconds(fault), edge: 'end', fault });
    }
  }
  return steps.sort((a, b) => a.atSeconds - b.atSeconds);
}
