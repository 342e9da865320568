// A run must have met what is rare. The searches that take long are in test/reference/rare-answers.test.ts.
import { expect, test } from 'vitest';
import { requestsAskedFor } from '../../../harness/result/caveats.ts';
import { codesOf, paramsOf } from '../../support/caveats.ts';
import { sweepInThread } from '../../support/in-thread.ts';
import { optimize } from '../studies/optimize/support.ts';

const input = (name) => `test/fixtures/answers/${name}.yaml`;
const READ_MEAN = { op: 'read', statistic: 'mean' };

test('a run that met no write has no interval, and loses by its own exact formula', async () => {
  const { points, thresholds, optimum } = await sweepInThread(input('rare-writes'));
  const [inTurn, readsFirst] = points;
  expect([inTurn.simulated.write.sent, inTurn.simulated.read.ci95]).toEqual([0, null]);
  // A write comes once in 250,000 requests.
  expect(requestsAskedFor(inTurn.caveats, READ_MEAN)).toBeGreaterThan(20 * 250_000);
  expect(thresholds.map(({ passed, unsettled }) => [passed, unsettled])).toEqual([
    [false, undefined],
    [true, undefined],
  ]);
  // Reads that go first never wait for a write.
  expect(codesOf(readsFirst)).toEqual([]);
  expect(optimum.simulated).toEqual({ set: readsFirst.set, tiedWith: [] });
});

test('without a formula, such a run settles no threshold', async () => {
  const { points, thresholds } = await sweepInThread(input('rare-writes-coded'));
  expect(paramsOf(points[0], 'rare-tasks')[0].figures).toContainEqual(
    expect.objectContaining({ ...READ_MEAN, of: 'write' }),
  );
  expect(points[0].simulated.read.ci95).toBeNull();
  expect(thresholds).toMatchObject([{ passed: false, unsettled: true }]);
});

test('nor does a live run, which meets fewer still', async () => {
  const { points, thresholds } = await sweepInThread(input('rare-writes-coded'), ['run.duration=2s'], 'local');
  expect(points[0].measured.read.mean).toBeLessThan(0.005);
  expect([points[0].measured.read.ci95, points[0].estimate.read.ci95]).toEqual([null, null]);
  expect(thresholds).toMatchObject([{ source: 'measured', passed: false, unsettled: true }]);
});

test('an outlier in a log takes the interval from the mean, and leaves that of the median', async () => {
  const [{ simulated }] = (await sweepInThread(input('max-rate-outlier'), ['reads.rate=5/s', 'run.requests=10000']))
    .points;
  expect(simulated.read.ci95).toBeNull();
  expect(simulated.read.percentileCi95.p50).toHaveLength(2);
});

test('a harmless fault hides no heavy tail, and its phases have no interval either', async () => {
  const [[faulty], [healthy]] = await Promise.all(
    [[], ['faults=[]']].map(async (set) => (await sweepInThread(input('pareto-fault'), set)).points),
  );
  expect(codesOf(healthy)).toContain('infinite-mean');
  expect(codesOf(faulty)).toEqual(codesOf(healthy));
  expect(faulty.detail.simulated.phases.map(({ read }) => read.ci95)).toEqual([null, null, null]);
});

test('a point that went out early has the caveats that `simulate` gives it', async () => {
  const [swept, { result }] = [await sweepInThread(input('dropped-warning')), await optimize(input('dropped-warning'))];
  expect(result.points[1].simulated.read.sent).toBeLessThan(100_000);
  expect(codesOf(swept.points[1])).toContain('rare-tasks');
  expect(result.points[1].caveats).toEqual(swept.points[1].caveats);
});

test('a search gives one interval for one figure', async () => {
  const { result, frontier } = await optimize(input('two-intervals'));
  expect(frontier.map(({ ci95 }) => ci95)).toEqual([result.points[1].simulated.all.ci95]);
});

test('a point without an interval is no tie for one that is many times faster', async () => {
  const { points, optimum } = await sweepInThread(input('many-points'), ['run.requests=5000']);
  const unsure = points.filter(({ simulated }) => simulated?.all.ci95 === null);
  expect(unsure.length).toBeGreaterThanOrEqual(2);
  expect(optimum.simulated).toMatchObject({ set: { 'storage.n': 14, 'storage.k': 6 }, tiedWith: [] });
});

test('windows of few requests are played until they have met the outliers that a steady run would', async () => {
  const set = [
    'reads.rate=5/s',
    'run.duration=1s',
    'run.requests=150000',
    'faults=[{at: 0.5s, kind: slow, node: 0, factor: 1.001, for: 1ms}]',
  ];
  const [{ simulated }] = (await sweepInThread(input('max-rate-outlier'), set)).points;
  expect(simulated.read.ci95).toHaveLength(2);
});
