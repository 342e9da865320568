import { formatBytes, formatNumber } from '../harness/base/format.ts';
import { findTemplate } from '../harness/input/experiment/templates.ts';
import type { RebuildFigures, Result } from '../harness/result/schema.ts';
import { startCluster } from '../test/support/real-cluster.ts';
import { medianOf } from './costed.ts';
import { kofn } from './kofn-command.ts';
import { DISK_MS, pointOf, type RealOptions } from './real-cells.ts';
import { diskWritesOf, lossOptionsOf, lossSettingsOf, mapSettingsOf, measureLoss } from './real-loss.ts';
import type { Row } from './row.ts';

const THROTTLES = { gentle: { backfills: 1, sleepSeconds: 0.1 }, hard: { backfills: 3, sleepSeconds: 0 } };
/** The long cells come first, so that they run side by side. */
const CELLS = Object.entries(THROTTLES)
  .flatMap(([pace, throttle]) =>
    ['rep-3', 'ec-2-2', 'ec-4-2'].map((bucket) => ({ name: `${bucket}-${pace}`, bucket, throttle })),
  )
  .map((cell, index) => ({ ...cell, seed: index + 1 }));
const FULL = { devices: 10, groups: 64, objects: 1500, rate: 7.5, atSeconds: 15, afterSeconds: 20, requests: 200_000 };
const TOY = { devices: 7, groups: 8, objects: 100, rate: 3, atSeconds: 1, afterSeconds: 2, requests: 5000 };
const MODELS = { mapped: "with Ceph's map", drawn: 'without the map' };
const FIGURES = {
  length: { name: 'length', unit: 's', of: ({ seconds }: RebuildFigures) => seconds ?? Number.NaN },
  read: { name: 'read mean', unit: 'ms', of: ({ read }: RebuildFigures) => 1000 * (read?.mean ?? Number.NaN) },
};
/** In percent, for the length with the map. */
const ALLOWED = { median: 15, worst: 30 };

type Cell = (typeof CELLS)[number];
type Model = keyof typeof MODELS;
type Figure = (typeof FIGURES)[keyof typeof FIGURES];
type Measured = { name: string; set: string[]; measured: RebuildFigures; mapped: RebuildFigures };
type Compared = Measured & { drawn: RebuildFigures };

function describe(figures: RebuildFigures): string {
  const { deviationSeconds, healthy, degraded, read, bytesWritten } = figures;
  const means = [healthy?.read, degraded?.read, read].map((each) => formatNumber(1000 * Number(each?.mean)));
  const spread = deviationSeconds === undefined ? '' : ` (one run ±${formatNumber(deviationSeconds)})`;
  const written = bytesWritten === null ? '' : `, ${formatBytes(bytesWritten)} written`;
  return `${formatNumber(FIGURES.length.of(figures))} s${spread}${written}; reads ${means.join(', ')} ms healthy, degraded, rebuilding`;
}

/** `whenAllStored` resolves once the clusters beside this one are ready too, since getting ready takes all the CPU. */
async function measure(cell: Cell, size: typeof FULL, whenAllStored: () => Promise<unknown>): Promise<Measured> {
  const { name, bucket, throttle, seed } = cell;
  const set = [
    `sweep=${JSON.stringify([await pointOf('ceph', bucket)])}`,
    `seed=${seed}`,
    `cluster.nodes=${size.devices}`,
    `storage.objects=${size.objects}`,
    `reads.rate=${size.rate}/s`,
    `run.requests=${size.requests}`,
    ...lossSettingsOf(throttle, size.atSeconds, size.afterSeconds),
  ];
  const shape = ['--devices', String(size.devices), '--pgs', String(size.groups)];
  const cluster = await startCluster('ceph', [bucket], [...shape, ...lossOptionsOf(throttle)]);
  try {
    const { recovery, measured, warnings } = await measureLoss(cluster, {
      set: [...set, ...(await mapSettingsOf(cluster, bucket))],
      onMessage(line, child): void {
        if (!line.includes('objects are stored')) return;
        child.kill('SIGSTOP');
        cluster.slowDisks(DISK_MS, DISK_MS);
        void whenAllStored().then(() => child.kill('SIGCONT'));
      },
    });
    const { sent = 1, count = 0 } = measured?.all ?? {};
    if (!recovery?.measured?.seconds || !recovery.simulated || count < 0.99 * sent) throw new Error(warnings.join(' '));
    const { bytes, spanSeconds } = await diskWritesOf(cluster);
    const lines = [
      `measured ${describe(recovery.measured)}`,
      `the disks wrote ${formatBytes(bytes)} within ${formatNumber(spanSeconds)} s`,
      `simulated ${describe(recovery.simulated)}`,
    ];
    console.error([`${name}:`, ...lines, ...warnings].join('\n  '));
    return {
      name,
      set: [...set, `storage.placementGroups=${size.groups}`],
      measured: recovery.measured,
      mapped: recovery.simulated,
    };
  } finally {
    await cluster.stop();
  }
}

