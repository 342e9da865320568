import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { LocalLauncher } from '../../harness/engines/launchers/local-launcher.ts';
import { measureScenario } from '../../harness/engines/live/measure-scenario.ts';
import { requestsCsvOf } from '../../harness/engines/live/request-log.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { codesOf } from '../support/caveats.ts';
import { experimentFile, runKofn, scratchFolder } from '../support/cli.ts';
import { measureAndReadBack } from '../support/read-back.ts';

const launcher = new LocalLauncher();
afterAll(() => launcher.close());

const service = { mean: '4ms' };
const SIZES = [
  { size: '1000B', share: '50%', n: 2, k: 1 },
  { size: '90001B', share: '50%', n: 5, k: 3 },
];

async function scenarioFor({ cluster, run, ...experiment }) {
  const { points } = await loadExperiment({
    cluster: { failureTimeout: '60s', ...cluster },
    run: { warmup: 0, duration: '0.6s', ...run },
    ...experiment,
  });
  return points[0].scenario;
}

function expectAllChecked({ summaries, detail }) {
  expect(summaries.read.count).toBeGreaterThan(0);
  expect([summaries.read.sent, detail.verifiedReads]).toEqual([summaries.read.count, summaries.read.count]);
}

test('closed loops over a mix with ranges go on through a rebuild, which restores every size', async () => {
  const scenario = await scenarioFor({
    storage: { sizes: SIZES, objectSize: '90001B', objects: 12, placement: 'shuffled', placementGroups: 4 },
    cluster: { nodes: 8, delays: ['0ms', '1ms'] },
    reads: {
      arrivals: 'closed',
      clients: 3,
      policy: 'nearest',
      hedge: '3ms',
      service,
      range: { size: '20000B', share: '50%', from: 'covering' },
    },
    writes: { rate: '10/s', policy: 'parallel', quorum: 5, service },
    faults: [{ at: '0.3s', kind: 'lose', node: 2 }],
  });
  const { measured, unreadable } = await measureAndReadBack(scenario, launcher);
  expectAllChecked(measured);
  expect(measured.recovery.measured).toMatchObject({ lostObjects: 0, missingPieces: 0 });
  expect(measured.recovery.measured.bytesWritten).toBeGreaterThan(0);
  expect(unreadable).toEqual([]);
  const sentBySize = (sizes) => sizes.map(({ all }) => all.sent);
  expect(sentBySize(measured.sizes.twin)).toEqual(sentBySize(measured.sizes.measured));
  expect(measured.detail.throughput.read).toBeGreaterThan(0);
});

test('a range meets a corrupt piece, and has it repaired under its own layout, as in the twin', async () => {
  const scenario = await scenarioFor({
    storage: { sizes: SIZES, n: 2, k: 2, objectSize: '90001B', objects: 2 },
    cluster: { nodes: 5, store: 'disk' },
    reads: { rate: '100/s', policy: 'data-first', service, range: { size: '1000B' } },
    faults: [{ at: '0.1s', kind: 'corrupt', node: 0, object: 1 }],
    run: { duration: '3s' },
  });
  const { measured, unreadable } = await measureAndReadBack(scenario, launcher);
  expectAllChecked(measured);
  expect(measured.detail.repairedPieces).toBe(1);
  expect(unreadable).toEqual([]);
});

test("a trace's recorded bytes move, also where a read is longer than what was last written", async () => {
  const file = join(scratchFolder(), 'trace.csv');
  const rows = [
    ['read', 'a', 60_000],
    ['write', 'a', 7],
    ['read', 'a', 50_001],
    ['read', 'b', 0],
    ['write', 'a', 0],
    ['read', 'a', 300],
    ['read', 'c', 12],
    ['read', 'c', 12],
  ];
  writeFileSync(file, `time_s,op,key,bytes\n${rows.map((row, i) => `${0.1 * i},${row}\n`).join('')}`);
  const real = { distribution: 'none' };
  const scenario = await scenarioFor({
    storage: { n: 3, k: 2, objectSize: '1000B' },
    trace: { file, sizes: 'scale' },
    reads: { policy: 'random', service: real },
    writes: { policy: 'parallel', service: real },
    run: { duration: '0.65s' },
  });
  const got = [];
  const onRequest = ({ request, parts }) => parts && got.push([request.index, Buffer.concat(parts).length]);
  const measured = await measureScenario(scenario, launcher, { onRequest });
  expectAllChecked(measured);
  expect(got.sort().map(([, bytes]) => bytes)).toEqual([60_000, 50_002, 0, 300, 12]);
  expect(measured.detail.price.bytesPerRequest).toBeCloseTo((60_000 + 50_001 + 300 + 12 + 1.5 * 7) / 7, 6);
  const lines = [...requestsCsvOf(measured.log, scenario)].join('').trim().split('\n');
  expect(lines.map((line) => line.split(',')[6])).toEqual(['bytes', ...rows.slice(0, 7).map((row) => `${row[2]}`)]);
});

