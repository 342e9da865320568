// Mixes, ranges, distances, hedges and closed loops, from the experiment file to its figures, each against a closed form.
import { describe, expect, test } from 'vitest';
import { lengthCaveats } from '../../../harness/engines/simulator/run-length.ts';
import { simulateScenario } from '../../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { requestsAskedFor } from '../../../harness/result/caveats.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { errorInHalfWidths, play } from '../../support/play.ts';
import { scratchFiles } from '../../support/scratch-files.ts';

const { fileWith } = scratchFiles();
const [KIB, MIB] = [2 ** 10, 2 ** 20];
const scenarioFrom = async (file) => (await loadExperiment(file)).points[0].scenario;
const simulated = async (file, requests = 100_000) =>
  simulateScenario(await scenarioFrom({ ...file, run: { requests, ...file.run } }), { isTrial: true });
const layoutOf = async (file) => predictExperiment(await loadExperiment(file)).points[0].layout;

/** Each task takes 10 ms, and 1 ms for each 64 KiB. */
const DISK = { setup: '10ms', bandwidth: `${64_000 * KIB}B/s` };
/** So few reads that none meets another. */
const ALONE = { rate: '1/d', service: DISK };

/** The different latencies of the reads in ms, and the bytes that each moved. */
async function aloneIn(file, isWanted = (_read) => true) {
  const { finished, simulation } = play(await scenarioFrom(file), 300 * 86_400);
  const { catalogue } = simulation.coordinator;
  const bytesOf = (task) => catalogue.bytesAt(catalogue.pieceSizeFor(task.request, task.extent));
  const lines = finished
    .filter(({ request }) => isWanted(request))
    .map(({ request, latency }) => {
      const bytes = request.tasks.filter((task) => task?.state === 'ok').map(bytesOf);
      return `${request.outcome} in ${Number((1000 * latency).toFixed(3))} ms, ${bytes.map((each) => each / KIB).join('+')} KiB`;
    });
  return [...new Set(lines)].sort();
}

