// `npm run bench -- [--toy] [--system NAME] [--clusters N] [--cell NAME] [all | longer | NAME...]`: prints each figure beside its baseline.
// A missed target is shown, never an error.

import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { formatNumber } from '../harness/base/format.ts';
import { stolenTimeCaveats, watchStolenTime } from '../harness/engines/live/host-noise.ts';
import { warningOf } from '../harness/result/caveats.ts';
import { SYSTEMS } from '../test/support/real-cluster.ts';
import type { RealOptions } from './real-cells.ts';
import type { Row } from './row.ts';

type Benchmark = (options: RealOptions) => Promise<Row[]>;

const USUAL: Record<string, () => Promise<Benchmark>> = {
  simulation: async () => (await import('./simulation.ts')).benchSimulation,
  coding: async () => (await import('./coding.ts')).benchCoding,
  live: async () => (await import('./live.ts')).benchLive,
  rate: async () => (await import('./request-rate.ts')).benchRequestRate,
  large: async () => (await import('./large-objects.ts')).benchLargeObjects,
  'start-up': async () => (await import('./start-up.ts')).benchStartUp,
};
/** Longer, or in need of Docker: run only when named. */
const ON_REQUEST: typeof USUAL = {
  optimize: async () => (await import('./optimize.ts')).benchOptimize,
  scaling: async () => (await import('./scaling.ts')).benchScaling,
  compose: async () => (await import('./compose.ts')).benchCompose,
  papers: async () => (await import('./papers.ts')).benchPapers,
  hardware: async () => (await import('./hardware.ts')).benchHardware,
  calibration: async () => (await import('./calibration.ts')).benchCalibration,
  rebuild: async () => (await import('./rebuild.ts')).benchRebuild,
  workloads: async () => (await import('./workloads.ts')).benchWorkloads,
  s3: async () => (await import('./s3-client.ts')).benchS3Client,
};
/** In network namespaces or on real Ceph and Swift, which takes root and minutes. `all` leaves these out. */
const REAL: typeof USUAL = {
  generators: async () => (await import('./generators.ts')).benchGenerators,
  real: async () => (await import('./real.ts')).benchReal,
  'real-calibration': async () => (await import('./real-calibration.ts')).benchRealCalibration,
  'real-rebuild': async () => (await import('./real-rebuild.ts')).benchRealRebuild,
};

function lineOf({ what, unit, value, baseline, baselineValue, target }: Row): string {
  if (!Number.isFinite(value) || !(baselineValue > 0)) throw new Error(`${what} gave no figure.`);
  const ratio = value / baselineValue;
  let verdict = '';
  if (target !== null) {
    const [sign, limit, isMet] =
      'atLeast' in target
        ? ['≥', target.atLeast, ratio >= target.atLeast]
        : ['≤', target.atMost, ratio <= target.atMost];
    verdict = `${sign} ${Number(limit.toFixed(2))}: ${isMet ? 'met' : 'MISSED'}`;
  }
  return `| ${what} | ${formatNumber(value)} ${unit} | ${baseline}: ${formatNumber(baselineValue)} | ${ratio.toFixed(ratio < 2 ? 3 : 1)} | ${verdict} |`;
}

const { values, positionals } = parseArgs({
  options: {
    toy: { type: 'boolean', default: false },
    system: { type: 'string' },
    cell: { type: 'string', multiple: true },
    clusters: { type: 'string', default: '4' },
  },
  allowPositionals: true,
});
const benchmarks = { ...USUAL, ...ON_REQUEST, ...REAL };
const groups = new Map([
  ['all', Object.keys({ ...USUAL, ...ON_REQUEST })],
  ['longer', Object.keys(ON_REQUEST)],
]);
const named = new Set(positionals.flatMap((name) => groups.get(name) ?? name));
const names = named.size > 0 ? [...named] : Object.keys(USUAL);
const unknown = names.find((name) => !Object.hasOwn(benchmarks, name));
if (unknown !== undefined) {
  console.error(`There is no benchmark ${unknown}. Choose from ${Object.keys(benchmarks).join(', ')}.`);
  process.exit(2);
}

const systems = SYSTEMS.filter((system) => system === (values.system ?? system));
const clusters = Number(values.clusters);
if (systems.length === 0 || !Number.isInteger(clusters) || clusters < 1) {
  console.error(`--system takes ${SYSTEMS.join(' or ')}, and --clusters a whole number from 1.`);
  process.exit(2);
}

const lines: string[] = [];
for (const name of names) {
  console.error(`Running ${name}…`);
  const stolenShare = watchStolenTime();
  lines.push(
    ...(await (await benchmarks[name]())({ toy: values.toy, systems, clusters, cells: values.cell })).map(lineOf),
  );
  for (const warning of stolenTimeCaveats(stolenShare()).map(warningOf)) console.error(warning);
}
console.log(
  `\n${cpus().length} × ${cpus()[0].model}, Node ${process.version}${values.toy ? '. Toy size: the figures mean nothing.' : ''}\n`,
);
console.log(['| What | kofn | Baseline | Ratio | Target |', '| --- | --- | --- | --- | --- |', ...lines].join('\n'));
