import type { Operation } from '../../../core/scenario.ts';
import { workloadsOf } from '../../../core/scenario-facts.ts';
import type { SizeClass } from '../../../core/sizes.ts';
import { maxOf } from '../../../core/sums.ts';
import { formatBytes, formatNumber, formatSeconds, formatShare } from '../../base/format.ts';
import { aligned } from '../../base/text.ts';
import type { Setting } from '../../result/schema.ts';
import { formatSetting } from '../../result/settings.ts';
import type { Calibration } from '../../studies/calibrate/calibrate.ts';
import { classWords } from '../../studies/calibrate/checked-sizes.ts';
import { type Comparison, sizePairsIn } from '../../studies/calibrate/judge.ts';
import { pieceBytesIn } from '../../studies/calibrate/plan.ts';
import { replayMeasuredTasks } from '../../studies/calibrate/replay.ts';
import type { TimingSummary } from '../../studies/calibrate/timings.ts';
import { environmentNow } from '../../studies/sweep/assemble.ts';
import { FURTHER_TAIL_ADVICE, factorWords } from './model-error.ts';

/** One operation in one live run. Times are seconds. */
interface Row {
  op: Operation;
  k: number;
  pieceBytes: number;
  ratePerSecond: number;
  durationSeconds: number;
  utilisation: number;
  measured: TimingSummary;
  modelled: TimingSummary;
}

/** Of tasks, in a run that the model was fitted to. */
export interface SizeRow extends Row {
  tasks: number;
  holds: boolean;
  /** A request's mean time in queues and in service: live, and when the simulator replays the measured tasks. */
  atNodes: { measured: number; replayed: number };
}

/** Of requests, in a run that the model predicted. `set` is null for a size of piece that the experiment does not have. */
export interface CheckRow extends Row {
  set: Setting | null;
  /** Of a mix, whose `pieceBytes` is a mean: the requests of each size, and the ranges. */
  bySize?: (SizeClass & Pick<Row, 'measured' | 'modelled'>)[];
}

const TOLERATED = { mean: 0.1, p90: 0.2 };

function rowsOf({ live, modelled }: Comparison, kind: 'task' | 'request'): Row[] {
  const { scenario, timings, utilisation } = live;
  const compared = workloadsOf(scenario).filter(({ op }) => modelled[op]);
  return compared.map(({ op, workload }) => ({
    op,
    k: scenario.storage.k,
    pieceBytes: pieceBytesIn(scenario),
    ratePerSecond: workload.clients
      ? Number(timings[op]?.request.count) / scenario.run.durationSeconds
      : workload.ratePerSecond,
    durationSeconds: scenario.run.durationSeconds,
    utilisation,
    measured: timings[op]?.[kind] as TimingSummary,
    modelled: modelled[op]?.[kind] as TimingSummary,
  }));
}

export function sizeRowsOf({ fits }: Calibration): SizeRow[] {
  const rows = fits.flatMap((fit) => {
    const replayed = replayMeasuredTasks(fit.live);
    return rowsOf(fit, 'task').map((row) => ({
      ...row,
      tasks: row.measured.count,
      holds: (['mean', 'p90'] as const).every(
        (of) => Math.abs(row.modelled[of] / row.measured[of] - 1) <= TOLERATED[of],
      ),
      atNodes: { measured: Number(fit.live.insideSeconds[row.op]), replayed: Number(replayed[row.op]) },
    }));
  });
  return rows.sort((a, b) => a.op.localeCompare(b.op) || b.pieceBytes - a.pieceBytes);
}

export function checkRowsOf({ checks }: Calibration): CheckRow[] {
  return checks.flatMap((check) =>
    rowsOf(check, 'request').map((row) => {
      const bySize = sizePairsIn(check)
        .filter(({ op }) => op === row.op)
        .map(({ size, measured, model }) => ({ ...size, measured, modelled: model }));
      return { ...row, set: check.live.point.set, ...(bySize.length > 0 && { bySize }) };
    }),
  );
}

const ROW_HEADER = ['op', 'k', 'piece', 'rate', 'busy', 'mean', 'model'];

