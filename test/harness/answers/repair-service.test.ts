import { expect, test } from 'vitest';
import { repairServiceOf } from '../../../core/scenario-facts.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { play } from '../../support/play.ts';

const FILE = 'test/fixtures/answers/zero-write-rate.yaml';
const readsOff = {
  storage: { n: 3, k: 2 },
  reads: { service: { mean: '900ms' } },
  writes: { rate: '5/s', quorum: 2, service: { mean: '100ms' } },
  faults: [{ at: '2s', kind: 'kill', node: 0, for: '1s' }],
  sweep: { 'reads.rate': [0, '0.000001/s'] },
};

// Both points have the same draws, and the second never comes to send its rare request.
test.each([
  ['writes', FILE],
  ['reads', readsOff],
])('%s at a rate of 0 cost repair what they do at a tiny rate', async (_, source) => {
  const { points } = await loadExperiment(source);
  const [off, tiny] = points.map(({ scenario }) => play(scenario, 30));
  expect(off.simulation.coordinator.repairedPieces).toBeGreaterThan(10);
  expect(off.finished.map(({ latency }) => latency)).toEqual(tiny.finished.map(({ latency }) => latency));
});

test('only a section that is left out borrows the service of the other', async () => {
  const meansIn = async (source) => {
    const { scenario } = (await loadExperiment(source)).points[0];
    return ['read', 'write'].map((op) => repairServiceOf(scenario, op).distribution.meanSeconds);
  };
  const { storage, writes, faults } = readsOff;
  expect(await meansIn(FILE)).toEqual([0.1, 0.9]);
  expect(await meansIn(readsOff)).toEqual([0.9, 0.1]);
  expect(await meansIn({ storage, writes, faults })).toEqual([0.1, 0.1]);
});
