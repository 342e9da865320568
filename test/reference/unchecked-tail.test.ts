// A calibration settles nothing beyond the furthest percentile that its checks could compare.
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { comparisonAsText } from '../../harness/output/report/compare/as-text.ts';
import { compareResults } from '../../harness/output/report/compare/compare-results.ts';
import { renderCsv } from '../../harness/output/report/csv.ts';
import { headlineOf } from '../../harness/output/report/headline.ts';
import { renderReport } from '../../harness/output/report/page/body.ts';
import { renderTerminal } from '../../harness/output/report/terminal.ts';
import { modelErrorIn } from '../../harness/result/model-error.ts';
import { resultSchema } from '../../harness/result/schema.ts';
import { calibrate } from '../../harness/studies/calibrate/calibrate.ts';
import { judge } from '../../harness/studies/calibrate/judge.ts';
import { calibratedKeysOf } from '../../harness/studies/calibrate/outside/calibrated-keys.ts';
import { planCalibration } from '../../harness/studies/calibrate/plan.ts';
import { blankExperiment, writeExperiment } from '../../harness/studies/calibrate/write-experiment.ts';
import { predictExperiment } from '../../harness/studies/sweep/assemble.ts';
import { Sweep } from '../../harness/studies/sweep/sweep.ts';
import { checkOf } from '../harness/studies/calibrate/made-up-check.ts';
import { checkOnVirtualBuckets } from '../harness/studies/calibrate/virtual-buckets.ts';
import { virtualStore } from '../harness/studies/calibrate/virtual-store.ts';
import { inThread, oneNode, optimize, withoutFormulas } from '../harness/studies/optimize/support.ts';
import { scratchFolder } from '../support/cli.ts';

const FILE = 'test/fixtures/answers/unchecked-tail.yaml';
const predict = async (file, set = []) => predictExperiment(await loadExperiment(file, { set }));
const simulate = async (file, set = []) => new Sweep(await loadExperiment(file, { set })).run({ runner: inThread });
const verdictOf = ({ passed, unsettled }) => (unsettled ? 'unsettled' : passed ? 'passed' : 'failed');

test('checks of 45 requests settle p90 and not p99.9', async () => {
  const experiment = await loadExperiment(FILE);
  const found = await calibrate(planCalibration(experiment), { runner: virtualStore() });
  const blank = await blankExperiment(experiment, (set) => loadExperiment(FILE, { set }));
  const path = join(scratchFolder(), 'calibrated.yaml');
  const { calibration } = await writeExperiment(blank, found, path);
  expect(calibration.tailCheckedTo).toBe('p90');
  const bounds = 'read.mean < 9s, read.p90 < 9s, read.p90 < 1us, read.p99 < 9s, read.p99.9 < 9s, read.p99.9 < 1us';
  const { thresholds } = await simulate(path, [`thresholds=[${bounds}]`, 'run.requests=50000']);
  expect(thresholds.map(verdictOf)).toEqual(['passed', 'passed', 'failed', 'unsettled', 'unsettled', 'unsettled']);
});

test.each([
  ['none', [{ read: 5 }]],
  ['p50', [{ read: 29 }]],
  ['p95', [{ read: 299 }]],
  ['p99', [{ read: 300 }]],
  ['p999', [{ read: 3000 }]],
  ['p90', [{ read: 3000, write: 45 }]],
  ['p90', [{ read: 3000 }, { read: 45 }]],
])('the tail is checked to %s by checks of %j requests', (end, counts) => {
  const checks = counts.map((each) => checkOf(each));
  expect(judge([], checks, []).tailCheckedTo).toBe(end);
});

test('the error covers the furthest percentile that it claims', () => {
  const { tailError } = judge([], [checkOf({ read: 3000 }, { p999: 2 })], []);
  // Twice the root mean square of one miss by a factor of 2.
  expect(tailError).toBeCloseTo(2 ** 2 - 1, 9);
});

test.each([
  // About 4 and 300 requests.
  ['2s', 'none'],
  ['150s', 'p95'],
])('on S3, checks of a third of %s reach %s', async (duration, end) => {
  const file = { storage: { n: 4, k: 4 }, reads: { rate: '6/s', policy: 'random' }, s3: { bucket: 'get20' } };
  const calibration = checkOnVirtualBuckets(await loadExperiment({ ...file, run: { duration } }));
  const [{ scenario }] = (await loadExperiment(file, { set: calibratedKeysOf(calibration) })).points;
  expect(scenario.calibration.tailCheckedTo).toBe(end);
});

