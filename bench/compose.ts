import { RunError } from '../core/errors.ts';
import { ComposeLauncher } from '../harness/engines/launchers/compose/compose-launcher.ts';
import { measureScenario } from '../harness/engines/live/measure-scenario.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';
import { warningOf } from '../harness/result/caveats.ts';
import type { Row } from './row.ts';

/** Needs a Docker engine, and throws a RunError that says so without one. */
export async function benchCompose({ toy }: { toy: boolean }): Promise<Row[]> {
  const { points } = await loadExperiment({
    storage: { n: 4, k: 2 },
    reads: { rate: '20/s', policy: 'fork-join', service: { distribution: 'exponential', mean: '100ms' } },
    run: toy ? { warmup: '0s', duration: '1s' } : { warmup: '2s', duration: '30s' },
  });
  const launcher = await ComposeLauncher.open();
  const measured = await measureScenario(points[0].scenario, launcher).finally(() => launcher.close());
  const [live, twin] = measured.stable ? [measured.summaries.read, measured.twin?.read] : [];
  if (!live?.mean || !twin?.mean || live.failed + live.timedOut > 0) {
    throw new RunError(`The run in containers gave no clean mean. ${measured.caveats.map(warningOf).join(' ')}`);
  }
  return [
    {
      what: 'Live (4,2) fork-join in containers, mean 100 ms, 20/s',
      unit: 'ms',
      value: 1000 * live.mean,
      baseline: 'its twin',
      baselineValue: 1000 * twin.mean,
      target: { atMost: 1.12 },
    },
  ];
}
