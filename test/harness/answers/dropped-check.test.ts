// A check that gives no comparison must not pass for one that agreed.
import { describe, expect, test } from 'vitest';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { calibrate } from '../../../harness/studies/calibrate/calibrate.ts';
import { judge } from '../../../harness/studies/calibrate/judge.ts';
import { calibratedKeysOf } from '../../../harness/studies/calibrate/outside/calibrated-keys.ts';
import { planOutside } from '../../../harness/studies/calibrate/outside/plan.ts';
import { planCalibration } from '../../../harness/studies/calibrate/plan.ts';
import { checkOf } from '../studies/calibrate/made-up-check.ts';
import { checkOnVirtualBuckets } from '../studies/calibrate/virtual-buckets.ts';
import { TRUTH, virtualStore } from '../studies/calibrate/virtual-store.ts';

const FILE = 'test/fixtures/answers/dropped-check.yaml';

describe('on S3', () => {
  const withKeys = (keys) => loadExperiment(FILE, { set: [`sweep=[{s3.bucket: get25, storage.k: 2, ${keys}}]`] });

  test('a bucket whose replays time out casts a doubt, and counts in the error', async () => {
    const calibration = checkOnVirtualBuckets(await loadExperiment(FILE));
    const checks = calibration.runs.filter(({ isFitted }) => !isFitted);
    expect(checks.map(({ bucket }) => bucket)).toEqual(['get40', 'get20', 'get25']);
    const [{ scenario }] = (await loadExperiment(FILE, { set: calibratedKeysOf(calibration) })).points;
    expect(scenario.calibration.doubt).toMatch(/get25 time out/);
    // Its nodes stand still for two thirds of the time, in stalls of 2 s, and the bucket answered in 25 ms.
    expect(scenario.calibration.meanError).toBeGreaterThan(10);
  });

  test.each([
    ['whose model is unstable', 'cluster.speeds: [0.001, 0.001, 0.001, 0.001], run.timeout: null', /get25 is unstable/],
    ['whose check had no request', 'reads.rate: 0.001/s', /get25 had no reads/],
    ['that is as described', 's3.region: elsewhere', /^$/],
  ])('a bucket %s', async (_, keys, doubt) => {
    const { error } = checkOnVirtualBuckets(await withKeys(keys));
    expect(error.doubt ?? '').toMatch(doubt);
  });

  test("writes are checked though a bucket's lightest point has none", async () => {
    const set = ['s3.bucket=get40', 'storage.k=1', 'sweep={writes.rate: [0, 10/s]}'];
    const { checks } = planOutside(await loadExperiment(FILE, { set }));
    expect(checks.map(({ scenario }) => scenario.writes?.ratePerSecond)).toEqual([undefined, 10]);
  });
});

describe('on a local store', () => {
  const sound = checkOf({ read: 100 });
  const { live } = sound;

  test.each([
    ['a replay with nothing to compare', [live], [sound, { live, modelled: {} }]],
    ['an unstable model', [live], [sound, { ...sound, isModelUnstable: true }]],
    ["none of the experiment's points", [live], [{ ...sound, live: { ...live, point: { ...live.point, set: null } } }]],
    ['no check of the writes', [checkOf({ write: 100 }).live], [sound]],
  ])('%s casts a doubt', (_, fitted, checks) => {
    expect(judge([live], [sound], []).doubt).toBeNull();
    expect(judge(fitted, checks, []).doubt).toEqual(expect.any(String));
  });

  const service = { distribution: 'none' };
  const calibrated = async (sweep, truthAt) => {
    const file = { storage: { n: 1, k: 1 }, reads: { rate: '20/s', service }, run: { duration: '10s' }, sweep };
    return calibrate(planCalibration(await loadExperiment(file)), { runner: virtualStore(truthAt) });
  };

  test('a load that the model cannot carry is never left out in silence', async () => {
    // The store serves under 500 a second, so a run of two seconds ends before it is swamped.
    const { error, warnings } = await calibrated({ 'reads.rate': ['600/s'] }, () => ({ ...TRUTH, stalls: null }));
    expect(error.doubt).toContain('No live run could check');
    expect(warnings).toContainEqual(expect.stringContaining('1 point'));
  });
});
