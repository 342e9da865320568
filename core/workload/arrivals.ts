import { logOfProbability } from '../logarithm.ts';
import { RandomStream } from '../random.ts';
import type { Outcome } from '../request.ts';
import type { Operation, Scenario, Trace } from '../scenario.ts';
import { waitsForReplies } from '../scenario-facts.ts';
import { type Sized, WHOLE } from '../sizes.ts';
import { Choices } from './choices.ts';
import { longestTaskSeconds } from './run-window.ts';

const NEVER = Number.POSITIVE_INFINITY;
const LEAST_RETRY_SECONDS = 0.001;

/** A cursor over a run's requests in order of due time. Its fields describe the next one. */
export abstract class Arrivals implements Sized {
  /** Infinity while no request is due: at a trace's end, or while every client of a closed loop has one out. */
  dueSeconds = 0;
  op: Operation = 'read';
  /** Counts reads and writes apart, so that neither disturbs the other's draws. */
  index = 0;
  object = 0;
  sizeFactor = 1;
  offsetBytes = WHOLE;

  abstract advance(): void;

  /** Tells that a request has ended, which is when its client's next one is due. That may change the next arrival. */
  ended(_op: Operation, _outcome: Outcome, _nowSeconds: number): void {}
}

export type Arrival = Omit<Arrivals, 'advance' | 'ended'>;

/** One that stays as it is when the cursor moves on. */
export function copyOfArrival({ op, index, object, dueSeconds, sizeFactor, offsetBytes }: Arrival): Arrival {
  return { op, index, object, dueSeconds, sizeFactor, offsetBytes };
}

export function arrivalsOf(scenario: Scenario): Arrivals {
  return scenario.trace === null ? new DrawnArrivals(scenario) : new TraceArrivals(scenario.trace);
}

/** When the requests of one operation are due. */
interface Pace {
  dueSeconds: number;
  /** `index` is that of the request that is next from now on. */
  advance(index: number): void;
  ended?(outcome: Outcome, nowSeconds: number): void;
}

class PoissonPace implements Pace {
  dueSeconds = 0;
  private readonly meanGapSeconds: number;
  private readonly gaps: RandomStream;

  constructor(ratePerSecond: number, gaps: RandomStream) {
    this.meanGapSeconds = 1 / ratePerSecond;
    this.gaps = gaps;
    this.advance(0);
  }

  advance(index: number): void {
    this.dueSeconds -= this.meanGapSeconds * logOfProbability(this.gaps.uniform(index, 0));
  }
}

class ClosedPace implements Pace {
  dueSeconds = 0;
  /** When each client that has no request out sends its next, latest first. */
  private readonly idle: number[];

  /** A request can fail at once, so its client waits `retrySeconds`. Otherwise it would send without end at one instant. */
  constructor(
    clients: number,
    private readonly retrySeconds: number,
  ) {
    this.idle = new Array(clients).fill(0);
  }

  advance(): void {
    this.idle.pop();
    this.dueSeconds = this.idle.at(-1) ?? NEVER;
  }

  ended(outcome: Outcome, nowSeconds: number): void {
    const { idle } = this;
    const dueSeconds = outcome === 'failed' ? nowSeconds + this.retrySeconds : nowSeconds;
    let place = idle.length;
    for (; place > 0 && idle[place - 1] < dueSeconds; place--) idle[place] = idle[place - 1];
    idle[place] = dueSeconds;
    this.dueSeconds = idle[idle.length - 1];
  }
}

interface Source {
  readonly op: Operation;
  readonly pace: Pace;
  readonly choices: Choices;
  index: number;
}

function sourceOf(scenario: Scenario, op: Operation): Source {
  const { seed, arrivalSeed = seed, reads } = scenario;
  const workload = scenario[`${op}s`];
  const clients = op === 'read' && reads?.arrivals === 'isolated' ? 1 : workload?.clients;
  const pace =
    clients === undefined
      ? new PoissonPace(workload?.ratePerSecond ?? 0, new RandomStream(arrivalSeed, `${op}/arrival`))
      : new ClosedPace(clients, Math.max(LEAST_RETRY_SECONDS, longestTaskSeconds(scenario)));
  return { op, pace, choices: new Choices(scenario, op), index: 0 };
}

class DrawnArrivals extends Arrivals {
  private readonly reads: Source;
  private readonly writes: Source;
  private readonly isOpen: boolean;

  constructor(scenario: Scenario) {
    super();
    this.reads = sourceOf(scenario, 'read');
    this.writes = sourceOf(scenario, 'write');
    this.isOpen = !waitsForReplies(scenario);
    this.showNext();
  }

  advance(): void {
    const sent = this.op === 'read' ? this.reads : this.writes;
    sent.pace.advance(++sent.index);
    this.showNext();
  }

  override ended(op: Operation, outcome: Outcome, nowSeconds: number): void {
    if (this.isOpen) return;
    (op === 'read' ? this.reads : this.writes).pace.ended?.(outcome, nowSeconds);
    this.showNext();
  }

  private showNext(): void {
    const next = this.reads.pace.dueSeconds <= this.writes.pace.dueSeconds ? this.reads : this.writes;
    this.dueSeconds = next.pace.dueSeconds;
    this.op = next.op;
    this.index = next.index;
    next.choices.choose(this);
  }
}

class TraceArrivals extends Arrivals {
  private row = -1;
  private readonly counts = { read: 0, write: 0 };
  private readonly trace: Trace;

  constructor(trace: Trace) {
    super();
    this.trace = trace;
    this.advance();
  }

  advance(): void {
    const { trace } = this;
    const row = ++this.row;
    if (row >= trace.dueSeconds.length) {
      this.dueSeconds = NEVER;
      return;
    }
    this.dueSeconds = trace.dueSeconds[row];
    this.op = trace.isWrite[row] ? 'write' : 'read';
    this.index = this.counts[this.op]++;
    this.object = trace.objects[row] | 0;
    this.sizeFactor = trace.sizeFactors?.[row] ?? 1;
  }
}
