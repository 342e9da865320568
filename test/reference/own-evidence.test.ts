// An answer agrees with its own evidence, and takes no limit of the model's or of kofn's for one of the system's.
import { expect, test } from 'vitest';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { caveat } from '../../harness/result/caveats.ts';
import { parseLatencyBound } from '../../harness/result/objective.ts';
import { Optimizer } from '../../harness/studies/optimize/optimizer.ts';
import { Sweep } from '../../harness/studies/sweep/sweep.ts';
import { mm1RateLimit, oneNode, withoutFormulas } from '../harness/studies/optimize/support.ts';
import { codesOf } from '../support/caveats.ts';
import { freezeClock } from '../support/frozen-clock.ts';
import { virtualRunner } from '../support/in-thread.ts';
import { measureVirtually } from '../support/virtual-live.ts';

freezeClock();

const queues = (means, rest = {}) => ({
  ...oneNode,
  reads: { rate: '10/s', policy: 'least-loaded' },
  run: { requests: 20_000 },
  sweep: { 'reads.service.mean': means },
  ...rest,
});
const meanSecondsOf = ({ reads }) => reads.service.distribution.meanSeconds;
const withMean = (scenario, meanSeconds) => {
  const { reads } = scenario;
  return {
    ...scenario,
    reads: { ...reads, service: { ...reads.service, distribution: { kind: 'exponential', meanSeconds } } },
  };
};

async function answer(file, runner, { target, on } = {}) {
  const question = { target: target && parseLatencyBound(target), live: on && { on, budgetSeconds: 100 } };
  const result = await new Optimizer(await loadExperiment(file), question).run({
    runner: { ...virtualRunner(), ...runner },
  });
  return { result, ...result.decision.findings[0] };
}

/** Short rounds take 40 ms for 5, as if they had missed something that nothing foretold. */
const flatteredWhenShort = {
  simulate: async (scenario, { plan }) => {
    const isFlattered = plan.run.requests < scenario.run.requests && meanSecondsOf(scenario) === 0.04;
    return simulateScenario(isFlattered ? withMean(scenario, 0.005) : scenario, plan);
  },
};

test('a point that lost to a flattered rival comes back', async () => {
  const { winner, tiedWith, margin } = await answer(
    queues(['40ms', '20ms'], { ...withoutFormulas, run: { requests: 40_000 } }),
    flatteredWhenShort,
  );
  expect([winner['reads.service.mean'], tiedWith]).toEqual(['20ms', []]);
  expect(margin.seconds).toBeGreaterThan(0);
});

test('a rate that only short rounds met is given up', async () => {
  const { rates, result } = await answer(queues(['40ms'], { run: { requests: 100_000 } }), flatteredWhenShort, {
    target: 'read.p90 < 200ms',
  });
  const exact = mm1RateLimit(0.04, 0.2, 0.1);
  expect(rates[0].simulated.met).toBeLessThan(exact);
  expect(rates[0].simulated.met).toBeGreaterThan(0.8 * exact);
  expect(result.points[0].simulated.read.p90).toBeLessThan(0.2);
});

test("a live winner's lead is the difference of the figures shown", async () => {
  // The second goes out after two rounds. Then the host turns slow, while the others go on.
  let visits = 0;
  const delaysAt = (scenario) => (meanSecondsOf(scenario) === 0.021 ? 0.003 : ++visits > 4 ? 0.02 : 0.002);
  const measure = async (scenario) => measureVirtually(scenario, { delaySeconds: delaysAt(scenario) });
  const { result, winner, margin } = await answer(queues(['20ms', '21ms', '20.001ms']), { measure }, { on: 'local' });
  const secondsAt = (set) =>
    result.points.find((point) => point.set['reads.service.mean'] === set['reads.service.mean']).scores.measured.value;
  expect(margin.seconds).toBeCloseTo(secondsAt(margin.over) - secondsAt(winner), 12);
  expect(secondsAt(winner)).toBe(Math.min(...result.points.map(({ set }) => secondsAt(set))));
});

/** A bucket that answers in 2 ms whatever its model says. */
const quickBucket = {
  measure: async (scenario) => ({ ...measureVirtually(withMean(scenario, 0.002)), kind: 'outside', twin: undefined }),
};
const BUCKET = { s3: { endpoint: 'http://127.0.0.1:9', bucket: 'made-up' } };

test('a bucket whose model is unstable is measured', async () => {
  const { result, winner, out } = await answer(queues(['200ms'], BUCKET), quickBucket, { on: 's3' });
  expect([winner, out]).toEqual([{ 'reads.service.mean': '200ms' }, []]);
  expect(result.points[0]).toMatchObject({ stable: true, stability: { model: false, system: true } });
  expect(codesOf(result.points[0])).toContain('model-alone-unstable');
});

test("a bucket's highest rate goes past its model's capacity", async () => {
  const { rates } = await answer(queues(['50ms'], BUCKET), quickBucket, { on: 's3', target: 'read.mean < 100ms' });
  expect(rates[0].simulated.missed).toBeLessThan(20);
  expect(rates[0].measured.met).toBeGreaterThan(40);
});

const lag = (seconds) => caveat('generator-lag', { who: 'the generator', mean: seconds / 2, max: seconds });
const late = (scenario, caveats) => ({ ...measureVirtually(scenario, { delaySeconds: 0.1 }), caveats });

test.each([
  ['sends late', (scenario) => late(scenario, lag(0.4)), null],
  [
    'gives up',
    () => ({
      kind: 'emulated',
      stable: false,
      caveats: [...lag(1), ...caveat('live-backlog-grows', { mayBeHost: true })],
    }),
    null,
  ],
  ['is too little late to be the cause', (scenario) => late(scenario, lag(0.02)), expect.any(Number)],
])('above 100/s the generator %s', async (_, limited, missed) => {
  const measure = async (scenario) =>
    scenario.reads.ratePerSecond > 100 ? limited(scenario) : measureVirtually(scenario);
  const { rates } = await answer(queues(['5ms']), { measure }, { on: 'local', target: 'read.mean < 30ms' });
  expect(rates[0].simulated.met).toBeGreaterThan(130);
  expect(rates[0].measured.missed).toEqual(missed);
  expect(rates[0].measured.met).toBeLessThanOrEqual(100);
  expect(rates[0].measured.unsettled.length > 0).toBe(missed === null);
});

test("a threshold that is missed by less than the generator's lag is unsettled", async () => {
  const experiment = await loadExperiment(queues(['5ms'], { thresholds: ['read.mean < 150ms', 'read.mean < 50ms'] }));
  const runner = { ...virtualRunner(), measure: async (scenario) => late(scenario, lag(0.1)) };
  const { thresholds } = await new Sweep(experiment, 'local').run({ runner });
  expect(thresholds.map(({ passed, unsettled }) => [passed, unsettled])).toEqual([
    [false, true],
    [false, undefined],
  ]);
});
