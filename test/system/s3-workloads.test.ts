// Sizes, ranges, closed loops, uploads in parts and existing objects, through the command line.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'csv-parse/sync';
import { expect, onTestFinished, test } from 'vitest';
import { peakBytesWith, startTrivialS3 } from '../../bench/s3-client.ts';
import { paramsOf } from '../support/caveats.ts';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { startS3Server } from '../support/s3-server.ts';
import { seededBytes } from '../support/seeded-bytes.ts';

const MIB = 2 ** 20;
const RUN = { warmup: 0, duration: '500ms', timeout: '30s', requests: 2000 };

function start(server, experiment, ...flags) {
  const folder = scratchFolder();
  const file = experimentFile(folder, { s3: { bucket: 'one' }, run: RUN, ...experiment });
  const out = join(folder, 'out');
  const started = startKofn(['run', file, '--on', 's3', '--out', out, ...flags], { env: server.env });
  const measured = async () => {
    const { code, stdout, stderr } = await started.ended;
    expect(code, stderr).toBe(0);
    const read = (name) => readFileSync(join(out, name), 'utf8');
    const { points } = JSON.parse(read('result.json'));
    return { point: points[0], points, stdout, read };
  };
  return { ...started, measured };
}

test('a closed loop over a mix with ranges and parts checks every byte, and tells bytes a second and the first byte', async () => {
  const server = await startS3Server({ behave: ({ method }) => method === 'GET' && sleep(20).then(() => 'slow-body') });
  const { point, stdout, read } = await start(
    server,
    {
      s3: { bucket: 'one', partSize: '5MiB' },
      storage: {
        objects: 4,
        sizes: [
          { size: '1KiB', share: '75%' },
          { size: '6MiB', share: '25%' },
        ],
      },
      reads: { rate: '1/s', range: { size: '1000000B', share: '100%' } },
      run: { ...RUN, duration: '2.5s' },
    },
    ...['--concurrent', '8'],
  ).measured();
  const reads = point.measured.read;
  expect([reads.count, point.detail.measured.verifiedReads]).toEqual([reads.sent, reads.sent]);
  expect(
    server.requests
      .filter(({ step }) => step === 'part')
      .map(({ bytes }) => bytes)
      .sort(),
  ).toEqual([MIB, 5 * MIB]);
  expect([server.objects.size, server.uploads.size]).toEqual([0, 0]);

  const load = server.requests.slice(server.requests.findLastIndex(({ method }) => method === 'HEAD') + 1);
  const ranges = load.flatMap(({ headers }) => headers.range ?? []);
  expect(new Set(ranges).size).toBeGreaterThan(0);
  for (const range of ranges) expect(range).toMatch(/^bytes=(0-|([1-5])000000-\2)999999$/);
  const [small, large, ranged] = point.sizes.measured.map((size) => size.read);
  expect([small.count + ranged.count, large.count]).toEqual([reads.count, 0]);
  const meanBytes = (1024 * small.count + 1e6 * ranged.count) / reads.count;
  expect(reads.bytesPerSecond / meanBytes).toBeCloseTo(point.detail.measured.throughput.read, 6);
  expect(small.bytesPerSecond + ranged.bytesPerSecond).toBeCloseTo(reads.bytesPerSecond, 3);

  // The server waits 20 ms, and keeps the last byte back for 100 ms more. A stall can only close that gap for a few.
  expect(reads.firstByte.count).toBe(reads.count);
  expect(reads.firstByte.p50).toBeGreaterThan(0.019);
  expect(reads.firstByte.mean).toBeLessThan(reads.mean - 0.01);
  for (const text of [stdout, read('report.html')]) expect(text).toContain('the time to the first byte');
  const row = parse(read('points.csv'), { columns: true }).find(
    ({ source, op }) => source === 'measured' && op === 'read',
  );
  expect([row.bytes_per_s, row.first_byte_p50_s].map(Number)).toEqual([reads.bytesPerSecond, reads.firstByte.p50]);
});

