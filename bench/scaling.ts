import { batchSampling, type Costed, costOf, halfLoadForkJoin, LARGE_OBJECT_BYTES, largeReads } from './costed.ts';
import type { Row } from './row.ts';

interface Growth {
  what: string;
  call: 'simulate' | 'run';
  /** The experiment at 1 or 10 times the usual size. */
  at(times: number): object;
  /** Besides the harness's CPU time and memory. */
  more?: Measure[];
}

type Measure = [name: string, unit: string, of: (costed: Costed) => number];

const OF_HARNESS: Measure[] = [
  ['CPU', 's', ({ cpuSeconds }) => cpuSeconds],
  ['peak memory', 'MB', ({ peakMegabytes }) => peakMegabytes],
];
const OF_BYTES: Measure[] = [
  ['mean latency', 'ms', ({ point }) => 1000 * Number(point.measured?.all?.mean)],
  ['peak memory of the nodes', 'MB', ({ nodeMegabytes }) => nodeMegabytes],
];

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
    ...['reads', 'writes'].map(
      (op): Growth => ({
        what: `Live, ${op} of 4 MiB`,
        call: 'run',
        at(times: number): object {
          const { storage, reads } = largeReads(LARGE_OBJECT_BYTES * times, 2);
          const load = op === 'reads' ? reads : { ...reads, policy: 'parallel' };
          return { storage, [op]: load, run: { warmup: '5s', duration: '25s' } };
        },
        more: process.platform === 'linux' ? OF_BYTES : OF_BYTES.slice(0, 1),
      }),
    ),
  ];
  return toy ? all.slice(0, 2) : all;
}

/** Nothing may grow faster than the job: ten times the size costs at most ten times the CPU and the memory. */
export async function benchScaling({ toy }: { toy: boolean }): Promise<Row[]> {
  return growths(toy).flatMap(({ what, call, at, more = [] }) => {
    const [usual, large] = [1, 10].map((times) => costOf(call, at(times)));
    return [...OF_HARNESS, ...more].map(([name, unit, of]) => ({
      what: `${what} × 10: ${name}`,
      unit,
      value: of(large),
      baseline: 'the usual size',
      baselineValue: of(usual),
      target: { atMost: 10 },
    }));
  });
}
