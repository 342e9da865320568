import { RunError } from '../../core/errors.ts';
import type { Outcome, Request } from '../../core/request.ts';
import type { Scenario } from '../../core/scenario.ts';
import { hasClosedLoop } from '../../core/scenario-facts.ts';
import { type Arrival, type Arrivals, arrivalsOf, copyOfArrival } from '../../core/workload/arrivals.ts';
import { type RunWindow, runWindowOf } from '../../core/workload/run-window.ts';
import { Alarm, clockSeconds } from '../clock.ts';

/** What a target tells of a request that has ended. */
interface Ended {
  request: Pick<Arrival, 'op' | 'dueSeconds'>;
  outcome: Outcome | null;
}

/** What every target can tell of a request that has ended. Times count from the target's origin. */
export interface EndedRequest {
  readonly request: Pick<Request, 'op' | 'index' | 'key' | 'dueSeconds' | 'sizeFactor' | 'offsetBytes'>;
  outcome: Outcome | null;
  beganSeconds: number;
  /** Of a read that succeeded, where the target can tell. Otherwise NaN or absent. */
  firstByteSeconds?: number;
  endedSeconds: number;
  /** Whether its bytes were compared with what was written, and were the same. */
  isVerified: boolean;
}

export const MAX_BYTES_IN_FLIGHT = 2 ** 32;

/** A storage system that can be put under load. It stamps each request's end itself, as near the wire as it can. */
export interface LoadTarget<Report extends Ended> {
  /** Where due time 0 is, by `clockSeconds`. Set before the first request, and then never again. */
  originSeconds: number;
  /** More requests than this cannot be out at once. */
  readonly maxInFlight: number;
  /** Never waits, and keeps no hold of `arrival`. `onEnded` is called once, perhaps before this returns. */
  send(arrival: Arrival, isCounted: boolean, onEnded: (report: Report) => void): void;
  /** Puts on the wire whatever has been held back to go together. */
  flush(): void;
  /** Called once the clock has stopped. Gives an error for a read that did not return what was written. */
  verify(report: Report): Error | null;
  /** Ends every request that is still out, as timed out. */
  giveUp(): void;
}

export interface LoadListener<Report> {
  /** A counted request is about to be sent. */
  arrived(arrival: Arrival): void;
  /** Any request has ended, and if it read something, the bytes were right. */
  finished(report: Report, isCounted: boolean): void;
}

/** One generator's part in a load that several send. */
export interface Share {
  arrivals: Arrivals;
  /** Generators in this process, which divide the target's room for requests. */
  neighbours: number;
  /** Its own counted requests have ended. The load goes on, since those of others may still be out. */
  onCounted(): void;
  /** Ends the load. */
  over: Promise<void>;
}

export interface LoadOptions<Report> {
  listener: LoadListener<Report>;
  /** Arrivals that wait for replies stop here, because only so many requests' objects were stored. */
  mostRequests: number;
  /**
   * Counted requests went ahead of other work, and would have waited this long in all for its end. Replies do wait for
   * it, and arrivals are a fair sample of how long. It errs high where a request's own reply joins that work.
   */
  onOvertaken?(seconds: number): void;
  /** At each turn, with how long the next request has been due. */
  onLag?(seconds: number): void;
  /** Ends the counted time before the window does, from the moment that it gives. It is asked again and again. */
  countEndSeconds?(): number;
  share?: Share;
  signal?: AbortSignal;
}

/** `overflowed`: so many requests were out that the run was cut short. */
export type LoadEnding = 'complete' | 'overflowed';

const NEVER = Number.POSITIVE_INFINITY;
const COUNT_END_POLL_SECONDS = 0.05;
const LEAST_IN_FLIGHT = 16;
/** A generator that has fallen behind still lets replies in between bursts. */
const MAX_SENT_IN_ONE_TURN = 64;

/**
 * Open-loop load. Each request has an absolute due time that nothing moves, and its latency counts from then. So a
 * stall, in the cluster or in this process, shows in the results and never thins the load. Time 0 is the target's origin.
 * Only in a closed loop is a request due when another has ended.
 */
export function generateLoad<Report extends Ended>(
  scenario: Scenario,
  target: LoadTarget<Report>,
  options: LoadOptions<Report>,
): Promise<LoadEnding> {
  return new Promise((resolve, reject) => new LoadGenerator(scenario, target, options, resolve, reject).step());
}

class LoadGenerator<Report extends Ended> {
  private readonly arrivals: Arrivals;
  private readonly window: RunWindow;
  private readonly maxInFlight: number;
  private readonly hasClosedLoop: boolean;

  private readonly alarm = new Alarm((isAmidWork) => (isAmidWork ? this.overtake() : this.step()));
  private readonly settle: (ending: LoadEnding | Error) => void;
  private readonly onDone = (report: Report): void => this.finish(report);
  private sent = 0;
  private counted = 0;
  private out = 0;
  private countedOut = 0;
  private lastEndSeconds = 0;
  private isCountDone = false;
  private isOver = false;

