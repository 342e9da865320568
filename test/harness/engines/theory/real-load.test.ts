// The capacity and the formulas under sizes, ranges, distances, hedges and closed loops, against figures worked by hand.
import { describe, expect, test } from 'vitest';
import { ByteRange } from '../../../../core/codes/byte-range.ts';
import { sumOf, tabulate } from '../../../../core/sums.ts';
import { TraceLoop } from '../../../../harness/engines/simulator/trace-loop.ts';
import { capacityOf } from '../../../../harness/engines/theory/capacity.ts';
import { flowsOf } from '../../../../harness/engines/theory/flows.ts';
import { collapseCaveats, overloadCaveats } from '../../../../harness/engines/theory/overload.ts';
import { predictScenario } from '../../../../harness/engines/theory/predict.ts';
import { warningOf } from '../../../../harness/result/caveats.ts';
import { constant, exponential, scenarioOf, service } from '../../../support/scenario.ts';

const size = (bytes, share, n, k, code = 'mds') => ({ bytes, share, n, k, code });
/** Objects of 4096 bytes take 100 ms. */
const withLoad = ({ reads = {}, ...rest }) =>
  scenarioOf({ ...rest, reads: reads && { policy: 'random', ratePerSecond: 10, service: exponential(0.1), ...reads } });
const range = (bytes, from, share = 1) => ({ bytes, from, share });
const regions = { racks: 3, delaysSeconds: [0.035, 0.002, 0.08] };
const spread = { placement: 'shuffled', isBalanced: true, objects: 9e6 };
const closed = (clients) => ({ arrivals: 'closed', clients, ratePerSecond: 0 });
const isolated = { arrivals: 'isolated', ratePerSecond: 0 };
const one = { n: 1, k: 1 };
const copies = { n: 3, k: 1 };
const twoSizes = (n, k) => ({ n, k, sizes: [size(2048, 0.75, n, k), size(12_288, 0.25, n, k)] });
const ownLayouts = { ...spread, sizes: [size(2048, 0.75, 3, 1), size(12_288, 0.25, 6, 3)] };
const writes = { ratePerSecond: 2, service: exponential(0.1) };
const percentile = (hedgePercentile) => ({ hedgePercentile, hedgeAfterSeconds: Number.POSITIVE_INFINITY });

