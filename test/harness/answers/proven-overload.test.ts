import { describe, expect, test } from 'vitest';
import { Placement } from '../../../core/placement.ts';
import { harmonic, maxOf, sumOf, tabulate } from '../../../core/sums.ts';
import { capacityOf } from '../../../harness/engines/theory/capacity.ts';
import { loadAfterFaults } from '../../../harness/engines/theory/fault-load.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { predictedPoint } from '../../../harness/studies/sweep/point-result.ts';
import { canDecode } from '../../support/decodable.ts';
import { sweepInThread } from '../../support/in-thread.ts';
import { exponential, scenarioOf } from '../../support/scenario.ts';

const fileOf = (name) => `test/fixtures/answers/${name}.yaml`;
const pointOf = async (name, ...set) => (await loadExperiment(fileOf(name), { set })).points[0];
const predict = async (name, ...set) => predictedPoint(await pointOf(name, ...set));

describe('popular objects', () => {
  test('36 reads a second overload three holders that serve 30', async () => {
    const { points } = await sweepInThread(fileOf('slow-overload-verdict'));
    expect(points[0]).toMatchObject({ stable: false, caveats: [{ code: 'over-capacity' }] });
    expect(points[0].capacity.load).toBeCloseTo(270 / harmonic(1000) / 30, 9);
  });

  test('a search for the highest rate has their ceiling', async () => {
    expect((await predict('slow-hot-node')).capacity.ratePerSecond).toBeCloseTo(20 * harmonic(1000), 6);
  });

  test.each([
    [['reads.policy=fork-join'], 1],
    [['reads.policy=hedged', 'reads.hedgeAfter=1s'], 1],
    [['cluster.concurrency=2'], 0.5],
    [['storage.n=6', 'storage.k=3'], 0.5],
    [['storage.n=6', 'storage.k=3', 'storage.code=repetition'], 0.5],
  ])('the first object bounds the load under %j', async (set, factor) => {
    const { capacity } = await predict('slow-overload-verdict', ...set);
    expect(capacity.load).toBeGreaterThan((0.999 * factor * 270) / harmonic(1000) / 30);
  });

  test.each(['least-loaded', 'random'])('%s reads of too many objects to count are bounded too', async (policy) => {
    const set = ['storage.objects=1000000000', 'reads.zipf=2', `reads.policy=${policy}`];
    const { capacity } = await predict('slow-overload-verdict', ...set);
    expect(capacity.load).toBeGreaterThan((0.999 * 270 * 6) / Math.PI ** 2 / 30);
  });

  test('a few equal objects can use only their own holders', async () => {
    const { capacity } = await predict('slow-overload-verdict', 'storage.objects=1', 'reads.zipf=0');
    expect(capacity.ratePerSecond).toBeCloseTo(30, 9);
  });
});

