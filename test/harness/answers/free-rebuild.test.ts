// A run that ends before repair does must say so.
import { expect, test } from 'vitest';
import { repairTable } from '../../../harness/output/report/tables/latency.ts';
import { codesOf, paramsOf } from '../../support/caveats.ts';
import { sweepInThread } from '../../support/in-thread.ts';

const SMALL = {
  storage: { n: 3, k: 2, objects: 20 },
  reads: { rate: '5/s', policy: 'random', service: { mean: '40ms' } },
  faults: [{ at: '2s', kind: 'kill', node: 0, for: '1s' }],
  run: { requests: 1000 },
};
const pointOf = async (...set) => (await sweepInThread(SMALL, set)).points[0];

test('a node of 31 million pieces is hardly begun', async () => {
  const shorter = ['reads.rate=100/s', 'run.requests=5000'];
  const result = await sweepInThread('test/fixtures/answers/free-rebuild.yaml', shorter);
  const [point] = result.points;
  const { lostPieces, repairedPieces } = point.detail.simulated;
  expect(lostPieces).toBe((1e9 * 6) / 192);
  expect(repairedPieces).toBeGreaterThan(100);
  expect(repairedPieces).toBeLessThan(1000);
  expect(paramsOf(point, 'repair-unfinished')).toEqual([{ lostPieces, repairedPieces }]);
  const cells = repairTable(result).columns.map(({ cells: [cell] }) => cell);
  expect(cells).toEqual(
    expect.arrayContaining([lostPieces.toLocaleString('en-US'), String(Math.round(repairedPieces))]),
  );
});

test.each([
  ['a repair that ends', [], 20, 20],
  [
    'two wipes of one node',
    ['faults=[{at: 2s, kind: kill, node: 0, for: 1s}, {at: 12s, kind: kill, node: 0, for: 1s}]'],
    40,
    40,
  ],
  ['no repair', ['cluster.repair=false'], 20, 0],
  ['a node that stays dead', ['faults=[{at: 2s, kind: kill, node: 0}]'], 20, 0],
  ['a disk that keeps its pieces', ['cluster.store=disk'], 0, 0],
  ['corruption', ['storage.objects=1', 'faults=[{at: 2s, kind: corrupt, node: 0}]'], 1, 1],
])('%s leaves nothing under way', async (_, set, lostPieces, repairedPieces) => {
  const point = await pointOf(...set);
  expect(point.detail.simulated).toMatchObject({ lostPieces, repairedPieces });
  expect(codesOf(point)).not.toContain('repair-unfinished');
});

test('the writes that a node missed while it was cut off are lost pieces', async () => {
  const point = await pointOf(
    'storage.objects=1000000000',
    'writes={rate: 10/s, quorum: 2, service: {mean: 40ms}}',
    'faults=[{at: 1s, kind: cut-off, node: 0, for: 18s}]',
    'run.requests=10000',
  );
  const [{ lostPieces, repairedPieces }] = paramsOf(point, 'repair-unfinished');
  // 180 writes, in each of 40 plays.
  expect(Math.abs(lostPieces - 180)).toBeLessThan(4 * Math.sqrt(180 / 40));
  expect(repairedPieces).toBeLessThan(30);
});
