import { spawn } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { packagePath } from '../../harness/base/package-paths.ts';
import { pack } from '../../harness/studies/workers/packing.ts';
import { PayloadStore } from '../../harness/studies/workers/payload-store.ts';
import { paramsOf } from '../support/caveats.ts';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { startRedis } from '../support/redis.ts';

const simulated = (requests, more = {}) => ({
  storage: { n: 4 },
  reads: { rate: '10/s', service: { mean: '100ms' } },
  run: { requests },
  sweep: { 'storage.k': [1, 2, 3, 4] },
  ...more,
});
const ENDLESS = 2_000_000_000;
const live = (more = {}) => ({
  storage: { n: 2, k: 1, objects: 4, objectSize: '1KiB' },
  reads: { rate: '50/s', service: { mean: '5ms' } },
  run: { requests: 5000, warmup: '0s', duration: '1s' },
  ...more,
});

async function setUp(options = {}) {
  const server = await startRedis(options);
  onTestFinished(server.stop);
  const folder = scratchFolder();
  const start = (command, experiment, ...flags) =>
    startKofn([command, experimentFile(scratchFolder(), experiment), '--json', ...flags], { cwd: folder });
  return {
    server,
    folder,
    start,
    queue: (command, experiment, ...flags) => start(command, experiment, '--queue', server.url, ...flags),
    async worker(...flags) {
      const worker = startKofn(['worker', '--redis', server.url, ...flags]);
      await worker.said(/takes points/);
      return worker;
    },
    client() {
      const redis = new Redis(server.url);
      onTestFinished(() => redis.disconnect());
      return redis;
    },
  };
}

async function resultOf({ ended }) {
  const { code, stdout, stderr } = await ended;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

async function interrupt({ child, ended }) {
  child.kill('SIGINT');
  return (await ended).code;
}

const logOf = (worker, pattern) => worker.output.stderr.match(new RegExp(pattern, 'g')) ?? [];

test('with one of two workers killed midway, a sweep gives exactly the local result', async () => {
  const { queue, worker, start } = await setUp();
  const experiment = simulated(400_000, { thresholds: ['all.p99.5 < 1h'] });
  const [victim, survivor] = await Promise.all([worker('--threads', '1'), worker('--threads', '1')]);
  const sweep = queue('simulate', experiment);
  const [, point] = await victim.said(/(simulate-\w+) started/);
  victim.child.kill('SIGKILL');
  const [queued, local] = await Promise.all([sweep, start('simulate', experiment)].map(resultOf));
  expect(victim.output.stderr).not.toContain(`${point} finished`);
  expect(survivor.output.stderr).toContain(`${point} finished`);
  expect(sweep.output.stderr).toContain('goes back in the queue');
  expect(sweep.output.stderr).toContain('simulating');
  expect(queued.points).toEqual(local.points);
  expect(queued.optimum).toEqual(local.optimum);
  expect(queued.optimum.simulated).not.toBeNull();
});

test('a sweep waits for a worker and says so, and after a crash skips what was finished', async () => {
  const { queue, worker, start, folder, client } = await setUp();
  const samples = join(folder, 'samples.csv');
  writeFileSync(samples, `latency_ms\n${Array.from({ length: 500 }, (_, i) => 1 + i / 5).join('\n')}\n`);
  const experiment = simulated(100_000, {
    reads: { rate: '10/s', service: { distribution: 'empirical', file: samples } },
  });
  const first = queue('simulate', experiment);
  await first.said(/No worker is at 127\.0\.0\.1/);
  const only = await worker('--threads', '1');
  await only.said(/finished/);
  first.child.kill('SIGKILL');
  const second = queue('simulate', experiment);
  const [queued, local] = await Promise.all([second, start('simulate', experiment)].map(resultOf));
  expect(queued.points).toEqual(local.points);
  expect(second.output.stderr).toMatch(/Skipped \d simulation/);
  expect(logOf(only, 'started')).toHaveLength(4);

  const redis = client();
  expect(await redis.keys('kofn:queue:array:*')).toHaveLength(1);
  const data = (await redis.keys('*')).filter((key) => !key.startsWith('kofn:queue:points-'));
  for (const key of data) expect(await redis.ttl(key), key).toBeGreaterThan(0);
});

test('live points run alone, survive a restart, and are measured afresh after a completed sweep', async () => {
  const { queue, worker, folder } = await setUp();
  const only = await worker('--threads', '2');
  const experiment = live({ sweep: { 'storage.k': [1, 2] } });
  const first = queue('run', experiment);
  await only.said(/measure-\w+ finished[\s\S]*measure-\w+ started/);
  expect(await interrupt(first)).toBe(130);
  await only.said(/measure-\w+ (dropped|finished[\s\S]*finished)/);

  const restarted = await resultOf(queue('run', experiment, '--out', 'restarted'));
  const name = expect.stringContaining(`:${only.child.pid} `);
  expect(restarted.points.map((point) => paramsOf(point, 'measured-by-worker'))).toMatchObject([
    [{ worker: name, earlierAt: expect.any(String) }],
    [{ worker: name }],
  ]);
  expect(logOf(only, 'measure-\\w+ finished')).toHaveLength(2);
  const [header, ...rows] = readFileSync(join(folder, 'restarted/points/1/requests.csv'), 'utf8').trim().split('\n');
  const { measured, twin } = restarted.points[1];
  const meanOf = (column) => rows.reduce((sum, row) => sum + Number(row.split(',')[column]), 0) / rows.length;
  expect(header).toBe('op,key,due_s,latency_s,outcome,twin_latency_s');
  expect(rows).toHaveLength(measured.all.sent);
  expect(meanOf(3)).toBeCloseTo(measured.all.mean, 8);
  expect(meanOf(5)).toBeCloseTo(twin.all.mean, 8);

  const again = queue('run', experiment);
  await only.said(/(measure-\w+ finished[\s\S]*){2}measure-\w+ started/);
  await resultOf(queue('simulate', simulated(5000)));
  const fresh = await resultOf(again);
  expect(logOf(only, 'measure-\\w+ finished')).toHaveLength(4);
  expect(JSON.stringify(fresh)).not.toContain('earlier start');
  expect(fresh.points[0].measured.all.mean).not.toBe(restarted.points[0].measured.all.mean);
  const events = logOf(only, '\\w+-\\w+ (started|finished|dropped)');
  events.forEach((event, i) => {
    const [, point] = /^(measure-\w+) started/.exec(event) ?? [];
    if (point === undefined) return;
    expect(events[i + 1]).toContain(point);
    expect(events.slice(0, i).filter((earlier) => earlier.endsWith('started'))).toHaveLength(i / 2);
  });
});

test('a point that fails gives its message, and runs again on a worker that can do it', async () => {
  const { queue, worker, server } = await setUp();
  const experiment = live({ cluster: { store: 'redis' } });
  const unfit = await worker();
  const { code, stderr } = await queue('run', experiment).ended;
  expect(code).toBe(1);
  expect(stderr).toMatch(/kofn: Worker .*Start this worker with --store-redis/);
  expect(await interrupt(unfit)).toBe(0);
  await worker('--store-redis', `${server.url}/1`);
  expect((await resultOf(queue('run', experiment))).points[0].measured.all.count).toBeGreaterThan(0);
});

test('Ctrl-C hands a point back from a worker, and withdraws all from a harness', async () => {
  const { queue, worker, client } = await setUp();
  const first = await worker('--threads', '1');
  const sweep = queue('simulate', simulated(ENDLESS));
  await first.said(/started/);
  expect(await interrupt(first)).toBe(0);
  const [, point] = await first.said(/(simulate-\w+) handed back/);
  const second = await worker('--threads', '1');
  await second.said(new RegExp(`${point} started`));
  expect(await interrupt(sweep)).toBe(130);
  await second.said(new RegExp(`${point} dropped`));
  const redis = client();
  await eventually(async () => (await redis.keys('kofn:queue:points-*:simulate-*')).length === 0, 'an empty queue');
  expect(logOf(second, 'started')).toHaveLength(1);
});

test('a worker of another build is named, and gets no point', async () => {
  const { queue, server, folder } = await setUp();
  cpSync(packagePath('dist'), join(folder, 'dist'), { recursive: true });
  symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'));
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type: 'module', version: '0.0.1' }));
  const stranger = spawn(process.execPath, [join(folder, 'dist/cli.js'), 'worker', '--redis', server.url]);
  onTestFinished(() => void stranger.kill('SIGKILL'));
  const sweep = queue('simulate', simulated(1000));
  await sweep.said(/runs kofn 0\.0\.1\+\w+, not /);
  await sweep.said(/No worker is at/);
  expect(await interrupt(sweep)).toBe(130);
  expect(sweep.output.stderr).toContain('0 of 4 points are saved');
});