async function measureTogether(cells: Cell[], size: typeof FULL): Promise<Measured[]> {
  const markStored: (() => void)[] = [];
  const allStored = Promise.all(cells.map(() => new Promise<void>((resolve) => markStored.push(resolve))));
  const outcomes = cells.map((cell, index) =>
    measure(cell, size, () => {
      markStored[index]();
      return allStored;
    }).catch((error) => {
      markStored[index]();
      console.error(`${cell.name} gave no figure. ${error.message}`);
      process.exitCode = 1;
      return [];
    }),
  );
  return (await Promise.all(outcomes)).flat();
}

async function withDrawnMaps(cell: Measured): Promise<Compared> {
  const [{ recovery, warnings }] = (await kofn<Result>(['simulate', findTemplate('ceph').path], cell)).points;
  if (!recovery?.simulated) throw new Error(`${cell.name} was not simulated. ${warnings.join(' ')}`);
  return { ...cell, drawn: recovery.simulated };
}

function rowsOf(cells: Compared[], planned: number, figure: Figure, model: Model): Row[] {
  const what = `${figure.name} ${MODELS[model]}`;
  const rows = cells.map((cell) => ({
    what: `Simulated ${what}, ${cell.name}`,
    unit: figure.unit,
    value: figure.of(cell[model]),
    baseline: 'measured',
    baselineValue: figure.of(cell.measured),
    target: null,
  }));
  const errors = rows.map(({ value, baselineValue }) => 100 * Math.abs(value / baselineValue - 1));
  const isJudged = figure === FIGURES.length && model === 'mapped';
  const errorRow = (which: string, value: number, baselineValue: number): Row => ({
    what: `${which} error of the ${what}, ${cells.length} of ${planned} cells`,
    unit: '%',
    value,
    baseline: isJudged ? 'allowed' : 'allowed for the length with the map',
    baselineValue,
    target: isJudged ? { atMost: 1 } : null,
  });
  return [
    ...rows,
    errorRow('Median', medianOf(errors), ALLOWED.median),
    errorRow('Worst', Math.max(...errors), ALLOWED.worst),
  ];
}

/** The simulated rebuild against that of real Ceph, whose slowed disks have the times that the template states. */
export async function benchRealRebuild({ toy, clusters, cells: names }: RealOptions): Promise<Row[]> {
  const unknown = names?.find((name) => !CELLS.some((cell) => cell.name === name));
  if (unknown !== undefined)
    throw new Error(`There is no cell ${unknown}. Choose from ${CELLS.map(({ name }) => name).join(', ')}.`);
  const cells = names ? CELLS.filter(({ name }) => names.includes(name)) : toy ? CELLS.slice(-1) : CELLS;
  const compared: Compared[] = [];
  for (let first = 0; first < cells.length; first += clusters) {
    const measured = await measureTogether(cells.slice(first, first + clusters), toy ? TOY : FULL);
    compared.push(...(await Promise.all(measured.map(withDrawnMaps))));
  }
  if (compared.length === 0) return [];
  return Object.values(FIGURES).flatMap((figure) =>
    (['mapped', 'drawn'] as const).flatMap((model) => rowsOf(compared, cells.length, figure, model)),
  );
}
