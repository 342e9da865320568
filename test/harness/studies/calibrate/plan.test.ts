import { expect, test } from 'vitest';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { uncheckedWarnings } from '../../../../harness/studies/calibrate/checked-sizes.ts';
import { judge, sizeCountsIn } from '../../../../harness/studies/calibrate/judge.ts';
import { pieceBytesIn, planCalibration } from '../../../../harness/studies/calibrate/plan.ts';
import { leastSquares } from '../../../../harness/studies/fit/least-squares.ts';
import { scenarioOf } from '../../../support/scenario.ts';

const reads = { rate: '12/s', service: { distribution: 'none' } };
const planOf = async (storage, rest) =>
  planCalibration(await loadExperiment({ storage: { objectSize: '1200B', ...storage }, reads, ...rest }));

test.each([
  [{ n: 4 }, { 'storage.k': [1, 2, 4] }, [1200, 600, 300], 400],
  [{ n: 6 }, { 'storage.k': [1, 2, 3, 4, 6] }, [1200, 400, 200], null],
  [{ n: 3, k: 2 }, undefined, [1200, 600, 400], 150],
  [{ n: 1, k: 1 }, undefined, [1200, 600, 300], 400],
  [{ n: 4, k: 2, code: 'repetition' }, undefined, [1200, 600, 300], 150],
  [{ n: 2, k: 2 }, { 'storage.objectSize': ['200B', '400B', '800B'] }, [400, 200, 100], 50],
])('%j swept over %j is fitted at pieces of %j bytes, and also checked at %s', async (storage, sweep, sizes, other) => {
  const { fitted, stranger } = await planOf(storage, { sweep });
  expect(fitted.map(({ scenario }) => pieceBytesIn(scenario))).toEqual(sizes);
  expect(stranger && pieceBytesIn(stranger.scenario)).toBe(other);
});

test('a k that the experiment does not have gets no more bytes or tasks than its own', async () => {
  const { fitted } = await planOf({ n: 3, k: 2 }, { writes: { ...reads, quorum: 2 } });
  expect(fitted.map(({ scenario }) => [scenario.writes.ratePerSecond, scenario.writes.quorum])).toEqual([
    [6, 2],
    [12, 2],
    [8, 3],
  ]);
});

const MIX = {
  n: 6,
  k: 4,
  sizes: [
    { size: '100B', share: '75%', n: 3, k: 1 },
    { size: '8000B', share: '25%' },
  ],
};
const RANGED = { reads: { ...reads, range: { size: '2000B', share: '50%' } } };

test('a mix is fitted at each size and its ranges, each at its own rate and layout, and checked as it is', async () => {
  const { fitted, points } = await planOf(MIX, RANGED);
  const partOf = ({ scenario }) => [pieceBytesIn(scenario), scenario.storage.k, scenario.reads.ratePerSecond];
  expect(fitted.map(partOf)).toEqual([
    [2000, 4, 1.5],
    [500, 4, 1.5],
    [100, 1, 9],
  ]);
  expect(fitted.map(({ scenario }) => scenario.reads.range?.share)).toEqual([undefined, 1, undefined]);
  expect(points.map(({ scenario }) => scenario.storage.sizes.length)).toEqual([2]);
  await expect(planOf(MIX, { reads: { ...reads, policy: 'random', hedge: 'p95' } })).rejects.toThrow('as a time');
});

test.each([
  [{ 'cluster.store': ['disk', 'memory'] }, '--set cluster.store=VALUE'],
  [{ cluster: [{ nodes: 2 }, { nodes: 3 }] }, 'swept as a whole'],
  [{ 'reads.cancel': ['all', 'none'] }, 'started read cannot be cancelled'],
])('a sweep of %j is refused', async (sweep, reason) => {
  await expect(planOf({ n: 2, k: 1 }, { sweep })).rejects.toThrow(reason);
});