test.each([
  ['read', { reads: { rate: '20/s', awaitAll: true } }, 0.08],
  // To the primary and back, and from there to the far rack and back.
  ['write', { writes: { rate: '20/s', policy: 'primary-secondary' } }, 0.02 + 0.1],
])('the breakdown of a %s puts distance under network', async (op, workload, distanceSeconds) => {
  const scenario = await scenarioFor({
    storage: { n: 2, k: 1 },
    cluster: { delays: ['10ms', '40ms'], concurrency: 64 },
    [`${op}s`]: { ...workload[`${op}s`], service: { distribution: 'constant', mean: '3ms' } },
  });
  const exchanges = [];
  const { twin, detail } = await measureScenario(scenario, launcher, { onRequest: (each) => exchanges.push(each) });
  const serviceSeconds = op === 'read' ? 0.003 : 0.006;
  expect(twin[op].mean).toBeCloseTo(distanceSeconds + serviceSeconds, 9);
  expect(detail.breakdown[op].service).toBeCloseTo(serviceSeconds, 6);
  expect(detail.breakdown[op].network).toBeGreaterThanOrEqual(distanceSeconds);
  expect(Math.min(...exchanges.map(({ queueSeconds }) => queueSeconds))).toBeLessThan(op === 'read' ? 1e-6 : 0.005);
});

test('the clients of a closed loop go on after their requests have failed', async () => {
  const scenario = await scenarioFor({
    storage: { n: 1, k: 1, objects: 1 },
    cluster: { repair: false },
    reads: { arrivals: 'closed', clients: 2, service: { distribution: 'constant', mean: '20ms' } },
    faults: [{ at: '0s', kind: 'corrupt', node: 0, object: 0 }],
    run: { duration: '2.5s' },
  });
  const { summaries, twin } = await measureScenario(scenario, launcher);
  expect(summaries.read.failed).toBeGreaterThan(6);
  expect(twin.read.sent).toBe(summaries.read.sent);
});

test('on a real store, a first run without hedging finds the percentile', async () => {
  const scenario = await scenarioFor({
    storage: { n: 3, k: 1 },
    reads: { rate: '200/s', policy: 'random', hedge: 'p50', service: { distribution: 'none' } },
  });
  const warnings = [];
  const measured = await measureScenario(scenario, launcher, { onWarning: (warning) => warnings.push(warning) });
  expect(warnings[0]).toContain('first without hedging');
  expect(codesOf(measured)).toContain('hedge-from-live-run');
  expect(measured.hedgeSeconds).toEqual([expect.any(Number)]);
});

test('kofn run gives each size its figures, hedges as its simulation does, and logs sizes and offsets', async () => {
  const folder = scratchFolder();
  const file = experimentFile(folder, {
    storage: { sizes: SIZES, objectSize: '90001B', objects: 1000 },
    cluster: { failureTimeout: '60s' },
    reads: {
      arrivals: 'closed',
      clients: 2,
      policy: 'random',
      hedge: 'p50',
      service: { mean: '30ms', setup: '2ms' },
      range: { size: '20000B', share: '50%' },
    },
    run: { warmup: 0, duration: '1s', requests: 3000 },
  });
  const { code, stdout, stderr } = await runKofn(['run', file, '--json', '--threads', '1', '--out', `${folder}/out`]);
  expect(code, stderr).toBe(0);
  const [{ stable, sizes, hedgeSeconds, measured, detail }] = JSON.parse(stdout).points;
  expect(stable).toBe(true);
  expect(hedgeSeconds.measured).toEqual(hedgeSeconds.simulated);
  // Each client's first read follows none that ended.
  expect(detail.measured.throughput.read).toBeCloseTo(measured.read.count - 2, 9);
  const [header, ...rows] = readFileSync(`${folder}/out/points/0/requests.csv`, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  expect(header.slice(6)).toEqual(['bytes', 'offset_bytes']);
  expect(sizes.measured.map(({ bytes }) => bytes)).toEqual([1000, 90_001, 20_000]);
  for (const [size, { bytes, isRange, read }] of sizes.measured.entries()) {
    const own = rows.filter((row) => Number(row[6]) === bytes && (row[7] !== '') === isRange);
    const sumOf = (column) => own.reduce((sum, row) => sum + Number(row[column]), 0);
    expect(read.count).toBe(own.length);
    expect(read.mean * own.length).toBeCloseTo(sumOf(3), 6);
    expect(sizes.twin[size].read.mean * own.length).toBeCloseTo(sumOf(5), 6);
  }
});
