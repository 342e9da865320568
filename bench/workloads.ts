import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RandomStream } from '../core/random.ts';
import { tabulate } from '../core/sums.ts';
import { LocalLauncher } from '../harness/engines/launchers/local-launcher.ts';
import { measureScenario } from '../harness/engines/live/measure-scenario.ts';
import { loadExperiment } from '../harness/input/experiment/load.ts';
import type { Row } from './row.ts';

const KIB = 1024;
/** Under (6,3), a piece of a 192 KiB object takes 50 ms, and so does a covering range of 64 KiB. */
const STORAGE = { n: 6, k: 3, objectSize: '192KiB', objects: 60 };
const SERVICE = { mean: '150ms' };
/** Whole reads then keep the nodes half busy. */
const READS = { rate: '20/s', policy: 'random', service: SERVICE };

interface Case {
  what: string;
  storage?: object;
  cluster?: object;
  reads: object;
  writes?: object;
  trace?: object;
  faults?: object[];
}

/** 20 s of reads and writes from 48 to 336 KiB, at 15 a second. */
function traceText(): string {
  const draws = new RandomStream(1, 'bench/trace');
  let seconds = 0;
  const rows = tabulate(300, (row) => {
    seconds -= Math.log(draws.uniform(row, 0)) / 15;
    const [op, key] = [draws.below(10, row, 1) === 0 ? 'write' : 'read', draws.below(60, row, 2)];
    return `${seconds.toFixed(6)},${op},${key},${48 * KIB * (1 + draws.below(7, row, 3))}\n`;
  });
  return `time_s,op,key,bytes\n${rows.join('')}`;
}

function casesWith(traceFile: string): Case[] {
  const covering = { ...READS, range: { size: '64KiB', from: 'covering' } };
  const sizes = [
    { size: '64KiB', share: '60%', n: 3, k: 1 },
    { size: '192KiB', share: '40%' },
  ];
  return [
    { what: 'A mix with layouts of its own', storage: { sizes }, reads: READS },
    {
      what: "A trace's sizes",
      storage: { objects: undefined },
      trace: { file: traceFile, sizes: 'scale' },
      reads: { policy: 'random', service: SERVICE },
      writes: { service: SERVICE },
    },
    {
      what: 'Ranges from all pieces',
      reads: { ...READS, range: { size: '48KiB', from: 'all' }, service: { mean: '600ms' } },
    },
    { what: 'Ranges from covering pieces', reads: covering },
    {
      what: 'The same, with a node down',
      cluster: { repair: false },
      reads: covering,
      faults: [{ at: '0s', kind: 'cut-off', node: 0 }],
    },
    {
      what: 'Three regions, nearest first',
      cluster: { delays: ['2ms', '35ms', '80ms'] },
      reads: { ...READS, rate: '10/s', policy: 'nearest' },
    },
    { what: 'A hedge at p90', reads: { ...READS, hedge: 'p90' } },
    { what: 'Waiting for all', reads: { rate: '10/s', awaitAll: true, service: SERVICE } },
    {
      what: 'A closed loop of 4 clients',
      reads: { arrivals: 'closed', clients: 4, policy: 'random', service: SERVICE },
    },
  ];
}

/** Each kind of workload against its twin, over 16 s. It throws unless every request succeeded and every read was checked. */
export async function benchWorkloads({ toy }: { toy: boolean }): Promise<Row[]> {
  const run = toy ? { warmup: 0, duration: '400ms' } : { warmup: '1s', duration: '16s' };
  const folder = await mkdtemp(join(tmpdir(), 'kofn-bench-'));
  const launcher = new LocalLauncher();
  const rows: Row[] = [];
  try {
    await writeFile(join(folder, 'trace.csv'), traceText());
    for (const { what, storage, ...keys } of casesWith(join(folder, 'trace.csv'))) {
      const experiment = JSON.parse(JSON.stringify({ storage: { ...STORAGE, ...storage }, ...keys, run }));
      const [{ scenario }] = (await loadExperiment(experiment)).points;
      const measured = await measureScenario(scenario, launcher);
      if (!measured.stable) throw new Error(`${what}: the backlog grew without end.`);
      const { summaries, twin, detail } = measured;
      if (summaries.all?.count !== summaries.all?.sent || detail.verifiedReads !== summaries.read?.sent)
        throw new Error(`${what}: some requests failed.`);
      rows.push({
        what: `${what}, live at 50 ms a piece`,
        unit: 'ms',
        value: 1000 * Number(summaries.all?.mean),
        baseline: 'its twin',
        baselineValue: 1000 * Number(twin?.all?.mean),
        target: { atMost: 1.1 },
      });
    }
  } finally {
    await launcher.close();
    await rm(folder, { recursive: true, force: true });
  }
  return rows;
}
