// Searches that reach the right answer only by running longer than their file asks.
import { expect, test } from 'vitest';
import { requestsAskedFor } from '../../harness/result/caveats.ts';
import { optimize } from '../harness/studies/optimize/support.ts';
import { sweepInThread } from '../support/in-thread.ts';

const input = (name) => `test/fixtures/answers/${name}.yaml`;

test('the highest rate under a log with one outlier is about 75/s', async () => {
  const { rates, result } = await optimize(input('max-rate-outlier'), 'read.mean < 2ms');
  const { met, missed } = rates[0].simulated;
  // Long simulations give 1.67 ms at 60/s, and 2.17 ms at 90/s.
  expect(met).toBeGreaterThan(55);
  expect(met).toBeLessThan(80);
  expect(missed).toBeGreaterThan(75);
  expect(result.points[0].simulated.read.mean).toBeLessThan(0.002);
});

test.each([1, 2, 3, 4, 5, 6])('hedging beats a layout that waits for the outlier, with seed %i', async (seed) => {
  const { winner, tiedWith } = await optimize(input('optimize-outlier'), undefined, [`seed=${seed}`]);
  expect([winner['reads.policy'], tiedWith]).toEqual(['hedged', []]);
});

test('read priority wins where a long write is rare', async () => {
  const { winner, tiedWith, result } = await optimize(input('rare-writes-optimize'));
  expect([winner['cluster.priority'], tiedWith]).toEqual(['read', []]);
  expect(result.points[0].simulated.write.sent).toBeGreaterThan(20);
});

test('at the length that its caveat asks for, a simulation holds the exact mean', async () => {
  const file = {
    storage: { n: 1, k: 1 },
    reads: { rate: '500/s', service: { mean: '1ms' } },
    writes: { rate: '0.05/s', service: { distribution: 'constant', mean: '500ms' } },
  };
  // Pollaczek and Khinchine.
  const exact = 0.001 + (500 * 2 * 0.001 ** 2 + 0.05 * 0.5 ** 2) / (2 * (1 - 0.525));
  const [short] = (await sweepInThread(file, ['run.requests=10000'])).points;
  const requests = requestsAskedFor(short.caveats, { op: 'read', statistic: 'mean' });
  let held = 0;
  for (let seed = 1; seed <= 20; seed++) {
    const [{ simulated }] = (await sweepInThread(file, [`run.requests=${requests}`, `seed=${seed}`])).points;
    held += simulated.read.ci95[0] <= exact && exact <= simulated.read.ci95[1];
  }
  // At 95%, fewer than 17 of 20 has a chance of 1.6%.
  expect(held).toBeGreaterThanOrEqual(17);
});