describe('the capacity', () => {
  test.each([
    ['a mix', { storage: twoSizes(6, 3) }, 1.125 / 6],
    ['sizes with their own layouts, and writes', { storage: ownLayouts, writes }, (1.125 + 0.2 * (1.125 + 1.5)) / 6],
    ['fork-join reads of a mix', { storage: twoSizes(6, 3), reads: { policy: 'fork-join' } }, 1.125 / 6],
    ['a mix on the link', { storage: twoSizes(6, 3), cluster: { clientBytesPerSecond: 46_080 } }, 1],
    ['ranges from all', { reads: { range: range(1024, 'all', 0.5) } }, 0.625 / 6],
    // Only the three data nodes serve these, though fork-join would ask all six.
    [
      'covering ranges',
      { storage: { objectBytes: 3072 }, reads: { policy: 'fork-join', range: range(512, 'covering') } },
      1 / 18,
    ],
    ['reads that wait for all', { reads: { policy: 'fork-join', awaitAll: true } }, 1 / 3],
    ['the nearest copy', { storage: copies, cluster: regions, reads: { policy: 'nearest' } }, 1],
    [
      'the nearest pieces, with as many in every rack',
      {
        storage: { ...spread, failureDomain: 'rack' },
        cluster: { ...regions, nodes: 12 },
        reads: { policy: 'nearest' },
      },
      2 / 3 / 4,
    ],
    // Three of nine nodes miss the near rack in 20 ways of 84.
    [
      'the nearest copy, wherever it falls',
      { storage: { ...copies, ...spread }, cluster: { ...regions, nodes: 9 }, reads: { policy: 'nearest' } },
      64 / 84 / 3,
    ],
    // The first copy has the load of all reads, and no hedge can put more on another.
    [
      'a hedge that only adds',
      { storage: copies, reads: { policy: 'data-first', hedgeAfterSeconds: 0.1, cancel: 'none' } },
      1,
    ],
    ['writes beside a closed loop', { reads: { ...closed(8), ratePerSecond: 500 }, writes }, 0.2 / 3],
  ])('is exact for %s', (_, parts, load) => {
    expect(capacityOf(withLoad(parts))).toMatchObject({ load: expect.closeTo(load, 9), exact: true });
  });

  const kill = { kind: 'kill', node: 0, atSeconds: 0, forSeconds: null };
  test.each([
    ['late cancellations', { cluster: regions, reads: { policy: 'fork-join' } }, 1 / 6],
    ['a hedge that moves work', { storage: copies, reads: { policy: 'data-first', hedgeAfterSeconds: 0.1 } }, 1 / 3],
    ['a mix without a node', { storage: twoSizes(6, 3), faults: [kill] }, 1.125 / 5],
    ["a mix on the hosts' links", { storage: twoSizes(6, 3), cluster: { hosts: 2, hostBytesPerSecond: 46_080 } }, 0.5],
    ['writes behind an urgent loop', { cluster: { priority: 'read' }, reads: closed(8), writes }, 0.2 / 3],
  ])('is a bound for %s', (_, parts, load) => {
    expect(capacityOf(withLoad(parts))).toMatchObject({ load: expect.closeTo(load, 9), exact: false });
  });

  test('of nearest reads is that of many counted objects', () => {
    const loadOf = (storage) =>
      capacityOf(
        withLoad({
          storage: { n: 5, k: 3, ...spread, failureDomain: 'host', ...storage },
          cluster: { ...regions, nodes: 12, hosts: 6 },
          reads: { policy: 'nearest' },
        }),
      ).load;
    // A near node serves five objects in twelve. The busiest of four lies within four standard errors.
    const error = Math.sqrt(7 / 5 / 20_000);
    expect(Math.abs(loadOf({ isBalanced: false, objects: 20_000 }) / loadOf({}) - 1)).toBeLessThan(4 * error);
  });

  test.each([100, 700, 1366, 3000])('counts the tasks and bytes of each covering range of %i bytes', (bytes) => {
    const flows = flowsOf(withLoad({ reads: { range: range(bytes, 'covering') } }));
    const ranges = tabulate(Math.floor(4096 / bytes), (i) => new ByteRange(i * bytes, bytes, 4096, 3, true));
    for (const fragment of [0, 1, 2]) {
      const asked = ranges.filter((each) => each.firstFragment <= fragment && fragment <= each.lastFragment);
      const tasks = flows.map(({ shares, fragmentShares }) => shares.read * fragmentShares[fragment]);
      const moved = flows.map(({ storage }, i) => (tasks[i] * storage.sizeFactor * 4096) / 3);
      expect(sumOf(tasks) * ranges.length).toBeCloseTo(asked.length, 9);
      expect(sumOf(moved) * ranges.length).toBeCloseTo(sumOf(asked.map((each) => each.extentIn(fragment).bytes)), 6);
    }
  });

  test('of a trace goes by the layouts and sizes of its requests', () => {
    // A read of 1 KiB and a write of 8 KiB in turn, one a second. Only the write has three copies.
    const trace = {
      dueSeconds: Float64Array.from([0, 1, 2, 3]),
      isWrite: Uint8Array.from([0, 1, 0, 1]),
      objects: Uint32Array.from([0, 1, 0, 1]),
      sizeFactors: Float64Array.from([0.25, 2, 0.25, 2]),
      objectSizeFactors: Float64Array.from([0.25, 2]),
    };
    const storage = { ...copies, objects: 2, sizes: [size(2048, 0.5, 1, 1), size(16_384, 0.5, 3, 1)] };
    expect(TraceLoop.of(withLoad({ storage, writes, trace })).capacity.load).toBeCloseTo(0.5 * (0.025 / 3 + 0.2), 9);
  });

  test('does not exist for a closed loop, at whatever rate a pilot has found', () => {
    const loop = withLoad({ reads: { ...closed(8), ratePerSecond: 500 } });
    expect([capacityOf(loop), overloadCaveats(loop)]).toEqual([null, []]);
  });

  test('of a hedge at a percentile is no more than that without it', () => {
    const hedged = (hedge) =>
      withLoad({ storage: copies, cluster: regions, reads: { policy: 'nearest', ratePerSecond: 12, ...hedge } });
    expect(overloadCaveats(hedged({ hedgeAfterSeconds: 0.1 }))).toEqual([]);
    expect(warningOf(overloadCaveats(hedged(percentile('p95')))[0])).toMatch(/Node 1 is the limit.*p95/);
  });

  test.each([
    ['uncancelled', { policy: 'least-loaded', cancel: 'none', hedgeWith: 1 }, {}],
    ['cancelled too late', { policy: 'round-robin' }, { racks: 1, delaysSeconds: [0.2] }],
  ])('warns that a hedge can collapse where it is %s', (_, reads, cluster) => {
    const codesAt = (ratePerSecond) =>
      collapseCaveats(
        withLoad({ storage: copies, cluster, reads: { ...reads, ratePerSecond, hedgeAfterSeconds: 1 } }),
      ).map(({ code }) => code);
    expect([codesAt(9), codesAt(16)]).toEqual([[], ['may-collapse']]);
  });
});

