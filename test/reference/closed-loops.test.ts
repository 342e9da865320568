import { expect, test } from 'vitest';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { exponential, scenarioOf } from '../support/scenario.ts';

const loopOn = (nodes) =>
  scenarioOf({
    storage: { n: 2, k: 1, isBalanced: nodes > 2, objects: 64 * nodes },
    cluster: { nodes },
    reads: null,
    writes: { ratePerSecond: 0, clients: 2, policy: 'parallel', quorum: 1, service: exponential(0.01) },
    run: { requests: 10_000 },
  });

test('writes that wait for one copy pile up on two nodes, and not on twelve', () => {
  expect([2, 12].map((nodes) => simulateScenario(loopOn(nodes), { isTrial: true }).stable)).toEqual([false, true]);
});
