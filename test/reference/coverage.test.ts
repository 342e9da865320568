// M/M/1 with 50 ms of service, over 200 seeds. A missing interval counts as a miss.
import { describe, expect, test } from 'vitest';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { exponential, scenarioOf } from '../support/scenario.ts';
import { runVirtually } from '../support/virtual-live.ts';

const SEEDS = Array.from({ length: 200 }, (_, seed) => seed + 1);
const COSTS = { taskSeconds: 0.001 };

const mm1 = (load, seed, requests) =>
  scenarioOf({
    seed,
    storage: { n: 1, k: 1 },
    reads: { ratePerSecond: 20 * load, service: exponential(0.05) },
    run: { requests },
  });

/** The exact figures of M/G/1 whose service is the exponential 50 ms and the cost of a task. */
function truthWithCosts(rate) {
  const shift = COSTS.taskSeconds;
  const load = rate * (0.05 + shift);
  const mean = 0.05 + shift + (rate * (0.05 ** 2 + (0.05 + shift) ** 2)) / (2 * (1 - load));
  // Beyond a few shifts the tail is weight × exp(−decay × t), from the first pole of Pollaczek and Khinchine's transform.
  const generating = (s) => Math.exp(s * shift) / (1 - 0.05 * s);
  let [decay, above] = [0, 20];
  while (above - decay > 1e-12) {
    const middle = (decay + above) / 2;
    if (rate * (generating(middle) - 1) < middle) decay = middle;
    else above = middle;
  }
  const weight = ((1 - load) * generating(decay)) / (rate * generating(decay) * (shift + 1 / (20 - decay)) - 1);
  return { mean, p99: Math.log(100 * weight) / decay };
}

function coverageOf(summaries, truth) {
  const intervalIn = (summary, statistic) =>
    (statistic === 'mean' ? summary?.ci95 : summary?.percentileCi95?.[statistic]) ?? [];
  const shareOf = (statistic) =>
    summaries
      .map((summary) => intervalIn(summary, statistic))
      .filter(([low, high]) => low <= truth[statistic] && truth[statistic] <= high).length / summaries.length;
  return Object.fromEntries(Object.keys(truth).map((statistic) => [statistic, shareOf(statistic)]));
}

function expectCoverage(what, summaries, truth) {
  const coverage = coverageOf(summaries, truth);
  console.info(what, coverage);
  for (const share of Object.values(coverage)) expect(share).toBeGreaterThanOrEqual(0.9);
}

describe.each([0.5, 0.8, 0.9])('at load %s, 90% of intervals or more hold the truth', (load) => {
  test('for a simulation of 30,000 requests', () => {
    const mean = 0.05 / (1 - load);
    const summaries = SEEDS.map((seed) => simulateScenario(mm1(load, seed, 30_000)).summaries.read);
    expectCoverage(`simulated at ${load}`, summaries, { mean, p50: mean * Math.LN2, p99: mean * Math.log(100) });
  });

  test('for a run of 2 + 20 s on a system that adds 1 ms to each task', () => {
    const truth = truthWithCosts(20 * load);
    const points = SEEDS.map((seed) => runVirtually(mm1(load, seed, 30_000), COSTS));
    for (const source of ['measured', 'estimate'])
      expectCoverage(
        `${source} at ${load}`,
        points.map((point) => point[source]?.read),
        truth,
      );
  });
});
