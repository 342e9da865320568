import { RunError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Outcome } from '../../core/request.ts';
import type { Scenario } from '../../core/scenario.ts';
import { clientsOf } from '../../core/scenario-facts.ts';
import { meanRequestBytesOf } from '../../core/sizes.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import { Alarm, clockSeconds } from '../clock.ts';
import { type EndedRequest, type LoadTarget, MAX_BYTES_IN_FLIGHT } from '../load/load-generator.ts';
import { BucketPlan, partBytesOf } from './bucket-plan.ts';
import { CUT_OFF, causeOf } from './failures.ts';
import { beginRead, type Extent, type ReadableObjects, type ReadCheck, rangeFlawOf } from './reading.ts';
import { escapedKey, isSuccess, type S3Reply } from './s3-client.ts';
import type { StoredObjects } from './stored-objects.ts';

export interface S3Exchange extends EndedRequest {
  isCounted: boolean;
  extent: Extent;
  /** Of a read. */
  check: ReadCheck | null;
  /** Why the run is void. */
  error: RunError | null;
  giveUp(): void;
  onEnded(exchange: S3Exchange): void;
}

const REPLACED = 'object replaced since it was listed';

/** A bucket as a target for load: one GET or one upload for each request, and never a second try. */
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
  private readonly plan: BucketPlan;
  private readonly partBytes: number;

  constructor(
    scenario: Scenario,
    private readonly objects: ReadableObjects & Partial<Pick<StoredObjects, 'write'>>,
  ) {
    this.plan = new BucketPlan(scenario);
    this.partBytes = partBytesOf(scenario);
    const roomFor = Math.max(
      16,
      MAX_BYTES_IN_FLIGHT / meanRequestBytesOf(scenario, scenario.writes ? 'write' : 'read'),
    );
    // A closed loop has no backlog to be cut short for.
    this.maxInFlight = Math.min(LIMITS.connections, roomFor) + clientsOf(scenario);
    this.timeoutSeconds = scenario.run.timeoutSeconds ?? Number.POSITIVE_INFINITY;
  }

  get requestsOut(): number {
    return this.out.size;
  }

  send(arrival: Arrival, isCounted: boolean, onEnded: (exchange: S3Exchange) => void): void {
    const { op, index, object, dueSeconds, sizeFactor, offsetBytes } = arrival;
    const { objects, plan } = this;
    const extent = plan.extentOf(arrival);
    const exchange: S3Exchange = {
      request: { op, index, key: object, dueSeconds, sizeFactor, offsetBytes },
      outcome: null,
      beganSeconds: clockSeconds() - this.originSeconds,
      firstByteSeconds: Number.NaN,
      endedSeconds: 0,
      isVerified: false,
      isCounted,
      extent,
      check: null,
      error: null,
      giveUp: () => {},
      onEnded,
    };
    const onReply = (reply: S3Reply): void => this.replied(exchange, reply);
    const connectionsBefore = objects.client.connectionsOpened;
    if (op === 'read') {
      const { get, check } = beginRead(objects, extent);
      exchange.check = check;
      exchange.giveUp = objects.client.send(get, onReply);
    } else if (objects.write === undefined) throw new TypeError('Objects that kofn found were to be written.');
    else exchange.giveUp = objects.write(extent.id, this.partBytes, onReply);
    if (isCounted) this.newConnections += objects.client.connectionsOpened - connectionsBefore;
    if (this.out.add(exchange).size === 1) this.expire();
  }

  flush(): void {}

  verify({ error }: S3Exchange): Error | null {
    return error;
  }

  giveUp(): void {
    for (const exchange of this.out) this.abandon(exchange);
    this.deadline.clear();
  }

  private replied(exchange: S3Exchange, reply: S3Reply): void {
    if (exchange.outcome !== null) return;
    const { request, extent, check, isCounted } = exchange;
    // Without a stated length, a body that breaks off looks whole to HTTP.
    const isShort = check !== null && reply.bytes < extent.bytes && !reply.headers['content-length'];
    let cause = isSuccess(reply) ? isShort && CUT_OFF : causeOf(reply);
    const flaw = check && (this.rangeFlawIn(reply, extent) ?? (cause ? null : this.judge(exchange, check, reply)));
    if (flaw && check.isReplaced?.(reply)) cause = REPLACED;
    else if (flaw) exchange.error = new RunError(`${flaw}. The run is void.`);
    const isLate = reply.endedSeconds - this.originSeconds - request.dueSeconds > this.timeoutSeconds;
    if (isLate) exchange.isVerified = false;
    else if (cause && isCounted) this.failures[cause] = (this.failures[cause] ?? 0) + 1;
    this.end(exchange, isLate ? 'timeout' : cause ? 'failed' : 'ok', reply.endedSeconds);
  }

  private rangeFlawIn(reply: S3Reply, extent: Extent): string | null {
    const flaw = rangeFlawOf(extent, reply);
    return flaw && `Reading ${this.urlOf(extent)}, the server ${flaw}`;
  }

  /** Gives what is wrong with the bytes of a read that succeeded. */
  private judge(exchange: S3Exchange, check: ReadCheck, reply: S3Reply): string | null {
    const { extent, isCounted } = exchange;
    const verdict = reply.bytes === extent.bytes ? check.verdict() : 'wrong';
    exchange.firstByteSeconds = reply.firstByteSeconds - this.originSeconds;
    exchange.isVerified = verdict === 'fresh' || verdict === 'stale';
    if (verdict === 'stale' && isCounted) this.staleReads++;
    return verdict === 'wrong' ? `A read of ${this.urlOf(extent)} did not return ${this.objects.expectation}` : null;
  }

  private urlOf({ id }: Extent): string {
    return `s3://${this.objects.client.access.bucket}/${escapedKey(this.objects.keyOf(id))}`;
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
    exchange.giveUp();
  }

  private end(exchange: S3Exchange, outcome: Outcome, atSeconds: number): void {
    this.out.delete(exchange);
    exchange.outcome = outcome;
    exchange.endedSeconds = atSeconds - this.originSeconds;
    exchange.onEnded(exchange);
  }
}