test('a server that ignores Range voids the run', async () => {
  const server = await startS3Server({ behave: () => 'ignore-range' });
  const reads = { rate: '50/s', range: { size: '1KiB', share: '100%' } };
  const { code, stderr } = await start(server, { storage: { objects: 1 }, reads }).ended;
  expect([code, stderr, server.objects.size]).toEqual([1, expect.stringContaining('ignored Range'), 0]);
});

test.each(['SIGINT', 'SIGKILL'] as const)('no unfinished upload is left after %s', async (signal) => {
  let release = () => {};
  const held = new Promise<void>((resolve) => {
    release = resolve;
  });
  const server = await startS3Server({ behave: ({ step }) => step === 'part' && held });
  const { child, ended, said } = start(server, {
    s3: { bucket: 'one', partSize: '5MiB' },
    storage: { objects: 1, objectSize: '40MiB' },
    reads: { rate: '1/s' },
  });
  const [, command] = await said(/with: kofn (clean .*)\n/);
  await eventually(() => server.requests.some(({ step }) => step === 'part'), 'a part');
  child.kill(signal);
  if (signal === 'SIGINT') await said(/Removing kofn's objects/);
  release();
  const { code } = await ended;
  if (signal === 'SIGINT') expect(code).toBe(130);
  else expect((await runKofn(command.split(' '), { env: server.env })).stderr).toContain('Aborted 1 unfinished upload');
  expect([server.objects.size, server.uploads.size]).toEqual([0, 0]);
  expect(server.requests.some(({ step }) => step === 'complete')).toBe(false);
});

test('existing objects are only read, at their own sizes, and the model has those sizes', async () => {
  const server = await startS3Server({ behave: () => sleep(50) });
  const names = ['a b+c', "d&é(1)'%41", 'e//f?g#h', ...'ijklmnopq'];
  const sizeOf = new Map(names.map((name, i) => [`photos/${name}`, 700 * i ** 2]));
  for (const [key, bytes] of [...sizeOf, ['photos/folder/', 0], ['other', 5]] as [string, number][])
    server.objects.set(`one/${key}`, [{ id: `tag${bytes}`, body: Buffer.from(seededBytes(bytes, 1)) }]);
  const service = { distribution: 'constant', mean: '1ms' };
  const { point, points } = await start(server, {
    s3: { bucket: 'one', existing: 'photos/' },
    storage: { n: 1, k: 1, objectSize: '1000B' },
    cluster: { concurrency: 1000 },
    reads: { range: { size: '50000B', share: '100%' } },
    run: { ...RUN, requests: 20_000 },
    // Neither can build a backlog while this host stalls.
    sweep: [
      { 'reads.arrivals': 'closed', 'reads.clients': 64, 'reads.service': { distribution: 'none' } },
      { 'reads.rate': '16/s', 'run.generators': 2, 'reads.service': service },
    ],
  }).measured();
  expect(new Set(server.requests.map(({ method }) => method))).toEqual(new Set(['GET', 'HEAD']));
  expect(new Set(server.requests.map(({ key }) => key))).toEqual(new Set(['', ...sizeOf.keys()]));
  for (const { measured, detail } of points) {
    const { count, sent, firstByte } = measured.read;
    expect([count, firstByte.count, detail.measured.verifiedReads]).toEqual([sent, sent, 0]);
  }
  expect(paramsOf(point, 'existing-objects')).toEqual([
    { objects: 12, leastBytes: 0, mostBytes: 84_700, hasMore: false },
  ]);
  // A read takes 1 ms for each 1,000 bytes. Their deviation is under 0.8 of their mean: four standard errors of 20,000.
  const meanBytes = [...sizeOf.values()].reduce((sum, bytes) => sum + Math.min(bytes, 50_000), 0) / 12;
  expect(Math.abs(points[1].simulated.read.mean / (meanBytes / 1e6) - 1)).toBeLessThan((4 * 0.8) / Math.sqrt(20_000));
  expect(points[1].predicted).toEqual([]);
});

test("an object's size adds next to nothing to the generator's memory", async () => {
  const { env, stop } = await startTrivialS3();
  onTestFinished(stop);
  // One copy of this object would pass the limit by itself.
  expect(await peakBytesWith(192 * MIB, env)).toBeLessThan(192 * MIB);
});
