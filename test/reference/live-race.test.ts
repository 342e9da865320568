// The live stage's decisions, on a stand-in for real nodes whose overhead is known: a simulated network delay.
import { expect, test } from 'vitest';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { headlineOf } from '../../harness/output/report/headline.ts';
import { caveat } from '../../harness/result/caveats.ts';
import { parseLatencyBound } from '../../harness/result/objective.ts';
import { Optimizer } from '../../harness/studies/optimize/optimizer.ts';
import { mm1RateLimit, oneNode } from '../harness/studies/optimize/support.ts';
import { paramsOf } from '../support/caveats.ts';
import { freezeClock } from '../support/frozen-clock.ts';
import { virtualRunner } from '../support/in-thread.ts';
import { measureVirtually } from '../support/virtual-live.ts';

freezeClock();

/** M/M/1 at 10/s. Each request takes `addedMs[i]` longer live at the i-th mean. */
async function optimizeLive(meansMs, addedMs, rest = {}, target = undefined) {
  const experiment = await loadExperiment({
    ...oneNode,
    reads: { rate: '10/s' },
    run: { requests: 100_000 },
    sweep: { 'reads.service.mean': meansMs.map((ms) => `${ms}ms`) },
    ...rest,
  });
  const addedSeconds = ({ reads }) =>
    addedMs[meansMs.indexOf(Math.round(1000 * reads.service.distribution.meanSeconds))] / 1000;
  const runner = {
    ...virtualRunner(),
    measure: async (scenario) => measureVirtually(scenario, { delaySeconds: addedSeconds(scenario) / 2 }),
  };
  const question = { live: { on: 'local', budgetSeconds: 600 }, target: target && parseLatencyBound(target) };
  const result = await new Optimizer(experiment, question).run({ runner });
  const meanOf = (set) => set && Number.parseInt(set['reads.service.mean'], 10);
  const [finding] = result.decision.findings;
  return {
    ...finding,
    winner: meanOf(finding.winner),
    inSimulation: meanOf(result.optimum.simulated.set),
    measured: result.points.filter(({ measured }) => measured).map(({ set }) => meanOf(set)),
  };
}

// Services of 20, 21, 22 and 30 ms give mean latencies of 25.0, 26.6, 28.2 and 42.9 ms.
const MEANS = [20, 21, 22, 30];

test('a small overhead leaves only the simulated winner to measure', async () => {
  const { winner, tiedWith, measured, margin } = await optimizeLive(MEANS, [0.1, 0.1, 0.1, 0.1]);
  expect([winner, tiedWith, measured, margin.source]).toEqual([20, [], [20], 'predicted']);
});

test('an overhead that changes the order changes the winner, and the hopeless are still not measured', async () => {
  const { winner, inSimulation, tiedWith, measured, margin } = await optimizeLive(MEANS, [6, 0.1, 0.1, 0.1]);
  expect([inSimulation, winner, tiedWith, measured]).toEqual([20, 21, [], [20, 21]]);
  const exact = 0.025 + 0.006 - (1 / (1 / 0.021 - 10) + 0.0001);
  expect(margin.ci95[0]).toBeLessThan(exact);
  expect(margin.ci95[1]).toBeGreaterThan(exact);
});

test('a constraint that only the real system breaks passes the win on', async () => {
  const { winner, out } = await optimizeLive([20, 30], [60, 0.1], { constraints: { latency: ['read.mean < 60ms'] } });
  expect(winner).toBe(30);
  expect(out).toMatchObject([{ stage: 'live', reason: expect.stringContaining('misses read.mean < 60ms') }]);
});

test('a highest rate that fails live is lowered, and brings a beaten candidate into play', async () => {
  const { winner, rates } = await optimizeLive([5, 6], [30, 0.1], { run: { requests: 20_000 } }, 'read.p90 < 50ms');
  expect(winner).toBe(6);
  expect(rates[0].simulated.met).toBeGreaterThan(rates[1].simulated.met);
  expect(rates[0].measured.missed).toBeLessThanOrEqual(rates[0].simulated.met);
  expect(rates[0].measured.missed).toBeGreaterThan(mm1RateLimit(0.005, 0.02, 0.1));
});

test('a highest rate that the host set comes with the warnings of the rate that failed', async () => {
  const experiment = await loadExperiment({
    ...oneNode,
    reads: { rate: '10/s', service: { mean: '5ms' } },
    run: { requests: 20_000 },
  });
  const measure = async (scenario) =>
    scenario.reads.ratePerSecond > 110
      ? {
          kind: 'emulated',
          stable: false,
          caveats: caveat('input', { text: `Too slow for ${scenario.reads.ratePerSecond}.` }),
        }
      : measureVirtually(scenario);
  const question = { live: { on: 'local', budgetSeconds: 600 }, target: parseLatencyBound('read.p90 < 50ms') };
  const result = await new Optimizer(experiment, question).run({ runner: { ...virtualRunner(), measure } });
  const { points, decision } = result;
  expect(headlineOf(result).join()).toContain('Read the warnings, since the host');
  const { met, missed } = decision.findings[0].rates[0].measured;
  expect(met).toBeLessThan(110);
  expect(paramsOf(points[0], 'at-failed-rate')).toMatchObject([
    { ratePerSecond: missed, caveat: { code: 'input', params: { text: `Too slow for ${missed}.` } } },
  ]);
});

test('where no rate is settled live, the figures are those of the rate that the answer names', async () => {
  const reads = { rate: '1/s', service: { distribution: 'none' } };
  const experiment = await loadExperiment({ ...oneNode, reads, run: { duration: '2s' } });
  const model = (await loadExperiment({ ...oneNode, reads: { rate: '1/s', service: { mean: '1ms' } } })).points[0];
  const measure = (scenario) =>
    measureVirtually({ ...scenario, reads: { ...scenario.reads, service: model.scenario.reads.service } });
  // No run has the requests to settle so far a percentile, so the rate keeps doubling.
  const question = { live: { on: 'local', budgetSeconds: 600 }, target: parseLatencyBound('read.p99.9 < 1s') };
  const { points, decision } = await new Optimizer(experiment, question).run({
    runner: { ...virtualRunner(), measure },
  });
  expect(decision.findings[0].rates[0].measured).toMatchObject({ met: null, unsettled: [1, 2, 4, 8, 16, 32, 64, 128] });
  expect(points[0].set).toEqual({ 'reads.rate': '1/s' });
});
