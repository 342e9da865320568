// The fixtures are as earlier releases wrote them.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { renderCsv } from '../../../harness/output/report/csv.ts';
import { headlineOf } from '../../../harness/output/report/headline.ts';
import { warningsOf } from '../../../harness/output/report/warnings.ts';
import { warningOf } from '../../../harness/result/caveats.ts';
import { readResult } from '../../../harness/result/read.ts';
import { resultSchema } from '../../../harness/result/schema.ts';
import { upgraded } from '../../../harness/result/upgrade.ts';
import { RunFolder } from '../../../harness/studies/sweep/run-folder.ts';
import { Sweep } from '../../../harness/studies/sweep/sweep.ts';
import { codesOf, paramsOf } from '../../support/caveats.ts';
import { scratchFolder } from '../../support/cli.ts';
import { virtualRunner } from '../../support/in-thread.ts';

const FIRST = 'test/fixtures/formats/v1';
const [SIMULATE, RUN] = ['simulate', 'run'].map((name) => `test/fixtures/formats/v1-before-caveats/${name}`);
const savedIn = (folder) => JSON.parse(readFileSync(join(folder, 'result.json'), 'utf8'));

describe.each([FIRST, SIMULATE, RUN])('%s', (fixture) => {
  test('opens whole, with a caveat for each warning', async () => {
    const result = await readResult(fixture);
    expect(result).toMatchObject(savedIn(fixture));
    expect(resultSchema.safeParse(result).error).toBeUndefined();
    for (const point of result.points) {
      expect(point.caveats).toHaveLength(point.warnings.length);
      expect(paramsOf(point, 'earlier-release').map(({ text }) => text)).toEqual(
        point.warnings.filter((_, index) => point.caveats[index].code === 'earlier-release'),
      );
    }
    expect(upgraded(result)).toEqual(result);
  });

  test('resumes with the points that it has, and does only the one that it lacks', async () => {
    const [out, saved] = [scratchFolder(), savedIn(fixture)];
    const kept = saved.points.length > 1 ? saved.points.slice(1) : saved.points;
    if (fixture !== FIRST) cpSync(join(fixture, 'kofn-resume.json'), join(out, 'kofn-resume.json'));
    writeFileSync(join(out, 'result.json'), JSON.stringify({ ...saved, complete: false, points: kept }));
    const sweep = new Sweep(await loadExperiment(saved.experiment), saved.environment.on);
    const folder = await RunFolder.resume(out, sweep.result(), {}, () => []);
    const runner = virtualRunner();
    let simulations = 0;
    const simulate = (scenario, control) => {
      simulations++;
      return runner.simulate(scenario, control);
    };
    await sweep.run({ runner: { ...runner, simulate }, folder });

    const { complete, points } = savedIn(out);
    expect([complete, points.length, simulations]).toEqual([true, saved.points.length, points.length - kept.length]);
    expect(points.slice(-kept.length)).toMatchObject(
      kept.map(({ warnings, ...figures }) => ({ ...figures, warnings: expect.arrayContaining(warnings) })),
    );
    for (const { caveats, warnings } of points) expect(caveats).toHaveLength(warnings.length);
  });
});

test.each([SIMULATE, RUN])('%s gives every figure of the CSV that its release wrote', async (fixture) => {
  const rowsOf = (text) => parse(text, { columns: true });
  expect(rowsOf(renderCsv(await readResult(fixture)))).toMatchObject(rowsOf(readFileSync(join(fixture, 'points.csv'))));
});

test('a live point of the first release gets its operations, store, measurement and stability', async () => {
  expect((await readResult(FIRST)).points).toMatchObject([
    {
      operations: ['read', 'write'],
      store: 'memory',
      measurement: 'emulated',
      stability: { model: true, system: true },
    },
  ]);
});

test('a simulated sweep keeps its unstable points and its unsettled constraint', async () => {
  const { points } = await readResult(SIMULATE);
  expect(points.map(({ stability, measurement }) => [stability, measurement])).toEqual(
    [true, true, false, false, false, false].map((model) => [{ model }, undefined]),
  );
  expect(paramsOf(points[1], 'constraint-unsettled')).toEqual([
    { constraint: 'read.mean < 200ms', reason: 'by its interval it is between 192 ms and 207 ms; raise run.requests' },
  ]);
});

