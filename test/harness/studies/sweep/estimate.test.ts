import { expect, test } from 'vitest';
import { sweepInThread } from '../../../support/in-thread.ts';
import { SWEEP } from './command-support.ts';

test("a run's estimates of reads and writes hold the host's overhead, and rank the points", async () => {
  const file = { ...SWEEP, writes: { rate: '15/s', service: { mean: '10ms' } } };
  const { points, optimum } = await sweepInThread(file, [], 'local', { taskSeconds: 0.0002, delaySeconds: 0.0005 });
  expect(points).toHaveLength(2);
  for (const { simulated, estimate, scores } of points) {
    // Each request takes a message each way, and at least one task.
    for (const op of ['read', 'write', 'all']) expect(estimate[op].mean).toBeGreaterThan(simulated[op].mean + 0.001);
    expect(scores.measured.value).toBe(estimate.all.mean);
  }
  const best = points.reduce((a, b) => (a.estimate.all.mean <= b.estimate.all.mean ? a : b));
  expect(optimum.measured.set).toEqual(best.set);
});
