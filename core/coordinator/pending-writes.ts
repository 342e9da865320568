import { Fifo } from '../fifo.ts';
import { WRITE_POLICIES, type WritePolicy } from '../policies/write-policies.ts';
import { type Outcome, type ReplyStatus, type Request, RequestList, type Task } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import { ServiceTimes } from '../workload/service-times.ts';
import type { Driver } from './driver.ts';
import type { Writer } from './writer.ts';

interface Progress {
  isAcknowledged: boolean;
  /** Nodes that went down meanwhile, and may have come back without a piece that they had stored. */
  nodesLost: Set<number> | null;
}

interface Parts {
  driver: Driver;
  writer: Writer;
  onQuorum(write: Request): void;
  /** The write has no task left. If it has taken effect, these slots may lack its piece. */
  onSettled(write: Request, missedSlots: number[], nowSeconds: number): void;
}

/** Writes that each wait for the same time, and so leave in the order in which they came. */
class Pause {
  private readonly waiting = new Fifo<{ write: Request; untilSeconds: number }>();

  constructor(
    private readonly seconds: number,
    private readonly onOver: (write: Request, nowSeconds: number) => void,
  ) {}

  get nextSeconds(): number {
    return this.waiting.first?.untilSeconds ?? Number.POSITIVE_INFINITY;
  }

  add(write: Request, nowSeconds: number): void {
    if (this.seconds === 0) this.onOver(write, nowSeconds);
    else this.waiting.push({ write, untilSeconds: nowSeconds + this.seconds });
  }

  wake(nowSeconds: number): void {
    const { waiting } = this;
    for (; waiting.first !== undefined && waiting.first.untilSeconds <= nowSeconds; waiting.take())
      this.onOver(waiting.first.write, nowSeconds);
  }
}

/** The life of a client's write: its quorum, its reply, and the tasks that outlast that. */
export class PendingWrites {
  /** Those without a reply, in the order in which they began. */
  readonly out = new RequestList();
  /** Those with tasks left, which outlast the reply under a quorum or after a timeout. */
  private readonly unsettled = new Map<Request, Progress>();
  /** Those that have their quorum, and still wait for the other pieces. */
  private readonly lingering: Pause;
  /** Those that wait for no piece any more. One that comes twice is answered the first time. */
  private readonly committing: Pause;
  private readonly policy: WritePolicy;
  private readonly serviceTimes: ServiceTimes;

  constructor(
    scenario: Scenario,
    private readonly parts: Parts,
  ) {
    const { lingerSeconds = 0, commitDelaySeconds = 0 } = scenario.writes ?? {};
    this.committing = new Pause(commitDelaySeconds, (write) => this.finish(write, 'ok'));
    this.lingering = new Pause(lingerSeconds, (write, nowSeconds) => this.committing.add(write, nowSeconds));
    this.policy = WRITE_POLICIES[scenario.writes?.policy ?? 'primary-secondary'];
    this.serviceTimes = new ServiceTimes(scenario, 'write', scenario.writes?.service);
  }

  get wakeSeconds(): number {
    return Math.min(this.lingering.nextSeconds, this.committing.nextSeconds);
  }

  withTasksLeft(): Iterable<Request> {
    return this.unsettled.keys();
  }

  start(write: Request, nowSeconds: number): void {
    const { writer } = this.parts;
    this.out.append(write);
    const tasks = writer.plan(write, this.serviceTimes);
    if (tasks.length < write.nodes.length && !writer.canReachQuorum(write)) {
      this.finish(write, 'failed');
      return;
    }
    this.unsettled.set(write, { isAcknowledged: false, nodesLost: null });
    writer.send(tasks, this.policy, nowSeconds);
  }

  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const { writer, onQuorum } = this.parts;
    const write = task.request;
    const progress = this.unsettled.get(write) as Progress;
    writer.reply(task, status, nowSeconds);
    if (!progress.isAcknowledged && writer.hasQuorum(write)) {
      // A write that has timed out still takes effect if it gets this far.
      progress.isAcknowledged = true;
      onQuorum(write);
      this.lingering.add(write, nowSeconds);
    } else if (status !== 'ok' && !writer.canReachQuorum(write)) this.finish(write, 'failed');
    if (write.liveTasks === 0) this.settle(write, progress, nowSeconds);
  }

  wake(nowSeconds: number): void {
    this.lingering.wake(nowSeconds);
    this.committing.wake(nowSeconds);
  }

  nodeDown(node: number): void {
    for (const progress of this.unsettled.values())
      progress.nodesLost = (progress.nodesLost ?? new Set<number>()).add(node);
  }

  finish(write: Request, outcome: Outcome): void {
    if (write.outcome !== null) return;
    write.outcome = outcome;
    this.out.remove(write);
    this.parts.driver.finished(write);
  }

  private settle(write: Request, { isAcknowledged, nodesLost }: Progress, nowSeconds: number): void {
    const { driver, onSettled } = this.parts;
    if (isAcknowledged) this.committing.add(write, nowSeconds);
    this.unsettled.delete(write);
    driver.settled(write);
    if (!isAcknowledged) driver.abort(write.key, write.nodes, write.version);
    const isWhole = write.pieces === write.nodes.length && nodesLost === null;
    const isMissed = (slot: number): boolean =>
      write.tasks[slot]?.state !== 'ok' || Boolean(nodesLost?.has(write.nodes[slot]));
    onSettled(write, isWhole || !isAcknowledged ? [] : [...write.nodes.keys()].filter(isMissed), nowSeconds);
  }
}