describe('a mix of sizes', () => {
  const sizes = [
    { size: '64KiB', share: '90%' },
    { size: '1MiB', share: 0.1 },
  ];

  test.each([1, 3, 1000])('on one node with %i objects, has the wait of Pollaczek and Khinchine', async (objects) => {
    const reads = { rate: '200/s', service: { mean: '1ms' } };
    const { summaries, sizes: bySize } = await simulated({ storage: { n: 1, k: 1, sizes, objects }, reads });
    const [mean, secondMoment] = [0.9 * 0.001 + 0.1 * 0.016, 2 * (0.9 * 0.001 ** 2 + 0.1 * 0.016 ** 2)];
    const wait = (200 * secondMoment) / 2 / (1 - 200 * mean);
    expect(errorInHalfWidths(summaries.read, wait + mean)).toBeLessThan(2);
    expect(errorInHalfWidths(bySize[0].read, wait + 0.001)).toBeLessThan(2);
    expect(errorInHalfWidths(bySize[1].read, wait + 0.016)).toBeLessThan(2);
    expect(Math.abs(bySize[1].read.count - 10_000)).toBeLessThan(4 * Math.sqrt(100_000 * 0.09));
  });

  const own = { k: 4, m: 2, sizes: [{ ...sizes[0], n: 3, k: 1 }, sizes[1]] };

  test('reads each size under its own layout', async () => {
    expect(await aloneIn({ storage: own, reads: { ...ALONE, policy: 'data-first' } })).toEqual([
      'ok in 11 ms, 64 KiB',
      'ok in 14 ms, 256+256+256+256 KiB',
    ]);
  });

  test('an object keeps its size, for reads and writes, whatever the skew', async () => {
    const load = { rate: '10/s', zipf: 1.2, service: DISK };
    const { arrived } = play(await scenarioFrom({ storage: { ...own, objects: 20 }, reads: load, writes: load }), 200);
    const kinds = new Set(arrived.map(({ key, sizeFactor, nodes }) => `${key >= 18} ${sizeFactor} ${nodes.length}`));
    expect([...kinds].sort()).toEqual(['false 1 3', 'true 16 6']);
  });

  test('costs by bytes, is named for the layout with most of them, and survives what the weakest does', async () => {
    const [small, large] = [0.9 * 64, 0.1 * 1024];
    const storage = { ...own, data: '1TB' };
    const layout = await layoutOf({ storage, cluster: { nodeCapacity: '1TB' }, reads: ALONE });
    const cost = (3 * small + 1.5 * large) / (small + large);
    expect(layout).toMatchObject({ n: 6, k: 4, nodes: 6, failuresSurvived: 2 });
    expect(layout.storageCost).toBeCloseTo(cost, 12);
    expect(layout.fill).toBeCloseTo(cost / 6, 6);
    const weak = { ...own, sizes: [{ ...sizes[0], n: 2, k: 1 }, sizes[1]] };
    expect((await layoutOf({ storage: weak, reads: ALONE })).failuresSurvived).toBe(1);
  });

  test('fills the nodes by the objects that there are, and says where those cannot have the shares', async () => {
    const rare = [
      { size: '4KiB', share: '99.9%' },
      { size: '1GiB', share: '0.1%' },
    ];
    const pointWith = async (objects) =>
      predictExperiment(
        await loadExperiment({
          storage: { n: 3, k: 1, objects, sizes: rare },
          cluster: { nodeCapacity: '512MiB' },
          reads: ALONE,
        }),
      ).points[0];
    const [few, enough] = [await pointWith(100), await pointWith(1000)];
    expect(few.layout.fill).toBeCloseTo(2 + (99 * 4) / 512 / KIB, 9);
    expect([few, enough].map(({ caveats }) => caveats.some(({ code }) => code === 'few-objects-for-mix'))).toEqual([
      true,
      false,
    ]);
  });

  test('a rebuild moves each object at its size, under its layout', async () => {
    const file = {
      storage: { ...own, placement: 'shuffled', objects: 200, placementGroups: 8 },
      cluster: { nodes: 6, recovery: { onto: 'spare' } },
      reads: { rate: '5/s', service: DISK },
      faults: [{ at: '0s', kind: 'lose', node: 0 }],
    };
    const { coordinator } = play(await scenarioFrom(file), 60).simulation;
    const copies = Array.from({ length: 180 }, (_, key) => coordinator.catalogue.nodesOf(key)).filter((nodes) =>
      nodes.includes(0),
    ).length;
    expect(copies).toBeGreaterThan(0);
    expect(coordinator.rebuilder.log()).toMatchObject({
      bytesRead: copies * 64 * KIB + 20 * MIB,
      bytesWritten: copies * 64 * KIB + 20 * 256 * KIB,
      missingPieces: 0,
      lostObjects: 0,
    });
  });

  test("a trace's objects take the layout for their size, and its requests are told apart by theirs", async () => {
    const rows = Array.from({ length: 40 }, (_, i) => `${i},read,${i % 2 ? 'large,1048576' : 'small,32768'}`);
    const trace = { file: fileWith(`time_s,op,key,bytes\n${rows.join('\n')}\n`), sizes: 'scale' };
    const reads = { policy: 'data-first', service: DISK };
    const storage = { k: 4, m: 2, sizes: [{ size: '64KiB', n: 3, k: 1 }, { size: '128KiB' }] };
    const meansIn = ({ sizes: figures }) => figures.map(({ bytes, read }) => [bytes, read.mean?.toFixed(6)]);
    expect(meansIn(await simulated({ storage, reads, trace }, 400))).toEqual([
      [64 * KIB, '0.010500'],
      [128 * KIB, undefined],
      [MIB, '0.014000'],
    ]);
    expect(meansIn(await simulated({ storage: { k: 4, m: 2 }, reads, trace }, 400))).toEqual([
      [32 * KIB, '0.010125'],
      [MIB, '0.014000'],
    ]);
    expect((await layoutOf({ storage, reads, trace })).storageCost).toBeCloseTo((3 * 32 + 1.5 * 1024) / 1056, 12);
  });
});

