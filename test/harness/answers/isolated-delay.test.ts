// Isolated reads stop where their stored objects run out, which must be after the end of the run.
import { expect, test } from 'vitest';
import { withStoredObjects } from '../../../core/scenario-facts.ts';
import { tabulate } from '../../../core/sums.ts';
import { cellOf } from '../../../harness/engines/live/request-log.ts';
import { preloadOf } from '../../../harness/engines/live/touched-objects.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { measureVirtually } from '../../support/virtual-live.ts';

test.each([
  ['a network delay, which the live run lacks', []],
  [
    'a rare long task',
    ['cluster.networkDelay=0', 'reads.policy=random', 'reads.service={distribution: lognormal, mean: 1s, sigma: 3}'],
  ],
])('where the mean holds %s, every read of the whole duration finds its object', async (_, set) => {
  const [point] = (await loadExperiment('test/fixtures/answers/isolated-delay.yaml', { set })).points;
  for (const seed of [1, 2, 3]) {
    const scenario = withStoredObjects({ ...point.scenario, seed });
    const { objects, mostRequests } = preloadOf(scenario, undefined);
    const { log } = measureVirtually(scenario);
    const stored = new Set(objects);
    expect(mostRequests).toBeGreaterThan(log.read.rows);
    expect(tabulate(log.read.rows, (row) => cellOf(log.read, row, 'object')).filter((key) => !stored.has(key))).toEqual(
      [],
    );
    expect(stored.size).toBeLessThan(scenario.storage.objects / 10);
  }
});

test('five seconds hold 250 reads of 20 ms', async () => {
  const [{ scenario }] = (await loadExperiment('test/fixtures/answers/isolated-delay.yaml')).points;
  expect(preloadOf(scenario, undefined).mostRequests).toBeGreaterThan(250);
});
