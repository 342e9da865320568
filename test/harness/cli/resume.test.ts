import { readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { resumedJob } from '../../../harness/cli/resumed-job.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { predictedPoint } from '../../../harness/studies/sweep/point-result.ts';
import { pointsToKeep } from '../../../harness/studies/sweep/resume.ts';
import { RunFolder } from '../../../harness/studies/sweep/run-folder.ts';
import { Sweep } from '../../../harness/studies/sweep/sweep.ts';
import { paramsOf } from '../../support/caveats.ts';
import { experimentFile, scratchFolder } from '../../support/cli.ts';
import { k, pointOf, resultOf } from '../output/report/results.ts';

const LOG = ['latency_ms\n10\n20\n30\n', 'latency_ms\n10\n20\n90\n'];
const TRACE = ['time_ms,op,key\n0,read,a\n500,read,b\n', 'time_ms,op,key\n0,read,a\n500,read,a\n'];
const storage = { n: 2, k: 1 };
const empirical = { distribution: 'empirical', file: 'input.csv' };
const CASES = {
  log: [LOG, { storage, reads: { rate: '5/s', service: empirical }, sweep: { 'storage.k': [1, 2] } }],
  'swept log': [LOG, { storage, reads: { rate: '5/s' }, sweep: { 'reads.service': [empirical, { mean: '1ms' }] } }],
  trace: [TRACE, { storage, trace: { file: 'input.csv' }, reads: { service: { mean: '1ms' } } }],
};
const [PAST, FUTURE] = [new Date('2001-01-01'), new Date('2101-01-01')];

/** A folder with its first point finished. */
async function interrupted(name, { on = undefined, places = {}, extra = {}, isFirstRelease = false } = {}) {
  const [[content, otherContent], spec] = CASES[name];
  const root = scratchFolder();
  const [input, out] = [join(root, 'input.csv'), join(root, 'out')];
  const write = (text, time) => {
    writeFileSync(input, text);
    utimesSync(input, time, time);
  };
  write(content, PAST);
  const experiment = await loadExperiment(experimentFile(root, { ...spec, ...extra }));
  const empty = new Sweep(experiment, on).result();
  await (await RunFolder.claim(out, empty, places)).saveResult({
    ...empty,
    points: [predictedPoint(experiment.points[0])],
  });
  if (isFirstRelease) rmSync(join(out, 'kofn-resume.json'));
  const job = (file = undefined, flags = {}) =>
    resumedJob(file, { resume: out, set: [], on: on && 'local', ...flags }, (flag) => flag in flags);
  const resume = async (file = undefined, typed = {}) => {
    const { experiment: again, flags } = await job(file, typed);
    return RunFolder.resume(out, new Sweep(again, flags.on).result(), flags, () => again.points.map(predictedPoint));
  };
  return {
    root,
    input,
    out,
    job,
    resume,
    touch: () => write(content, FUTURE),
    replace: (time) => write(otherContent, time),
  };
}

test('a folder of the first release, which lacks the newer keys, resumes as the same experiment and no other', async () => {
  const out = scratchFolder();
  const text = readFileSync('test/fixtures/formats/v1/result.json', 'utf8');
  writeFileSync(join(out, 'result.json'), text);
  const saved = JSON.parse(text);
  const resume = async (...set) => {
    const experiment = await loadExperiment(saved.experiment, { set });
    return RunFolder.resume(out, new Sweep(experiment, saved.environment.on).result(), {}, () => []);
  };
  await expect(resume('cluster.concurrency=2')).rejects.toThrow('differs in cluster.concurrency.');
  expect((await resume()).earlier.points[0].measured).toEqual(saved.points[0].measured);
});

test.each(Object.keys(CASES))(
  'a replaced %s is refused by name, whatever its time, and a copied one is not',
  async (name) => {
    const { input, out, resume, touch, replace } = await interrupted(name);
    const before = readFileSync(join(out, 'result.json'), 'utf8');
    replace(PAST);
    await expect(resume()).rejects.toThrow(`${input} changed`);
    expect(readFileSync(join(out, 'result.json'), 'utf8')).toBe(before);
    touch();
    expect((await resume()).earlier.points).toEqual(JSON.parse(before).points);
  },
);

test('without digests, a log is judged by the formulas that it gave', async () => {
  const { input, resume, touch, replace } = await interrupted('log', { isFirstRelease: true });
  replace(PAST);
  await expect(resume()).rejects.toThrow(`${input} seems to have changed`);
  touch();
  expect(paramsOf((await resume()).earlier.points[0], 'resumed')).toEqual([
    { how: expect.stringContaining('no digest') },
  ]);
});

test('without digests, a trace is judged by its time', async () => {
  const { input, resume, replace } = await interrupted('trace', { isFirstRelease: true });
  replace(FUTURE);
  await expect(resume()).rejects.toThrow(`${input} may have changed`);
});

test('damaged digests are refused, not ignored', async () => {
  const { out, resume } = await interrupted('log');
  writeFileSync(join(out, 'kofn-resume.json'), '{"sha256": 1}');
  await expect(resume()).rejects.toThrow('kofn-resume.json is damaged');
});

test('the folder gives --on, --hosts and --data', async () => {
  const remote = await interrupted('log', { on: 'hosts', places: { hosts: '127.0.0.1:1' } });
  expect((await remote.job()).flags).toMatchObject({ on: 'hosts', hosts: '127.0.0.1:1' });
  await expect(remote.resume(undefined, { on: 'local' })).rejects.toThrow('made by `kofn run --on hosts`');
  const disk = { on: 'local', places: { data: 'pieces' }, extra: { cluster: { store: 'disk' } } };
  expect((await (await interrupted('log', disk)).job()).flags.data).toBe('pieces');
  await expect((await interrupted('log', { ...disk, isFirstRelease: true })).job()).rejects.toThrow('which disk');
});

test('a run that began with the first default of 64 objects ends with it', async () => {
  const cluster = { nodes: 5 };
  const { root, resume } = await interrupted('log', { extra: { cluster, storage: { ...storage, objects: 64 } } });
  const folder = await resume(experimentFile(root, { ...CASES.log[1], cluster }));
  expect(folder.earlier.points).toHaveLength(1);
});

test('spoilt points are not kept, however they are marked', () => {
  const operations = ['read'];
  // Without caveats, so that these are read as an earlier release's.
  const overloaded = { operations, stable: false, warnings: ['Unstable: the live backlog kept growing.'] };
  const earlier = resultOf([
    pointOf(k(1), 0.05, { operations }),
    pointOf(k(2), 0.05, { operations, spoilt: 'a node went down' }),
    pointOf(k(3), 0.05, { warnings: ['Outside the fault schedule, node 1 and node 2 went down. This is not…'] }),
    pointOf(k(4), 0.05, overloaded),
    pointOf(k(5), 0.05, { ...overloaded, spoilt: 'a node went down' }),
    pointOf(k(6), 0.05, { ...overloaded, operations: undefined }),
  ]);
  expect([...pointsToKeep(earlier, earlier.environment).values()].map(({ set }) => set)).toEqual([k(1), k(4)]);
});