describe('a range', () => {
  const storage = { k: 4, m: 2, objectSize: '4MiB' };
  const reading = (size, from, more = {}) => ({ ...ALONE, policy: 'data-first', range: { size, from }, ...more });
  const down = (node) => ({ faults: [{ at: '0s', kind: 'kill', node }], run: { warmup: '0s' } });

  test('from all takes its k-th part from each of k pieces, healthy or not', async () => {
    const file = { storage, reads: reading('512KiB', 'all') };
    expect(await aloneIn(file)).toEqual(['ok in 12 ms, 128+128+128+128 KiB']);
    expect(await aloneIn({ ...file, ...down(1) })).toEqual(['ok in 12 ms, 128+128+128+128 KiB']);
  });

  test.each(['data-first', 'fork-join', 'least-loaded'])(
    'from its covering fragments asks only those, under %s',
    async (policy) => {
      // Five ranges fit, of which two lie in one fragment.
      expect(await aloneIn({ storage, reads: reading('768KiB', 'covering', { policy }) })).toEqual([
        'ok in 18 ms, 256+512 KiB',
        'ok in 18 ms, 512+256 KiB',
        'ok in 22 ms, 768 KiB',
      ]);
    },
  );

  test('takes that much from k pieces where a covering fragment is down, and only there', async () => {
    const file = { storage, reads: reading('512KiB', 'covering'), ...down(1) };
    const isInFragment = ({ offsetBytes }) => Math.floor(offsetBytes / MIB) === 1;
    expect(await aloneIn(file, isInFragment)).toEqual(['ok in 18 ms, 512+512+512+512 KiB']);
    expect(await aloneIn(file, (read) => !isInFragment(read))).toEqual(['ok in 18 ms, 512 KiB']);
  });

  test('fails without parity only where its fragment is gone', async () => {
    const file = { storage: { ...storage, m: 0 }, reads: reading('512KiB', 'covering'), ...down(1) };
    expect(await aloneIn(file)).toEqual(['failed in 0 ms,  KiB', 'ok in 18 ms, 512 KiB']);
  });

  test('hedges on a slow fragment by decoding, or by another copy', async () => {
    const reads = reading('512KiB', 'covering', { hedge: '30ms', hedgeWith: 1 });
    const cluster = { speeds: [0.01, 1, 1, 1, 1, 1] };
    expect(await aloneIn({ storage, cluster, reads })).toEqual([
      'ok in 18 ms, 512 KiB',
      'ok in 48 ms, 512+512+512+512 KiB',
    ]);
    const copies = { code: 'repetition', n: 6, k: 2, objectSize: '4MiB' };
    expect(await aloneIn({ storage: copies, cluster, reads })).toEqual([
      'ok in 18 ms, 512 KiB',
      'ok in 48 ms, 512 KiB',
    ]);
  });

  test('is its share of the reads of larger objects, at multiples of its size, and has its own figures', async () => {
    const sizes = [
      { size: '1MiB', share: '50%' },
      { size: '3.5MiB', share: '50%' },
    ];
    const file = {
      storage: { k: 4, m: 2, sizes },
      reads: { rate: '1/s', range: { size: '1MiB', share: '40%' }, service: DISK },
    };
    const { arrived } = play(await scenarioFrom(file), 300);
    expect([...new Set(arrived.map(({ offsetBytes }) => offsetBytes))].sort((a, b) => a - b)).toEqual([
      -1,
      0,
      MIB,
      2 * MIB,
    ]);
    const { sizes: figures, detail } = await simulated(file, 10_000);
    expect(figures.map(({ bytes, isRange }) => [bytes / MIB, isRange])).toEqual([
      [1, false],
      [3.5, false],
      [1, true],
    ]);
    for (const [i, share] of [0.5, 0.3, 0.2].entries())
      expect(Math.abs(figures[i].read.count - 10_000 * share)).toBeLessThan(
        4 * Math.sqrt(10_000 * share * (1 - share)),
      );
    // Fork-join reads of equal tasks get all six pieces at once, and count the four that they use.
    const meanBytes = figures.reduce((sum, { bytes, read }) => sum + (bytes * read.count) / 10_000, 0);
    expect(detail.price.bytesPerRequest / meanBytes).toBeCloseTo(1, 9);
  });
});

