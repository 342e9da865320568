// Overload that no capacity proves takes long runs to find.
import { expect, test } from 'vitest';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { runSteady } from '../../harness/engines/simulator/steady-run.ts';
import { constant, exponential, scenarioOf } from '../support/scenario.ts';

const SHORT = { requests: 5000 };

test('a run that lies within one stall is short, and not unstable', () => {
  const stalls = { everySeconds: 1, forSeconds: 100, together: true };
  const reads = { ratePerSecond: 5, cancel: 'queued', service: exponential(0.0001) };
  const simulated = simulateScenario(
    scenarioOf({ storage: { n: 2, k: 1 }, cluster: { stalls }, reads, run: { requests: 200 } }),
  );
  expect(simulated).toMatchObject({ stable: true, caveats: [{ code: 'short-simulation' }] });
});

// Both nodes finish at once, so the link gets two pieces for each read where the capacity counts on one.
const twoPieces = (run) =>
  scenarioOf({
    storage: { n: 2, k: 1 },
    cluster: { clientBytesPerSecond: 4096 },
    reads: { ratePerSecond: 0.9, service: constant(0.01) },
    run,
  });

test('an overloaded link is found, and named', () => {
  expect(simulateScenario(twoPieces(SHORT))).toEqual({
    stable: false,
    caveats: [
      {
        code: 'backlog-grows',
        effect: 'unstable',
        params: { what: expect.stringContaining("client's link"), when: '' },
      },
    ],
  });
});

test('pieces of reads that timed out still count as backlog', () => {
  const { overflowed } = runSteady(twoPieces({ ...SHORT, timeoutSeconds: 5 }), 0, {
    backlogCeiling: 1000,
    onProgress() {},
  });
  expect(overflowed).toBe(true);
});

test('a node that falls behind on uncancelled spares is found, though every read is answered', () => {
  const reads = {
    ratePerSecond: 1,
    policy: 'hedged',
    hedgeAfterSeconds: 0.001,
    cancel: 'none',
    service: constant(0.1),
  };
  const scenario = scenarioOf({ storage: { n: 2, k: 1 }, cluster: { speeds: [1, 0.07] }, reads, run: SHORT });
  expect(simulateScenario(scenario)).toEqual({
    stable: false,
    caveats: [expect.objectContaining({ code: 'backlog-grows' })],
  });
});