describe('what faults leave behind', () => {
  const kill = (node, rest = 'for: 1s') => `{at: 2s, kind: kill, node: ${node}, ${rest}}`;
  const writes = (rest) => `writes={rate: 1/s, service: {mean: 100ms}, ${rest}}`;

  test('a node that stays empty leaves two to serve 20 of 24 reads a second', async () => {
    for (const point of [await predict('wiped-node'), (await sweepInThread(fileOf('wiped-node'))).points[0]])
      expect(point).toMatchObject({ stable: false, capacity: { load: 1.2, ratePerSecond: 20, exact: false } });
  });

  test.each([
    ['repair refills it', ['cluster.repair=true'], 0.8],
    ['writes refill it', [writes('')], 0.9],
    ['writes at a rate of 0 do not', [writes(''), 'writes.rate=0'], 1.2],
    ['a disk keeps its pieces', ['cluster.store=disk'], 0.8],
    ['a cut-off loses nothing', ['faults=[{at: 2s, kind: cut-off, node: 0, for: 1s}]'], 0.8],
    ['two are wiped', [`faults=[${kill(0)}, ${kill(1)}]`], 2.4],
    ['all are wiped, and every read fails', [`faults=[${kill(0)}, ${kill(1)}, ${kill(2)}]`], 0.8],
    ['another stays slow', [`faults=[${kill(0)}, {at: 2s, kind: slow, node: 1, factor: 1.25}]`], 2.4 / 1.8],
    ['it held one of two copies of a fragment', ['storage={n: 4, k: 2, code: repetition}'], 1.2],
    ['another group stands in', ['storage={n: 2, k: 2, groups: 2}'], 1.2],
    ['objects have their own nodes', ['cluster.nodes=4'], 0.8],
    ['the only object is corrupt', ['storage.objects=1', 'faults=[{at: 2s, kind: corrupt, node: 0}]'], 1.2],
    ['one of many is corrupt', ['faults=[{at: 2s, kind: corrupt, node: 0}]'], 0.8],
    ['it stays dead, and writes go on', [`faults=[${kill(0, '')}]`, writes('quorum: 2')], 1.3],
    ['it stays dead, and writes fail', [`faults=[${kill(0, '')}]`, writes('')], 1.2],
  ])('%s', async (_, set, load) => {
    expect((await predict('wiped-node', ...set)).capacity.load).toBeCloseTo(load, 9);
  });

  test('the load until the node is refilled can be had as well', async () => {
    const { scenario } = await pointOf('wiped-node', writes(''));
    expect([loadAfterFaults(scenario), loadAfterFaults(scenario, false)]).toEqual([0, expect.closeTo(1.3, 9)]);
  });
});

/** The best that any policy can do: the highest load that some set of nodes cannot avoid, over all sets. */
function bestLoadOf(scenario, wiped) {
  const { storage, cluster, reads } = scenario;
  const { n, k, objects } = storage;
  const placement = new Placement(scenario);
  const weights = tabulate(objects, (object) => (object + 1) ** -reads.zipf);
  const has = (bits, index) => Boolean((bits >> index) & 1);
  const choices = tabulate(2 ** n, (bits) => tabulate(n, (piece) => piece).filter((piece) => has(bits, piece))).filter(
    (pieces) => pieces.length === k && canDecode(storage, (piece) => pieces.includes(piece)),
  );
  const reachable = weights.map((_, object) =>
    choices
      .map((pieces) => pieces.map((piece) => placement.nodesOf(object)[piece]))
      .filter((nodes) => !nodes.includes(wiped)),
  );
  const loadOn = (set) => {
    const fewest = reachable.map((ways) => Math.min(...ways.map((way) => way.filter((node) => has(set, node)).length)));
    const pieces = sumOf(fewest.map((count, object) => (count > k ? 0 : count * weights[object]))) / sumOf(weights);
    return (reads.ratePerSecond * pieces) / k / sumOf(cluster.speeds.filter((_, node) => has(set, node)));
  };
  return maxOf(tabulate(2 ** cluster.nodes - 1, (set) => loadOn(set + 1)));
}

test('the bound is never above what the best policy needs, and is close to it', () => {
  const ratios = tabulate(120, (seed) => {
    const [code, n, k] = [
      ['mds', 2, 1],
      ['mds', 4, 2],
      ['mds', 4, 3],
      ['repetition', 4, 2],
      ['mds', 3, 1],
    ][seed % 5];
    const wiped = seed % 4 === 3 ? seed % 7 : -1;
    const healthy = scenarioOf({
      seed,
      storage: { code, n, k, objects: 12, placement: seed % 7 === 0 ? 'random' : 'even' },
      cluster: { nodes: 7, speeds: tabulate(7, (node) => (seed % 8 < 2 ? 1 + (node % 3) : 1)), repair: false },
      reads: { policy: 'least-loaded', zipf: seed % 3, service: exponential(1) },
    });
    const faults = wiped < 0 ? [] : [{ kind: 'kill', node: wiped, atSeconds: 1, forSeconds: 1 }];
    return capacityOf({ ...healthy, faults }).load / Math.max(bestLoadOf(healthy, -1), bestLoadOf(healthy, wiped));
  });
  expect(maxOf(ratios)).toBeLessThan(1 + 1e-9);
  expect(Math.min(...ratios)).toBeGreaterThan(0.8);
});