describe('distances', () => {
  const cluster = { nodes: 18, delays: ['2ms', '35ms', '80ms'] };
  const spread = { placement: 'shuffled', failureDomain: 'rack', objectSize: '384KiB' };
  const [copies, coded] = [
    { ...spread, n: 3, k: 1 },
    { ...spread, k: 6, m: 3 },
  ];
  const timesIn = async (file) => [...new Set((await aloneIn(file)).map((line) => line.split(',')[0]))];

  test('a read takes its task and the way to the furthest rack that it needs, and back', async () => {
    const reads = { ...ALONE, policy: 'nearest' };
    expect(await timesIn({ storage: copies, cluster, reads })).toEqual(['ok in 20 ms']);
    expect(await timesIn({ storage: coded, cluster, reads })).toEqual(['ok in 81 ms']);
    expect(await timesIn({ storage: coded, cluster: { ...cluster, networkDelay: '1ms' }, reads })).toEqual([
      'ok in 83 ms',
    ]);
    expect(await timesIn({ storage: coded, cluster, reads: ALONE })).toEqual(['ok in 81 ms']);
    expect(await timesIn({ storage: coded, cluster, reads: { ...ALONE, awaitAll: true } })).toEqual(['ok in 171 ms']);
    expect(await timesIn({ storage: copies, cluster, reads: { ...ALONE, policy: 'random' } })).toEqual([
      'ok in 176 ms',
      'ok in 20 ms',
      'ok in 86 ms',
    ]);
  });

  test('nearest turns to the next rack when the first is down', async () => {
    const faults = [{ at: '0s', kind: 'kill', rack: 0 }];
    const file = { storage: copies, cluster, reads: { ...ALONE, policy: 'nearest' }, faults, run: { warmup: '0s' } };
    expect(await timesIn(file)).toEqual(['ok in 86 ms']);
  });

  test("a write pays for its furthest piece, and a primary's forwards nothing within its rack", async () => {
    const storage = { n: 3, k: 1, objectSize: '384KiB' };
    const three = { delays: cluster.delays };
    expect(await timesIn({ storage, cluster: three, writes: { ...ALONE, policy: 'parallel' } })).toEqual([
      'ok in 176 ms',
    ]);
    expect(await timesIn({ storage, cluster: three, writes: ALONE })).toEqual([`ok in ${4 + 16 + 2 * 82 + 16} ms`]);
    expect(await timesIn({ storage, cluster: { delays: ['80ms'] }, writes: ALONE })).toEqual(['ok in 192 ms']);
  });
});

describe('a hedge', () => {
  const isolated = { arrivals: 'isolated', service: { mean: '100ms' } };

  test.each([
    { policy: 'random', hedge: 'p50' },
    { policy: 'hedged', hedgeAfter: 'p50' },
    { policy: 'data-first', hedge: `${100 * Math.LN2}ms` },
    { policy: 'nearest', hedge: 'P50' },
    { policy: 'least-loaded', hedge: `${100 * Math.LN2}ms` },
    { policy: 'round-robin', hedge: `${100 * Math.LN2}ms` },
  ])('at the median of an exponential leaves 0.75 of its mean: %j', async (reads) => {
    const { summaries, detail } = await simulated(
      { storage: { n: 2, k: 1 }, reads: { ...isolated, ...reads } },
      40_000,
    );
    expect(errorInHalfWidths(summaries.read, 0.075)).toBeLessThan(2);
    // The pilot's median has an error of its own, from 100,000 reads.
    expect(Math.abs(detail.price.tasksPerRequest - 1.5)).toBeLessThan(4 * Math.sqrt(0.25 / 40_000 + 0.25 / 100_000));
  });

  test('at a percentile waits for each size as long as its own reads take', async () => {
    const sizes = [
      { size: '64KiB', share: 0.5 },
      { size: '640KiB', share: 0.5 },
    ];
    const reads = { ...isolated, policy: 'random', hedge: 'p90' };
    const { hedgeSeconds } = await simulated({ storage: { n: 2, k: 1, sizes }, reads }, 1000);
    const standardError = Math.sqrt(0.9 / 0.1 / 50_000) / Math.LN10;
    for (const [i, mean] of [0.1, 1].entries())
      expect(Math.abs(hedgeSeconds[i] / (mean * Math.LN10) - 1)).toBeLessThan(4 * standardError);
  });

  test('at a percentile that most reads take exactly leaves those alone', async () => {
    const reads = { rate: '1/s', policy: 'random', hedge: 'p50', service: DISK };
    const { detail } = await simulated({ storage: { n: 3, k: 1 }, reads }, 2000);
    expect(detail.price.tasksPerRequest).toBeLessThan(1.05);
  });

  test('that alone bounds the queue of the first holder makes every read wait for it', async () => {
    const at = (rate) =>
      simulated(
        { storage: { n: 2, k: 1 }, reads: { rate, policy: 'data-first', hedge: '1s', service: { mean: '200us' } } },
        10_000,
      );
    const { summaries } = await at('6000/s');
    expect(Math.abs(summaries.read.mean - 1)).toBeLessThan(0.01);
    // Exactly full, its queue wanders for many times the run.
    expect(
      requestsAskedFor(
        lengthCaveats(
          await scenarioFrom({
            storage: { n: 2, k: 1 },
            reads: { rate: '5000/s', policy: 'data-first', hedge: '1s', service: { mean: '200us' } },
          }),
          1,
          1e6,
        ),
        { op: 'read', statistic: 'mean' },
      ),
    ).toBeGreaterThan(1e8);
  });

  test('hedgeAfter is still ignored by other policies', async () => {
    const reads = { rate: '1/s', hedgeAfter: 'p50', service: { mean: '1ms' } };
    const { points } = await loadExperiment({
      storage: { n: 2, k: 1 },
      reads,
      sweep: { 'reads.policy': ['hedged', 'random'] },
    });
    expect(points.map(({ scenario }) => [scenario.reads.hedgePercentile, scenario.reads.hedgeAfterSeconds])).toEqual([
      ['p50', Number.POSITIVE_INFINITY],
      [undefined, null],
    ]);
  });
});

