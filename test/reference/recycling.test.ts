import { expect, onTestFinished, test } from 'vitest';
import { Coordinator } from '../../core/coordinator/coordinator.ts';
import { READ_POLICIES } from '../../core/policies/read-policies.ts';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { scenarioOf } from '../support/scenario.ts';

test.each(Object.keys(READ_POLICIES))('recycling requests changes no figure of %s reads', (policy) => {
  const scenario = scenarioOf({
    storage: { code: 'repetition', n: 4, k: 2, groups: 2, objects: 2 },
    cluster: { priority: 'read', preempt: true },
    // Data-first reads use half of the nodes. Nearer their capacity, millions of requests would go on telling if it is stable.
    reads: {
      ...(policy === 'data-first' && { ratePerSecond: 14 }),
      policy,
      hedgeAfterSeconds: policy === 'hedged' ? 0.05 : null,
      groupSample: 2,
    },
    writes: { quorum: 2, ratePerSecond: 3 },
    run: { requests: 5000, timeoutSeconds: 0.5 },
  });
  const recycled = simulateScenario(scenario);
  expect(recycled.summaries.read.count).toBeGreaterThan(0);
  // A spy would keep every request that it is given, which takes longer than the simulation.
  const { recycle } = Coordinator.prototype;
  let skipped = 0;
  Coordinator.prototype.recycle = () => skipped++;
  onTestFinished(() => {
    Coordinator.prototype.recycle = recycle;
  });
  expect(simulateScenario(scenario)).toEqual(recycled);
  expect(skipped).toBeGreaterThan(0);
});
