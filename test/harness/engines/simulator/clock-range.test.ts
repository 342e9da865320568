import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { simulateScenario } from '../../../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { Optimizer } from '../../../../harness/studies/optimize/optimizer.ts';
import { Sweep } from '../../../../harness/studies/sweep/sweep.ts';
import { SimulationPool } from '../../../../harness/studies/sweep/thread-pool.ts';
import { paramsOf } from '../../../support/caveats.ts';
import { scratchFolder } from '../../../support/cli.ts';

const service = { mean: '10us' };
const sparse = (rate, more = {}) => loadExperiment({ storage: { n: 2, k: 1 }, reads: { rate, service }, ...more });
const refusal = (key) =>
  expect.objectContaining({ name: 'InputError', message: expect.stringMatching(`${key}: requests are too far apart`) });

test('one read a day of 10 µs is refused by simulate, run and optimize', async () => {
  const experiment = await sparse('1/d');
  expect(() => new Sweep(experiment)).toThrow(refusal('reads.rate'));
  expect(() => new Sweep(experiment, 'local')).toThrow(refusal('reads.rate'));
  expect(() => new Optimizer(experiment)).toThrow(refusal('reads.rate'));
});

test('a long trace and a long run with faults are refused too', async () => {
  const file = join(scratchFolder(), 'trace.csv');
  writeFileSync(file, `time,op,key\n${[0, 1, 2, 3].map((row) => `${row * 1e8},read,a\n`).join('')}`);
  const reads = { service: { mean: '100ns' } };
  const traced = await loadExperiment({ storage: { n: 2, k: 1 }, reads, trace: { file, unit: 's' } });
  expect(() => new Sweep(traced)).toThrow(refusal('trace.speed'));
  const faulty = await sparse('1/d', {
    reads: { ...reads, rate: '1/d' },
    faults: [{ at: '1d', kind: 'kill', node: 0 }],
    run: { duration: '11000d' },
  });
  expect(() => new Sweep(faulty)).toThrow(refusal('reads.rate'));
});

test('a simulation that only its warm-up takes too far is refused from its thread', async () => {
  const experiment = await sparse('1/d', { run: { requests: 24_000 } });
  expect(() => new Sweep(experiment)).not.toThrow();
  const pool = new SimulationPool(1);
  onTestFinished(() => pool.close());
  await expect(pool.simulate(experiment.points[0].scenario)).rejects.toEqual(refusal('reads.rate'));
});

test.each([
  ['2/h', []],
  ['1/h', ['0.2%']],
  ['1/d', ['2.9%']],
])('at %s, the median of the faster of two exponentials is right, to within any warning', async (rate, blurs) => {
  const requests = 20_000;
  const experiment = await sparse(rate, { run: { requests } });
  expect(() => new Sweep(experiment)).not.toThrow();
  const { summaries, caveats } = simulateScenario(experiment.points[0].scenario);
  const flaws = paramsOf({ caveats }, 'coarse-virtual-clock');
  expect(flaws.map(({ message }) => /may be off by (\S+%)/.exec(message)?.[1])).toEqual(blurs);
  const median = 5e-6 * Math.LN2;
  const rounding = (median * Number.parseFloat(blurs[0] ?? 0)) / 100;
  // An exponential's median has a standard error of its mean over √N.
  expect(Math.abs(summaries.read.p50 - median)).toBeLessThan(rounding + (4 * 5e-6) / Math.sqrt(requests));
});
