import { expect, test } from 'vitest';
import { benchOptimize } from '../../bench/optimize.ts';

test('the benchmark of optimize runs at toy size', async () => {
  const [wall, named, best] = await benchOptimize({ toy: true });
  expect(wall.value).toBeGreaterThan(0);
  expect(named.value).toBeGreaterThanOrEqual(best.value);
  expect(named.value).toBeGreaterThan(0);
});
