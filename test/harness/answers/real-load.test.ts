// Which simulations of mixes, closed loops and hedges at a percentile may be trusted.
import { expect, test } from 'vitest';
import { piloted } from '../../../harness/engines/simulator/pilot.ts';
import { lengthCaveats } from '../../../harness/engines/simulator/run-length.ts';
import { simulateScenario } from '../../../harness/engines/simulator/simulate-scenario.ts';
import { checkSimulationLimits } from '../../../harness/input/experiment/live-check.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { sampleOf } from '../../../harness/input/experiment/rebuild-scale.ts';
import { Optimizer } from '../../../harness/studies/optimize/optimizer.ts';
import { virtualRunner } from '../../support/in-thread.ts';

const service = { mean: '10ms' };
const one = { n: 1, k: 1 };
const closed = (clients, more = {}) => ({ arrivals: 'closed', clients, service, ...more });
const withLarge = (size, share) => ({
  ...one,
  objectSize: '1KiB',
  sizes: [
    { size: '1KiB', share: 1 - share },
    { size, share },
  ],
});
const scenarioOf = async (file, requests = 5000) =>
  (await loadExperiment({ ...file, run: { requests, ...file.run } })).points[0].scenario;
const simulate = async (file, requests?) => simulateScenario(await scenarioOf(file, requests), { isTrial: true });
const codesOf = ({ caveats }) => caveats.map(({ code }) => code);

test.each([
  ['at a rate', { rate: '25/s', service }],
  ['in a closed loop', closed(8)],
])('a rare size that carries much of the work costs a short run its interval, %s', async (_, reads) => {
  const [heavy, light] = [
    await simulate({ storage: withLarge('4MiB', 1e-4), reads }),
    await simulate({ storage: withLarge('2KiB', 1e-4), reads }),
  ];
  expect([codesOf(heavy).includes('rare-tasks'), heavy.summaries.read.ci95]).toEqual([true, null]);
  expect([codesOf(light).includes('rare-tasks'), light.summaries.read.ci95?.length]).toEqual([false, 2]);
});

test('a size with few requests has no interval of its own, and the others keep theirs', async () => {
  const simulated = await simulate({ storage: withLarge('2KiB', 0.01), reads: { rate: '25/s', service } });
  expect(simulated.sizes.map(({ read }) => read.ci95 !== null)).toEqual([true, false]);
  expect(simulated.caveats[0]).toMatchObject({ code: 'short-for-a-size', params: { sizes: [{ bytes: 2048 }] } });
});

test('clients that gather at a slow node are no growth, with or without a fault', async () => {
  const file = { storage: one, cluster: { nodes: 4, speeds: [0.9, 1, 1, 1] }, reads: closed(200) };
  expect((await simulate(file)).stable).toBe(true);
  const faults = [{ at: '0s', kind: 'slow', node: 1, factor: 10 }];
  expect((await simulate({ ...file, reads: closed(20), faults })).stable).toBe(true);
});

test('the pieces that a closed loop does not wait for can overload a node', async () => {
  const file = { storage: { n: 2, k: 1 }, cluster: { speeds: [1, 0.5] }, writes: closed(2, { policy: 'parallel' }) };
  expect((await simulate({ ...file, writes: { ...file.writes, quorum: 1 } })).stable).toBe(false);
  expect((await simulate(file)).stable).toBe(true);
});

test.each([
  ['a rate', { rate: '1/s', service }],
  ['another loop', closed(2)],
])('a closed loop with priority starves %s beside it, and the run ends', async (_, writes) => {
  const simulated = await simulate({ storage: one, cluster: { priority: 'read' }, reads: closed(2), writes });
  expect([simulated.stable, codesOf(simulated)]).toEqual([false, ['starved']]);
});

test("a closed loop's length goes by its clients, and its mean is finite under any tail", async () => {
  const codesFor = async (reads) =>
    codesOf({ caveats: lengthCaveats(await scenarioOf({ storage: one, reads }), 1, 5000) });
  expect([await codesFor(closed(16)), await codesFor(closed(1000))]).toEqual([[], ['short-simulation']]);
  const heavy = await codesFor(closed(2, { service: { ...service, distribution: 'pareto', shape: 1.8 } }));
  expect([heavy.includes('power-tail'), heavy.includes('infinite-mean')]).toEqual([true, false]);
});

test('rare writes beside a closed loop do not seem to stretch the clock', async () => {
  const experiment = await loadExperiment({ storage: one, reads: closed(4), writes: { rate: '1e-9/s', service } });
  expect(() => checkSimulationLimits(experiment)).not.toThrow();
});

test('reads that cannot keep up without their hedge find no time for it', async () => {
  const reads = { rate: '150/s', policy: 'data-first', hedge: 'p95', service };
  const scenario = piloted(await scenarioOf({ storage: { n: 3, k: 1 }, reads }));
  expect(scenario.reads.hedgeSecondsByClass).toEqual([Number.POSITIVE_INFINITY]);
});

test('a search runs the pilots of each candidate once', async () => {
  const file = {
    storage: { n: 2, k: 1 },
    reads: closed(2),
    run: { requests: 16_000 },
    sweep: { 'reads.policy': ['random', 'round-robin'] },
  };
  const [runner, rates] = [virtualRunner(), []];
  const simulate = (scenario, control) => {
    rates.push(scenario.reads.ratePerSecond);
    return runner.simulate(structuredClone(scenario), control);
  };
  await new Optimizer(await loadExperiment(file), {}).run({ runner: { ...runner, simulate } });
  expect([rates.filter((rate) => rate === 0).length, rates.length > 2]).toEqual([2, true]);
});

test('every group of a scaled rebuild has objects of the size that holds the bytes', async () => {
  const scenario = await scenarioOf({
    storage: { ...withLarge('16MiB', 0.001), n: 3, placement: 'shuffled', placementGroups: 512, objects: 1e9 },
    cluster: { nodes: 12 },
    reads: { rate: '10/s', service: { setup: '10ms', bandwidth: '10GB/s' } },
    faults: [{ at: '0s', kind: 'lose', node: 0 }],
  });
  expect(0.001 * sampleOf(scenario).objectsPerGroup).toBeGreaterThan(1);
});
