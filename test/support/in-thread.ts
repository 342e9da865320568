import { assess } from '../../harness/engines/live/long-run/assess.ts';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { Sweep } from '../../harness/studies/sweep/sweep.ts';
import { measureVirtually } from './virtual-live.ts';

/** The real engines on this thread, with the virtual clock in place of real nodes. */
export const virtualRunner = (costs = {}) => ({
  liveConcurrency: 1,
  simulate: async (scenario, control) => simulateScenario(scenario, control?.plan),
  measure: async (scenario) => measureVirtually(scenario, costs),
  assess: async (job) => assess(...job),
  close: async () => {},
});

/** `kofn simulate`, or with `on`, `kofn run`. */
export async function sweepInThread(source, set = [], on = undefined, costs = {}) {
  return new Sweep(await loadExperiment(source, { set }), on).run({ runner: virtualRunner(costs) });
}
