import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { withModel } from '../../../../harness/studies/calibrate/model.ts';
import { calibratedKeysOf } from '../../../../harness/studies/calibrate/outside/calibrated-keys.ts';
import { planCalibration } from '../../../../harness/studies/calibrate/plan.ts';
import {
  blankExperiment,
  chooseDestination,
  writeExperiment,
} from '../../../../harness/studies/calibrate/write-experiment.ts';
import { scratchFolder } from '../../../support/cli.ts';
import { exponential } from '../../../support/scenario.ts';
import { TRUTH } from './virtual-store.ts';

const base = {
  storage: { n: 4, k: 2 },
  reads: { rate: '10/s', service: { distribution: 'pareto', mean: '1s', shape: 3, correlation: 0.5 } },
  writes: { rate: '1/s', service: { mean: '1s' } },
};

async function calibrated(changes, name) {
  const source = { ...base, ...changes };
  const experiment = await loadExperiment(source);
  const { operations } = planCalibration(experiment);
  const model = { ...TRUTH, services: Object.fromEntries(operations.map((op) => [op, TRUTH.services[op]])) };
  const blank = await blankExperiment(experiment, (set) => loadExperiment(source, { set }));
  const destination = await chooseDestination('any.yaml', join(scratchFolder(), name));
  const error = { meanError: 0.121, tailError: 0.5, doubt: 'It drifted.' };
  await writeExperiment(blank, { model, error, warnings: [] }, destination);
  return loadExperiment(destination);
}

test.each([
  ['one point', {}, 1, 'out.json'],
  ['a sweep of k and rate', { sweep: { 'storage.k': [1, 2, 4], 'reads.rate': ['1/s', '2/s'] } }, 6, 'out.yaml'],
  ['swept lists', { sweep: { 'storage.k': [1, 4], 'cluster.speeds': [[1, 1, 1, 1]] } }, 2, 'folder'],
  ['writes at some points', { sweep: { 'storage.k': [1, 4], 'writes.rate': ['0', '1/s'] } }, 4, 'a b#.yml'],
  ['idle writes', { writes: { rate: '0', service: { mean: '1s' } } }, 1, 'out.yaml'],
  ['swept services', { sweep: { 'reads.service.shape': [2, 3], 'cluster.networkDelay': ['0', '1ms'] } }, 1, 'out.yaml'],
  ['an earlier calibration', { cluster: { sharedConcurrency: 3 }, calibration: { meanError: 9 } }, 1, 'out.yaml'],
])('with %s, the written file gives each point the model and its error', async (_, changes, count, name) => {
  const { points } = await calibrated(changes, name);
  expect(points).toHaveLength(count);
  for (const { scenario } of points) {
    expect(scenario).toEqual(withModel(scenario, TRUTH));
    expect(scenario.reads).toMatchObject({ cancel: 'queued', latePieces: 'dropped' });
    expect(scenario.calibration).toEqual({ meanError: 0.13, tailError: 0.5, doubt: 'It drifted.' });
  }
});

test('no experiment is overwritten', async () => {
  const folder = scratchFolder();
  const source = join(folder, 'disk.yaml');
  for (const name of ['disk.yaml', 'disk-calibrated.yaml']) writeFileSync(join(folder, name), '');
  expect(await chooseDestination(source, undefined)).toBe(join(folder, 'disk-calibrated-2.yaml'));
  await expect(chooseDestination(source, source)).rejects.toThrow('disk.yaml exists');
});

test('an outside system whose device seems to take no time still gets an experiment', async () => {
  const times = { read: { service: exponential(1e-12), frontSeconds: 0.004, commitSeconds: 0 } };
  const set = calibratedKeysOf({ times, error: { meanError: 0, tailError: 0, doubt: null } });
  const { points } = await loadExperiment({ storage: { n: 2, k: 1 }, reads: { rate: '5/s' } }, { set });
  expect(points[0].scenario.reads.service.distribution).toEqual({ kind: 'constant', meanSeconds: 1e-6 });
});
