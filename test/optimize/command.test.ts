import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readResult } from '../../harness/result/read.ts';
import { experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { identicalCandidates, oneNode } from './support.ts';

function invocation(experiment, ...flags) {
  const folder = scratchFolder();
  const out = join(folder, 'run');
  return { out, args: ['optimize', experimentFile(folder, experiment), '--out', out, ...flags] };
}

async function optimize(experiment, ...flags) {
  const { out, args } = invocation(experiment, ...flags);
  return { out, ...(await runKofn(args)) };
}

const toy = (means, rest = {}) => ({
  storage: { ...oneNode.storage, objects: 4, objectSize: '1KiB' },
  reads: { rate: '10/s', service: { distribution: 'constant' } },
  run: { requests: 5000, warmup: '100ms', duration: '2s' },
  sweep: { 'reads.service.mean': means },
  ...rest,
});

test('the decision does not depend on the threads', async () => {
  const runs = await Promise.all(
    ['1', '3'].map((threads) => optimize(identicalCandidates(4, 1), '--json', '--threads', threads)),
  );
  const [one, three] = runs.map(({ stdout }) => ({ ...JSON.parse(stdout), environment: null }));
  expect(one).toMatchObject({ command: 'optimize', complete: true });
  expect(one).toEqual(three);
});

test('prints and saves the decision, and holds only the winner to the thresholds', async () => {
  const thresholds = ['read.mean < 20ms', 'read.mean < 5ms'];
  const { code, stdout, out } = await optimize(toy(['10ms', '40ms'], { thresholds }));
  expect(code).toBe(99);
  expect((await readResult(out)).thresholds.map(({ passed }) => passed)).toEqual([true, false]);
  for (const text of [stdout, readFileSync(join(out, 'report.html'), 'utf8')]) {
    for (const words of ['Why the other points went out', 'Frontier', 'Its lead over', 'Work: 5,000 requests']) {
      expect(text.replace(/\s+/g, ' ')).toContain(words);
    }
  }
});

test.each([
  [['--budget', '1m'], '--budget is for measuring'],
  [['--live', '--budget', '60'], '--budget: expected a time'],
  [['--live', '--budget', '1s'], 'one measurement takes'],
  [['--max-rate', 'read.p99 > 5ms'], '--max-rate: expected an upper bound'],
  [['--set', 'sweep=null', '--set', 'reads.service.distribution=none'], 'Add --live'],
])('%j is refused before anything is written', async (flags, words) => {
  const { code, stderr, out } = await optimize(toy(['10ms']), ...flags);
  expect([code, existsSync(out)]).toEqual([2, false]);
  expect(stderr).toContain(words);
});

describe('--live', () => {
  test('measures the contenders on the same requests, and pools their rounds', async () => {
    // The two differ only in what the model ignores. Isolated reads cannot overload a busy host.
    const experiment = {
      ...toy([]),
      reads: { arrivals: 'isolated', service: { mean: '5ms' } },
      run: { requests: 5000, warmup: '0s', duration: '700ms' },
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
      expect(measured.all.p90).toBeCloseTo(latencies[Math.ceil(0.9 * lines.length - 1e-9) - 1], 8);
      expect(estimate.all.mean).toBeCloseTo(simulated.all.mean + measured.all.mean - twin.all.mean, 9);
      const parts = Object.values(detail.measured.breakdown.all).reduce((sum, seconds) => sum + seconds);
      expect(parts).toBeCloseTo(measured.all.mean, 9);
      requests += lines.length;
      firstTwinLatencies.add(lines[0].split(',')[5]);
    }
    expect([requests, firstTwinLatencies.size]).toEqual([decision.work.liveRequests, 1]);
  });

  test('ranks the real store by its raw figures', async () => {
    const experiment = toy([], { reads: { arrivals: 'isolated', service: { distribution: 'none' } }, sweep: null });
    const { stdout } = await optimize(experiment, '--live', '--set', 'run.duration=300ms', '--json');
    const { points, optimum, decision } = JSON.parse(stdout);
    expect(decision.work).toMatchObject({ simulations: 0, liveRuns: 1, budgetSeconds: 120 });
    expect(optimum).toEqual({ predicted: null, simulated: null, measured: { set: {}, tiedWith: [] } });
    expect(points[0].scores.measured.value).toBe(points[0].measured.all.mean);
  });

  test('tries the simulated highest rate on real nodes', async () => {
    const { stdout } = await optimize(
      toy(['40ms']),
      '--live',
      '--budget',
      '3s',
      '--max-rate',
      'read.mean < 60ms',
      '--json',
    );
    const [{ simulated, measured }] = JSON.parse(stdout).decision.findings[0].rates;
    // Whichever way so short a run falls, it is a verdict on that rate.
    expect([measured.met, measured.missed, ...measured.unsettled]).toContain(simulated.met);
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
});