function cellsOf({ op, k, pieceBytes, ratePerSecond, utilisation, measured, modelled }: Row): string[] {
  const setting = [op, `${k}`, formatBytes(pieceBytes), `${formatNumber(ratePerSecond)}/s`, formatShare(utilisation)];
  return [...setting, formatSeconds(measured.mean), formatSeconds(modelled.mean)];
}

function sizeTable(rows: SizeRow[]): string[] {
  return aligned([
    [...ROW_HEADER, 'p90', 'model', 'at nodes', 'replayed'],
    ...rows.map((row) => [
      ...cellsOf(row),
      ...[row.measured.p90, row.modelled.p90, row.atNodes.measured, row.atNodes.replayed].map(formatSeconds),
    ]),
  ]);
}

function missCellsOf({ measured, modelled }: Pick<Row, 'measured' | 'modelled'>): string[] {
  const percent = Math.round(100 * (modelled.mean / measured.mean - 1));
  return [`${percent > 0 ? '+' : ''}${percent}%`, ...[measured.p99, modelled.p99].map(formatSeconds)];
}

function checkTable(rows: CheckRow[]): string[] {
  return aligned([
    [...ROW_HEADER, 'off by', 'p99', 'model', 'point'],
    ...rows.flatMap((row) => [
      [...cellsOf(row), ...missCellsOf(row), row.set === null ? 'a size that was not fitted' : formatSetting(row.set)],
      ...(row.bySize ?? []).map((own) => [
        ...[row.op, '', '', '', '', ...[own.measured.mean, own.modelled.mean].map(formatSeconds)],
        ...[...missCellsOf(own), `of those, ${classWords(own)}`],
      ]),
    ]),
  ]);
}

function modelLines({ model, fits }: Calibration): string[] {
  const { services, sharedConcurrency, stalls, networkDelaySeconds, clientBytesPerSecond } = model;
  const perSecond = (bytes: number): string => `${formatNumber(bytes / 1e6)} MB/s`;
  const nodes = maxOf(fits.map(({ live }) => live.scenario.cluster.nodes));
  return [
    ...Object.entries(services).map(
      ([op, { setup, bytesPerSecond }]) =>
        `Alone, a ${op} task takes a lognormal setup of ${formatSeconds(setup.meanSeconds)} on average, and then its bytes at ${perSecond(bytesPerSecond)}.`,
    ),
    sharedConcurrency !== null &&
      `The ${nodes} nodes share cores or a disk: together they serve ${formatNumber(sharedConcurrency)} tasks at full speed.`,
    stalls !== null &&
      `All nodes stand still for ${formatSeconds(stalls.forSeconds)} every ${formatSeconds(stalls.everySeconds)} on average.`,
    `Outside the nodes, each message takes ${formatSeconds(networkDelaySeconds)}.`,
    clientBytesPerSecond !== null && `The client takes in and checks pieces at ${perSecond(clientBytesPerSecond)}.`,
  ].filter((line) => line !== false);
}

/** What was measured and found, for the terminal and for the head of the experiment file. */
export function describeCalibration(calibration: Calibration): string[] {
  const { store, model, error } = calibration;
  const { kofn, startedAt, cpu, cores } = environmentNow();
  return [
    `The ${store} store, calibrated by kofn ${kofn} on ${startedAt.slice(0, 10)} from ${cpu} (${cores} cores).`,
    'The model was fitted to these runs. Each row gives how long a task occupied its node, and then how long a',
    "request spent at the nodes, beside the simulator's replay of the measured tasks:",
    '',
    ...sizeTable(sizeRowsOf(calibration)),
    '',
    ...modelLines(calibration),
    '',
    'It then predicted the latency of these fresh runs:',
    '',
    ...checkTable(checkRowsOf(calibration)),
    '',
    `Expect the real store to differ from the model by ${factorWords([error])}.`,
    FURTHER_TAIL_ADVICE,
    error.doubt === null
      ? 'Points that are closer than the error are called tied.'
      : `No winner will be named. ${error.doubt}`,
    ...(store === 'disk' && model.services.read
      ? ['The pieces had just been written, so the page cache served the reads. A cold disk is slower.']
      : []),
  ];
}
