import { LocalLauncher } from '../harness/engines/launchers/local-launcher.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';
import { measureAndReadBack } from '../test/support/read-back.ts';
import type { Row } from './row.ts';

const TARGET = { atMost: 1.1 };

/** (6,4) at 50 ms a piece, under reads that keep 12 nodes a third busy. In full, each rebuild takes about 45 s. */
function experimentOf(onto: string, toy: boolean): Record<string, unknown> {
  const service = { mean: '200ms' };
  const objects = toy ? 12 : onto === 'spare' ? 400 : 900;
  return {
    storage: { n: 6, k: 4, placement: 'shuffled', placementGroups: 64, objects, objectSize: '16KiB' },
    cluster: { nodes: 12, recovery: { onto } },
    reads: { rate: '20/s', policy: 'random', service },
    writes: { rate: '1/s', service },
    faults: [{ at: '0s', kind: 'lose', node: 0 }],
    run: { warmup: toy ? '200ms' : '3s', duration: toy ? '1s' : '10s' },
  };
}

/** A live rebuild against its twin. It throws unless every object then reads back with n − k more nodes down. */
export async function benchRebuild({ toy }: { toy: boolean }): Promise<Row[]> {
  const launcher = new LocalLauncher();
  const rows: Row[] = [];
  try {
    for (const onto of ['others', 'spare']) {
      const [{ scenario }] = (await loadExperiment(experimentOf(onto, toy))).points;
      const { measured: run, unreadable } = await measureAndReadBack(scenario, launcher);
      const what = `Live rebuild onto ${onto === 'spare' ? 'a spare' : 'other nodes'}, 50 ms a piece`;
      if (!run.stable) throw new Error(`${what}: the backlog grew without end.`);
      if (unreadable.length > 0) throw new Error(`${what}: objects ${unreadable.join(', ')} did not read back.`);
      console.error(`${what}: all ${scenario.storage.objects} objects read back with 2 more nodes down`);
      const { measured, twin } = run.recovery ?? {};
      const against = { baseline: 'its twin', target: TARGET };
      rows.push(
        { what, unit: 's', value: Number(measured?.seconds), baselineValue: Number(twin?.seconds), ...against },
        {
          what: 'The same, mean of the reads meanwhile',
          unit: 'ms',
          value: 1000 * Number(measured?.read?.mean),
          baselineValue: 1000 * Number(twin?.read?.mean),
          ...against,
        },
      );
    }
  } finally {
    await launcher.close();
  }
  return rows;
}
