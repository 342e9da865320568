// What a short run says of a long one, on a virtual system whose costs are known.
import { expect, test } from 'vitest';
import { fitHostCost } from '../../../../harness/engines/live/long-run/host-cost.ts';
import { withMeasurement } from '../../../../harness/studies/sweep/add-figures.ts';
import { predictedPoint } from '../../../../harness/studies/sweep/point-result.ts';
import { codesOf, paramsOf } from '../../../support/caveats.ts';
import { sweepInThread } from '../../../support/in-thread.ts';
import { exponential, scenarioOf } from '../../../support/scenario.ts';
import { measureVirtually, runVirtually } from '../../../support/virtual-live.ts';

const mm1 = (ratePerSecond, run = {}) =>
  scenarioOf({ storage: { n: 1, k: 1 }, reads: { ratePerSecond, service: exponential(0.05) }, run });
const holds = ([low, high], truth) => low <= truth && truth <= high;

test.each([
  [{ taskSeconds: 0.001 }, 0.001],
  [{ delaySeconds: 0.002 }, 0],
  [{ taskSeconds: 0.0004, delaySeconds: 0.002 }, 0.0004],
])('a cost on each task is told from one on each request: %j', (costs, taskSeconds) => {
  const scenario = mm1(16);
  expect(fitHostCost([{ scenario, log: measureVirtually(scenario, costs).log }]).taskSeconds).toBeCloseTo(
    taskSeconds,
    6,
  );
});

test('at load 0.9 the estimate has the overhead of a long run, which the short one does not see', () => {
  const { estimate, measured, twin } = runVirtually(mm1(18, { requests: 1_000_000 }), { taskSeconds: 0.001 });
  const exact = 0.051 + (18 * (0.05 ** 2 + 0.051 ** 2)) / (2 * (1 - 18 * 0.051));
  expect(Math.abs(estimate.read.mean - exact)).toBeLessThan(2 * (estimate.read.ci95[1] - estimate.read.mean));
  expect(holds(estimate.read.ci95, 0.5 + measured.read.mean - twin.read.mean)).toBe(false);
});

test('a p99 estimate is many times sharper than the measured p99, and ranks the point', () => {
  const objective = [{ weight: 1, op: 'read', statistic: 'p99' }];
  const { estimate, measured, scores } = runVirtually(mm1(10, { objective }), { delaySeconds: 0.001 });
  const [estimated, raw] = [estimate, measured].map(({ read }) => read.percentileCi95.p99);
  expect(holds(estimated, 0.1 * Math.log(100) + 0.002)).toBe(true);
  expect(5 * (estimated[1] - estimated[0])).toBeLessThan(raw[1] - raw[0]);
  expect(scores.measured.value).toBe(estimate.read.p99);
  expect([estimate.read.p999, measured.read.percentileCi95.p999]).toEqual([undefined, undefined]);
});

test('a host that would overload a long run gives no estimate and no winner', () => {
  const { estimate, scores, caveats } = runVirtually(mm1(19.5), { taskSeconds: 0.002 });
  expect([estimate, scores.measured]).toEqual([undefined, undefined]);
  expect(paramsOf({ caveats }, 'unstable-with-host-cost')).toEqual([{ seconds: expect.closeTo(0.002, 5) }]);
});

test('a run that is too cold, or too short for its threshold, says how long it must be', async () => {
  const file = {
    storage: { n: 3, k: 1 },
    reads: { rate: '2.4/s', policy: 'random', service: { mean: '1s' } },
    run: { requests: 50_000 },
    thresholds: ['read.p99 < 1m'],
  };
  const [point] = (await sweepInThread(file, [], 'local')).points;
  expect(paramsOf(point, 'cold-start')).toMatchObject([{ warmupSeconds: expect.closeTo(375, 0) }]);
  expect(paramsOf(point, 'few-requests')).toContainEqual(
    expect.objectContaining({
      figure: 'measured read.p99',
      length: expect.stringMatching(/run.duration of about \d\d\.\d s/),
    }),
  );
});

test.each([
  [0.3, false],
  [0.9, true],
])('without a twin, a node that is busy %s of the time makes 20 s too short: %s', (share, isTooShort) => {
  const scenario = mm1(10);
  const measured = measureVirtually(scenario);
  measured.detail = { ...measured.detail, nodeUtilisation: [share], price: { utilisation: share, tasksPerRequest: 1 } };
  const point = withMeasurement(predictedPoint({ set: {}, scenario }), scenario, measured, null);
  expect([point.measured.read.ci95 === null, point.scores.measured.parts.length === 0]).toEqual([
    isTooShort,
    isTooShort,
  ]);
  expect(codesOf(point).includes('short-live-run')).toBe(isTooShort);
});

test('a threshold that a short run meets only by luck is unsettled', async () => {
  // The long-run p99 is 2.3 s, and 20 s from an empty start seldom reach half of that.
  const file = {
    storage: { n: 1, k: 1 },
    reads: { rate: '18/s', service: { mean: '50ms' } },
    run: { requests: 200_000 },
    thresholds: ['read.p99 < 1.8s'],
  };
  const [threshold] = (await sweepInThread(file, [], 'local')).thresholds;
  expect(threshold.value).toBeLessThan(1.8);
  expect(threshold).toMatchObject({ passed: false, unsettled: true, reason: expect.stringContaining('lucky') });
});

test('a simulated network delay is not counted on top of the real network in the estimate', async () => {
  const file = {
    storage: { n: 1, k: 1 },
    cluster: { networkDelay: '20ms' },
    reads: { rate: '10/s', service: { mean: '20ms' } },
    run: { requests: 20_000 },
  };
  const [{ simulated, estimate }] = (await sweepInThread(file, [], 'local')).points;
  // M/M/1 gives 25 ms, and the virtual host adds nothing.
  const isNear = ({ mean, ci95 }, truth) => Math.abs(mean - truth) < 2 * (ci95[1] - mean);
  expect([isNear(simulated.all, 0.065), isNear(estimate.all, 0.025)]).toEqual([true, true]);
});
