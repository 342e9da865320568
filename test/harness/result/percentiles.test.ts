// Any percentile, from the experiment file to every output. One M/M/1 queue gives the exact values.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { packagePath } from '../../../harness/base/package-paths.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { renderFinishedPoints } from '../../../harness/output/metrics/point-series.ts';
import { compareResults } from '../../../harness/output/report/compare/compare-results.ts';
import { renderCsv } from '../../../harness/output/report/csv.ts';
import { distributionCharts } from '../../../harness/output/report/plots/distributions.ts';
import { percentileTable } from '../../../harness/output/report/tables/latency.ts';
import { parseLatencyBound } from '../../../harness/result/objective.ts';
import { readResult } from '../../../harness/result/read.ts';
import type { Result } from '../../../harness/result/schema.ts';
import { Optimizer } from '../../../harness/studies/optimize/optimizer.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { paramsOf } from '../../support/caveats.ts';
import { scratchFolder } from '../../support/cli.ts';
import { sweepInThread, virtualRunner } from '../../support/in-thread.ts';
import { parsePage } from '../../support/metrics.ts';

const queue = (rest = {}) => ({ storage: { n: 1, k: 1 }, reads: { rate: '50/s', service: { mean: '10ms' } }, ...rest });
const exactSeconds = (percent) => -Math.log1p(-percent / 100) / (100 - 50);
const PERCENTS = { 'p0.5': 0.5, p5: 5, p95: 95, 'p99.5': 99.5, 'p99.9': 99.9, p999: 99.9, 'p99.99': 99.99 };
/** Twice a 95% interval is about four standard errors. */
function expectNear(figures, name, seconds) {
  const [value, [low, high]] = [figures[name], figures.percentileCi95[name]];
  expect(seconds, name).toBeGreaterThan(value - 2 * (value - low));
  expect(seconds, name).toBeLessThan(value + 2 * (high - value));
  expect(high - low, name).toBeLessThan(0.8 * seconds);
}
const predict = async (file, set = []) => predictExperiment(await loadExperiment(file, { set }));

describe('a simulation that names percentiles in its objective, constraints and thresholds', () => {
  let result: Result;
  beforeAll(async () => {
    result = await sweepInThread(
      queue({ run: { requests: 400_000 }, constraints: { latency: ['all.p0.5 < 1s', 'read.p5 < 1s'] } }),
      ['run.objective=0.5*read.p99.5', 'thresholds=[read.p99.99 < 1s, read.p99.9 < 100ms]'],
    );
  });

  test.each(Object.entries(PERCENTS))('has the exact %s', (name, percent) => {
    const [{ predicted, simulated }] = result.points;
    const exact = predicted.filter((formula) => formula.kind === 'exact' && name in formula);
    expect(exact.length).toBeGreaterThan(0);
    for (const formula of exact) expect(formula[name] / exactSeconds(percent)).toBeCloseTo(1, 9);
    for (const op of ['read', 'all']) expectNear(simulated[op], name, exactSeconds(percent));
  });

  test('is judged by them', () => {
    const [{ simulated, scores }] = result.points;
    expect(scores.simulated.value).toBe(0.5 * simulated.read['p99.5']);
    expect(result.thresholds.map(({ threshold, value, passed }) => [threshold, value, passed])).toEqual([
      ['read.p99.99 < 1s', simulated.read['p99.99'], true],
      ['read.p99.9 < 100ms', simulated.read.p999, false],
    ]);
  });

  test('shows each once, in order, and charts the rarest', () => {
    const headers = percentileTable(result).columns.map(({ header }) => header);
    expect(headers.slice(3).join(' ')).toBe('mean p0.5 p5 p50 p90 p95 p99 p99.5 p99.9 p99.99 max');
    const [{ series, y }] = distributionCharts(result)[0].panels;
    expect(series.find(({ label }) => label === 'exact formula').data.at(-1).y / y.domain[0]).toBeCloseTo(1, 9);
  });

  test('adds their CSV columns after all others, and exports them', async () => {
    const [header] = parse(renderCsv(result));
    const further = header.slice(header.indexOf('model_doubt') + 1).filter((name) => !/low|high/.test(name));
    expect(further).toEqual(['p95_s', 'p0.5_s', 'p5_s', 'p99.5_s', 'p99.9_s', 'p99.99_s']);
    expect(
      header
        .slice(19, 35)
        .filter((name) => !/low|high/.test(name))
        .join(),
    ).toBe('mean_s,p50_s,p90_s,p99_s,p999_s,max_s');
    const { read } = result.points[0].simulated;
    expect(parse(renderCsv(result), { columns: true }).find(({ source }) => source === 'simulated')).toMatchObject({
      p95_s: String(read.p95),
      'p99.5_high_s': String(read.percentileCi95['p99.5'][1]),
    });
    const page = parsePage(await renderFinishedPoints(result));
    for (const statistic of Object.keys(PERCENTS)) {
      const labels = { op: 'read', source: 'simulated', statistic };
      expect(page.values('kofn_point_latency_seconds', labels)).toEqual([read[statistic]]);
    }
  });

  test('opens again, unless one of them is damaged', async () => {
    const file = join(scratchFolder(), 'result.json');
    writeFileSync(file, JSON.stringify(result));
    expect(await readResult(file)).toEqual(result);
    writeFileSync(file, JSON.stringify(result).replace('"p99.5":0', '"p99.5":"0","x":0'));
    await expect(readResult(file)).rejects.toThrow(/damaged at points.0.predicted.\d.p99.5/);
  });

  test('is set beside a run of the first release without a guess at what that lacks', async () => {
    const old = await readResult(packagePath('test', 'fixtures', 'formats', 'v1'));
    const { points, warnings } = compareResults(old, result);
    expect(new Set(points[0].differences.map(({ statistic }) => statistic))).toEqual(
      new Set(['mean', 'p50', 'p90', 'p99', 'p999']),
    );
    expect(warnings).toContain('A recorded no p0.5, p5, p95, p99.5 or p99.99, so there is none to compare.');
    expect(percentileTable(old).notes).toContain('an earlier release of kofn recorded no p95');
    expect(new Set(parse(renderCsv(old), { columns: true }).map((row) => row.p95_s))).toEqual(new Set(['']));
  });
});

