import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { comparisonAsText } from '../../../harness/output/report/compare/as-text.ts';
import { compareResults } from '../../../harness/output/report/compare/compare-results.ts';
import { renderCsv } from '../../../harness/output/report/csv.ts';
import { headlineOf } from '../../../harness/output/report/headline.ts';
import { renderReport } from '../../../harness/output/report/page/body.ts';
import { renderTerminal } from '../../../harness/output/report/terminal.ts';
import { checkBound } from '../../../harness/result/bounds.ts';
import { parseLatencyBound } from '../../../harness/result/objective.ts';
import { resultSchema } from '../../../harness/result/schema.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { Sweep } from '../../../harness/studies/sweep/sweep.ts';
import { pointOf, readsOnly, resultOf, summaryOf } from '../output/report/results.ts';
import { inThread, mm1RateLimit, oneNode, optimize, withoutFormulas } from '../studies/optimize/support.ts';

const CALIBRATION = { meanError: 0.2, tailError: 0.5 };
const IN_DOUBT = { ...CALIBRATION, doubt: 'The store drifted.' };

/** M/M/1 queues at 1/s. Their means, 10.1, 11.1 and 13.2 ms, are 1, 1.1 and 1.3 times the best, as are their p99s. */
const queues = (rest = {}) => ({
  ...oneNode,
  reads: { rate: '1/s', policy: 'least-loaded', service: { mean: '10ms' } },
  run: { requests: 20_000 },
  calibration: CALIBRATION,
  sweep: { 'reads.service.mean': ['10ms', '11ms', '13ms'] },
  ...rest,
});
const oneQueue = (rest) => queues({ sweep: undefined, ...rest });
const predict = async (file) => predictExperiment(await loadExperiment(file));
const simulate = async (file) => new Sweep(await loadExperiment(file)).run({ runner: inThread });
const race = async (file) => (await optimize({ ...file, ...withoutFormulas })).result;
const namedBy = (choice) => choice && [choice.set, ...choice.tiedWith].map((set) => set['reads.service.mean']);
const verdictOf = ({ passed, unsettled }) => (unsettled ? 'unsettled' : passed ? 'passed' : 'failed');

describe.each([
  ['predict', predict, 'predicted'],
  ['simulate', simulate, 'simulated'],
  ['optimize by formulas', async (file) => (await optimize(file)).result, 'simulated'],
  ['optimize by a race', race, 'simulated'],
])('%s', (_, answer, source) => {
  test('ties the points within the error, and only with a calibration', async () => {
    const result = await answer(queues());
    expect(namedBy(result.optimum[source])).toEqual(['10ms', '11ms']);
    expect(resultSchema.parse(result).points[0].calibration).toEqual({ ...CALIBRATION, doubt: null });
    expect(headlineOf(result)[0]).toMatch(/^It is a tie.*by a factor of 1\.2, so expect 8\.\d+ ms to 12\.\d ms/);
    expect(namedBy((await answer(queues({ calibration: undefined }))).optimum[source])).toEqual(['10ms']);
  });

  test('names no winner under a doubt, and shows it', async () => {
    const result = await answer(queues({ calibration: IN_DOUBT }));
    expect(result.optimum).toEqual({ predicted: null, simulated: null, measured: null });
    expect(headlineOf(result)[0]).toBe('No winner is named, since the calibration is in doubt: The store drifted.');
    expect(result.decision?.findings[0] ?? { winner: null, out: [] }).toMatchObject({ winner: null, out: [] });
    expect(renderTerminal(result)).not.toMatch(/optimum|fastest/);
  });

  test('rules a point out only by a constraint that it misses by more than the error', async () => {
    const { points } = await answer(queues({ constraints: { latency: ['read.mean < 10ms'] } }));
    expect(points.map(({ excludedBy }) => excludedBy !== undefined)).toEqual([false, false, true]);
  });
});

test.each([
  ['predict', predict],
  ['simulate', simulate],
])('%s settles a threshold only beyond the error of its statistic', async (_, answer) => {
  // The mean is 10.1 ms, and the p99 46.5 ms.
  const limits = { mean: [8, 9, 11.5, 13], p99: [27, 36, 62, 80] };
  const thresholds = Object.entries(limits).flatMap(([name, each]) => each.map((ms) => `read.${name} < ${ms}ms`));
  const verdicts = ['failed', 'unsettled', 'unsettled', 'passed'];
  expect((await answer(oneQueue({ thresholds }))).thresholds.map(verdictOf)).toEqual([...verdicts, ...verdicts]);
});

test('neither a proven bound nor an approximation settles a threshold within the error', async () => {
  const file = { storage: { n: 14, k: 10 }, reads: { rate: '98/s', service: { mean: '100ms' } } };
  const { predicted } = (await predict(file)).points[0];
  const floor = Math.max(...predicted.filter(({ kind }) => kind === 'lower').map(({ mean }) => mean));
  const thresholds = [`read.mean < ${0.99 * floor}s`, 'read.p99 < 100ms'];
  expect((await predict({ ...file, thresholds })).thresholds.map(verdictOf)).toEqual(['failed', 'passed']);
  const calibrated = await predict({ ...file, thresholds, calibration: { meanError: 1 } });
  expect(calibrated.thresholds.map(verdictOf)).toEqual(['unsettled', 'unsettled']);
});

