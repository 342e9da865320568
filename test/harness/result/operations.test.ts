import { expect, test } from 'vitest';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { figuresOf } from '../../../harness/output/metrics/point-series.ts';
import { formulaCeiling } from '../../../harness/result/formula-figures.ts';
import { upgraded } from '../../../harness/result/upgrade.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { optimize } from '../studies/optimize/support.ts';

/** Under read priority the reads have upper bounds, and the far slower writes have no formula. */
const READ_BOUND = {
  storage: { n: 6, k: 3 },
  cluster: { preempt: true, priority: 'read' },
  reads: { rate: '20/s', service: { mean: '90ms', setup: '1ms' } },
  writes: { rate: '50/s', service: { mean: '30ms' } },
};
const meanOf = (op) => [{ op, statistic: 'mean', weight: 1 }];
const predict = async (file) => predictExperiment(await loadExperiment(file));
const asFirstRelease = (result) =>
  upgraded({ ...result, points: result.points.map(({ operations: _, caveats: __, ...point }) => point) });

test('a bound on reads does not win the race for all requests', async () => {
  const sweep = { 'cluster.priority': ['read', 'write'] };
  const { winner, tiedWith } = await optimize({ ...READ_BOUND, run: { requests: 20_000 }, sweep });
  expect([winner, tiedWith]).toEqual([{ 'cluster.priority': 'write' }, []]);
});

test.each([
  ['today', (result) => result],
  ['by the first release', asFirstRelease],
])('in a result saved %s, a bound on reads is one on all requests only without writes', async (_, saved) => {
  const [mixed] = saved(await predict(READ_BOUND)).points;
  expect(formulaCeiling(mixed, meanOf('read'))).toBeCloseTo(0.0277, 4);
  expect(formulaCeiling(mixed, meanOf('all'))).toBe(Number.POSITIVE_INFINITY);
  expect(figuresOf(mixed).map(({ op }) => op)).toEqual(['read']);

  const [alone] = saved(await predict({ ...READ_BOUND, writes: { ...READ_BOUND.writes, rate: '0/s' } })).points;
  expect(formulaCeiling(alone, meanOf('all'))).toBeCloseTo(0.0277, 4);
});

test('a bound on reads settles a threshold on reads, and none on all requests', async () => {
  const { thresholds } = await predict({ ...READ_BOUND, thresholds: ['read.mean < 30ms', 'all.mean < 30ms'] });
  expect(thresholds.map(({ passed, unsettled }) => [passed, unsettled])).toEqual([
    [true, undefined],
    [false, true],
  ]);
});
