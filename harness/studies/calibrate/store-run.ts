import { cpus } from 'node:os';
import { RunError } from '../../../core/errors.ts';
import type { Request } from '../../../core/request.ts';
import type { Operation, Scenario } from '../../../core/scenario.ts';
import { workloadsOf } from '../../../core/scenario-facts.ts';
import { sumOf } from '../../../core/sums.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { watchStolenTime } from '../../engines/live/host-noise.ts';
import type { LiveControl } from '../../engines/live/live-run.ts';
import { hasEffect, warningOf } from '../../result/caveats.ts';
import type { PointRunner } from '../sweep/point-runner.ts';
import { type CalibrationPoint, pieceBytesIn } from './plan.ts';
import { TimingLog, type Timings, timingSummaryOf } from './timings.ts';

/** Shares of the time of a run. */
export interface HostLoad {
  /** Of one core, used by the load generator. */
  generator: number;
  /** Of all the cores of the generator's machine. */
  machine: number;
  /** Of the CPU time that this virtual machine wanted, what went to others. */
  stolen: number;
}

export interface TimedTask {
  op: Operation;
  /** Of its request. */
  index: number;
  slot: number;
  node: number;
  seconds: number;
  /** Near enough: its request's due time, and its own wait and service. */
  endSeconds: number;
}

/** One live run on the real store. */
export interface StoreRun {
  point: CalibrationPoint;
  /** As it was run. */
  scenario: Scenario;
  timings: Timings;
  /** The median time of the tasks whose pieces were used. Every run can tell it, however it cancels. */
  typicalTaskSeconds: Partial<Record<Operation, number>>;
  /** Warm-up included. */
  tasks: TimedTask[];
  /** The mean time that a request spent queueing and in service, along the path of the task that ended it. */
  insideSeconds: Partial<Record<Operation | 'all', number>>;
  meanSeconds: number;
  utilisation: number;
  host: HostLoad;
}

function machineTicks(): { busy: number; all: number } {
  const times = cpus().map((cpu) => cpu.times);
  const busy = sumOf(times.map(({ user, nice, sys, irq }) => user + nice + sys + irq));
  return { busy, all: busy + sumOf(times.map(({ idle }) => idle)) };
}

function watchHost(): () => HostLoad {
  const [startSeconds, usage, ticks, stolenShare] = [
    clockSeconds(),
    process.cpuUsage(),
    machineTicks(),
    watchStolenTime(),
  ];
  return () => {
    const [{ user, system }, { busy, all }] = [process.cpuUsage(usage), machineTicks()];
    return {
      generator: (user + system) / 1e6 / (clockSeconds() - startSeconds),
      machine: (busy - ticks.busy) / (all - ticks.all) || 0,
      stolen: stolenShare() ?? 0,
    };
  };
}

/** Null where the store could not keep up. The runner must be one that reports each request and task. */
export async function measureStoreRun(
  point: CalibrationPoint,
  scenario: Scenario,
  runner: PointRunner,
  control: LiveControl,
): Promise<StoreRun | null> {
  const { warmupSeconds, durationSeconds } = scenario.run;
  const isCounted = ({ dueSeconds }: Request): boolean =>
    dueSeconds >= warmupSeconds && dueSeconds < warmupSeconds + durationSeconds;
  const log = new TimingLog(scenario);
  const usedSeconds: Record<Operation, number[]> = { read: [], write: [] };
  const tasks: TimedTask[] = [];
  let readHost = watchHost();
  // A reading over no time at all would be noise.
  let host = { generator: 0, machine: 0, stolen: 0 };
  const measured = await runner.measure(scenario, {
    ...control,
    onCluster(cluster): void {
      if (cluster === null) host = readHost();
      else readHost = watchHost();
    },
    onRequest({ request, endedSeconds }): void {
      log.addRequest(request, endedSeconds - request.dueSeconds);
    },
    onTask({ op, request, slot, node, state }, { queueSeconds, serviceSeconds }): void {
      if (serviceSeconds === 0 || request.isRepair) return;
      const endSeconds = request.dueSeconds + queueSeconds + serviceSeconds;
      tasks.push({ op, index: request.index, slot, node, seconds: serviceSeconds, endSeconds });
      if (!isCounted(request)) return;
      log.taskSeconds[op].push(serviceSeconds);
      if (state === 'open') usedSeconds[op].push(serviceSeconds);
    },
  });
  const subject = `The ${scenario.cluster.store} store, with pieces of ${pieceBytesIn(scenario)} bytes,`;
  const all = measured.stable ? measured.summaries.all : undefined;
  if (hasEffect(measured, 'spoilt'))
    throw new RunError(`${subject} lost a node. ${measured.caveats.map(warningOf).join(' ')}`);
  if (all !== undefined && all.failed > 0)
    throw new RunError(
      [`${subject} failed ${all.failed} of ${all.sent} requests.`, ...measured.caveats.map(warningOf)].join(' '),
    );
  if (!measured.stable || (all?.timedOut ?? 0) > 0) return null;
  const timings = log.timings();
  const operations = workloadsOf(scenario).map(({ op }) => op);
  if (operations.some((op) => (timings[op]?.request.count ?? 0) < 2))
    throw new RunError(`${subject} got too few requests to calibrate. Raise the rates or run.duration.`);
  return {
    point,
    scenario,
    timings,
    typicalTaskSeconds: Object.fromEntries(operations.map((op) => [op, timingSummaryOf(usedSeconds[op]).p50])),
    tasks,
    insideSeconds: Object.fromEntries(
      Object.entries(measured.detail.breakdown).map(([op, { queue, service }]) => [op, queue + service]),
    ),
    meanSeconds: Number(all?.mean),
    utilisation: measured.detail.price?.utilisation ?? 0,
    host,
  };
}
