import { describe, expect, test } from 'vitest';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { errorWords } from '../../../harness/output/report/tables/formulas.ts';
import { renderTerminal } from '../../../harness/output/report/terminal.ts';
import { approximationRange } from '../../../harness/result/formula-figures.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { experimentFile, runKofn, scratchFolder } from '../../support/cli.ts';

const predict = async (file) => predictExperiment(await loadExperiment(file));
/** At 98/s, a load of 70%, the tandem approximation gives a p99 of 45.7 ms, and the simulation 70 ms. */
const wideCode = (rate = '98/s') => ({ storage: { n: 14, k: 10 }, reads: { rate, service: { mean: '100ms' } } });
const verdictOf = ({ passed, unsettled }) => (unsettled ? 'unsettled' : passed ? 'passed' : 'failed');

describe('a threshold', () => {
  test('that lies within the known error exits with 99', async () => {
    const file = experimentFile(scratchFolder(), { ...wideCode(), thresholds: ['read.p99 < 50ms'] });
    const { code, stdout } = await runKofn(['predict', file, '--json']);
    expect(code).toBe(99);
    expect(JSON.parse(stdout).thresholds).toMatchObject([
      { passed: false, unsettled: true, reason: expect.stringContaining('kofn simulate') },
    ]);
  });

  test.each([
    ['98/s', 'read.p99 < 40ms', 'failed'],
    ['98/s', 'read.p99 < 70ms', 'unsettled'],
    ['98/s', 'read.p99 < 100ms', 'passed'],
    // Beyond the survey, only the lower bound on the mean is left.
    ['135/s', 'read.p99 < 100s', 'unsettled'],
    ['135/s', 'read.mean < 100s', 'unsettled'],
    ['135/s', 'read.mean < 1ms', 'failed'],
  ])('at %s, %s is %s', async (rate, threshold, verdict) => {
    const { thresholds } = await predict({ ...wideCode(rate), thresholds: [threshold] });
    expect(thresholds.map(verdictOf)).toEqual([verdict]);
  });

  test('is shown as unsettled, and an error outside the survey as unknown', async () => {
    const result = await predict({ ...wideCode('135/s'), thresholds: ['read.p99 < 1s'] });
    expect(result.points[0].predicted.filter(({ range }) => range)).toEqual([]);
    expect(renderTerminal(result)).toMatch(/error unknown[\s\S]*1 of 1 unsettled[\s\S]*UNSETTLED/);
  });
});

describe('the predicted optimum', () => {
  const codes = (ks, rest = {}) => predict({ ...wideCode(), sweep: { 'storage.k': ks }, ...rest });
  const ksOf = ({ set, tiedWith }) => [set, ...tiedWith].map((each) => each['storage.k']).sort();

  test('ties only the points that known errors cannot tell apart', async () => {
    expect(ksOf((await codes([4, 5, 14])).optimum.predicted)).toEqual([4, 5]);
  });

  test('ties a point whose error is unknown, unless bounds tell it apart', async () => {
    const { optimum } = await predict({
      storage: { k: 2 },
      reads: { rate: '1/s', service: { mean: '100ms' } },
      sweep: { 'storage.n': [4, 60, 61] },
    });
    expect(optimum.predicted).toEqual({ set: { 'storage.n': 61 }, tiedWith: [] });
    const busy = await predict({ ...wideCode('135/s'), sweep: { 'storage.k': [4, 10] } });
    expect(busy.optimum.predicted.tiedWith).toHaveLength(1);
  });

  test('is not named while a faster point may or may not meet a constraint', async () => {
    const file = {
      storage: { k: 1 },
      reads: { rate: '98/s', service: { mean: '100ms' } },
      run: { objective: 'read.p50' },
      constraints: { latency: ['read.p99 < 70ms'] },
      // The second is an M/M/1 queue, with a p99 of 68.7 ms.
      sweep: [
        { 'storage.n': 14, 'storage.k': 10, 'reads.service.mean': '100ms' },
        { 'storage.n': 17, 'storage.k': 1, 'reads.service.mean': '103ms' },
      ],
    };
    const { optimum, points } = await predict({ ...file, run: { objective: 'read.p99' } });
    expect(points.map(({ excludedBy }) => excludedBy)).toEqual([undefined, undefined]);
    expect(points[0].caveats).toMatchObject([
      {
        code: 'constraint-unsettled',
        params: { constraint: 'read.p99 < 70ms', reason: expect.stringContaining('kofn simulate') },
      },
    ]);
    expect(optimum.predicted).toBeNull();
    // By the median the unsettled point is surely the slower, so its constraint does not matter.
    expect((await predict(file)).optimum.predicted).toMatchObject({ set: { 'storage.n': 17 }, tiedWith: [] });
  });
});

test('the output says how far off the read-priority formula for writes is', async () => {
  const result = await predict({
    storage: { k: 1 },
    cluster: { priority: 'read', preempt: true },
    reads: { rate: '34/s', policy: 'random', service: { mean: '100ms' } },
    writes: { rate: '1.7/s', service: { mean: '100ms' } },
    run: { objective: 'write.mean' },
    sweep: { 'storage.n': [5, 12] },
  });
  const spans = [...renderTerminal(result).matchAll(/~ is (\d+)–(\d+)% low/g)].map((match) =>
    match.slice(1).map(Number),
  );
  expect(spans).toHaveLength(2);
  // The errors of long simulations.
  [76, 37].forEach((percent, i) => {
    expect(spans[i][0]).toBeLessThanOrEqual(percent);
    expect(spans[i][1]).toBeGreaterThanOrEqual(percent);
  });

  const [read, write, all] = ['read', 'write', 'all'].map((op) => [{ op, statistic: 'mean', weight: 1 }]);
  const [point] = result.points;
  const readSeconds = 1 / (10 - 34 / 5);
  expect(approximationRange(point, read)).toBeNull();
  expect(approximationRange(point, all)).toEqual(
    approximationRange(point, write).map((seconds) => expect.closeTo((34 * readSeconds + 1.7 * seconds) / 35.7, 9)),
  );
});

test.each([
  [[1.25, 2], '20–50% low'],
  [[0.5, 0.8], '25–100% high'],
  [[0.99, 1.05], '5% low to 2% high'],
  [[0.9, 1], 'up to 12% high'],
  [[1, 1], 'exact'],
])('1 s against a true %j is %s', (range, words) => {
  expect(errorWords(1, range)).toBe(words);
});
