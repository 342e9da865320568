// What a live run's requests moved, and how soon a read began to arrive.
import { recoveryOf } from '../../../core/faults.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { bytesOf, percentilesOf } from '../../../core/scenario-facts.ts';
import { classifierOf } from '../../../core/sizes.ts';
import type { ByOperation, SizeFigures, Summary } from '../../result/schema.ts';
import { batchAt } from '../statistics/batches.ts';
import { ExactSample } from '../statistics/latency-sample.ts';
import { BatchedOutcomes } from '../statistics/recording.ts';
import { cellOf, type OperationLog, outcomeOf, type RequestLog, sizedAt } from './request-log.ts';

/** The time over which one operation's counted requests moved their bytes. */
function movingSecondsOf(scenario: Scenario, op: Operation, log: OperationLog): number {
  const { run, reads } = scenario;
  let [busySeconds, hasFailures] = [0, false];
  let [firstEndSeconds, lastEndSeconds] = [Number.POSITIVE_INFINITY, 0];
  for (let row = 0; row < log.rows; row++) {
    const [outcome, latencySeconds] = [outcomeOf(log, row), cellOf(log, row, 'latencySeconds')];
    busySeconds += latencySeconds;
    hasFailures ||= outcome === 'failed';
    if (outcome !== 'ok') continue;
    const endSeconds = cellOf(log, row, 'dueSeconds') + latencySeconds;
    firstEndSeconds = Math.min(firstEndSeconds, endSeconds);
    lastEndSeconds = Math.max(lastEndSeconds, endSeconds);
  }
  // A run with a rebuild is counted until that has ended, and not for run.duration.
  const countedSeconds =
    recoveryOf(scenario) === null ? run.durationSeconds : cellOf(log, log.rows - 1, 'dueSeconds') - run.warmupSeconds;
  const clients = op === 'read' && reads?.arrivals === 'isolated' ? 1 : scenario[`${op}s`]?.clients;
  // A system that falls behind ends its requests over a longer time than they came in.
  if (clients === undefined) return Math.max(countedSeconds, lastEndSeconds - firstEndSeconds);
  // Long requests reach well beyond the counted time. A client is never idle, but for a pause after a failure.
  return Math.max(busySeconds / clients, hasFailures ? countedSeconds : 0);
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
    const bytesPerSecond = bytes && bytes / movingSecondsOf(scenario, op, log);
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
