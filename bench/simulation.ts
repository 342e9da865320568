import { spawnSync } from 'node:child_process';
import { packagePath } from '../harness/base/package-paths.ts';
import { batchSampling, costOf, halfLoadForkJoin, medianOf } from './costed.ts';
import type { Row } from './row.ts';

/** Debian installs SimPy for its own Python, which need not be the first on PATH. */
const PYTHONS = ['/usr/bin/python3', 'python3'];

function simPy(requests: number): { cpuSeconds: number; mean: number } {
  const args = [packagePath('bench', 'simpy-fork-join.py'), '10', '5', '5', '1', `${requests}`];
  for (const python of PYTHONS) {
    const { status, stdout } = spawnSync(python, args, { encoding: 'utf8' });
    if (status === 0) return JSON.parse(stdout);
  }
  throw new Error('The simulation benchmark needs Python with SimPy (Debian: python3-simpy3).');
}

/** Rates count only the counted requests, and kofn's time includes its warm-up and its thread's start. */
export async function benchSimulation({ toy }: { toy: boolean }): Promise<Row[]> {
  const rounds = toy ? 1 : 3;
  const [ours, theirs, batch, longest] = toy ? [20_000, 2000, 20_000, 50_000] : [5e6, 30_000, 5e6, 1e8];
  const rates = { kofn: [] as number[], simPy: [] as number[] };
  const microseconds = { small: [] as number[], large: [] as number[] };
  for (let round = 0; round < rounds; round++) {
    const { wallSeconds, point } = costOf('simulate', halfLoadForkJoin(10, 5, 200, { requests: ours }));
    const baseline = simPy(theirs);
    // A wide band, which only shows that the two model the same system.
    if (Math.abs(baseline.mean / (point.simulated?.all?.mean as number) - 1) > 0.2)
      throw new Error('SimPy and kofn disagree.');
    rates.kofn.push(ours / wallSeconds);
    rates.simPy.push(theirs / baseline.cpuSeconds);
    microseconds.small.push((1e6 * costOf('simulate', batchSampling(100, batch)).wallSeconds) / batch);
    microseconds.large.push((1e6 * costOf('simulate', batchSampling(1000, batch)).wallSeconds) / batch);
  }
  return [
    {
      what: 'Simulation, (10,5) fork-join at half load',
      unit: 'requests/s',
      value: medianOf(rates.kofn),
      baseline: 'SimPy',
      baselineValue: medianOf(rates.simPy),
      target: { atLeast: 74 },
    },
    {
      what: 'Simulation, (4,2) batch sampling on 1,000 nodes',
      unit: 'µs/request',
      value: medianOf(microseconds.large),
      baseline: '100 nodes',
      baselineValue: medianOf(microseconds.small),
      target: { atMost: 1.5 },
    },
    {
      what: `The same, peak memory for ${longest.toLocaleString('en-US')} requests`,
      unit: 'MB',
      value: costOf('simulate', batchSampling(1000, longest)).peakMegabytes,
      baseline: 'the limit',
      baselineValue: 200,
      target: { atMost: 1 },
    },
  ];
}
