import { expect, test } from 'vitest';
import { BASE, load, refusal, scenariosOf, settingsOf, WRITES } from './support.ts';

const swept = (sweep, ...set) => load({ ...BASE, sweep }, ...set);
const codesOf = (experiment) =>
  scenariosOf(experiment)
    .map(({ storage }) => `${storage.n},${storage.k}`)
    .join(' ');
const GRID = { 'storage.n': [4, 6], 'storage.k': [1, 2] };

test.each([
  [GRID, [], '4,1 4,2 6,1 6,2'],
  [[{ 'storage.n': 4, 'storage.k': 2 }, { 'storage.k': [1, 6] }], [], '4,2 6,1 6,6'],
  [{ 'storage.k': [2, 2] }, [], '6,2 6,2'],
  [{ 'storage.k': [1, 2], storage: [{ n: 2 }, { n: 3, k: 3 }] }, [], '2,1 3,1 2,2 3,2'],
  [GRID, ['storage.k=3'], '4,3 6,3'],
  [GRID, ['storage={n: 2, k: 2}'], '2,2'],
  [GRID, ['sweep=null'], '6,3'],
  [GRID, ['sweep.storage.n=[8, 9]'], '8,1 8,2 9,1 9,2'],
  [GRID, ['sweep.storage.n=null'], '6,1 6,2'],
  [GRID, ['sweep={storage.k: [5, 6]}'], '6,5 6,6'],
  [null, ['storage.k=1', 'sweep.storage.k=4,5'], '6,4 6,5'],
  [null, ['sweep.storage.k=4,5', 'storage.k=1'], '6,1'],
  [
    [
      { 'storage.n': 4, 'storage.k': [1, 2] },
      { 'storage.n': 6, 'storage.k': [2, 3] },
    ],
    ['storage.n=9'],
    '9,1 9,2 9,3',
  ],
  [
    {
      storage: [
        { n: 2, k: 2 },
        { n: 3, k: 3 },
      ],
    },
    ['storage.k=1'],
    '2,1 3,1',
  ],
])('the sweep %j with %j gives %s', async (sweep, set, codes) => {
  expect(codesOf(await swept(sweep, ...set))).toBe(codes);
});

test('settings are spelled as in the file, in canonical case', async () => {
  const experiment = await swept({
    'reads.service': { distribution: 'CONSTANT', mean: '5 MS' },
    'storage.objectSize': ['1mib'],
  });
  expect(settingsOf(experiment)).toEqual([
    { 'reads.service': { distribution: 'constant', mean: '5ms' }, 'storage.objectSize': '1MiB' },
  ]);
  expect(settingsOf(await swept({ seed: [1, 2] }, 'seed=3'))).toEqual([{}]);
});

test('derived defaults are saved unless the sweep changes them', async () => {
  const overK = await load({ ...BASE, writes: WRITES }, 'sweep.storage.k=1,2');
  expect(overK.file).toMatchObject({ cluster: { nodes: 6 }, writes: { quorum: 6 } });
  const overN = await load({ ...BASE, writes: WRITES }, 'sweep.storage.n=4,5');
  expect([overN.file.cluster.nodes, overN.file.writes.quorum]).toEqual([undefined, undefined]);
  expect(scenariosOf(overN).map(({ cluster, writes }) => [cluster.nodes, writes.quorum])).toEqual([
    [4, 4],
    [5, 5],
  ]);
});

test('a rate of 0, or null, turns an operation off', async () => {
  const experiment = await load({ ...BASE, writes: WRITES, sweep: [{ 'writes.rate': [0, '2/s'] }, { writes: null }] });
  expect(scenariosOf(experiment).map(({ writes }) => writes?.ratePerSecond ?? writes)).toEqual([null, 2, null]);
});

test('a key may serve some points only', async () => {
  const experiment = await swept(
    { 'reads.policy': ['random', 'least-loaded', 'hedged'] },
    'reads.sample=4',
    'reads.hedgeAfter=1s',
  );
  expect(scenariosOf(experiment).map(({ reads }) => [reads.sample, reads.hedgeAfterSeconds])).toEqual([
    [null, null],
    [4, null],
    [null, 1],
  ]);
  expect((await load(experiment.file, 'reads.policy=random')).file.reads).not.toHaveProperty('sample');
});

test('a swept service that lost its distribution is not taken for exponential', async () => {
  const sweep = {
    'reads.service': [
      { distribution: 'pareto', mean: '1s', shape: 2 },
      { mean: '1s', shape: 3 },
    ],
  };
  expect(await refusal({ ...BASE, sweep })).toContain('reads.service.shape: applies only where distribution is');
});

test('lists can be swept whole or by item', async () => {
  const faults = [{ at: '1s', kind: 'slow', node: 0, factor: 2 }];
  const experiment = await load({
    ...BASE,
    faults,
    sweep: [{ 'faults[0].factor': [3, 4] }, { faults: [[]] }, { 'cluster.speeds': [1, 1, 1, 1, 1, 2] }],
  });
  expect(scenariosOf(experiment).map(({ faults, cluster }) => [faults[0]?.factor, cluster.speeds[5]])).toEqual([
    [3, 1],
    [4, 1],
    [undefined, 1],
    [2, 2],
  ]);
});

test.each([
  [{ 'reads.rate': ['1/s', '2/s'], seed: [1, 2], ...GRID }, [], ['reads.rate', 'seed']],
  [{ 'reads.rate': ['1/s', '2/s'], seed: [1, 2] }, [], []],
  [{ 'run.generators': [1, 2], ...GRID }, [], ['run.generators']],
  [{ 'run.generators': [1, 2], seed: [1, 2] }, [], ['run.generators']],
  [{ seed: [1, 2], ...GRID }, ['run.optimumPer=[]'], []],
  [GRID, ['run.optimumPer=storage.n'], ['storage.n']],
  [GRID, ['run.optimumPer=storage.n', 'storage.n=6'], []],
])('the sweep %j with %j has an optimum per %j', async (sweep, set, keys) => {
  expect((await swept(sweep, ...set)).optimumPer).toEqual(keys);
});

test('a section that the first point lacks is still saved', async () => {
  expect((await load({ ...BASE, writes: WRITES, sweep: [{ writes: null }, {}] })).file.writes).toMatchObject(WRITES);
});

test('a key swept in one map stays out of the saved sections of another', async () => {
  const experiment = await swept([{}, { 'writes.rate': 0 }], `sweep.writes=${JSON.stringify(WRITES)}`);
  expect(experiment.file.sweep[0]).toEqual({ writes: [WRITES] });
});
