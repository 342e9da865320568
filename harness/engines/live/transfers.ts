// What a live run got through in a second, and how soon a read began to arrive.
import { recoveryOf } from '../../../core/faults.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { bytesOf, percentilesOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { classifierOf } from '../../../core/sizes.ts';
import { countAtMost, sumOf } from '../../../core/sums.ts';
import { caveat } from '../../result/caveats.ts';
import type { ByOperation, Caveat, Detail, SizeFigures, Summary } from '../../result/schema.ts';
import { batchAt } from '../statistics/batches.ts';
import { ExactSample } from '../statistics/latency-sample.ts';
import { BatchedOutcomes } from '../statistics/recording.ts';
import { cellOf, type OperationLog, outcomeOf, type RequestLog, sizedAt } from './request-log.ts';

/** With fewer requests from each client, a closed loop's pace is known to less than 10%. */
const FEW_ROUNDS = 10;

function timesOf(log: OperationLog, timeOf: (row: number) => number): Float64Array {
  return Float64Array.from({ length: log.rows }, (_, row) => timeOf(row)).sort();
}

const dueTimesOf = (log: OperationLog): Float64Array => timesOf(log, (row) => cellOf(log, row, 'dueSeconds'));
const endTimesOf = (log: OperationLog): Float64Array =>
  timesOf(log, (row) => cellOf(log, row, 'dueSeconds') + cellOf(log, row, 'latencySeconds'));

/** The time in which the middle half of them fall, which a few stragglers do not stretch. */
function middleSecondsOf(ascending: Float64Array): number {
  const quarter = ascending.length >> 2;
  return ascending[ascending.length - 1 - quarter] - ascending[quarter];
}

/** The time over which one operation's counted requests were served. Every figure a second is over this. */
function servingSecondsOf(scenario: Scenario, op: Operation, log: OperationLog): number {
  const { run, reads } = scenario;
  const dues = dueTimesOf(log);
  // A run with a rebuild is counted until that has ended, and not for run.duration.
  const countedSeconds = recoveryOf(scenario) === null ? run.durationSeconds : Number(dues.at(-1)) - run.warmupSeconds;
  // In a closed loop a request is due when another has ended, except for each client's first.
  if (scenario[`${op}s`]?.clients !== undefined || reads?.arrivals === 'isolated')
    return (countedSeconds * log.rows) / (log.rows - countAtMost(dues, 0));
  // A system that falls behind ends its requests over a longer time than they came in.
  const stretch = middleSecondsOf(endTimesOf(log)) / middleSecondsOf(dues);
  return countedSeconds * (stretch > 1 && Number.isFinite(stretch) ? stretch : 1);
}

/** Of the operations that are closed loops: the requests a second that succeeded. */
export function throughputOf(
  scenario: Scenario,
  summaries: ByOperation<Summary>,
  logs: RequestLog,
): Detail['throughput'] {
  const sent = workloadsOf(scenario);
  const loops = sent.filter(({ workload }) => workload.clients !== undefined);
  if (loops.length === 0) return undefined;
  const rates = loops.map(({ op }) => Number(summaries[op]?.count) / servingSecondsOf(scenario, op, logs[op]) || 0);
  return {
    ...Object.fromEntries(loops.map(({ op }, i) => [op, rates[i]])),
    ...(loops.length === sent.length && { all: sumOf(rates) }),
  };
}

/** A client that waits for a request of the warm-up sends no other, and that wait is in no figure. */
export function loopCaveats(scenario: Scenario, logs: RequestLog): Caveat[] {
  return workloadsOf(scenario).flatMap(({ op, workload: { clients } }) => {
    if (clients === undefined) return [];
    const log = logs[op];
    const [dues, ends] = [dueTimesOf(log), endTimesOf(log)];
    const mostOut = dues.reduce((most, due, before) => Math.max(most, before + 1 - countAtMost(ends, due)), 0);
    // After a failure a client pauses, so fewer may be out.
    const hasPauses = dues.some((_, row) => outcomeOf(log, row) === 'failed');
    if (mostOut < clients && !hasPauses) return caveat('clients-held', { op, held: clients - mostOut, clients });
    return log.rows < FEW_ROUNDS * clients ? caveat('few-rounds', { op, rounds: log.rows / clients }) : [];
  });
}

/** Adds `bytesPerSecond`, and `firstByte` where the target told it. `isOwn` picks the rows that the summaries are of. */
function withTransfersOf<Summaries extends ByOperation<Summary>>(
  summaries: Summaries,
  scenario: Scenario,
  logs: RequestLog,
  isOwn: (log: OperationLog, row: number) => boolean,
): Summaries {
  const added = { ...summaries };
  let bothPerSecond = 0;
  for (const op of OPERATIONS) {
    const [summary, log] = [summaries[op], logs[op]];
    if (summary === undefined) continue;
    const firstBytes = new BatchedOutcomes(() => new ExactSample());
    let bytes = 0;
    for (let row = 0; row < log.rows; row++) {
      if (outcomeOf(log, row) !== 'ok' || !isOwn(log, row)) continue;
      bytes += bytesOf(scenario.storage, cellOf(log, row, 'sizeFactor'));
      const seconds = cellOf(log, row, 'firstByteSeconds');
      if (!Number.isNaN(seconds)) firstBytes.add('ok', seconds, batchAt(scenario.run, cellOf(log, row, 'dueSeconds')));
    }
    Object.assign(firstBytes, { failed: summary.failed, timedOut: summary.timedOut });
    const bytesPerSecond = bytes && bytes / servingSecondsOf(scenario, op, log);
    const firstByte = firstBytes.whole.count > 0 && { firstByte: firstBytes.summary(percentilesOf(scenario)) };
    added[op] = { ...summary, bytesPerSecond, ...firstByte };
    bothPerSecond += bytesPerSecond;
  }
  return { ...added, all: added.all && { ...added.all, bytesPerSecond: bothPerSecond } };
}

export function withTransfers(
  summaries: ByOperation<Summary>,
  scenario: Scenario,
  log: RequestLog,
): ByOperation<Summary> {
  return withTransfersOf(summaries, scenario, log, () => true);
}

export function withTransfersBySize(sizes: SizeFigures[], scenario: Scenario, logs: RequestLog): SizeFigures[] {
  const classOf = classifierOf(scenario);
  return sizes.map((figures, size) =>
    withTransfersOf(figures, scenario, logs, (log, row) => classOf(sizedAt(log, row)) === size),
  );
}