test.each([
  ['p90', { mean: 0.2, p10: 0.5, p50: 0.5, p90: 0.5, p5: Infinity, p95: Infinity }],
  ['p99.9', { p999: 0.5, 'p99.9': 0.5, 'p99.99': Infinity }],
  ['none', { mean: 0.2, p50: Infinity }],
  [undefined, { p99: 0.5, p999: Infinity }],
])('checked to %s, the errors are %o', (tailCheckedTo, errors) => {
  const calibration = { meanError: 0.2, tailError: 0.5, tailCheckedTo, doubt: null };
  for (const [statistic, error] of Object.entries(errors))
    expect(modelErrorIn(calibration, [{ statistic }]), statistic).toBe(error);
});

test.each(['p10', 'mean', '99', 'p100'])('%s is no end of a tail', async (end) => {
  const set = [`calibration={meanError: 0.1, tailCheckedTo: ${end}}`];
  await expect(loadExperiment(FILE, { set })).rejects.toThrow(/tailCheckedTo.*p50 up/);
});

/** Two M/M/1 queues, one ten times as slow as the other. */
const queues = (rest = {}) => ({
  ...oneNode,
  reads: { rate: '1/s', policy: 'least-loaded', service: { mean: '10ms' } },
  run: { requests: 5000, objective: 'read.p99' },
  calibration: { meanError: 0.2, tailError: 0.5, tailCheckedTo: 'p90' },
  sweep: { 'reads.service.mean': ['10ms', '100ms'] },
  ...rest,
});

function expectOnlyFiniteNumbers(result) {
  const json = JSON.stringify(result, (_, value) => (typeof value === 'number' ? String(value) : value));
  for (const text of [json, renderTerminal(result), renderReport(result), renderCsv(result)])
    expect(text.match(/.{0,60}(Infinity|NaN|∞).{0,20}/)?.[0]).toBeUndefined();
  expect(resultSchema.safeParse(JSON.parse(JSON.stringify(result))).error).toBeUndefined();
}

describe.each([
  ['predict', predict, 'predicted'],
  ['simulate', simulate, 'simulated'],
  ['optimize by formulas', async (file) => (await optimize(file)).result, 'simulated'],
  ['optimize by a race', async (file) => (await optimize({ ...file, ...withoutFormulas })).result, 'simulated'],
])('%s', (_, answer, source) => {
  test('names no winner by a percentile that was not checked, and says why', async () => {
    const result = await answer(queues({ thresholds: ['read.p99 < 1000s'] }));
    expect(result.optimum[source]).toBeNull();
    expect(result.thresholds.map(verdictOf)).not.toContain('passed');
    expect(headlineOf(result)[0]).toMatch(/^No winner.*up to p90.*p99 is unknown/);
    expectOnlyFiniteNumbers(result);
  });

  test('ranks by what was checked, and rules no point out by what was not', async () => {
    const run = { requests: 5000, objective: 'read.p90' };
    const result = await answer(queues({ run, constraints: { latency: ['read.p99 < 1ms'] } }));
    const { optimum } = await answer(queues({ run }));
    expect(optimum[source]).toMatchObject({ set: { 'reads.service.mean': '10ms' }, tiedWith: [] });
    expect(result.points.map(({ excludedBy }) => excludedBy)).toEqual([undefined, undefined]);
    expectOnlyFiniteNumbers(result);
  });
});

test('no rate is met or missed by a percentile that was not checked', async () => {
  const { winner, rates, result } = await optimize(queues({ run: { requests: 5000 } }), 'read.p99 < 1s');
  expect([winner, ...rates.map(({ simulated }) => simulated.met)]).toEqual([null, null, null]);
  // Overload, by more than the error in the mean, still misses any bound.
  for (const [i, { simulated }] of rates.entries())
    expect(simulated.missed ?? Infinity).toBeGreaterThan([119, 11.9][i]);
  expect(headlineOf(result)[0]).toMatch(/^No winner.*p99 is unknown/);
  expectOnlyFiniteNumbers(result);
});

test('a comparison has no verdict there, and the CSV says where the error ends', async () => {
  const at = (mean) => simulate(queues({ sweep: undefined }), [`reads.service.mean=${mean}`]);
  const [a, b] = [await at('10ms'), await at('100ms')];
  const comparison = compareResults(a, b);
  const rows = comparison.points[0].differences.filter(({ source, op }) => source === 'simulated' && op === 'read');
  const verdicts = Object.fromEntries(rows.map(({ statistic, verdict }) => [statistic, verdict]));
  expect(verdicts).toMatchObject({ mean: 'slower', p90: 'slower', p99: 'inconclusive' });
  expect(JSON.stringify(comparison)).not.toContain('"modelError":null');
  expect(comparisonAsText(comparison, ['a', 'b'])).toMatch(/^There is no verdict(?![\s\S]*(Infinity|NaN|∞))/m);
  expect(parse(renderCsv(a), { columns: true })[0].model_tail_checked_to).toBe('p90');
});
