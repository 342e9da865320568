// What a point with a lost node answers. The rebuild's own rules are tested in test/core/coordinator.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { compareResults } from '../../../harness/output/report/compare/compare-results.ts';
import { obstaclesOf } from '../../../harness/output/report/sentences.ts';
import { predictExperiment } from '../../../harness/studies/sweep/assemble.ts';
import { codesOf, paramsOf } from '../../support/caveats.ts';
import { scratchFolder } from '../../support/cli.ts';
import { sweepInThread } from '../../support/in-thread.ts';
import { resultOf } from '../output/report/results.ts';
import { optimize } from '../studies/optimize/support.ts';

/** One group, on three nodes, whose 50 objects each take a read of 10 ms and a write of 30 ms. */
const ONE_GROUP = {
  storage: { k: 1, m: 2, placementGroups: 1, objects: 50, objectSize: '1MB' },
  cluster: { recovery: { onto: 'spare', after: '1s' } },
  reads: { rate: '0.01/s', policy: 'data-first', service: { distribution: 'constant', mean: '10ms' } },
  writes: { rate: '0/s', service: { distribution: 'constant', mean: '30ms' } },
  faults: [{ at: '2s', kind: 'lose', node: 0 }],
  run: { requests: 2000 },
};
const SHUFFLED = {
  storage: { k: 2, m: 1, placement: 'shuffled', placementGroups: 32, objects: 600 },
  cluster: { nodes: 8, hosts: 4 },
  reads: { rate: '20/s', policy: 'data-first', service: { mean: '100ms' } },
  faults: [{ at: '0s', kind: 'lose', node: 0 }],
  run: { requests: 10_000 },
};
const pointOf = async (file, set) => (await sweepInThread(file, set)).points[0];
const predicted = async (file, set) => predictExperiment(await loadExperiment(file, { set })).points[0];

test('the length, the bytes and the progress of a rebuild that meets next to no load', async () => {
  const { recovery, layout } = await pointOf(ONE_GROUP);
  const { seconds, bytesRead, bytesWritten, startSeconds, progress, lostObjects } = recovery.simulated;
  expect(seconds).toBeCloseTo(2, 2);
  expect([bytesRead, bytesWritten, startSeconds, lostObjects, layout.n]).toEqual([50e6, 50e6, 3, 0, 3]);
  expect(progress[20].map((value) => Number(value.toFixed(2)))).toEqual([4, 0.5]);
});

test('a petabyte takes as much longer as it has objects, and its times are real ones', async () => {
  const set = ['storage.objects=null', 'storage.data=5PB', 'cluster.recovery.after=10d', 'reads.rate=1/s'];
  const { recovery, detail } = await pointOf(ONE_GROUP, set);
  const { seconds, bytesWritten, startSeconds, scale } = recovery.simulated;
  // The reads take a hundredth of one node's time.
  expect(seconds / (5e9 * 0.04)).toBeCloseTo(1, 1);
  expect([bytesWritten / 5e15, startSeconds / 864_002].map((ratio) => ratio.toFixed(6))).toEqual([
    '1.000000',
    '1.000000',
  ]);
  expect(scale).toBeGreaterThan(1e6);
  expect(detail.simulated.timeline.at(-1).toSeconds / seconds).toBeCloseTo(1, 0);
});

test('the healthy and the degraded figures are those of a cluster with all its nodes, and with one less', async () => {
  const set = ['reads={rate: 150/s, policy: random, service: {mean: 10ms}}', 'run.requests=200000'];
  const { healthy, degraded } = (await pointOf(ONE_GROUP, set)).recovery.simulated;
  // M/M/1 at 50 and at 75 a second.
  for (const [{ read }, mean] of [
    [healthy, 1 / 50],
    [degraded, 1 / 25],
  ]) {
    expect(read.ci95[1] - read.mean).toBeLessThan(0.2 * mean);
    expect(Math.abs(read.mean - mean)).toBeLessThan(2 * (read.ci95[1] - read.mean));
  }
});

test('objects that are lost for good are counted, and the point neither ranks nor passes', async () => {
  const faults = 'faults=[{at: 0s, kind: lose, node: 0}, {at: 1.41s, kind: lose, node: 1}]';
  const set = [faults, 'storage.k=2', 'storage.m=1', 'thresholds=[recovery.time < 1h]'];
  const { points, thresholds } = await sweepInThread(ONE_GROUP, set);
  // Each object takes 20 ms, so the spare has 20 of them when the second node goes, and the 21st is on its way.
  expect(paramsOf(points[0], 'objects-lost')[0].objects).toBeCloseTo(29, 1);
  expect([points[0].scores.simulated, thresholds[0].passed]).toEqual([undefined, false]);
});

