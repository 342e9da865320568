import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { benchOptimize } from '../../bench/optimize.ts';
import { readResult } from '../../harness/result/read.ts';
import { invocation, optimize, toy } from '../harness/studies/optimize/command-support.ts';
import { startKofn } from '../support/cli.ts';

test('measures the contenders on the same requests, and pools their rounds', async () => {
  // The two differ only in what the model ignores. Isolated reads cannot overload a busy host.
  const experiment = {
    ...toy([]),
    reads: { arrivals: 'isolated', service: { mean: '5ms' } },
    run: { requests: 5000, warmup: '0s', duration: '700ms' },
    thresholds: ['all.p87.5 < 1h'],
    sweep: [{ 'storage.objectSize': ['1KiB', '2KiB'] }, { 'reads.service.mean': '10s' }],
  };
  const { code, stdout, out } = await optimize(experiment, '--live', '--budget', '12s', '--json');
  const { points, optimum, decision } = JSON.parse(stdout);
  const [finding] = decision.findings;
  expect([code, finding.source]).toEqual([0, 'measured']);
  expect(optimum.simulated.tiedWith).toHaveLength(1);
  expect(optimum.measured).toEqual({ set: finding.winner, tiedWith: finding.tiedWith });
  expect(points[2].measured).toBeUndefined();
  expect(finding.out.at(-1)).toMatchObject({ set: points[2].set, stage: 'formula' });
  let requests = 0;
  const firstTwinLatencies = new Set();
  for (const [index, { measured, twin, estimate, simulated, detail }] of points.entries()) {
    if (measured === undefined) continue;
    const lines = readFileSync(join(out, 'points', `${index}`, 'requests.csv'), 'utf8')
      .trim()
      .split('\n')
      .slice(1);
    const latencies = lines.map((line) => Number(line.split(',')[3])).sort((a, b) => a - b);
    expect(measured.all.sent).toBe(lines.length);
    expect(measured.all['p87.5']).toBeCloseTo(latencies[Math.ceil(0.875 * lines.length - 1e-9) - 1], 8);
    // Isolated reads never queue, so a long run has the overhead of a short one.
    const overheadRatio = (estimate.all.mean - simulated.all.mean) / (measured.all.mean - twin.all.mean);
    expect(Math.abs(overheadRatio - 1)).toBeLessThan(0.5);
    expect(detail.measured.breakdown.all.service).toBeGreaterThan(0.99 * twin.all.mean);
    requests += lines.length;
    firstTwinLatencies.add(lines[0].split(',')[5]);
  }
  expect([requests, firstTwinLatencies.size]).toEqual([decision.work.liveRequests, 1]);
});

test('names the faster of two far-apart candidates alone, by a live figure', async () => {
  const reads = { arrivals: 'isolated', service: { distribution: 'constant' } };
  const { stdout } = await optimize(toy(['2s', '20ms'], { reads }), '--live', '--budget', '3s', '--json');
  const { optimum, points } = JSON.parse(stdout);
  expect(optimum.measured).toEqual({ set: { 'reads.service.mean': '20ms' }, tiedWith: [] });
  expect(points[1].measured.all.mean).toBeGreaterThan(0.02);
});

test('tries the simulated highest rate on real nodes, and never passes one that their overhead rules out', async () => {
  // Half of the reads must find one of four servers free, and then have a microsecond to spare. No real node is so quick.
  const experiment = toy(['40ms'], { cluster: { concurrency: 4 } });
  const flags = ['--live', '--budget', '3s', '--max-rate', 'read.p50 < 40.001ms', '--json'];
  const { code, stdout, stderr, out } = await optimize(experiment, ...flags);
  expect(code, stderr).toBe(0);
  const [{ simulated, measured }] = JSON.parse(stdout).decision.findings[0].rates;
  // By Erlang's C formula, which nearly holds for constant times too, half of the reads wait at 75/s.
  expect(simulated.met).toBeGreaterThan(65);
  expect(simulated.met).toBeLessThan(80);
  expect(measured.met).toBeNull();
  expect([measured.missed, ...measured.unsettled]).toContain(simulated.met);
  const rows = parse(readFileSync(join(out, 'points', '0', 'requests.csv')), { columns: true });
  expect(rows.filter((row) => row.outcome !== 'ok' || row.latency_s < 0.040001)).toEqual([]);
  // The nodes got that rate, to within four standard errors of a Poisson count.
  const rate = rows.length / (rows.at(-1).due_s - rows[0].due_s);
  expect(Math.abs(rate / simulated.met - 1)).toBeLessThan(4 / Math.sqrt(rows.length));
});

test('Ctrl-C keeps what there is', async () => {
  const { out, args } = invocation(toy(['10ms', '40ms']), '--live');
  const { child, said, ended } = startKofn(args);
  await said(/measuring/);
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  const { complete, optimum } = await readResult(out);
  expect([complete, optimum.simulated.set]).toEqual([false, { 'reads.service.mean': '10ms' }]);
  expect(existsSync(join(out, 'report.html'))).toBe(true);
});

test('the benchmark of optimize, at toy size, names the candidate that is known to be best', async () => {
  const [, , best] = await benchOptimize({ toy: true });
  expect(best).toMatchObject({ what: expect.stringContaining('the true best among them'), value: 1 });
});