test('a report shows the warnings as the release did, with those that differ only in their figures as one', async () => {
  const result = await readResult(SIMULATE);
  expect(warningsOf(result)).toEqual([
    `reads.rate=5/s: ${result.points[1].warnings[0]}`,
    expect.stringMatching(/^reads.rate=11\/s: Unstable: .* 1.10 times that.*=12\/s, .*=13\/s and .*=14\/s/),
  ]);
});

test('a live sweep keeps its tie, by its estimates', async () => {
  const result = await readResult(RUN);
  const live = { measurement: 'emulated', stability: { model: true, system: true } };
  expect(result.points).toMatchObject([live, live]);
  expect(headlineOf(result).join(' ')).toMatch(/tie between \(2,2\) and 2 replicas.*12\.6 ms \(estimated/);
});

describe('what no fixture has', () => {
  const NOT_MEASURED = { stable: false, measured: undefined, twin: undefined };
  const BACKLOG = 'Unstable: the live backlog kept growing.';
  function upgradedWith(fixture, changes, change = (_result) => {}) {
    const saved = savedIn(fixture);
    change(saved);
    return upgraded({ ...saved, points: [{ ...saved.points[0], ...changes }] }).points[0];
  }
  const onStore = ({ experiment }) => Object.assign(experiment.reads, { service: { distribution: 'none' } });
  const onS3 = ({ environment }) => Object.assign(environment, { on: 's3' });

  test('a lost node spoils a point of the first release, which said so only in words', () => {
    const warnings = ['Outside the fault schedule, node 1 and node 12 went down. This is not the cluster…'];
    const point = upgradedWith(FIRST, { warnings });
    expect(point).toMatchObject({
      spoilt: expect.any(String),
      warnings,
      caveats: [{ code: 'lost-node', effect: 'spoilt', params: { nodes: [1, 12] } }],
    });
    expect(warningOf(point.caveats[0])).toContain('node 12');
  });

  test.each([
    [FIRST, ['live-backlog-grows', 'may-have-lost-node']],
    [RUN, ['live-backlog-grows']],
  ])('in %s, a point that was unstable only live has a stable model, and %j', (fixture, codes) => {
    const point = upgradedWith(fixture, { ...NOT_MEASURED, warnings: [BACKLOG] });
    expect(point).toMatchObject({ measurement: 'emulated', stability: { model: true, system: false } });
    expect(codesOf(point)).toEqual(codes);
  });

  test.each([
    ['store', { twin: undefined }, onStore],
    ['store', { ...NOT_MEASURED, warnings: [BACKLOG] }, onStore],
    ['outside', { twin: undefined }, onS3],
    ['outside', { ...NOT_MEASURED, warnings: [BACKLOG] }, onS3],
  ])('a run without a twin measured the %s: %j', (measurement, changes, change) => {
    expect(upgradedWith(RUN, changes, change).measurement).toBe(measurement);
  });

  test('an outside system that kept up does not make its model stable', () => {
    const warnings = ['Only the model is unstable here. The system kept up for as long as it was measured.'];
    const point = upgradedWith(RUN, { simulated: undefined, twin: undefined, warnings }, onS3);
    expect(point.stability).toEqual({ model: false, system: true });
  });

  test.each([
    [{ storage: { n: 5, k: 3 } }, ['first-default-objects']],
    [{ storage: { n: 5, k: 3, objects: 8 } }, []],
    [{ 'storage.k': 3 }, []],
  ])('the first release at %j is noted with %j', (set, codes) => {
    expect(codesOf(upgradedWith(FIRST, { set, warnings: [] }))).toEqual(codes);
  });

  test('a note of an earlier resume is known for what it is', () => {
    const warnings = ['Done before this run was resumed, with the disk store in pieces.'];
    expect(paramsOf(upgradedWith(RUN, { warnings }), 'resumed')).toEqual([{ how: 'with the disk store in pieces' }]);
  });
});
