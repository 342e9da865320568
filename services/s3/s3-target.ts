import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Outcome } from '../../core/request.ts';
import type { Scenario } from '../../core/scenario.ts';
import type { Steps } from '../../core/steps.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import { giveBack } from '../buffer-pool.ts';
import { workOn } from '../client/byte-work.ts';
import { Alarm, clockSeconds } from '../clock.ts';
import { type EndedRequest, type LoadTarget, MAX_BYTES_IN_FLIGHT } from '../load/load-generator.ts';
import type { ObjectContents } from '../load/object-contents.ts';
import { lengthOf, type Parts } from '../parts.ts';
import { CUT_OFF, causeOf } from './failures.ts';
import type { OwnPrefix } from './own-prefix.ts';
import { isSuccess, type S3Reply } from './s3-client.ts';
import { objectFor, type StoredObject, type StoredObjects, type Verdict } from './stored-objects.ts';

export interface S3Exchange extends EndedRequest {
  isCounted: boolean;
  stored: StoredObject;
  replacedBeforeSeconds: number;
  /** Of a read that succeeded. */
  verdict: Verdict | null;
  hangUp(): void;
  onEnded(exchange: S3Exchange): void;
}

/** A bucket as a target for load: one GET or PUT for each request, and never a second. */
export class S3Target implements LoadTarget<S3Exchange> {
  originSeconds = 0;
  readonly maxInFlight: number;
  /** Of counted requests: the failures by cause, the reads of a replaced version, and those that had to connect. */
  readonly failures: Record<string, number> = {};
  staleReads = 0;
  newConnections = 0;
  /** In order of due time, which is also that of their deadlines. */
  private readonly out = new Set<S3Exchange>();
  private readonly deadline = new Alarm(() => this.expire());
  private readonly timeoutSeconds: number;

  constructor(
    private readonly scenario: Scenario,
    private readonly prefix: OwnPrefix,
    private readonly objects: StoredObjects,
    private readonly contents: ObjectContents,
  ) {
    const roomFor = Math.max(16, MAX_BYTES_IN_FLIGHT / scenario.storage.objectBytes);
    this.maxInFlight = Math.min(LIMITS.connections, roomFor);
    this.timeoutSeconds = scenario.run.timeoutSeconds ?? Number.POSITIVE_INFINITY;
  }

  get requestsOut(): number {
    return this.out.size;
  }

  send(arrival: Arrival, isCounted: boolean, onEnded: (exchange: S3Exchange) => void): void {
    const { op, index, object, dueSeconds } = arrival;
    const { prefix } = this;
    const stored = this.objects.of(objectFor(arrival, this.scenario.storage));
    const exchange: S3Exchange = {
      request: { op, index, key: object, dueSeconds },
      outcome: null,
      beganSeconds: clockSeconds() - this.originSeconds,
      endedSeconds: 0,
      isVerified: false,
      isCounted,
      stored,
      replacedBeforeSeconds: stored.replacedBeforeSeconds,
      verdict: null,
      hangUp: () => {},
      onEnded,
    };
    const { name, bytes } = stored.id;
    const connectionsBefore = prefix.client.connectionsOpened;
    if (op === 'read') {
      const get = prefix.requestFor('GET', name, bytes);
      exchange.hangUp = prefix.client.send(get, (reply) => this.replied(exchange, reply));
    } else {
      const { body, acknowledge } = stored.beginWrite(this.contents);
      // A write is never hung up on: only its reply tells that the object will not turn up after its removal.
      prefix.put(name, body, (reply) => {
        if (isSuccess(reply)) acknowledge();
        this.replied(exchange, reply);
      });
    }
    if (isCounted) this.newConnections += prefix.client.connectionsOpened - connectionsBefore;
    if (this.out.add(exchange).size === 1) this.expire();
  }

  flush(): void {}

  verify(exchange: S3Exchange): Error | null {
    const { stored, verdict } = exchange;
    if (verdict === null) return null;
    if (verdict === 'wrong')
      return new RunError(
        `A read of ${this.prefix.url}${stored.id.name} did not return what was written. The run is void.`,
      );
    exchange.isVerified = true;
    if (verdict === 'stale' && exchange.isCounted) this.staleReads++;
    return null;
  }

  giveUp(): void {
    for (const exchange of this.out) this.abandon(exchange);
    this.deadline.clear();
  }

  private replied(exchange: S3Exchange, reply: S3Reply): void {
    if (exchange.outcome !== null) return;
    const { request, stored, isCounted } = exchange;
    if (reply.endedSeconds - this.originSeconds - request.dueSeconds > this.timeoutSeconds) {
      this.end(exchange, 'timeout', reply.endedSeconds);
      return;
    }
    // Without a stated length, a body that breaks off looks whole to HTTP.
    const isShort = request.op === 'read' && reply.bytes < stored.id.bytes && !reply.headers['content-length'];
    const cause = isSuccess(reply) ? isShort && CUT_OFF : causeOf(reply);
    if (cause && isCounted) this.failures[cause] = (this.failures[cause] ?? 0) + 1;
    this.end(exchange, cause ? 'failed' : 'ok', reply.endedSeconds, reply.chunks);
  }

  private expire(): void {
    for (const exchange of this.out) {
      const atSeconds = this.originSeconds + exchange.request.dueSeconds + this.timeoutSeconds;
      if (atSeconds > clockSeconds()) {
        this.deadline.set(atSeconds);
        return;
      }
      this.abandon(exchange);
    }
  }

  private abandon(exchange: S3Exchange): void {
    this.end(exchange, 'timeout', clockSeconds());
    exchange.hangUp();
  }

  private end(exchange: S3Exchange, outcome: Outcome, atSeconds: number, chunks: Parts = []): void {
    this.out.delete(exchange);
    exchange.outcome = outcome;
    exchange.endedSeconds = atSeconds - this.originSeconds;
    workOn(lengthOf(chunks), this.check(exchange, chunks));
  }

  private *check(exchange: S3Exchange, chunks: Parts): Steps {
    const { request, outcome, stored, replacedBeforeSeconds } = exchange;
    if (request.op === 'read' && outcome === 'ok')
      exchange.verdict = yield* stored.judge(chunks, replacedBeforeSeconds, this.contents);
    chunks.forEach(giveBack);
    exchange.onEnded(exchange);
  }
}
