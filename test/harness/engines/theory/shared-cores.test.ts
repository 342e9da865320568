import { expect, test } from 'vitest';
import { capacityOf } from '../../../../harness/engines/theory/capacity.ts';
import { collapseCaveats, overloadCaveats } from '../../../../harness/engines/theory/overload.ts';
import { checkLive } from '../../../../harness/input/experiment/live-check.ts';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { predictExperiment } from '../../../../harness/studies/sweep/assemble.ts';

const experimentWith = (reads, rest) =>
  loadExperiment({
    storage: { n: 3, k: 1 },
    cluster: { sharedConcurrency: 1 },
    reads: { rate: '10/s', service: { mean: '20ms' }, ...reads },
    ...rest,
  });
const scenarioWith = async (reads) => (await experimentWith(reads)).points[0].scenario;

test('spare tasks slow the primary, so a read that waits for it is no single queue', async () => {
  expect(predictExperiment(await experimentWith({ awaitPrimary: true })).points[0].predicted).toEqual([]);
});

test('the work of all nodes bounds the capacity', async () => {
  expect(capacityOf(await scenarioWith({ cancel: 'none' }))).toMatchObject({ load: 0.6, exact: false });
  expect(overloadCaveats(await scenarioWith({ cancel: 'none', rate: '20/s' }))).toMatchObject([
    { code: 'over-capacity', params: { cause: expect.stringContaining('What the nodes share') } },
  ]);
});

test('hedges that cannot be cancelled may swamp what the nodes share', async () => {
  const hedged = { policy: 'hedged', hedgeAfter: '200ms', cancel: 'none' };
  expect(collapseCaveats(await scenarioWith({ ...hedged, rate: '20/s' }))).toMatchObject([{ code: 'may-collapse' }]);
  expect(collapseCaveats(await scenarioWith(hedged))).toEqual([]);
});

test('a live run refuses beforehand to kill one of the nodes', async () => {
  const experiment = await experimentWith({}, { faults: [{ at: '1s', kind: 'kill', node: 0 }] });
  expect(() => checkLive(experiment)).toThrow('cluster.sharedConcurrency');
});
