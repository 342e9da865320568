// Through the command line. live-faults.test.ts has the longer runs, of every kind of fault.
import { expect, test } from 'vitest';
import { errorsIn, FAILURES, NO_ERRORS, phaseOf, runPoints } from '../support/run-points.ts';

test('a killed node fails reads live as in the twin, and is back for the next point', async () => {
  const [killed, healthy] = await runPoints({ sweep: { faults: [[{ at: '200ms', kind: 'kill', node: 1 }], []] } });
  expect([killed.twin, killed.measured, phaseOf(killed, 'measured', 'during')].map(errorsIn)).toEqual([
    FAILURES,
    FAILURES,
    FAILURES,
  ]);
  expect([healthy.twin, healthy.measured].map(errorsIn)).toEqual([NO_ERRORS, NO_ERRORS]);
});