const point = { scenario: scenarioOf(), set: {} };
const timingsOf = (mean, p99 = 4 * mean) => ({
  read: { request: { count: 1000, mean, p50: mean, p90: mean, p95: mean, p99 } },
});
const storeRunOf = (changes) => ({
  ...point,
  point,
  timings: timingsOf(1),
  typicalTaskSeconds: { read: 0.5 },
  insideSeconds: { all: 0.6 },
  meanSeconds: 1,
  ...changes,
  host: { generator: 0.2, machine: 0.5, stolen: 0, ...changes?.host },
});

test('the error is the same factor either way, and no less than the worst check', () => {
  const errorOf = (...modelled) =>
    judge(
      [],
      modelled.map((timings) => ({ live: storeRunOf(), modelled: timings })),
      [],
    );
  expect(errorOf(timingsOf(1.1), timingsOf(1 / 1.1)).meanError).toBeCloseTo(1.1 ** 2 - 1, 9);
  expect(errorOf(...Array(8).fill(timingsOf(1)), timingsOf(0.5)).meanError).toBeCloseTo(1, 9);
  expect(errorOf(timingsOf(1, 2))).toEqual({
    meanError: 0,
    tailError: expect.closeTo(3, 9),
    tailCheckedTo: 'p99',
    doubt: null,
  });
});

test("a miss in one size counts, though the mix's mean hides it, and a size with too few requests is named", async () => {
  const [{ scenario }] = (await planOf(MIX, RANGED)).points;
  const withSizes = (small) => {
    const bySize = [
      { count: 25, mean: small },
      { count: 25, mean: 2 },
      { count: 5, mean: 10 * small },
    ];
    return { read: { ...timingsOf(1).read, bySize: bySize.map((each) => ({ ...each, p50: 1, p90: 1 })) } };
  };
  const live = storeRunOf({ scenario, timings: withSizes(0.01) });
  expect(judge([], [{ live, modelled: withSizes(0.012) }], []).meanError).toBeCloseTo(1.2 ** 2 - 1, 9);
  expect(uncheckedWarnings(sizeCountsIn(live))).toEqual([expect.stringContaining('cover 1.95 KiB range reads,')]);
});

test.each([
  [{ host: { generator: 0.95 } }, 'the load generator used 95% of a core'],
  [{ host: { machine: 0.9 } }, 'cores were busy 90%'],
  [{ host: { stolen: 0.2 } }, 'other virtual machines took 20%'],
  [{ insideSeconds: { all: 0.02 } }, 'at most 2% of their time at the nodes'],
])('with %j the host is the limit', (changes, reason) => {
  const live = storeRunOf(changes);
  expect(judge([live], [{ live, modelled: live.timings }], []).doubt).toContain(reason);
});

test('least squares follows a curved valley to its end', async () => {
  const [x, y] = await leastSquares(
    async ([a, b]) => [Math.exp(a) + b - 5, 3 * (a - b + 1), Math.exp(b) - Math.exp(2.0737)],
    [0, 0],
  );
  expect([x, y]).toEqual([expect.closeTo(1.0737, 2), expect.closeTo(2.0737, 2)]);
});

test("an earlier calibration's terms are not emulated on the real store, and an experiment's own are, with a warning", async () => {
  const cluster = { clientBandwidth: '60MB/s', stalls: { every: '1s', for: '20ms' } };
  const again = await planOf(
    { n: 2, k: 1 },
    {
      cluster: { ...cluster, sharedConcurrency: 1.5 },
      reads: { ...reads, service: { mean: '1ms' } },
      calibration: { meanError: 0.1 },
    },
  );
  const bare = { clientBytesPerSecond: null, stalls: null, sharedConcurrency: null, processes: null };
  for (const { scenario } of [...again.fitted, ...again.points]) expect(scenario.cluster).toMatchObject(bare);
  expect(again.warnings).toEqual([]);
  const own = await planOf({ n: 2, k: 1 }, { cluster });
  expect(own.fitted[0].scenario.cluster.clientBytesPerSecond).toBe(60e6);
  expect(own.warnings).toEqual([expect.stringContaining('emulated on top of the real store')]);
});