test('p999 and p99.9 are one objective', async () => {
  const [a, b] = await Promise.all(['p999', 'p99.9'].map((name) => predict(queue(), [`run.objective=read.${name}`])));
  expect(compareResults(a, b)).toMatchObject({ objective: 'read.p999', warnings: [] });
});

test("an approximation's error is known between the surveyed percentiles, and not outside them", async () => {
  const { points, thresholds } = await predict(
    queue({ storage: { n: 6, k: 3 }, thresholds: ['read.p99.5 < 1s', 'read.p99.99 < 1s', 'read.p5 < 1s'] }),
  );
  const { range } = points[0].predicted.find(({ kind }) => kind === 'approximation');
  expect(Object.keys(range).join(' ')).toBe('mean p50 p90 p95 p99 p99.5 p999');
  expect(thresholds.map(({ passed, unsettled }) => (unsettled ? 'unsettled' : passed))).toEqual([
    true,
    'unsettled',
    'unsettled',
  ]);
});

test('a live run estimates the percentiles that it reaches, and passes no other unless the simulation does', async () => {
  const thresholds = ['read.p97.5 < 1s', 'read.p99.9 < 1s', 'read.p99.999 < 1s', 'read.p99.999 < 1ms'];
  const file = queue({
    run: { duration: '10s', requests: 30_000 },
    thresholds,
    constraints: { latency: [thresholds[2]] },
  });
  const result = await sweepInThread(file, [], 'local', { delaySeconds: 0.001 });
  const [{ estimate, measured, caveats, excludedBy }] = result.points;
  expectNear(estimate.read, 'p97.5', exactSeconds(97.5) + 0.002);
  expect([estimate.read['p99.999'], excludedBy]).toEqual([undefined, undefined]);
  expect(result.thresholds.map(({ passed, reason }) => reason ?? passed)).toEqual([
    true,
    true,
    'the run has too few requests to reach its p99.999; raise run.duration',
    false,
  ]);
  expect(paramsOf({ caveats }, 'few-requests')).toContainEqual(
    expect.objectContaining({
      figure: 'measured read.p99.999',
      lack: expect.stringContaining(`slowest of ${measured.read.count} requests`),
    }),
  );
});

test('a simulation settles no bound on a percentile that is too far out for it', async () => {
  const { thresholds } = await sweepInThread(queue({ run: { requests: 10_000 }, thresholds: ['read.p99.99 < 1s'] }));
  expect(thresholds).toMatchObject([
    { passed: false, unsettled: true, reason: expect.stringContaining('run.requests') },
  ]);
});

test('--max-rate brackets the exact rate for a percentile that only the flag names', async () => {
  const experiment = await loadExperiment(queue({ run: { requests: 20_000 } }));
  const target = parseLatencyBound('read.p97.5 < 60ms');
  const { decision } = await new Optimizer(experiment, { target }).run({ runner: virtualRunner() });
  const { met, missed } = decision.findings[0].rates[0].simulated;
  const exactPerSecond = 100 + Math.log(0.025) / 0.06;
  expect([0.7 * exactPerSecond < met, met < exactPerSecond, exactPerSecond < missed]).toEqual([true, true, true]);
});

test('a search says how long its rounds must be for a far percentile', async () => {
  const experiment = await loadExperiment(
    queue({ run: { requests: 5000 }, constraints: { latency: ['read.p99.99 < 1s'] } }),
  );
  const { points } = await new Optimizer(experiment).run({ runner: virtualRunner() });
  expect(paramsOf(points[0], 'far-percentile')).toEqual([{ op: 'read', statistic: 'p99.99', requests: 300_000 }]);
});
