// Ordinary experiments on which a simulator can be confidently wrong, each with its right answer.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Placement } from '../../core/placement.ts';
import { withStoredObjects } from '../../core/scenario-facts.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { optimize } from '../harness/studies/optimize/support.ts';
import { codesOf, paramsOf } from '../support/caveats.ts';
import { sweepInThread } from '../support/in-thread.ts';

const fileOf = (name) => `test/fixtures/answers/${name}.yaml`;
const simulate = async (source, ...set) => {
  const result = await sweepInThread(typeof source === 'string' ? fileOf(source) : source, set);
  return { ...result, ...result.points[0] };
};
function traceAt(times) {
  const folder = mkdtempSync(join(tmpdir(), 'kofn-trace-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(
    join(folder, 'trace.csv'),
    `time_s,op,key\n${times.map((seconds) => `${seconds.toFixed(6)},read,a\n`).join('')}`,
  );
  return join(folder, 'trace.csv');
}

/** Within about four standard errors. */
const expectMean = ({ mean, ci95 }, exact) => expect(Math.abs(mean - exact)).toBeLessThan(2 * (ci95[1] - mean));

describe('placement', () => {
  test.each([1, 2])('without storage.objects the load is even, at seed %i', async (seed) => {
    const { points, optimum, experiment, caveats } = await simulate(
      'default-objects',
      `seed=${seed}`,
      'run.requests=60000',
    );
    // Each node is an M/G/1 queue.
    const rate = 110 / 24;
    expectMean(points[0].simulated.read, 0.11 + (rate * (0.1 ** 2 + 0.11 ** 2)) / (2 * (1 - rate * 0.11)));
    expect(optimum.simulated).toEqual({ set: { 'storage.n': 9, 'storage.k': 6 }, tiedWith: [] });
    expect([experiment.storage?.objects, caveats]).toEqual([undefined, []]);
  });

  test.each([
    ['even', 24, 9],
    ['even', 7, 3],
    ['random', 5, 12],
  ])('the objects of a live run load every node alike: %s placement on %i nodes', async (placement, nodes, n) => {
    const file = {
      storage: { n, k: 1, placement },
      cluster: { nodes },
      reads: { rate: '1/s', service: { mean: '1ms' } },
    };
    const scenario = withStoredObjects((await loadExperiment(file)).points[0].scenario);
    const layouts = Array.from({ length: scenario.storage.objects }, (_, object) =>
      new Placement(scenario).nodesOf(object),
    );
    const held = Array.from({ length: nodes }, (_, node) => layouts.flat().filter((holder) => holder === node).length);
    expect(new Set(held).size).toBe(1);
    expect(held[0]).toBeGreaterThanOrEqual(64);
    if (placement === 'even') expect(layouts.every((layout) => new Set(layout).size === n)).toBe(true);
  });

  test('a few objects come with what other placements give', async () => {
    const { caveats } = await simulate(
      'default-objects',
      'storage.objects=64',
      'storage.n=3',
      'storage.k=1',
      'run.requests=20000',
    );
    const [{ findings, ...rest }] = paramsOf({ caveats }, 'one-placement');
    expect(rest).toEqual({ objects: 64, others: 5, isSkewed: false });
    expect(findings[0]).toMatch(/^the mean is from \d+ ms to /);
  });

  test('a node that its objects overload is named, with the load of an even spread', async () => {
    const { stable, caveats } = await simulate('default-objects', 'storage.objects=4', 'storage.n=3', 'storage.k=1');
    expect(stable).toBe(false);
    expect(paramsOf({ caveats }, 'over-capacity')).toMatchObject([
      { cause: expect.stringMatching(/Node \d+ is the limit.*spread evenly, the load would be 0.504/) },
    ]);
  });
});

describe('stability', () => {
  // Too many objects to count for each node.
  const UNCOUNTED = ['storage.objects=10000000', 'cluster.nodes=100', `cluster.speeds=[0.25${',1'.repeat(99)}]`];

  test('one overloaded node in a thousand fails the thresholds', async () => {
    const { stable, thresholds, caveats, capacity } = await simulate('hot-node');
    expect([stable, ...thresholds.map(({ passed }) => passed)]).toEqual([false, false, false]);
    expect(capacity.load).toBeCloseTo(2, 1);
    expect(paramsOf({ caveats }, 'over-capacity')).toMatchObject([
      { cause: expect.stringContaining('Node 0 is the limit') },
    ]);
  });

  test('so does one that no formula sees', async () => {
    const { stable, caveats, capacity } = await simulate('hot-node', ...UNCOUNTED, 'reads.rate=300/s');
    expect(capacity.load).toBeLessThan(0.4);
    expect([stable, caveats]).toMatchObject([
      false,
      [{ code: 'backlog-grows', params: { what: 'queue of node 0', when: '' } }],
    ]);
  });

  test('a slow node that keeps up is stable', async () => {
    const { stable } = await simulate('hot-node', ...UNCOUNTED, 'reads.rate=220/s');
    expect(stable).toBe(true);
  });

  const atMost = (rate) => ({ exact: false, ratePerSecond: expect.closeTo(rate, 1) });
  test.each([
    [[], 'over-capacity', atMost(20)],
    [['faults.0.for=1h'], 'over-capacity', atMost(20)],
    [['run.timeout=30s', 'run.requests=5000'], 'timeouts-after-run', {}],
    [['faults.0.kind=pause', 'faults.0.at=19s'], 'over-capacity', atMost(20)],
    [['faults.0.kind=slow', 'faults.0.factor=2', 'reads.policy=random'], 'over-capacity', atMost(15)],
    // The survivors could serve this, but half of it goes to the slower one.
    [['reads.policy=random', 'cluster.speeds=[3,1,3]', 'reads.rate=22/s'], 'backlog-grows', {}],
  ])('a fault that lasts is judged by what it leaves: %j', async (set, code, params) => {
    const { stable, thresholds, caveats } = await simulate('lasting-fault', ...set);
    expect([stable, thresholds[0].passed]).toEqual([false, false]);
    expect(paramsOf({ caveats }, code)).toMatchObject([params]);
  });

  test('the highest rate under a lasting fault is one that the survivors serve', async () => {
    const { experiment } = await simulate('lasting-fault', 'run.requests=2000');
    const { rates } = await optimize(experiment, 'read.mean < 3s');
    expect(rates[0].simulated.met).toBeGreaterThan(15);
    expect(rates[0].simulated.missed).toBeLessThanOrEqual(20);
  });

  test('a timeout bounds the queues of reads, and gives the share that times out', async () => {
    const { stable, simulated, caveats } = await simulate('timeout');
    // M/M/1 in which a request is dropped once it has been there for t: (1 − ρ) / (e^((μ − λ) t) − ρ).
    const share = (1 - 31 / 30) / (Math.exp(30 - 31) - 31 / 30);
    expect(stable).toBe(true);
    // Timeouts come in runs, which gives the share a standard error of about 0.0025.
    expect(Math.abs(simulated.read.timedOut / simulated.read.sent - share)).toBeLessThan(0.01);
    expect(caveats[0]).toMatchObject({ code: 'bounded-by-timeout', params: { isLinkFull: false } });
  });

  test('but not those of writes, which are never cancelled', async () => {
    const { stable } = await simulate('timeout', 'writes={rate: 11/s, service: {mean: 100ms}}');
    expect(stable).toBe(false);
  });
});

describe('windows', () => {
  test('start warm: a fault that does nothing leaves the exact healthy mean', async () => {
    const { simulated } = await simulate('empty-start', 'faults.0.factor=1.0001');
    expect(simulated.read.ci95[1] - simulated.read.mean).toBeLessThan(0.25);
    expectMean(simulated.read, 5);
  });

  test('and a real one slows it', async () => {
    expect((await simulate('empty-start')).simulated.read.ci95[0]).toBeGreaterThan(5);
  });

  test('a trace starts warm too', async () => {
    const { simulated } = await simulate('overload', 'reads.service={mean: 90ms}', 'run.requests=100000');
    // D/M/1: the mean is 1 / (μ (1 − σ)), where σ = exp(−(1 − σ) / ρ). From empty, 200 requests give a fifth less.
    let sigma = 0.5;
    for (let step = 0; step < 500; step++) sigma = Math.exp(-(1 - sigma) / 0.9);
    expect(simulated.read.ci95[1] - simulated.read.mean).toBeLessThan(0.035);
    expectMean(simulated.read, 0.09 / (1 - sigma));
  });

  test.each([
    ['overload', 4.12],
    ['grace', 20.2],
  ])('%s: an overloaded trace has its mean, loses no request, and says that its backlog grows', async (name, mean) => {
    const { simulated, caveats, detail } = await simulate(name);
    expect(simulated.read).toMatchObject({ timedOut: 0, failed: 0, mean: expect.closeTo(mean, 9) });
    expect(simulated.read.ci95).toEqual([simulated.read.mean, simulated.read.mean]);
    expect(paramsOf({ caveats }, 'trace-overloads')).toEqual([{ what: 'backlog', when: 'throughout the trace' }]);
    expect(detail.simulated.price).toMatchObject({ bytesPerRequest: 65_536, tasksPerRequest: 1 });
  });

  test('a trace that overloads one node of many says so', async () => {
    const speeds = `cluster.speeds=[0.2${',1'.repeat(7)}]`;
    const { caveats } = await simulate('grace', 'storage.n=8', 'reads.policy=round-robin', speeds);
    expect(paramsOf({ caveats }, 'trace-overloads')).toMatchObject([{ when: 'throughout the trace' }]);
    const even = await simulate('grace', 'storage.n=8', 'reads.policy=round-robin');
    expect([even.stable, paramsOf(even, 'trace-overloads')]).toEqual([true, []]);
  });

  test('where nothing is random the interval is 0, and a closing burst does not reach the start', async () => {
    const { simulated, caveats } = await simulate('trace-interval');
    expect([simulated.read.mean, ...simulated.read.ci95, caveats]).toEqual([
      ...Array(3).fill(expect.closeTo(0.07125, 9)),
      [],
    ]);
  });

  test('a trace with bursts gets no invented backlog, so the faster disk wins', async () => {
    const { points, optimum } = await simulate('slower-wins');
    // By Lindley's recursion from an empty queue.
    expect(points.map(({ simulated }) => simulated.read.mean)).toEqual([
      expect.closeTo(4.91, 2),
      expect.closeTo(5.94, 2),
    ]);
    expect(optimum.simulated.set).toEqual(points[0].set);
  });

  test('an empty start neither wins nor is forced', async () => {
    const sweep = ['reads.service={mean: 1s}', 'sweep.reads.service.mean=98ms,102ms'];
    const [warm, cold] = [
      await simulate('overload', ...sweep),
      await simulate('overload', ...sweep, 'trace.leadIn=false'),
    ];
    expect(codesOf(warm)).toContain('trace-led-in');
    expect(warm.simulated.read.mean).toBeGreaterThan(warm.points[1].simulated.read.mean);
    expect(cold.simulated.read.mean).toBeLessThan(cold.points[1].simulated.read.mean);
    for (const { optimum } of [warm, cold]) expect(optimum.simulated.set).toEqual({ 'reads.service.mean': '98ms' });
  });

  test('a trace that ends in overload says so', async () => {
    const times = [
      ...Array.from({ length: 400 }, (_, i) => i / 4),
      ...Array.from({ length: 700 }, (_, i) => 100 + i / 14),
    ];
    const { caveats } = await simulate('overload', `trace.file=${traceAt(times)}`, 'reads.service.mean=100ms');
    expect(paramsOf({ caveats }, 'trace-overloads')).toMatchObject([{ when: 'through the last part of the trace' }]);
  });

  test('a stray time does not hide a coarse clock', async () => {
    const file = `trace.file=${traceAt(Array.from({ length: 1000 }, (_, i) => Math.floor(i / 50) + (i === 149 ? 0.001 : 0)))}`;
    expect(paramsOf(await simulate('whole-seconds', file), 'coarse-trace-clock')).toEqual([
      { seconds: expect.closeTo(1, 2) },
    ]);
    expect((await simulate('whole-seconds', file, 'trace.spread=even')).simulated.read.mean).toBeCloseTo(0.01, 9);
  });

  test('recorded sizes are in the bytes moved', async () => {
    expect((await simulate('moved')).detail.simulated.price.bytesPerRequest).toBe(4 * 2 ** 20);
  });

  test('a coarse clock is named, and its ties can be spread', async () => {
    const [plain, even, random] = await Promise.all(
      ['none', 'even', 'random'].map((way) => simulate('whole-seconds', `trace.spread=${way}`)),
    );
    expect(paramsOf(plain, 'coarse-trace-clock')).toEqual([{ seconds: expect.closeTo(1, 2) }]);
    expect(plain.simulated.read.mean).toBeCloseTo(0.255, 9);
    expect(even.simulated.read.mean).toBeCloseTo(0.01, 9);
    // M/D/1 gives 15 ms, and 200 requests of it have a standard error of about 1.2 ms.
    expect(Math.abs(random.simulated.read.mean - 0.015)).toBeLessThan(0.0048);
    expect(codesOf(random)).not.toContain('coarse-trace-clock');
  });
});

test('every p99 of a busy queue has an interval, and they hold the exact one', async () => {
  // 95% of 40, less three standard errors.
  const { points } = await simulate('p99-interval');
  const intervals = points.map(({ simulated }) => simulated.read.percentileCi95.p99);
  expect(
    intervals.filter(([low, high]) => low <= Math.log(100) / 2 && Math.log(100) / 2 <= high).length,
  ).toBeGreaterThanOrEqual(34);
});

test('a run that may have missed its rare long tasks has no interval, and passes no threshold', async () => {
  // The exact mean is 1.38 s, which fails the threshold. At this seed no write is sent, and the reads take 14 ms.
  const { simulated, thresholds, caveats } = await simulate('rare', 'seed=31');
  expect([simulated.read.ci95, thresholds[0].passed, thresholds[0].unsettled]).toEqual([null, false, undefined]);
  expect(paramsOf({ caveats }, 'short-simulation')).toMatchObject([{ requests: expect.any(Number) }]);
});

test('chance settles no simulated threshold', async () => {
  const { thresholds } = await simulate(
    'p99-interval',
    'seed=1',
    'thresholds=[read.p99 < 2.15s, read.p99 < 10s, read.p99 < 1s]',
  );
  expect(thresholds.map(({ passed, unsettled }) => [passed, unsettled])).toEqual([
    [false, true],
    [true, undefined],
    [false, undefined],
  ]);
});
