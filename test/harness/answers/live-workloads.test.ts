// Mixes and closed loops around a live run, on a virtual system.
import { expect, test } from 'vitest';
import { planned } from '../../../core/run-plan.ts';
import { noiseCaveats } from '../../../harness/engines/live/host-noise.ts';
import { pilotedAsLive } from '../../../harness/engines/live/live-pilot.ts';
import { cellOf, emptyLog, logArrival } from '../../../harness/engines/live/request-log.ts';
import { checkRoomFor, preloadOf } from '../../../harness/engines/live/touched-objects.ts';
import { playTwin } from '../../../harness/engines/live/twin.ts';
import { checkLive } from '../../../harness/input/experiment/live-check.ts';
import { poolRounds } from '../../../harness/studies/optimize/live/pooled-rounds.ts';
import { trustInOwnBatches } from '../../../harness/studies/sweep/live-intervals.ts';
import { constant, exponential, scenarioOf } from '../../support/scenario.ts';
import { measureVirtually, runVirtually } from '../../support/virtual-live.ts';

const ONE_NODE = { n: 1, k: 1 };
const sizeOf = (bytes, share, layout = ONE_NODE) => ({ bytes, share, code: 'mds', ...layout });
const loopOf = (clients, rest = {}) => ({ arrivals: 'closed', clients, ratePerSecond: 0, ...rest });
const holds = ([low, high], truth) => low <= truth && truth <= high;

test("each size's interval holds its own long-run mean, and a size that is too rare gets none", () => {
  const sizes = [sizeOf(1024, 0.7495), sizeOf(4096, 0.25), sizeOf(4100, 0.0005)];
  const scenario = scenarioOf({
    storage: { ...ONE_NODE, sizes },
    reads: { ratePerSecond: 10, service: constant(0.05) },
    run: { durationSeconds: 300, requests: 5000 },
  });
  const [small, large, rare] = runVirtually(scenario).sizes.measured;
  // Pollaczek-Khinchine.
  const wait = (10 * (0.75 * 0.0125 ** 2 + 0.25 * 0.05 ** 2)) / (2 * (1 - 10 * (0.75 * 0.0125 + 0.25 * 0.05)));
  expect([holds(small.read.ci95, wait + 0.0125), holds(large.read.ci95, wait + 0.05)]).toEqual([true, true]);
  expect(small.read.ci95[1]).toBeLessThan(large.read.ci95[0] / 2);
  expect(rare.read.ci95).toBeNull();
});

test('pooled rounds keep each size apart, and give the throughput of all their time', () => {
  const scenario = scenarioOf({
    storage: { ...ONE_NODE, sizes: [sizeOf(1024, 0.5), sizeOf(4096, 0.5)] },
    reads: loopOf(2, { service: exponential(0.05) }),
  });
  const rounds = [2, 6].map((durationSeconds, round) => ({
    durationSeconds,
    measured: measureVirtually(planned(scenario, { draws: ['liveRound', round], run: { durationSeconds } }), {
      taskSeconds: 0.01,
    }),
  }));
  const pooled = poolRounds(scenario, rounds);
  for (const source of ['measured', 'twin']) {
    for (const size of [0, 1]) {
      const totalOf = ({ sizes }) => sizes[source][size].read.mean * sizes[source][size].read.count;
      expect(totalOf(pooled)).toBeCloseTo(totalOf(rounds[0].measured) + totalOf(rounds[1].measured), 9);
    }
  }
  expect(pooled.detail.throughput.read).toBeCloseTo(pooled.summaries.read.count / 8, 9);
});

test("a closed loop's estimate is its clients times a task, with the host's cost", () => {
  const scenario = scenarioOf({
    storage: ONE_NODE,
    reads: loopOf(4, { service: exponential(0.05) }),
    run: { durationSeconds: 60, requests: 20_000 },
  });
  const { estimate, measured, twin } = runVirtually(scenario, { taskSeconds: 0.01 });
  expect(twin.read.sent).toBe(measured.read.sent);
  expect(holds(estimate.read.ci95, 4 * 0.06)).toBe(true);
  expect(estimate.read.ci95[0]).toBeGreaterThan(4 * 0.055);
});

