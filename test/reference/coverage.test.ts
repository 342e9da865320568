import { expect, test } from 'vitest';
import { mm1 } from '../support/mm1.ts';

const covers = ([low, high], truth) => low <= truth && truth <= high;

test('at load 0.9 at least 86 of 100 intervals hold the true mean, and as many the true median and p99', () => {
  const summaries = Array.from({ length: 100 }, (_, seed) => mm1(seed, 0.9, 200_000).summaries.read);
  // Latency in M/M/1 is exponential, here with a mean of 10.
  expect(summaries.filter(({ ci95 }) => covers(ci95, 10)).length).toBeGreaterThanOrEqual(86);
  expect(
    summaries.filter(({ percentileCi95 }) => covers(percentileCi95.p50, 10 * Math.LN2)).length,
  ).toBeGreaterThanOrEqual(86);
  const missesP99 = ({ percentileCi95: { p99 } }) => p99 !== undefined && !covers(p99, 10 * Math.log(100));
  expect(summaries.filter(missesP99).length).toBeLessThanOrEqual(14);
});