test('a sweep outlasts a restart of Redis, and both sides stop cleanly without it', async () => {
  const { queue, worker, server } = await setUp();
  const sweep = queue('simulate', simulated(5000));
  await sweep.said(/No worker/);
  await server.stop();
  const again = await startRedis({ port: Number(new URL(server.url).port) });
  onTestFinished(again.stop);
  const only = await worker('--threads', '1');
  expect((await resultOf(sweep)).complete).toBe(true);

  const endless = queue('simulate', simulated(ENDLESS));
  await only.said(/(started[\s\S]*){5}/);
  await again.stop();
  await only.said(/Lost Redis/);
  const [workerCode, { code, stderr }] = await Promise.all([interrupt(only), endless.ended]);
  expect(workerCode).toBe(0);
  expect(code).toBe(1);
  expect(stderr).toMatch(/kofn: Cannot use Redis at 127\.0\.0\.1:\d+: no answer/);
});

test('a Redis that is closed or refuses the password gives a clear error, without the password', async () => {
  const { server, start } = await setUp({ settings: ['--requirepass', 'right'] });
  const url = server.url.replace('//', '//:s3cret@');
  const expectRefusal = async (reason) => {
    const sides = [start('simulate', simulated(1000), '--queue', url).ended, runKofn(['worker', '--redis', url])];
    for (const { code, stderr } of await Promise.all(sides)) {
      expect(code).toBe(1);
      expect(stderr).toMatch(new RegExp(`^kofn: Cannot use Redis at 127.0.0.1:\\d+: .*${reason}.*\\n$`));
      expect(stderr).not.toContain('s3cret');
    }
  };
  await expectRefusal('WRONGPASS');
  await server.stop();
  await expectRefusal('ECONNREFUSED');
});

test('the payload store keeps arrays of many chunks, and forgets a value that has lost one', async () => {
  const redis = (await setUp()).client();
  const payloads = new PayloadStore(redis);
  const cells = Float64Array.from({ length: 1_100_000 }, (_, i) => i / 7).subarray(3);
  await payloads.put('value', pack({ cells }));
  const found = (await payloads.get('value')).cells;
  expect(found.length === cells.length && found.every((cell, i) => cell === cells[i])).toBe(true);
  const chunks = await redis.keys('kofn:queue:array:*');
  expect(chunks).toHaveLength(3);
  await redis.del(chunks[1]);
  expect(await payloads.get('value')).toBeUndefined();
  expect(await redis.exists('value')).toBe(0);
});
