import { expect, onTestFinished } from 'vitest';
import { LocalLauncher } from '../../harness/engines/launchers/local-launcher.ts';
import { measureScenario } from '../../harness/engines/live/measure-scenario.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { Sweep } from '../../harness/studies/sweep/sweep.ts';
import { experimentFile, runKofn, scratchFolder } from './cli.ts';
import { virtualRunner } from './in-thread.ts';

/** Reads need both nodes, so every fault shows. */
const onTwoNodes = ({ run, ...experiment }) => ({
  storage: { n: 2, k: 2, objects: 4, objectSize: '1KiB' },
  reads: { rate: '50/s', service: { distribution: 'constant', mean: '4ms' } },
  run: { warmup: 0, duration: '1s', requests: 1000, ...run },
  ...experiment,
});

/** For `kofn run`. */
export function runArguments(experiment) {
  const folder = scratchFolder();
  return ['run', experimentFile(folder, onTwoNodes(experiment)), '--json', '--threads', '1', '--out', `${folder}/out`];
}

export const NO_ERRORS = { failed: false, timedOut: false };
export const FAILURES = { failed: true, timedOut: false };
export const TIMEOUTS = { failed: false, timedOut: true };
export const errorsIn = ({ all }) => ({ failed: all.failed > 0, timedOut: all.timedOut > 0 });
export const phaseOf = ({ detail }, source, name) => detail[source].phases.find((phase) => phase.name === name);

/** Runs the experiment live, through the command line. */
export async function runPoints(experiment) {
  const { code, stdout, stderr } = await runKofn(runArguments(experiment));
  expect(code, stderr).toBe(0);
  return checked(JSON.parse(stdout));
}

/** The same on real nodes, but from this process, which has no threads to start and no report to draw. */
export async function measurePoints(experiment) {
  const launcher = new LocalLauncher();
  onTestFinished(() => launcher.close());
  const runner = { ...virtualRunner(), measure: (scenario, control) => measureScenario(scenario, launcher, control) };
  return checked(await new Sweep(await loadExperiment(onTwoNodes(experiment)), 'local').run({ runner }));
}

/** Each point must have sent its twin's requests, and have its simulation's phases. */
function checked({ points }) {
  for (const { measured, twin, detail } of points) {
    const { sent, count, failed, timedOut } = measured.all;
    expect([sent, count + failed + timedOut]).toEqual([twin.all.sent, twin.all.sent]);
    const namesIn = (source) => detail[source].phases?.map(({ name }) => name);
    expect(namesIn('measured')).toEqual(namesIn('simulated'));
  }
  return points;
}