  constructor(
    scenario: Scenario,
    private readonly target: LoadTarget<Report>,
    private readonly options: LoadOptions<Report>,
    resolve: (ending: LoadEnding) => void,
    reject: (error: Error) => void,
  ) {
    const { signal, share } = options;
    const onAbort = (): void => this.settle(signal?.reason);
    this.arrivals = share?.arrivals ?? arrivalsOf(scenario);
    this.maxInFlight = Math.max(
      Math.min(LEAST_IN_FLIGHT, target.maxInFlight),
      target.maxInFlight / (share?.neighbours ?? 1),
    );
    this.window = runWindowOf(scenario);
    this.hasClosedLoop = hasClosedLoop(scenario);

    this.settle = (ending) => {
      this.isOver = true;
      this.alarm.clear();
      signal?.removeEventListener('abort', onAbort);
      if (typeof ending === 'string') resolve(ending);
      else reject(ending);
    };
    signal?.throwIfAborted();
    signal?.addEventListener('abort', onAbort);
    share?.over.then(() => this.settle('complete'));
  }

  step(): void {
    const { target, window } = this;
    const { countEndSeconds } = this.options;
    // From now, since what was sent before has been counted.
    if (countEndSeconds !== undefined && countEndSeconds() <= this.nowSeconds())
      window.countToSeconds = Math.min(window.countToSeconds, this.nowSeconds());
    this.options.onLag?.(this.nowSeconds() - this.nextDueSeconds());
    for (let i = 0; i < MAX_SENT_IN_ONE_TURN && !this.isOver && this.nextDueSeconds() <= this.nowSeconds(); i++) {
      if (this.out >= this.maxInFlight) this.settle('overflowed');
      else this.send();
    }
    target.flush();
    if (this.isLoopSpent())
      this.settle(
        new RunError(
          `The closed loop has sent ${this.sent} requests, the most that this run allows. Shorten run.duration.`,
        ),
      );
    if (this.isCountDone && !this.isOver) {
      this.wakeBy(NEVER);
      return;
    }
    const isAllCountedSent = this.nextDueSeconds() >= window.countToSeconds;
    const deadlineSeconds = Math.max(window.countToSeconds, this.lastEndSeconds) + window.graceSeconds;
    if (isAllCountedSent && this.nowSeconds() >= deadlineSeconds) target.giveUp();
    if (this.isOver) return;
    const isCountOver = this.nowSeconds() >= window.countToSeconds;
    if (isCountOver && isAllCountedSent && this.countedOut === 0) this.endCount();
    else if (isCountOver) this.wakeBy(deadlineSeconds);
    else
      this.wakeBy(
        Math.min(window.countToSeconds, countEndSeconds ? this.nowSeconds() + COUNT_END_POLL_SECONDS : NEVER),
      );
  }

  /** Its clients would stand idle for the rest of the counted time, and their throughput would be too low. */
  private isLoopSpent(): boolean {
    if (!this.hasClosedLoop || this.sent < this.options.mostRequests) return false;
    return this.nowSeconds() < this.window.countToSeconds;
  }

  private overtake(): void {
    const countedBefore = this.counted;
    this.step();
    const [requests, sentSeconds] = [this.counted - countedBefore, clockSeconds()];
    if (requests > 0) setImmediate(() => this.options.onOvertaken?.(requests * (clockSeconds() - sentSeconds)));
  }

  private endCount(): void {
    const { share } = this.options;
    if (share === undefined) {
      this.settle('complete');
      return;
    }
    this.isCountDone = true;
    this.wakeBy(NEVER);
    share.onCounted();
  }

  private nowSeconds(): number {
    return clockSeconds() - this.target.originSeconds;
  }

  private wakeBy(latestSeconds: number): void {
    this.alarm.set(this.target.originSeconds + Math.min(latestSeconds, this.nextDueSeconds()));
  }

  private nextDueSeconds(): number {
    const { dueSeconds } = this.arrivals;
    return dueSeconds < this.window.loadToSeconds && this.sent < this.options.mostRequests ? dueSeconds : NEVER;
  }

  private isCounted(dueSeconds: number): boolean {
    return dueSeconds >= this.window.countFromSeconds && dueSeconds < this.window.countToSeconds;
  }

  private send(): void {
    const arrival = copyOfArrival(this.arrivals);
    this.arrivals.advance();
    this.sent++;
    this.out++;
    const isCounted = this.isCounted(arrival.dueSeconds);
    if (isCounted) {
      this.counted++;
      this.countedOut++;
      this.options.listener.arrived(arrival);
    }
    this.target.send(arrival, isCounted, this.onDone);
  }

  private finish(report: Report): void {
    if (this.isOver) return;
    const mismatch = this.target.verify(report);
    if (mismatch !== null) {
      this.settle(mismatch);
      return;
    }
    const isCounted = this.isCounted(report.request.dueSeconds);
    this.out--;
    if (isCounted) this.countedOut--;
    this.options.listener.finished(report, isCounted);
    // Its client's next request is due from now, so that it is not charged for the checking of this one.
    const nowSeconds = this.nowSeconds();
    this.lastEndSeconds = nowSeconds;
    this.arrivals.ended(report.request.op, report.outcome ?? 'ok', nowSeconds);
    const isLast = !this.isCountDone && this.countedOut === 0 && nowSeconds >= this.window.countToSeconds;
    if (isLast) this.wakeBy(nowSeconds);
    else if (!this.isOver)
      this.alarm.set(Math.min(this.alarm.atSeconds, this.target.originSeconds + this.nextDueSeconds()));
  }
}
