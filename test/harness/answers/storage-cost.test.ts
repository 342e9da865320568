import { expect, test } from 'vitest';
import { storageCostOf } from '../../../core/codes/layout.ts';
import { recordedSizesOf } from '../../../harness/input/traces/size-classes.ts';
import { sweepInThread } from '../../support/in-thread.ts';
import { scenarioOf } from '../../support/scenario.ts';

test('a code that padding takes over the storage limit cannot win', async () => {
  const { points, optimum } = await sweepInThread('test/fixtures/answers/padding-storage-cost.yaml');
  expect(points.map(({ layout }) => layout.storageCost)).toEqual([2, 14]);
  expect(optimum.simulated.set).toMatchObject({ 'storage.n': 2, 'storage.k': 1 });
});

test.each([
  ['no padding', { objectBytes: 1000 }, 2],
  ['whole stripes', { objectBytes: 24_576, stripeUnitBytes: 4096 }, 2],
  ['one byte over a stripe', { objectBytes: 12_289, stripeUnitBytes: 4096 }, (6 * 8192) / 12_289],
  ['two groups', { objectBytes: 4096, stripeUnitBytes: 4096, groups: 2 }, 12],
])('(6,3) with %s', (_, storage, cost) => {
  expect(storageCostOf(scenarioOf({ storage }))).toBeCloseTo(cost, 12);
});

test("a trace's objects count once each, at their largest", () => {
  const rows = { objects: Uint32Array.of(0, 0, 0, 1, 1), sizeFactors: Float64Array.of(0.25, 0.25, 0.25, 6, 1) };
  const trace = { ...rows, ...recordedSizesOf(rows, 2, 4096) };
  const costAt = (stripeUnitBytes) => storageCostOf(scenarioOf({ storage: { objects: 2, stripeUnitBytes }, trace }));
  expect(costAt(4096)).toBeCloseTo((6 * (4096 + 8192)) / (1024 + 24_576), 12);
  expect(costAt(null)).toBe(2);
});
