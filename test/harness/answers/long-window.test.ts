import { expect, test } from 'vitest';
import { InputError } from '../../../core/errors.ts';
import { runWindowed } from '../../../harness/engines/simulator/windowed-run.ts';
import { loadExperiment } from '../../../harness/input/experiment/load.ts';
import { windowsFlawOf } from '../../../harness/input/experiment/windows.ts';
import { checkQuestion } from '../../../harness/studies/optimize/question.ts';
import { Sweep } from '../../../harness/studies/sweep/sweep.ts';
import { runKofn } from '../../support/cli.ts';
import { scenarioOf } from '../../support/scenario.ts';

const FILE = 'test/fixtures/answers/long-window.yaml';
const load = (...set) => loadExperiment(FILE, { set });

test('a simulation of too many requests exits with 2, and names the keys', async () => {
  const { code, stderr } = await runKofn(['simulate', FILE]);
  expect(code).toBe(2);
  expect(stderr).toMatch(/run\.duration.*5 windows of 3,456,000,008.*reads\.rate/s);
});

test('a search is refused too, also where it has chosen the rate', async () => {
  const experiment = await load();
  expect(() => checkQuestion(experiment, {})).toThrow(InputError);
  expect(() => runWindowed(experiment.points[0].scenario, { backlogCeiling: 0, onProgress() {} })).toThrow(InputError);
});

test('five windows that just fit are accepted', async () => {
  const experiment = await load('run.duration=99999998s');
  expect(() => new Sweep(experiment)).not.toThrow();
});

test.each([
  ['run.duration', ['run.duration=99999999s']],
  ['run.warmup', ['run.duration=20s', 'run.warmup=2000d']],
  ['run.requests', ['run.duration=10d', 'run.warmup=10d', 'run.requests=1500000000']],
])('%s is blamed under %j', async (key, set) => {
  expect(windowsFlawOf((await load(...set)).points[0].scenario).key).toBe(key);
});

test("a trace's windows count likewise", () => {
  const trace = { dueSeconds: Float64Array.from({ length: 1_000_000 }, (_, row) => row / 1000) };
  const flawAt = (requests) =>
    windowsFlawOf(scenarioOf({ trace, run: { warmupSeconds: 500, durationSeconds: 500, requests } }));
  expect(flawAt(0.9e9)).toBeNull();
  expect(flawAt(1.1e9).key).toBe('run.requests');
});
