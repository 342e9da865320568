import { expect, test } from 'vitest';
import { RandomStream } from '../../../../core/random.ts';
import { ExactSample, HistogramSample } from '../../../../harness/engines/statistics/latency-sample.ts';
import { BatchedOutcomes } from '../../../../harness/engines/statistics/recording.ts';
import { errorOfBatches, halfWidthOf } from '../../../../harness/result/intervals.ts';
import { isBeaten } from '../../../../harness/result/judge.ts';
import { mm1 } from '../../../support/mm1.ts';

test('independent batches get Student’s interval', () => {
  const values = Array.from({ length: 20 }, (_, i) => (i % 2 === 0 ? 1 : -1));
  expect(halfWidthOf(errorOfBatches(values))).toBeCloseTo(2.093024 * Math.sqrt(1 / 19), 6);
});

test('batches that drift together are merged, which widens the interval', () => {
  const values = Array.from({ length: 20 }, (_, i) => i);
  expect(errorOfBatches(values)).toEqual({ variance: 8, degreesOfFreedom: 4 });
});

test('exact percentiles are by nearest rank, and too few requests give no interval', () => {
  const series = new BatchedOutcomes(() => new ExactSample());
  for (let i = 1; i <= 100; i++) series.add('ok', i, (9 * i) % 20);
  series.add('failed', 0, 0);
  series.add('timeout', 9, 0);
  const summary = series.summary();
  expect(summary).toMatchObject({
    sent: 102,
    count: 100,
    failed: 1,
    timedOut: 1,
    mean: 50.5,
    p50: 50,
    p90: 90,
    p99: 99,
    p999: 100,
    max: 100,
  });
  expect(Object.keys(summary.percentileCi95)).toEqual(['p50', 'p90', 'p95']);
  expect(new BatchedOutcomes(() => new ExactSample()).summary()).toMatchObject({
    count: 0,
    mean: null,
    ci95: null,
    p99: null,
    max: null,
  });
});

test('the histogram’s percentiles are within a bucket of the exact ones, from microseconds to days', () => {
  const stream = new RandomStream(1, 'test');
  const [exact, histogram] = [new ExactSample(), new HistogramSample()];
  for (let i = 0; i < 50_000; i++)
    for (const sample of [exact, histogram]) sample.add(10 ** (11 * stream.uniform(i, 0) - 6));
  for (const share of [0.001, 0.1, 0.5, 0.9, 0.99, 0.999, 1]) {
    expect(Math.abs(histogram.quantile(share) / exact.quantile(share) - 1)).toBeLessThan(2 ** -9);
  }
});

function isWithinChance(score, best, rivals) {
  const [look, rival] = [score, best].map((simulated) => ({
    point: { scores: { simulated } },
    source: 'simulated',
    tail: 0.05 / rivals,
  }));
  return !isBeaten(look, rival, [{ weight: 1, op: 'all', statistic: 'mean' }]);
}

test('equal points are tied at least as often as promised, and common random numbers separate close ones', () => {
  const scores = Array.from({ length: 240 }, (_, seed) => mm1(seed, 0.5, 4000).score);
  let firstKept = 0;
  for (let trial = 0; trial < 60; trial++) {
    const rivals = scores.slice(4 * trial, 4 * trial + 4);
    const best = rivals.reduce((a, b) => (a.value <= b.value ? a : b));
    if (isWithinChance(rivals[0], best, 3)) firstKept++;
  }
  expect(firstKept).toBeGreaterThanOrEqual(60 * 0.95 - 4 * Math.sqrt(60 * 0.95 * 0.05));
  expect(isWithinChance(mm1(0, 0.505, 4000).score, scores[0], 1)).toBe(false);
});

test('empty batches are no evidence: a few give no interval, and five give Student’s on four degrees of freedom', () => {
  const filling = (batches) => {
    const series = new BatchedOutcomes(() => new ExactSample());
    for (let i = 0; i < 20 * batches; i++) series.add('ok', 10 + [1, -1, 0, 1, -1][i % batches], i % batches);
    return series.summary();
  };
  expect([filling(1).ci95, filling(4).ci95, filling(4).percentileCi95]).toEqual([null, null, undefined]);
  expect(10 - filling(5).ci95[0]).toBeCloseTo(2.776445 / Math.sqrt(5), 5);
});