describe('the formulas', () => {
  const figureOf = (model, parts) => predictScenario(withLoad(parts)).predicted.find((each) => each.model === model);
  const pollaczek = (rate, mean, meanSquare) => mean + (rate * meanSquare) / 2 / (1 - rate * mean);
  const slow = { ratePerSecond: 5 };
  const pair = { n: 2, k: 1 };

  test.each([
    ['a mix on one node', 'single-queue', { storage: twoSizes(1, 1), reads: slow }, pollaczek(5, 0.1125, 0.04875)],
    ['a mix of copies', 'single-queue', { storage: twoSizes(2, 1) }, pollaczek(5, 0.1125, 0.04875)],
    [
      'ranges on one node',
      'single-queue',
      { storage: one, reads: { service: constant(0.1), range: range(1024, 'all', 0.5) } },
      pollaczek(10, 0.0625, 0.0053125),
    ],
    ['covering ranges', 'single-queue', { storage: { n: 4, k: 2 }, reads: { range: range(1024, 'covering') } }, 1 / 35],
    ['only ranges', 'two-way', { storage: { n: 2, k: 2 }, reads: { range: range(2048, 'all') } }, 11.75 / 8 / 30],
    [
      'reads that wait for all',
      'two-way',
      { storage: pair, reads: { ...slow, policy: 'fork-join', awaitAll: true } },
      11.5 / 8 / 5,
    ],
    [
      'the nearest copy',
      'single-queue',
      { storage: copies, cluster: regions, reads: { ...slow, policy: 'nearest' } },
      0.204,
    ],
    ['a random copy', 'single-queue', { storage: copies, cluster: regions, reads: { ratePerSecond: 15 } }, 0.278],
    [
      'a hedge at the median',
      'isolated-read',
      { storage: pair, reads: { ...isolated, policy: 'hedged', ...percentile('p50') } },
      0.075,
    ],
    // The far copy joins in after 100 ms, and from then on the read takes half as long.
    [
      'a race over distances',
      'isolated-read',
      {
        storage: pair,
        cluster: { racks: 2, delaysSeconds: [0.01, 0.06] },
        reads: { ...isolated, policy: 'fork-join' },
      },
      0.02 + 0.1 * (1 - Math.exp(-1) / 2),
    ],
    [
      'the nearest six of nine',
      'isolated-read',
      { storage: { n: 9, k: 6 }, cluster: regions, reads: { ...isolated, policy: 'nearest', service: constant(0.06) } },
      0.08,
    ],
    [
      'any two of three',
      'isolated-read',
      { storage: { n: 3, k: 2 }, cluster: regions, reads: { ...isolated, service: constant(0.02) } },
      0.01 + (0.07 + 2 * 0.16) / 3,
    ],
    [
      'clients on one node, under any law',
      'closed-loop',
      {
        storage: twoSizes(1, 1),
        reads: { ...closed(16), service: service({ kind: 'pareto', meanSeconds: 0.1, shape: 1.5 }) },
      },
      16 * 0.1125,
    ],
    // All ways to lay N clients on M equal nodes are as likely, which gives N + M − 1 tasks over M.
    ['clients on equal nodes', 'closed-loop', { storage: copies, reads: closed(1000) }, (0.1 * 1002) / 3],
    // A repair shop of two servers. The states of 0 to 3 at the node weigh 1, 3, 3 and 1.5.
    [
      'far clients on two servers',
      'closed-loop',
      { storage: one, cluster: { concurrency: 2, racks: 1, delaysSeconds: [0.05] }, reads: closed(3) },
      (3 * 0.1) / ((3 + 2 * 4.5) / 8.5),
    ],
  ])('give %s', (_, model, parts, mean) => {
    expect(figureOf(model, parts)).toMatchObject({ kind: 'exact', mean: expect.closeTo(mean, 7) });
  });

  test('give the percentiles of a hedge, and none that falls in a gap', () => {
    const hedged = figureOf('isolated-read', {
      storage: pair,
      reads: { ...isolated, policy: 'hedged', ...percentile('p50') },
    });
    expect(hedged.p99).toBeCloseTo(0.1 * Math.LN2 + 0.05 * Math.log(50), 7);
    const cluster = { racks: 2, delaysSeconds: [0, 5] };
    const split = figureOf('isolated-read', { storage: pair, cluster, reads: isolated });
    expect([split.p50, split.p90]).toEqual([undefined, expect.closeTo(10 + 0.1 * Math.log(5), 7)]);
  });

  test('give a race over distances only lower bounds, from its nearest rack', () => {
    const { predicted } = predictScenario(
      withLoad({ storage: copies, cluster: regions, reads: { policy: 'fork-join' } }),
    );
    expect(new Set(predicted.map(({ kind }) => kind))).toEqual(new Set(['lower']));
    expect(predicted[0].mean).toBeCloseTo(0.054, 9);
  });

  test.each([
    ['a mix that reads several nodes', { storage: twoSizes(6, 3), reads: { policy: 'fork-join' } }],
    ['ranges across fragments', { reads: { range: range(1024, 'covering') } }],
    [
      'a hedge under load',
      { storage: copies, reads: { ...slow, policy: 'nearest', hedgeAfterSeconds: 0.1 }, cluster: regions },
    ],
    ['a closed loop without product form', { storage: copies, reads: { ...closed(4), service: constant(0.1) } }],
    [
      'a closed loop on nodes that stall',
      { storage: one, reads: closed(4), cluster: { stalls: { everySeconds: 9, forSeconds: 1 } } },
    ],
    ['a closed loop beside writes', { storage: one, reads: closed(4), writes }],
  ])('are all withheld from %s', (_, parts) => {
    expect(predictScenario(withLoad(parts)).predicted).toEqual([]);
  });
});