test('a real store that a closed loop keeps busy still gets intervals', () => {
  const isTrusted = (reads) => {
    const scenario = scenarioOf({ storage: ONE_NODE, reads });
    const detail = { nodeUtilisation: [1], price: { tasksPerRequest: 1, utilisation: 1 } };
    const measured = { detail, summaries: { read: { sent: 20_000 }, all: { sent: 20_000 } }, caveats: [] };
    return trustInOwnBatches(scenario, measured).isOwnErrorSound;
  };
  expect([loopOf(4), loopOf(400), { ratePerSecond: 1000 }].map(isTrusted)).toEqual([true, false, false]);
});

test('every object of a closed loop, and of the writes beside it, is stored first', () => {
  const scenario = scenarioOf({ storage: { objects: 1_000_000 }, reads: loopOf(3), writes: { ratePerSecond: 2 } });
  const { objects } = preloadOf(scenario, undefined);
  const { log } = measureVirtually(scenario);
  for (const own of [log.read, log.write]) {
    const asked = Array.from({ length: own.rows }, (_, row) => cellOf(own, row, 'object'));
    expect([asked.length > 10, asked.filter((object) => !objects.has(object))]).toEqual([true, []]);
  }
  expect(objects.size).toBeLessThan(10_000);
});

test('a twin ends although its priorities starve a request that the live run served', () => {
  const scenario = scenarioOf({
    storage: ONE_NODE,
    cluster: { priority: 'read', preempt: true },
    reads: loopOf(2),
    writes: loopOf(1),
  });
  const log = emptyLog();
  for (const index of [0, 1, 2]) logArrival(log.write, index);
  log.write.cells.fill(3);
  expect(playTwin(scenario, log).latencies.write[0]).toBeGreaterThan(22);
});

test('a live hedge leaves out a network delay that the live run lacks', () => {
  const reads = {
    policy: 'hedged',
    hedgePercentile: 'p50',
    hedgeAfterSeconds: Infinity,
    ratePerSecond: 0.01,
    service: constant(0.01),
  };
  const scenario = scenarioOf({ storage: ONE_NODE, cluster: { networkDelaySeconds: 0.1 }, reads });
  expect(pilotedAsLive(scenario).reads.hedgeSecondsByClass).toEqual([expect.closeTo(0.01, 4)]);
});

test('tasks are short by the ranges that are read, and not by their objects', () => {
  const noise = { roundTripSeconds: 0.001, timerLateness: { mean: 0, p99: 0 } };
  const caveatsWith = (range) => noiseCaveats(scenarioOf({ reads: { range } }), noise);
  expect(caveatsWith(undefined)).toEqual([]);
  expect(caveatsWith({ bytes: 4096 / 16, share: 1, from: 'all' })).toMatchObject([
    { params: { taskSeconds: expect.closeTo(0.05 / 16, 9) } },
  ]);
});

test('the room for a mix goes by each size and its layout', () => {
  const sizes = [sizeOf(1000, 0.9, { n: 3, k: 1 }), sizeOf(1e8, 0.1, { n: 6, k: 3 })];
  const scenario = scenarioOf({ storage: { sizes, objects: 100 } });
  expect(() => checkRoomFor(scenario, 3.2e9)).toThrow('keep 2.00 GB');
  expect(() => checkRoomFor(scenario, 3.5e9)).not.toThrow();
});

test.each([
  ['writes.arrivals: not possible with run.generators: 2', { writes: loopOf(2), run: { generators: 2 } }],
  ['writes.clients: expected at most 16 clients', { storage: { objectBytes: 2 ** 28 }, writes: loopOf(17) }],
  ['storage.sizes: expected at most 268435456 bytes', { storage: { sizes: [sizeOf(1, 0.5), sizeOf(2 ** 29, 0.5)] } }],
  ['storage.sizes: expected at most 256 pieces', { storage: { sizes: [sizeOf(1, 1, { n: 300, k: 2 })] } }],
  [
    'trace.sizes: expected at most 268435456 bytes',
    { trace: { dueSeconds: [0], sizeFactors: [2 ** 17], objectSizeFactors: [2 ** 17] } },
  ],
])('a live run is refused: %s', (message, changes) => {
  expect(() => checkLive({ points: [{ set: {}, scenario: scenarioOf(changes) }] }, 'local')).toThrow(message);
});