test('a percentile ties by the error of the tail', async () => {
  const { optimum } = await predict(queues({ run: { objective: 'read.p99' } }));
  expect(namedBy(optimum.predicted)).toEqual(['10ms', '11ms', '13ms']);
});

test('the race plays no extra round for a tie or a constraint that the error has fixed', async () => {
  const file = { ...queues({ constraints: { latency: ['read.mean < 10ms'] } }), ...withoutFormulas };
  const sweep = [1, 2].map((seed) => ({ seed }));
  const { work, tiedWith, unsettled } = await optimize({ ...file, sweep });
  expect([tiedWith.length, unsettled.length]).toEqual([1, 2]);
  // One short round and the full one. The extra round is at least twice as long as that.
  expect(work.simulatedRequests).toBe(2 * (5000 + 20_000));
});

describe('the highest rate', () => {
  test('is met and missed only beyond the error', async () => {
    const { rates, result } = await optimize(oneQueue(), 'read.mean < 20ms');
    // An M/M/1 queue has a mean of 1 / (μ − λ).
    const [safe, hopeless] = [0.02 / 1.2, 0.02 * 1.2].map((limit) => mm1RateLimit(0.01, limit, 1 / Math.E));
    const { met, missed } = rates[0].simulated;
    expect([met < safe, met > 0.75 * safe, missed > hopeless, missed < 1.25 * hopeless]).not.toContain(false);
    expect(headlineOf(result)[0]).toMatch(/allowing for the calibration's error.*factor of 1\.2\./);
  });

  test('lies within the error of the capacity, however loose the target', async () => {
    const { rates } = await optimize(oneQueue({ run: { requests: 5000 } }), 'read.mean < 10s');
    expect(rates[0].simulated.met).toBeLessThanOrEqual(100 / 1.2);
    expect(rates[0].simulated.met).toBeGreaterThan(70);
    expect(rates[0].simulated.missed).toBeCloseTo(120, 9);
  });

  test('has no winner under a doubt', async () => {
    const file = queues({ calibration: IN_DOUBT, run: { requests: 2000 } });
    expect(await optimize(file, 'read.mean < 30ms')).toMatchObject({ winner: null, tiedWith: [], out: [] });
  });
});

test('every output shows the error beside the figures', async () => {
  const result = await predict(oneQueue());
  expect(renderTerminal(result)).toMatch(/Expected of the real system.*\n.*\n +read +8\.42–12\.1 .* 31\.0–69\.8 /);
  expect(renderTerminal(await predict(queues()))).toMatch(/real system\n.* 8\.42–12\.1\n/);
  expect(renderReport(result)).toContain('8.42–12.1');
  expect(parse(renderCsv(result), { columns: true })[0]).toMatchObject({
    model_mean_error: '0.2',
    model_tail_error: '0.5',
  });
});

test.each([
  ['11ms', CALIBRATION, 'inconclusive'],
  ['9ms', CALIBRATION, 'inconclusive'],
  ['13ms', CALIBRATION, 'slower'],
  ['8ms', CALIBRATION, 'faster'],
  ['8ms', IN_DOUBT, 'inconclusive'],
])('compared with 10 ms, %s under %o is %s', async (mean, calibration, verdict) => {
  const at = (time) => simulate(oneQueue({ calibration, reads: { rate: '1/s', service: { mean: time } } }));
  const comparison = compareResults(await at('10ms'), await at(mean));
  expect(comparison.points[0].objective).toMatchObject([{ verdict, modelError: 0.2 }]);
  expect(comparison.warnings.join().includes('drifted')).toBe('doubt' in calibration);
  expect(comparisonAsText(comparison, ['a', 'b'])).toContain('×1.2');
});

test('a point whose times are left to the store has no model to be in error', async () => {
  const { points } = await predict(oneQueue({ reads: { rate: '1/s', service: { distribution: 'none' } } }));
  expect(points[0].calibration).toBeUndefined();
});

test('a live run carries the error where it emulated the model, and not where it measured the real thing', () => {
  const measured = readsOnly(summaryOf(0.05));
  const real = pointOf({}, 0.05, { calibration: { ...CALIBRATION, doubt: null }, measured });
  const emulated = { ...real, twin: measured, measurement: 'emulated' };
  const bound = parseLatencyBound('read.mean < 55ms');
  expect([real, emulated].map((point) => verdictOf(checkBound(bound, point, 'measured')))).toEqual([
    'passed',
    'unsettled',
  ]);
  expect(headlineOf(resultOf([emulated]))[0]).toMatch(/measured the model and not the store.*40\.8 ms to 61\.2 ms/);
  expect(headlineOf(resultOf([real]))[0]).not.toContain('model');
});
