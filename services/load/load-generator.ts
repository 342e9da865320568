import type { Request } from '../../core/coordinator/request.ts';
import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Scenario } from '../../core/scenario.ts';
import { type Arrivals, arrivalsOf } from '../../core/workload/arrivals.ts';
import { type RunWindow, runWindowOf } from '../../core/workload/run-window.ts';
import type { Exchange } from '../client/exchange.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { Alarm } from '../clock.ts';
import { flushFrames } from '../wire/frame-writer.ts';
import type { ObjectContents } from './object-contents.ts';

export interface LoadListener {
  /** A counted request is about to be sent. */
  arrived(request: Request): void;
  /** Any request has ended, and if it read something, the bytes were right. */
  finished(exchange: Exchange, isCounted: boolean): void;
}

export interface LoadOptions {
  contents: ObjectContents;
  listener: LoadListener;
  /** Isolated arrivals stop here, because only so many requests' objects were stored. */
  mostRequests: number;
  signal?: AbortSignal;
}

/** `overflowed`: so many requests were out that the run was cut short. */
export type LoadEnding = 'complete' | 'overflowed';

const NEVER = Number.POSITIVE_INFINITY;
/** A generator that has fallen behind still lets replies in between bursts. */
const MOST_SENT_IN_ONE_TURN = 64;
const MOST_BYTES_IN_FLIGHT = 2 ** 32;

/**
 * Open-loop load. Each request has an absolute due time that nothing moves, and its latency counts from then. So a
 * stall, in the cluster or in this process, shows in the results and never thins the load. Time 0 is the cluster's origin.
 */
export function generateLoad(scenario: Scenario, cluster: LiveCluster, options: LoadOptions): Promise<LoadEnding> {
  return new Promise((resolve, reject) => new LoadGenerator(scenario, cluster, options, resolve, reject).step());
}

class LoadGenerator {
  private readonly cluster: LiveCluster;
  private readonly options: LoadOptions;
  private readonly arrivals: Arrivals;
  private readonly window: RunWindow;
  private readonly mostOut: number;
  private readonly alarm = new Alarm(() => this.step());
  private readonly settle: (ending: LoadEnding | Error) => void;
  private readonly onDone = (exchange: Exchange): void => this.finish(exchange);
  private sent = 0;
  private out = 0;
  private countedOut = 0;
  private isOver = false;

  constructor(
    scenario: Scenario,
    cluster: LiveCluster,
    options: LoadOptions,
    resolve: (ending: LoadEnding) => void,
    reject: (error: Error) => void,
  ) {
    const { objectBytes, n, k } = scenario.storage;
    const { signal } = options;
    const onAbort = (): void => this.settle(signal?.reason);
    this.cluster = cluster;
    cluster.scratch = Buffer.alloc(objectBytes, 1);
    this.options = options;
    this.arrivals = arrivalsOf(scenario);
    this.window = runWindowOf(scenario);
    const mostHeld = scenario.writes === null ? NEVER : Math.max(16, MOST_BYTES_IN_FLIGHT / ((objectBytes * n) / k));
    this.mostOut = Math.min(LIMITS.liveRequestsInFlight, mostHeld);
    this.settle = (ending) => {
      this.isOver = true;
      this.alarm.clear();
      signal?.removeEventListener('abort', onAbort);
      if (typeof ending === 'string') resolve(ending);
      else reject(ending);
    };
    signal?.throwIfAborted();
    signal?.addEventListener('abort', onAbort);
  }

  step(): void {
    const { cluster, window } = this;
    for (let i = 0; i < MOST_SENT_IN_ONE_TURN && !this.isOver && this.nextDueSeconds() <= cluster.nowSeconds(); i++) {
      if (this.out >= this.mostOut) this.settle('overflowed');
      else this.send();
    }
    flushFrames();
    const isAllCountedSent = this.nextDueSeconds() >= window.countToSeconds;
    if (isAllCountedSent && cluster.nowSeconds() >= window.deadlineSeconds) cluster.giveUp();
    if (this.isOver) return;
    const isCountOver = cluster.nowSeconds() >= window.countToSeconds;
    if (isCountOver && isAllCountedSent && this.countedOut === 0) this.settle('complete');
    else this.wakeBy(isCountOver ? window.deadlineSeconds : window.countToSeconds);
  }

  private wakeBy(latestSeconds: number): void {
    this.alarm.set(this.cluster.originSeconds + Math.min(latestSeconds, this.nextDueSeconds()));
  }

  private nextDueSeconds(): number {
    const { dueSeconds } = this.arrivals;
    return dueSeconds < this.window.loadToSeconds && this.sent < this.options.mostRequests ? dueSeconds : NEVER;
  }

  private isCounted(dueSeconds: number): boolean {
    return dueSeconds >= this.window.countFromSeconds && dueSeconds < this.window.countToSeconds;
  }

  private send(): void {
    const { arrivals, cluster, options } = this;
    const { op, index, object, dueSeconds } = arrivals;
    const request = cluster.coordinator.request(op, index, object, dueSeconds);
    request.sizeFactor = arrivals.sizeFactor;
    arrivals.advance();
    this.sent++;
    this.out++;
    if (this.isCounted(dueSeconds)) {
      this.countedOut++;
      options.listener.arrived(request);
    }
    if (op === 'read') cluster.read(request, this.onDone);
    else cluster.write(request, options.contents.of(object, request.version), this.onDone);
  }

  private finish(exchange: Exchange): void {
    if (this.isOver) return;
    // The clock has stopped. Cancellations go out before the checking and the bookkeeping, since nodes work until they come.
    if (exchange.request.tasks.length > 1) flushFrames();
    const { request, outcome, bytes } = exchange;
    const isReadBack = request.op === 'read' && outcome === 'ok';
    if (
      exchange.isUndecodable ||
      (isReadBack && !bytes?.equals(this.options.contents.of(request.key as number, request.version)))
    ) {
      const detail = exchange.isUndecodable ? ` (${exchange.trouble})` : '';
      this.settle(new RunError(`A read of ${exchange.key} did not return what was written${detail}. The run is void.`));
      return;
    }
    const isCounted = this.isCounted(request.dueSeconds);
    this.out--;
    if (isCounted) this.countedOut--;
    this.options.listener.finished(exchange, isCounted);
    // An isolated request is due from now, so that it is not charged for the checking of this one.
    const nowSeconds = this.cluster.nowSeconds();
    this.arrivals.ended(nowSeconds);
    const isLast = this.countedOut === 0 && nowSeconds >= this.window.countToSeconds;
    if (isLast || this.nextDueSeconds() === nowSeconds) this.wakeBy(nowSeconds);
  }
}