test('a loss that the plays are too few to meet is not reported as none', async () => {
  const set = [
    'storage={n: 7, k: 1, placement: shuffled, placementGroups: 8, objects: 80}',
    'cluster={nodes: 28, hosts: 4}',
  ];
  const lose = (domain) =>
    pointOf(SHUFFLED, [...set, 'faults=[{at: 0s, kind: lose, host: 0}]', `storage.failureDomain=${domain}`]);
  const [atRisk, safe] = [await lose('node'), await lose('host')];
  expect([atRisk, safe].map(({ recovery }) => recovery.simulated.lostObjects)).toEqual([null, 0]);
  expect([atRisk, safe].map((point) => codesOf(point).includes('may-lose-objects'))).toEqual([true, false]);
  const { points, warnings } = compareResults(resultOf([await pointOf(SHUFFLED)]), resultOf([atRisk]));
  expect(new Set(points[0].differences.map(({ verdict }) => verdict))).toEqual(new Set(['inconclusive']));
  expect(warnings).toEqual(['In B, the simulated run may lose objects, so its figures get no verdict.']);
  expect(obstaclesOf([atRisk], 'simulated')).toBe('1 point where objects may be lost');
});

test('losses that never meet are not judged together, and the time between them is said', async () => {
  const faults = 'faults=[{at: 0s, kind: lose, node: 0}, {at: 30s, kind: lose, node: 1}]';
  const point = await pointOf(ONE_GROUP, [
    faults,
    'storage.k=2',
    'storage.m=1',
    'reads.rate=1/s',
    'run.objective=recovery.time',
  ]);
  expect([point.recovery.simulated.degraded.read.failed, point.scores.simulated.value.toFixed(1)]).toEqual([0, '31.0']);
  expect(paramsOf(point, 'rebuilds-apart')[0].share).toBeCloseTo(29 / 31, 2);
  const copies = await predicted(ONE_GROUP, [faults, 'reads.rate=120/s', 'reads.policy=random']);
  expect(copies.capacity.load).toBe(0.6);
});

test('pieces with nowhere to go are said, and give no length', async () => {
  const point = await pointOf(ONE_GROUP, ['cluster.recovery.onto=others']);
  expect(paramsOf(point, 'pieces-not-rebuilt')).toEqual([{ pieces: 50 }]);
  expect(point.recovery.simulated).toMatchObject({ seconds: null, bytesWritten: 0 });
});

test('without repair nothing is rebuilt', async () => {
  const point = await pointOf(ONE_GROUP, ['cluster.repair=false', 'reads.rate=10/s']);
  expect([point.recovery, point.detail.simulated.phases.map(({ name }) => name)]).toEqual([
    undefined,
    ['before', 'during'],
  ]);
});

test("a map gives each node's exact load, and the pieces that a loss takes", async () => {
  const placementMap = join(scratchFolder(), 'map.json');
  writeFileSync(placementMap, '[[0, 1], [0, 2], [3, 0], [1, 2]]');
  const file = {
    ...SHUFFLED,
    storage: { n: 2, k: 1, placementMap },
    cluster: {},
    reads: { ...SHUFFLED.reads, rate: '4/s' },
  };
  const { layout, capacity } = await predicted(file, ['faults=[]']);
  expect([layout.nodes, capacity.load, capacity.exact]).toEqual([4, 0.2, true]);
  expect((await pointOf(file, ['cluster.repair=false'])).detail.simulated.lostPieces).toBe(96);
  expect((await pointOf(file)).recovery.simulated.bytesWritten).toBe(96 * 65_536);
});

test.each([
  ['recovery.time', 4],
  ['recovery.read.mean', 1],
])('%s ranks the throttles, in a sweep and in a search', async (objective, best) => {
  const file = {
    ...SHUFFLED,
    run: { ...SHUFFLED.run, objective },
    sweep: { 'cluster.recovery.groupsPerNode': [1, 4] },
  };
  const set = { 'cluster.recovery.groupsPerNode': best };
  expect((await sweepInThread(file)).optimum.simulated).toEqual({ set, tiedWith: [] });
  expect(await optimize(file)).toMatchObject({ winner: set, tiedWith: [] });
});

test('a write that dies with the node costs a rebuild no rank, and writes that fail until the rebuild do', async () => {
  const set = ['faults.0.at=1s', 'writes={rate: 5/s, service: {mean: 100ms}}', 'run.objective=recovery.time'];
  const [atOnce, late] = await Promise.all(
    ['0s', '1s'].map((after) => pointOf(SHUFFLED, [...set, `cluster.recovery.after=${after}`])),
  );
  expect(atOnce.simulated.write.failed).toBeGreaterThan(0);
  expect(atOnce.scores.simulated.value).toBe(atOnce.recovery.simulated.seconds);
  expect([atOnce.recovery.simulated.degraded, late.scores.simulated]).toEqual([undefined, undefined]);
  // A fifth of the requests are writes, and three in eight of those have a piece on the node.
  expect(paramsOf(late, 'fails-while-degraded')[0].share).toBeCloseTo(0.075, 1);
});

