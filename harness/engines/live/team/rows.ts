// Single requests on their way from the generators to the one record of the point. No figure is taken before that.
import { RunError } from '../../../../core/errors.ts';
import type { Outcome } from '../../../../core/request.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../../core/scenario.ts';
import { generatorsOf } from '../../../../core/scenario-facts.ts';
import { tabulate } from '../../../../core/sums.ts';
import { type Arrival, type Arrivals, arrivalsOf, copyOfArrival } from '../../../../core/workload/arrivals.ts';
import { type RunWindow, runWindowOf } from '../../../../core/workload/run-window.ts';
import { dealerOf } from '../../../../core/workload/shares.ts';
import type { EndedRequest, LoadListener } from '../../../../services/load/load-generator.ts';
import { countOf } from '../../../base/format.ts';
import type { GeneratorDetail } from '../../../result/schema.ts';
import type { TracedRequest } from '../live-recorder.ts';
import { OUTCOMES } from '../request-log.ts';
import type { RowBatch } from './protocol.ts';

const WIDTH = 12;

/** A generator's listener, which keeps its counted requests until they are taken. */
export class RowBuffer implements LoadListener<EndedRequest & Partial<TracedRequest>> {
  private cells: number[] = [];
  private trouble: string | null = null;

  arrived(): void {}

  finished(ended: EndedRequest & Partial<TracedRequest>, isCounted: boolean): void {
    if (!isCounted) return;
    const { request, outcome } = ended;
    if (outcome === 'failed') this.trouble = ended.trouble ?? this.trouble;
    this.cells.push(
      OPERATIONS.indexOf(request.op),
      request.index,
      request.key as number,
      request.dueSeconds,
      OUTCOMES.indexOf(outcome as Outcome),
      ended.beganSeconds,
      ended.endedSeconds,
      Number(ended.isVerified),
      ended.queueSeconds ?? 0,
      ended.serviceSeconds ?? 0,
      ended.codingSeconds ?? 0,
      ended.firstByteSeconds ?? Number.NaN,
    );
  }

  take(): RowBatch {
    const cells = new Float64Array(this.cells);
    this.cells = [];
    return { cells, trouble: this.trouble };
  }
}

function requestAt(at: number, { cells, trouble }: RowBatch, arrival: Arrival): TracedRequest {
  return {
    request: { ...arrival, key: arrival.object },
    outcome: OUTCOMES[cells[at + 4]],
    beganSeconds: cells[at + 5],
    endedSeconds: cells[at + 6],
    isVerified: cells[at + 7] === 1,
    queueSeconds: cells[at + 8],
    serviceSeconds: cells[at + 9],
    codingSeconds: cells[at + 10],
    firstByteSeconds: cells[at + 11],
    trouble,
  };
}

/** Goes through the arrivals as one generator would, and passes on exactly those, each once, whoever sent them. */
export class Merger {
  private readonly arrivals: Arrivals;
  private readonly window: RunWindow;
  private readonly generatorOf: ReturnType<typeof dealerOf>;
  /** By index: those that have been announced to the listener, and have no row yet. */
  private readonly awaited: Record<Operation, Map<number, Arrival>> = { read: new Map(), write: new Map() };
  private readonly parts: { requests: number; lagSumSeconds: number; lagMaxSeconds: number }[];

  constructor(
    scenario: Scenario,
    private readonly listener: LoadListener<TracedRequest>,
  ) {
    this.arrivals = arrivalsOf(scenario);
    this.window = runWindowOf(scenario);
    this.generatorOf = dealerOf(scenario);
    this.parts = tabulate(generatorsOf(scenario), () => ({ requests: 0, lagSumSeconds: 0, lagMaxSeconds: 0 }));
    while (this.arrivals.dueSeconds < this.window.countFromSeconds) this.arrivals.advance();
  }

  add(generator: number, batch: RowBatch): void {
    const part = this.parts[generator];
    for (let at = 0; at < batch.cells.length; at += WIDTH) {
      const [op, index, key, dueSeconds] = [
        OPERATIONS[batch.cells[at]],
        batch.cells[at + 1],
        batch.cells[at + 2],
        batch.cells[at + 3],
      ];
      this.announceUpTo(dueSeconds);
      const arrival = this.awaited[op].get(index);
      if (arrival?.object !== key || arrival.dueSeconds !== dueSeconds || this.generatorOf(arrival) !== generator)
        throw new RunError(`it sent ${op} ${index} twice, or that is not a request of its share`);
      const ended = requestAt(at, batch, arrival);
      this.awaited[op].delete(index);
      this.listener.finished(ended, true);
      part.requests++;
      part.lagSumSeconds += ended.beganSeconds - dueSeconds;
      part.lagMaxSeconds = Math.max(part.lagMaxSeconds, ended.beganSeconds - dueSeconds);
    }
  }

  /** For a generator that has sent its last row. */
  checkComplete(generator: number): void {
    this.announceUpTo(this.window.countToSeconds);
    const awaited = OPERATIONS.flatMap((op) => [...this.awaited[op].values()]);
    const missing = awaited.filter((arrival) => this.generatorOf(arrival) === generator).length;
    if (missing > 0) throw new RunError(`it left out ${countOf(missing, 'request')}`);
  }

  partOf(generator: number): Pick<GeneratorDetail, 'requests' | 'lag'> {
    const { requests, lagSumSeconds, lagMaxSeconds } = this.parts[generator];
    return { requests, lag: requests === 0 ? null : { mean: lagSumSeconds / requests, max: lagMaxSeconds } };
  }

  private announceUpTo(seconds: number): void {
    const { arrivals, window } = this;
    for (; arrivals.dueSeconds <= seconds && arrivals.dueSeconds < window.countToSeconds; arrivals.advance()) {
      const arrival = copyOfArrival(arrivals);
      this.awaited[arrival.op].set(arrival.index, arrival);
      this.listener.arrived(arrival);
    }
  }
}
