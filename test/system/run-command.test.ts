import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { kofn, resultIn, SWEEP } from '../harness/studies/sweep/command-support.ts';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';

test('run saves a folder whose requests.csv and twin agree with its result', async () => {
  const { code, result, cwd } = await kofn('run', { ...SWEEP, writes: { rate: '15/s', service: { mean: '10ms' } } });
  const folder = join(cwd, 'runs', readdirSync(join(cwd, 'runs'))[0]);
  expect(code).toBe(0);
  expect(resultIn(folder)).toEqual(result);
  expect(existsSync(join(folder, 'report.html'))).toBe(true);
  expect(result.points).toHaveLength(2);
  result.points.forEach(({ measured, twin }, index) => {
    const rows = parse(readFileSync(join(folder, 'points', `${index}`, 'requests.csv')), { columns: true });
    expect(Object.keys(rows[0])).toEqual(['op', 'key', 'due_s', 'latency_s', 'outcome', 'twin_latency_s']);
    for (const op of ['read', 'write', 'all']) {
      const own = rows.filter((row) => op === 'all' || row.op === op);
      const meanOf = (column) => own.reduce((sum, row) => sum + Number(row[column]), 0) / own.length;
      expect(measured[op].count).toBe(own.length);
      expect(measured[op].mean).toBeCloseTo(meanOf('latency_s'), 8);
      expect(twin[op].mean).toBeCloseTo(meanOf('twin_latency_s'), 8);
    }
  });
});

test('run ranks by an estimate that holds the overhead of real nodes', async () => {
  // Isolated reads never queue, so no host is too slow for an estimate. Those that queue are tried on the virtual clock.
  const { result } = await kofn('run', { ...SWEEP, reads: { arrivals: 'isolated', service: { mean: '20ms' } } });
  for (const { simulated, estimate, scores } of result.points) {
    expect(estimate.all.mean).toBeGreaterThan(simulated.all.mean);
    expect(scores.measured.value).toBe(estimate.all.mean);
  }
  const best = result.points.reduce((a, b) => (a.estimate.all.mean <= b.estimate.all.mean ? a : b));
  expect(result.optimum.measured.set).toEqual(best.set);
});

test('Ctrl-C keeps the finished points, --resume adds the rest, and nothing overwrites a run', async () => {
  const cwd = scratchFolder();
  const out = join(cwd, 'out');
  const args = ['run', experimentFile(cwd, { ...SWEEP, sweep: { 'run.duration': ['500ms', '3s'] } }), '--out', out];
  const first = startKofn(args);
  await first.said(/measuring run.duration=3s/);
  first.child.kill('SIGINT');
  expect(await first.ended).toMatchObject({ code: 130, stderr: expect.stringContaining('1 of 2 points are saved') });
  const partial = resultIn(out);
  expect([partial.complete, partial.points.length]).toEqual([false, 1]);

  expect(await runKofn(args)).toMatchObject({ code: 2, stderr: expect.stringContaining('never overwritten') });
  expect(await runKofn([...args, '--resume', '--set', 'seed=2'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('differs in seed'),
  });
  expect(resultIn(out)).toEqual(partial);

  expect((await runKofn([...args, '--resume'])).code).toBe(0);
  const whole = resultIn(out);
  expect([whole.complete, whole.points.length]).toEqual([true, 2]);
  expect(whole.points[0]).toEqual(partial.points[0]);
});

test.runIf(process.platform === 'linux').each(['SIGINT', 'SIGKILL'])(
  'no node process outlives a harness that gets %s',
  async (signal) => {
    const cwd = scratchFolder();
    const set = ['--set', 'run.duration=60s', '--set', 'cluster.processes=3'];
    const { child, ended } = startKofn(['run', experimentFile(cwd, SWEEP), ...set], { cwd });
    const children = await eventually(() => {
      const pids = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').split(' ').filter(Boolean);
      return pids.length === 3 && pids;
    }, 'three node processes');
    child.kill(signal);
    await ended;
    const isRunning = (pid) => existsSync(`/proc/${pid}/fd/0`);
    await eventually(() => !children.some(isRunning), 'the node processes to end');
    expect(children.filter(isRunning)).toEqual([]);
  },
);

test('a trace is replayed whole at its speed, simulated and live, and gets no formula', async () => {
  const file = join(scratchFolder(), 'trace.csv');
  const rows = Array.from({ length: 40 }, (_, i) => `${50 * i},${i % 4 === 0 ? 'write' : 'read'},key-${i % 5}`);
  writeFileSync(file, `time_ms,op,key\n${rows.join('\n')}\n`);
  const service = { mean: '5ms' };
  const experiment = {
    storage: { n: 3, k: 2 },
    trace: { file, speed: 2 },
    reads: { service },
    writes: { service },
    run: { requests: 4000 },
  };
  const { result, cwd } = await kofn('run', experiment, '--out', 'out');
  const [{ predicted, simulated, measured, twin }] = result.points;
  expect(predicted).toEqual([]);
  expect([simulated, measured, twin].map(({ read, write }) => [read.count, write.count])).toEqual([
    [3000, 1000],
    [30, 10],
    [30, 10],
  ]);
  const logged = parse(readFileSync(join(cwd, 'out', 'points', '0', 'requests.csv')), { columns: true });
  expect(logged.map((row) => Math.round(1000 * row.due_s))).toEqual(rows.map((_, i) => 25 * i));
});

test('a simulated sweep does not depend on the number of threads', async () => {
  const experiment = { ...SWEEP, sweep: { 'storage.k': [1, 2, 3], 'reads.policy': ['fork-join', 'least-loaded'] } };
  const [one, three] = await Promise.all(
    ['1', '3'].map((threads) => kofn('simulate', experiment, '--threads', threads)),
  );
  expect(one.result.points).toHaveLength(6);
  expect(three.result.points).toEqual(one.result.points);
  expect(three.result.optimum).toEqual(one.result.optimum);
});