describe('awaitAll', () => {
  const reads = { arrivals: 'isolated', awaitAll: true, service: { mean: '200ms' } };

  test.each(['mds', 'repetition'])('takes the slowest of n tasks under %s', async (code) => {
    const { summaries } = await simulated({ storage: { code, n: 4, k: 2 }, reads }, 20_000);
    expect(errorInHalfWidths(summaries.read, 0.1 * (1 + 1 / 2 + 1 / 3 + 1 / 4))).toBeLessThan(2);
  });

  test('does not wait for a holder that goes down, and fails with too few', async () => {
    const file = (nodes) => ({
      storage: { n: 4, k: 2, objectSize: '128KiB' },
      cluster: { speeds: [1, 1, 1e-6, 1e-6] },
      reads: { ...ALONE, rate: '1/s', awaitAll: true },
      faults: nodes.map((node) => ({ at: '10s', kind: 'kill', node })),
    });
    const { finished } = play(await scenarioFrom(file([2, 3])), 20);
    const early = finished.filter(({ request }) => request.dueSeconds < 11);
    expect(new Set(early.map(({ request, atSeconds }) => `${request.outcome} at ${atSeconds}`))).toEqual(
      new Set(['ok at 12']),
    );
    expect(play(await scenarioFrom(file([1, 2, 3])), 20).finished.at(-1).request.outcome).toBe('failed');
  });
});

describe('a closed loop', () => {
  const loop = (clients, service = { distribution: 'lognormal', mean: '10ms', sigma: 1 }) => ({
    arrivals: 'closed',
    clients,
    service,
  });

  test.each([
    ['reads', 1],
    ['reads', 16],
    ['writes', 300],
  ])('of %s by %i clients on one node takes that many times the mean', async (section, clients) => {
    const { summaries, detail } = await simulated({ storage: { n: 1, k: 1 }, [section]: loop(clients) });
    expect(errorInHalfWidths(summaries.all, clients * 0.01)).toBeLessThan(2);
    expect(Math.abs(detail.throughput.all / 100 - 1)).toBeLessThan((4 * Math.sqrt(Math.E - 1)) / Math.sqrt(100_000));
  });

  test('keeps exactly its clients out, beside Poisson writes', async () => {
    const file = { storage: { n: 3, k: 2 }, reads: loop(5), writes: { rate: '20/s', service: { mean: '10ms' } } };
    const { finished } = play(await scenarioFrom(file), 50);
    const of = (op) => finished.filter(({ request }) => request.op === op);
    const outAt = (seconds) =>
      of('read').filter(({ request, atSeconds }) => request.dueSeconds <= seconds && seconds < atSeconds);
    expect([0, 7, 49].map((seconds) => outAt(seconds).length)).toEqual([5, 5, 5]);
    expect(Math.abs(of('write').length - 1000)).toBeLessThan(4 * Math.sqrt(1000));
    expect(Object.keys((await simulated(file, 2000)).detail.throughput)).toEqual(['read']);
  });

  test('goes on at a bounded pace while its reads fail, and says that it hides queueing', async () => {
    const faults = [{ at: '1s', kind: 'cut-off', node: 0, for: '2s' }];
    const file = { storage: { n: 1, k: 1 }, reads: loop(2), faults, run: { warmup: '0s' } };
    const { finished } = play(await scenarioFrom(file), 5);
    expect(Math.abs(finished.filter(({ request }) => request.outcome === 'failed').length - 402)).toBeLessThanOrEqual(
      2,
    );
    expect(finished.at(-1).request.outcome).toBe('ok');
    const { caveats } = predictExperiment(await loadExperiment(file)).points[0];
    expect(caveats.map(({ code }) => code)).toContain('closed-loop');
  });
});

