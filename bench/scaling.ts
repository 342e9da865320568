import { batchSampling, costOf, halfLoadForkJoin } from './costed.ts';
import type { Row } from './row.ts';

interface Growth {
  what: string;
  call: 'simulate' | 'run';
  /** The experiment at 1 or 10 times the usual size. */
  at(times: number): object;
}

function growths(toy: boolean): Growth[] {
  const requests = toy ? 2000 : 1_000_000;
  const run = { warmup: '200ms', duration: toy ? '500ms' : '10s', requests: 10_000 };
  const live = halfLoadForkJoin(6, 3, 20, run);
  const all: Growth[] = [
    { what: 'Simulation, requests', call: 'simulate', at: (times) => batchSampling(1000, requests * times) },
    {
      what: 'Live, objects',
      call: 'run',
      at: (times) => ({ ...live, storage: { n: 6, k: 3, objects: 64 * times } }),
    },
    { what: 'Simulation, nodes', call: 'simulate', at: (times) => batchSampling(1000 * times, 10 * requests) },
    { what: 'Simulation, objects', call: 'simulate', at: (times) => batchSampling(1000, requests, 1e6 * times) },
    {
      what: 'Live, requests',
      call: 'run',
      at: (times) => ({ ...live, reads: { rate: `${200 * times}/s`, service: { distribution: 'none' } } }),
    },
    {
      what: 'Live, nodes',
      call: 'run',
      at: (times) => ({
        ...batchSampling(20 * times, 0, 2000),
        run,
        storage: { n: 4, k: 2, objects: 2000, objectSize: '4KiB' },
      }),
    },
    {
      what: 'Live, object size',
      call: 'run',
      at: (times) => ({ ...live, storage: { n: 6, k: 3, objectSize: `${64 * times}KiB` } }),
    },
  ];
  return toy ? all.slice(0, 2) : all;
}

/** Nothing may grow faster than the job: ten times the size costs at most ten times the CPU and the memory. */
export async function benchScaling({ toy }: { toy: boolean }): Promise<Row[]> {
  return growths(toy).flatMap(({ what, call, at }) => {
    const [usual, large] = [1, 10].map((times) => costOf(call, at(times)));
    const shared = { baseline: 'the usual size', target: { atMost: 10 } };
    return [
      { ...shared, what: `${what} × 10: CPU`, unit: 's', value: large.cpuSeconds, baselineValue: usual.cpuSeconds },
      {
        ...shared,
        what: `${what} × 10: peak memory`,
        unit: 'MB',
        value: large.peakMegabytes,
        baselineValue: usual.peakMegabytes,
      },
    ];
  });
}