test('a bound goes by the figure that it names', async () => {
  const bounds = 'thresholds=[recovery.time < 1.9s, Recovery.Time < 2.1s, recovery.read.p50 < 1s]';
  const { points, thresholds } = await sweepInThread(ONE_GROUP, [bounds, 'reads.rate=2/s']);
  const { seconds, read } = points[0].recovery.simulated;
  expect(thresholds.map(({ threshold, value, passed }) => [threshold, value, passed])).toEqual([
    ['recovery.time < 1.9s', seconds, false],
    ['recovery.time < 2.1s', seconds, true],
    ['recovery.read.p50 < 1s', read.p50, true],
  ]);
});

test('the capacity is that of the nodes that are left, and no formula is given', async () => {
  const set = [
    'storage={k: 2, m: 1, placement: shuffled, failureDomain: host}',
    'writes={rate: 10/s, service: {mean: 100ms}}',
  ];
  const [node, host] = await Promise.all(
    ['node', 'host'].map((key) => predicted(SHUFFLED, [...set, `faults=[{at: 0s, kind: lose, ${key}: 0}]`])),
  );
  // Reads bring 2 seconds of work a second, and writes 1.5.
  expect([node, host].map(({ capacity }) => capacity.load.toFixed(4))).toEqual([
    (3.5 / 7).toFixed(4),
    (3.5 / 6).toFixed(4),
  ]);
  expect([node.predicted, codesOf(node)]).toEqual([[], ['stand-in-objects', 'stability-unknown']]);
});

test("a load that only the whole cluster carries is unstable, and so is one beyond the hosts' links", async () => {
  const onSpare = await pointOf(ONE_GROUP, ['reads.rate=250/s', 'reads.policy=random']);
  const onLinks = await predicted(SHUFFLED, ['faults=[]', 'cluster.hostBandwidth=256KiB/s']);
  expect([onSpare.stable, onLinks.stable, onLinks.capacity.load]).toEqual([false, false, 1.25]);
});

test('a point says what it survives and how full it is, and constraints go by that', async () => {
  const set = ['cluster.racks=2', 'cluster.nodeCapacity=10MiB', 'constraints.minHostsSurvived=1'];
  const [byNode, byHost] = await Promise.all(
    ['node', 'host'].map((domain) => predicted(SHUFFLED, [...set, `storage.failureDomain=${domain}`])),
  );
  expect(byNode).toMatchObject({ layout: { hostsSurvived: 0 }, excludedBy: ['survives 0 lost hosts, not 1'] });
  expect(byHost.layout).toMatchObject({ m: 1, hostsSurvived: 1, racksSurvived: 0, fill: (600 * 96) / 1024 / 80 });
  expect(codesOf(await predicted(SHUFFLED, ['cluster.nodeCapacity=7.5MiB']))).toContain('overfull');
});

test('a saved experiment with m takes another k', async () => {
  const { file } = await loadExperiment(SHUFFLED);
  expect((await loadExperiment(file, { set: ['storage.k=3'] })).points[0].scenario.storage.n).toBe(4);
});

test.each([
  ['cluster.hosts=3', /cluster.hosts: expected a divisor of cluster.nodes \(8\)/],
  ['cluster.racks=8', /cluster.racks: expected a divisor of cluster.hosts \(4\)/],
  ['storage.failureDomain=rack', /rack needs cluster.racks/],
  ['cluster={nodes: 8, hostBandwidth: 1GB/s}', /hostBandwidth: this needs cluster.hosts/],
  ['storage.m=7', /at least storage.n \(9\)/],
  ['storage.n=4', /storage.m: expected storage.n − storage.k \(2\)/],
  ['storage.m=-1', /^[^\n]*storage.m: expected a whole number[^\n]*$/],
  ['storage.data=1TB', /give this or storage.objects/],
  ['faults=[{at: 0s, kind: lose}]', /needs a node, a host or a rack/],
  ['faults=[{at: 0s, kind: lose, node: 1, host: 1}]', /a node or a host, and not both/],
  ['faults=[{at: 0s, kind: lose, host: 4}]', /a host from 0 to 3/],
  ['faults=[{at: 0s, kind: lose, rack: 0}]', /this needs cluster.racks/],
  ['faults=[{at: 0s, kind: lose, node: 0, for: 1s}]', /applies only where kind is/],
  ['faults=[{at: 0s, kind: lose, host: 1}, {at: 9s, kind: kill, node: 3}]', /node 3 is lost for good in faults.0/],
  ['cluster.recovery.targetMap=after.json', /no such file/],
  ['run.objective=recovery.length', /recovery.time, or a latency such as/],
  [['faults=[]', 'thresholds=[recovery.time < 1h]'], /recovery.time needs a rebuild/],
  ['constraints.minRacksSurvived=1', /this needs cluster.racks/],
  [['storage.objects=1e9', 'faults.1={at: 1s, kind: pause, node: 1, for: 1s}'], /a fault that ends cannot be scaled/],
  [['storage={n: 3, k: 1, data: 1PB}', 'cluster={nodes: 5000}'], /storage.placementGroups: missing/],
  ['cluster.recovery.after=30d', /cluster.recovery.after: each play would take/],
])('%s is refused', async (set, reason) => {
  await expect(sweepInThread(SHUFFLED, [set].flat())).rejects.toThrow(reason);
});