const SIZES = [
  { size: '1KiB', share: '50%' },
  { size: '1MiB', share: '50%' },
];
const BASE = { storage: { n: 6, k: 4 }, reads: { rate: '1/s', service: DISK } };

test.each([
  [
    ['storage.sizes=[{size: 1KiB, share: 50%}, {size: 1MiB, share: 40%}]'],
    /storage.sizes: expected shares that add up to 100%, got "?90%/,
  ],
  [['storage.sizes=[{size: 1KiB, share: 60}]'], /storage.sizes.0.share: .*Did you mean 60%/],
  [['storage.sizes=[{size: 1KiB}]'], /storage.sizes.0.share: missing/],
  [['storage.sizes=[]'], /storage.sizes: expected at least one size/],
  [
    ['storage.sizes=[{size: 1KiB, share: 0.5}, {size: 1024B, share: 0.5}]'],
    /storage.sizes.1.size: 1 KiB is listed twice/,
  ],
  [['storage.sizes=[{size: 1KiB, share: 1, n: 3}]'], /storage.sizes.0.k: expected at most storage.sizes.0.n \(3\)/],
  [
    ['storage.sizes=[{size: 1KiB, share: 1, n: 9}]', 'storage.placement=shuffled', 'cluster.nodes=6'],
    /cluster.nodes: expected at least .*9/,
  ],
  [
    ['storage.sizes=[{size: 1KiB, share: 1, k: 1}]', 'storage.groups=2'],
    /storage.groups: .*no size may have another layout/,
  ],
  [['reads.range={size: 64KiB}'], /reads.range.size: expected less than the largest object \(64 KiB\)/],
  [[`storage.sizes=${JSON.stringify(SIZES)}`, 'reads.range={size: 2MiB}'], /largest object \(1 MiB\)/],
  [['cluster.delays=[1ms, 2ms]', 'cluster.racks=3'], /cluster.delays: expected one time for each of the 3 racks/],
  [['cluster.delays=[1ms, 2ms, 3ms, 4ms]'], /cluster.delays: the 6 nodes do not divide evenly among 4 racks/],
  [['reads.hedge=p95'], /reads.hedge: applies only where policy is .* here it is fork-join/],
  [['reads.policy=random', 'reads.hedge=p100'], /reads.hedge: expected a percentile/],
  [['reads.policy=random', 'reads.hedgeWith=1'], /reads.hedgeWith: .*Add reads.hedge/],
  [['reads.policy=hedged', 'reads.hedge=1ms', 'reads.hedgeAfter=2ms'], /reads.hedge: give this or reads.hedgeAfter/],
  [['reads.policy=random', 'reads.hedge=95%'], /reads.hedge: expected a percentile such as p95/],
  [['reads.policy=random', 'reads.awaitAll=true'], /reads.awaitAll: applies only where policy is fork-join/],
  [['reads.arrivals=closed', 'reads.rate=null'], /reads.clients: missing/],
  [['reads.arrivals=closed', 'reads.clients=4'], /reads.rate: not allowed with closed arrivals/],
  [
    ['storage=null', 'reads={rate: 1/s, policy: random, hedge: 5ms}', 's3.bucket=photos'],
    /reads.hedge: .*one plain request/,
  ],
  [['reads.clients=4'], /reads.clients: applies only where arrivals is closed/],
  [
    ['reads={arrivals: closed, clients: 2, service: {bandwidth: 1MB/s}}', 'storage.objectSize=0B'],
    /reads.service: .*takes no time/,
  ],
])('%j is refused', async (set, message) => {
  await expect(loadExperiment(BASE, { set })).rejects.toThrow(message);
});
