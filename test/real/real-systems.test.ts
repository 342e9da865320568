import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { diskWritesOf, lossOptionsOf, lossSettingsOf, mapSettingsOf, measureLoss } from '../../bench/real-loss.ts';
import { findTemplate } from '../../harness/input/experiment/templates.ts';
import { runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { type RealCluster, SYSTEMS, startCluster } from '../support/real-cluster.ts';

const THROTTLE = { backfills: 1, sleepSeconds: 0.1 };
/** Each group that is rebuilt costs Ceph a new map, so there are few. */
const OPTIONS = { ceph: ['--pgs', '16', ...lossOptionsOf(THROTTLE)], swift: [] };

describe.each(SYSTEMS)('real %s', (system) => {
  let cluster: RealCluster;
  beforeAll(async () => {
    cluster = await startCluster(system, ['rep-3', 'ec-2-2-fast'], OPTIONS[system]);
  });
  afterAll(() => cluster?.stop());
  const there = (env = {}) => ({ via: cluster.via, env: { ...cluster.env, ...env } });
  const out = () => ['--out', join(scratchFolder(), 'out')];
  const clean = async (command) => (await runKofn(command.split(' '), there())).stderr;
  const readTasks = () => readFileSync(cluster.env.KOFN_S3_LOG, 'utf8').match(/,read,/g)?.length ?? 0;

  test("its template's reads and writes all succeed, take the disks' time, and leave nothing", async () => {
    cluster.slowDisks(100, 0, 'constant');
    const sets = [
      'sweep=[{s3.bucket: rep-3, storage.n: 3, storage.k: 1}, {s3.bucket: ec-2-2-fast, storage.n: 4, storage.k: 2, reads.policy: fork-join}]',
      'reads.service={distribution: constant, mean: 100ms}',
      'writes={rate: 1/s, policy: parallel, service: {mean: 1ms}}',
      'storage.objects=12',
      'reads.rate=6/s',
      'run={warmup: 0, duration: 4s, requests: 5000}',
    ];
    const words = ['run', findTemplate(system).path, '--on', 's3', '--json', ...sets.flatMap((set) => ['--set', set])];
    const { code, stdout, stderr } = await runKofn([...words, ...out()], there());
    expect(code, stderr).toBe(0);
    const { points } = JSON.parse(stdout);
    for (const { measured, detail, layout, modelGap } of points) {
      expect(measured.all.count, JSON.stringify(detail.measured.outside)).toBe(measured.all.sent);
      expect(measured.write.count).toBeGreaterThan(0);
      expect(detail.measured.verifiedReads).toBe(measured.read.sent);
      expect(measured.read.p50).toBeGreaterThan(0.1 / layout.k);
      expect(modelGap.read.mean.ci95).toHaveLength(2);
    }
    // The disks' own log: one task for a replicated read, and all four for one that asks every holder.
    expect(readTasks()).toBeGreaterThanOrEqual(points[0].measured.read.sent + 4 * points[1].measured.read.sent);
    const commands = [...stderr.matchAll(/with: kofn (clean .*)/g)].map(([, command]) => command);
    expect(await Promise.all(commands.map(clean))).toEqual(
      points.map(() => expect.stringMatching(/Removed 0 objects/)),
    );
  });

  test('what a killed run left is found and removed', async () => {
    const words = 'run --bucket rep-3 --rate 5 --set storage.objects=3'.split(' ');
    const { child, said, ended } = startKofn([...words, ...out()], there());
    const [, command] = await said(/with: kofn (clean [^\n]*).*objects are stored/s);
    child.kill('SIGKILL');
    await ended;
    expect(await clean(command)).toMatch(/Removed 3 objects/);
  });

  test.each([
    ['rep-3', { AWS_SECRET_ACCESS_KEY: 'other' }, /secret key from the environment is wrong/],
    ['absent', {}, /no bucket absent/],
  ])('in %s with %j, the mistake is named', async (bucket, env, message) => {
    expect((await runKofn(['run', '--bucket', bucket, '--rate', '5', ...out()], there(env))).stderr).toMatch(message);
  });

  // The OSD stays lost, so only what needs no particular device comes later.
  test.runIf(system === 'ceph')('a lost OSD is rebuilt under load, in about the time of the model', async () => {
    cluster.slowDisks(0, 0);
    const set = [
      'sweep=[{s3.bucket: rep-3, storage.n: 3, storage.k: 1}]',
      'reads.service={distribution: constant, mean: 150ms}',
      'writes.service={distribution: constant, mean: 150ms}',
      'storage.objects=200',
      'run={warmup: 0, duration: 4s, requests: 5000}',
      ...lossSettingsOf(THROTTLE, 2, 1),
      ...(await mapSettingsOf(cluster, 'rep-3')),
    ];
    const { recovery, measured, detail, warnings } = await measureLoss(cluster, {
      set,
      onMessage: (line) => line.includes('objects are stored') && cluster.slowDisks(150, 150, 'constant'),
    });
    const { simulated, measured: real } = recovery;
    // A busy host only lengthens it.
    expect(real.seconds, warnings.join()).toBeGreaterThan(simulated.seconds / 2);
    expect(real.seconds).toBeLessThan(6 * simulated.seconds);
    expect(real.read.count).toBeGreaterThan(0);
    expect(detail.measured.verifiedReads).toBe(measured.read.sent);
    const shareWritten = (await diskWritesOf(cluster)).bytes / simulated.bytesWritten;
    expect(Math.abs(Math.log(shareWritten))).toBeLessThan(Math.log(1.5));
  });

  // After the rebuild, which would otherwise move their parts too: Ceph frees those only hours after their removal.
  const IN_PARTS = ['s3.partSize=5MiB', 'run={warmup: 0, duration: 2s, timeout: 60s}'];
  const runWith = (...sets) => [
    'run',
    '--bucket',
    'ec-2-2-fast',
    ...[...IN_PARTS, ...sets].flatMap((set) => ['--set', set]),
    ...out(),
  ];

  test.runIf(system === 'ceph')(
    'a mix with ranges and uploads in parts has every byte checked, and leaves nothing',
    async () => {
      cluster.slowDisks(0, 0);
      const words = runWith(
        'storage={objects: 4, sizes: [{size: 10kB, share: 50%}, {size: 6MiB, share: 50%}]}',
        'reads={rate: 15/s, range: {size: 1MB, share: 60%}}',
        'writes.rate=3/s',
      );
      const { code, stdout, stderr } = await runKofn([...words, '--json'], there());
      expect(code, stderr).toBe(0);
      const [{ measured, detail, sizes }] = JSON.parse(stdout).points;
      expect(measured.all.count, JSON.stringify(detail.measured.outside)).toBe(measured.all.sent);
      expect(detail.measured.verifiedReads).toBe(measured.read.sent);
      const [small, large, ranges] = sizes.measured;
      for (const { count } of [small.read, large.read, ranges.read, large.write]) expect(count).toBeGreaterThan(0);
      expect(large.read.firstByte.mean).toBeLessThan(large.read.mean);
      // It would tell of an unfinished upload, and of a listing of them that failed.
      expect(await clean(/with: kofn (clean .*)/.exec(stderr)[1])).toMatch(/^Removed 0 objects under \S+\n$/);
    },
  );

  test.runIf(system === 'ceph')('the uploads that a killed run left are found and aborted', { retry: 2 }, async () => {
    const words = runWith(
      'storage={objects: 2, objectSize: 6MiB}',
      'writes={arrivals: closed, clients: 3}',
      'run.duration=60s',
    );
    const { child, said, ended } = startKofn(words, there());
    const [, command] = await said(/with: kofn (clean [^\n]*).*objects are stored/s);
    // Three clients that upload without a pause are hardly ever all between two uploads. The retry is for that.
    await sleep(1200);
    child.kill('SIGKILL');
    await ended;
    expect(await clean(command)).toMatch(/Aborted \d unfinished upload/);
    expect(await clean(command)).not.toMatch(/Aborted|Warning/);
  });
});
