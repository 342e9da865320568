import type { Scenario, Trace, Workload } from '../../../core/scenario.ts';
import { isHashed, paddedSizeOf } from '../../../core/scenario-facts.ts';
import { countAtMost, sumOf } from '../../../core/sums.ts';
import type { Capacity } from '../../result/schema.ts';
import { capacityOfFlows } from '../theory/capacity.ts';
import { openPartOf } from '../theory/closed-loops.ts';
import { flowsOf } from '../theory/flows.ts';

/** Fewer rows cannot show it. The limit is the 99.9% point of chi-squared over this many slices of time. */
const STEADY = { rows: 30, slices: 10, chiSquare: 27.9 };

/** A trace of `length` requests, each a row of `source` at a new time. */
export function traceOf(
  source: Trace,
  length: number,
  requestAt: (index: number) => [row: number, dueSeconds: number],
): Trace {
  const rows = new Uint32Array(length);
  const dueSeconds = new Float64Array(length);
  for (let index = 0; index < length; index++) [rows[index], dueSeconds[index]] = requestAt(index);
  const { isWrite, objects, sizeFactors, isLedIn: _, ...rest } = source;
  return {
    ...rest,
    dueSeconds,
    isWrite: Uint8Array.from(rows, (row) => isWrite[row]),
    objects: rows.map((row) => objects[row]),
    sizeFactors: sizeFactors && Float64Array.from(rows, (row) => sizeFactors[row]),
  };
}

/** The part of a trace that a run uses, played round and round. An index counts requests, and may be negative. */
export class TraceLoop {
  /** As for Poisson arrivals at the same average rate and size, evenly spread. */
  readonly capacity: Capacity | null;
  private readonly periodSeconds: number;
  /** How long the whole cluster needs for a request of the usual size. */
  private readonly requestSeconds: number;
  /** A row's work over that of a request of the usual size, both padded. */
  private readonly sizeOf: (row: number) => number;

  /** Null where all requests come at once, so that there is no rate. */
  static of(scenario: Scenario): TraceLoop | null {
    const { trace, run } = scenario;
    const rows = trace === null ? 0 : countAtMost(trace.dueSeconds, run.warmupSeconds + run.durationSeconds);
    return trace !== null && trace.dueSeconds[rows - 1] > trace.dueSeconds[0]
      ? new TraceLoop(scenario, trace, rows)
      : null;
  }

  private constructor(
    scenario: Scenario,
    private readonly trace: Trace,
    readonly rows: number,
  ) {
    const { dueSeconds, isWrite, sizeFactors } = trace;
    let gaps = 0;
    for (let row = 1; row < rows; row++) if (dueSeconds[row] > dueSeconds[row - 1]) gaps++;
    this.periodSeconds = (dueSeconds[rows - 1] - dueSeconds[0]) * (1 + 1 / gaps);
    const writeRows = sumOf(isWrite.subarray(0, rows));
    const atRate = <W extends Workload>(workload: W | null, count: number): W | null =>
      workload && { ...workload, ratePerSecond: count / this.periodSeconds };
    const { storage, reads, writes } = scenario;
    const even = {
      ...scenario,
      storage: { ...storage, isBalanced: true },
      // A trace ends, so the percentile of a hedge has a value at any load.
      reads: atRate(reads && { ...reads, hedgePercentile: undefined }, rows - writeRows),
      writes: atRate(writes, writeRows),
      faults: [],
    };
    const capacity = capacityOfFlows({ ...even, trace: null }, flowsOf(openPartOf(even)));
    this.requestSeconds = 1 / (capacity?.ratePerSecond ?? Number.POSITIVE_INFINITY);
    const paddedAt = (row: number): number => paddedSizeOf(storage, sizeFactors?.[row] ?? 1);
    const totalOf = (of: (row: number) => number): number => {
      let total = 0;
      for (let row = 0; row < rows; row++) total += of(row);
      return total;
    };
    // The flows of a mix have their recorded sizes already.
    const usualSize = storage.sizes ? totalOf(paddedAt) / rows || 1 : paddedSizeOf(storage);
    this.sizeOf = (row) => paddedAt(row) / usualSize;
    this.capacity = capacity && {
      ...capacity,
      load: capacity.load * (totalOf(this.sizeOf) / rows),
      exact: capacity.exact && !isHashed(scenario) && !storage.sizes,
    };
  }

  rowAt(index: number): number {
    return ((index % this.rows) + this.rows) % this.rows;
  }

  secondsAt(index: number): number {
    return Math.floor(index / this.rows) * this.periodSeconds + this.trace.dueSeconds[this.rowAt(index)];
  }

  /** Whether arrivals are no more bunched than Poisson ones, within chance: from gap to gap, and over the whole. */
  get isSteady(): boolean {
    const { rows, periodSeconds } = this;
    const counts = new Float64Array(STEADY.slices);
    let squares = 0;
    for (let row = 0; row < rows; row++) {
      squares += (((this.secondsAt(row + 1) - this.secondsAt(row)) * rows) / periodSeconds - 1) ** 2;
      counts[Math.floor((STEADY.slices * (this.secondsAt(row) - this.secondsAt(0))) / periodSeconds)]++;
    }
    const expected = rows / STEADY.slices;
    const chiSquare = sumOf(counts.map((count) => (count - expected) ** 2 / expected));
    // The variance of a squared exponential deviation is 8.
    return rows >= STEADY.rows && squares / rows <= 1 + 3 * Math.sqrt(8 / rows) && chiSquare <= STEADY.chiSquare;
  }

  /** At least this many requests, in whole rounds. */
  repeatedTo(requests: number): Trace {
    if (this.rows >= requests) return this.trace;
    return traceOf(this.trace, Math.ceil(requests / this.rows) * this.rows, (index) => [
      this.rowAt(index),
      this.secondsAt(index),
    ]);
  }

  /** A request that meets the median backlog over time, with the cluster taken as one server and tasks at their mean. */
  usualRow(): number {
    const { rows, requestSeconds } = this;
    const gapBefore = (index: number): number => this.secondsAt(index) - this.secondsAt(index - 1);
    const backlogsSeconds = new Float64Array(rows);
    for (let index = 1, backlogSeconds = 0; index < 2 * rows; index++) {
      const workSeconds = requestSeconds * this.sizeOf(this.rowAt(index - 1));
      backlogSeconds = Math.max(0, backlogSeconds + workSeconds - gapBefore(index));
      backlogsSeconds[this.rowAt(index)] = backlogSeconds;
    }
    const byBacklog = Uint32Array.from(backlogsSeconds.keys()).sort(
      (a, b) => backlogsSeconds[a] - backlogsSeconds[b] || a - b,
    );
    let passedSeconds = 0;
    return (
      byBacklog.find((row) => {
        passedSeconds += gapBefore(row);
        return passedSeconds >= this.periodSeconds / 2;
      }) ?? 0
    );
  }
}

/** The scenario with only the requests of the last quarter of its time. Null where they are too few to judge. */
export function lastQuarterOf(scenario: Scenario): Scenario | null {
  const { trace, run } = scenario as Scenario & { trace: Trace };
  const endSeconds = run.warmupSeconds + run.durationSeconds;
  const [first, end] = [0.75 * endSeconds, endSeconds].map((seconds) => countAtMost(trace.dueSeconds, seconds));
  if (end - first < STEADY.rows) return null;
  const last = {
    ...scenario,
    trace: traceOf(trace, end - first, (index) => [first + index, trace.dueSeconds[first + index] - 0.75 * endSeconds]),
  };
  // A closing burst is no lasting overload.
  return TraceLoop.of(last)?.isSteady ? last : null;
}
