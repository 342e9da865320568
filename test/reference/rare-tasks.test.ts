// A run must have met what is rare. The searches that take long are in test/reference/rare-answers.test.ts.
import { expect, test } from 'vitest';
import { lengthCaveats } from '../../harness/engines/simulator/run-length.ts';
import { capacityOf } from '../../harness/engines/theory/capacity.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { requestsAskedFor, restsOnRareTasks } from '../../harness/result/caveats.ts';
import { optimize } from '../harness/studies/optimize/support.ts';
import { codesOf, paramsOf } from '../support/caveats.ts';
import { sweepInThread } from '../support/in-thread.ts';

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

const OUTLIER = { distribution: 'empirical', file: 'test/fixtures/answers/one-outlier.txt', unit: 'ms' };
const twoCopies = (reads, rest = {}) => ({
  storage: { n: 2, k: 1 },
  reads: { rate: '400/s', service: OUTLIER, ...reads },
  ...rest,
});
const longWrites = (mean, rest = {}) => ({ rate: '0.002/s', service: { distribution: 'constant', mean }, ...rest });
const queue = (rate, cluster, writes) => ({
  storage: { n: 1, k: 1 },
  cluster,
  reads: { rate, service: { mean: '1ms' } },
  writes,
});

test.each([
  ['a spare passes an outlier by', twoCopies({}), false],
  ['so does an early hedge', twoCopies({ policy: 'hedged', hedgeAfter: '5ms' }), false],
  ['a late hedge does not', twoCopies({ policy: 'hedged', hedgeAfter: '500ms' }), true],
  ['nor a slow spare', twoCopies({}, { cluster: { speeds: [1, 0.002] } }), true],
  ['nor a slowed one', twoCopies({}, { faults: [{ at: '0s', kind: 'slow', node: 1, factor: 1000 }] }), true],
  ['nor a wiped one', twoCopies({}, { faults: [{ at: '0s', kind: 'kill', node: 1, for: '1ms' }] }), true],
  ['idle servers pass a long write by', queue('100/s', { concurrency: 8 }, longWrites('20s')), false],
  ['one busy server does not', queue('850/s', { concurrency: 2 }, longWrites('20s')), true],
  [
    'a write to a popular object holds up its reads, on any number of nodes',
    {
      storage: { n: 1, k: 1, objects: 1000 },
      cluster: { nodes: 1000 },
      reads: { rate: '800/s', zipf: 2, service: { mean: '1ms' } },
      writes: longWrites('500ms', { zipf: 2 }),
    },
    true,
  ],
])('%s', async (_, file, restsOnRare) => {
  const { scenario } = (await loadExperiment(file, { set: ['run.requests=20000'] })).points[0];
  const caveats = lengthCaveats(scenario, capacityOf(scenario).load, 20_000);
  expect(restsOnRareTasks(caveats, READ_MEAN)).toBe(restsOnRare);
});

test('a run that met none of the writes that time reads out passes no threshold', async () => {
  const set = ['writes.service.mean=4s', 'run.timeout=1s', 'thresholds=[read.p50 < 2ms]'];
  const { points, thresholds } = await sweepInThread(input('rare-writes-coded'), set);
  expect(points[0].simulated.all.timedOut).toBe(0);
  expect(thresholds).toMatchObject([{ passed: false, unsettled: true }]);
});
