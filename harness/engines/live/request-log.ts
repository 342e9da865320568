import type { Outcome } from '../../../core/request.ts';
import type { Operation, Scenario } from '../../../core/scenario.ts';
import { bytesOf } from '../../../core/scenario-facts.ts';
import { type Sized, sizeClassesOf, WHOLE } from '../../../core/sizes.ts';
import { keyText } from '../../../services/client/cluster-plan.ts';
import type { EndedRequest } from '../../../services/load/load-generator.ts';

export const OUTCOMES: readonly Outcome[] = ['ok', 'failed', 'timeout'];
const COLUMNS = {
  object: 0,
  dueSeconds: 1,
  latencySeconds: 2,
  outcome: 3,
  sizeFactor: 4,
  offsetBytes: 5,
  firstByteSeconds: 6,
} as const;
const WIDTH = 7;

/** One kind of request's counted rows, in the order in which they were due. Plain data, at 56 bytes a request. */
export interface OperationLog {
  /** The request index of row 0. Counted requests have consecutive indices. */
  firstIndex: number;
  rows: number;
  cells: Float64Array;
  /** By row; NaN where the twin's request did not succeed. */
  twinSeconds: Float64Array | null;
}

export type RequestLog = Record<Operation, OperationLog>;

export function emptyLog(): RequestLog {
  const empty = (): OperationLog => ({
    firstIndex: 0,
    rows: 0,
    cells: new Float64Array(1024 * WIDTH),
    twinSeconds: null,
  });
  return { read: empty(), write: empty() };
}

export function logArrival(log: OperationLog, index: number): void {
  if (log.rows === 0) log.firstIndex = index;
  if (++log.rows * WIDTH <= log.cells.length) return;
  const larger = new Float64Array(2 * log.cells.length);
  larger.set(log.cells);
  log.cells = larger;
}

export function logEnd({ cells, firstIndex }: OperationLog, ended: EndedRequest): void {
  const { request, outcome, firstByteSeconds = Number.NaN, endedSeconds } = ended;
  const at = (request.index - firstIndex) * WIDTH;
  cells[at + COLUMNS.object] = request.key as number;
  cells[at + COLUMNS.dueSeconds] = request.dueSeconds;
  cells[at + COLUMNS.latencySeconds] = endedSeconds - request.dueSeconds;
  cells[at + COLUMNS.outcome] = OUTCOMES.indexOf(outcome as Outcome);
  cells[at + COLUMNS.sizeFactor] = request.sizeFactor;
  cells[at + COLUMNS.offsetBytes] = request.offsetBytes;
  cells[at + COLUMNS.firstByteSeconds] = firstByteSeconds - request.dueSeconds;
}

export function cellOf(log: OperationLog, row: number, column: Exclude<keyof typeof COLUMNS, 'outcome'>): number {
  return log.cells[row * WIDTH + COLUMNS[column]];
}

export function sizedAt(log: OperationLog, row: number): Sized {
  return { sizeFactor: cellOf(log, row, 'sizeFactor'), offsetBytes: cellOf(log, row, 'offsetBytes') };
}

export function outcomeOf(log: OperationLog, row: number): Outcome {
  return OUTCOMES[log.cells[row * WIDTH + COLUMNS.outcome]];
}

const CHUNK_CHARACTERS = 2 ** 16;

/** The text of requests.csv, in chunks. */
export function* requestsCsvOf(log: RequestLog, scenario: Scenario): Iterable<string> {
  const hasSizes = sizeClassesOf(scenario).length > 1 || Boolean(scenario.trace?.sizeFactors ?? scenario.s3?.found);
  const sizeCells = ({ sizeFactor, offsetBytes }: Sized): string =>
    `,${bytesOf(scenario.storage, sizeFactor)},${offsetBytes === WHOLE ? '' : offsetBytes}`;
  const next = { read: 0, write: 0 };
  const nextDue = (op: 'read' | 'write'): number =>
    next[op] < log[op].rows ? cellOf(log[op], next[op], 'dueSeconds') : Number.POSITIVE_INFINITY;
  let chunk = `op,key,due_s,latency_s,outcome,twin_latency_s${hasSizes ? ',bytes,offset_bytes' : ''}\n`;
  while (next.read < log.read.rows || next.write < log.write.rows) {
    const op = nextDue('read') <= nextDue('write') ? 'read' : 'write';
    const due = nextDue(op).toFixed(9);
    const row = next[op]++;
    const outcome = outcomeOf(log[op], row);
    // A request that did not succeed has no latency, and a figure here would find its way into somebody's average.
    const latency = outcome === 'ok' ? cellOf(log[op], row, 'latencySeconds').toFixed(9) : '';
    const twinSeconds = log[op].twinSeconds?.[row] ?? Number.NaN;
    const twin = Number.isNaN(twinSeconds) ? '' : twinSeconds.toFixed(9);
    const size = hasSizes ? sizeCells(sizedAt(log[op], row)) : '';
    chunk += `${op},${keyText(cellOf(log[op], row, 'object'))},${due},${latency},${outcome},${twin}${size}\n`;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}
