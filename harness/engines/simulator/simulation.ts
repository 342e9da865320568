import { Coordinator } from '../../../core/coordinator/coordinator.ts';
import type { Driver } from '../../../core/coordinator/driver.ts';
import { hasNetwork } from '../../../core/coordinator/network.ts';
import { Fifo } from '../../../core/fifo.ts';
import { NodeQueue, sharedPaceOf } from '../../../core/node/node-queue.ts';
import { StallSchedule } from '../../../core/node/stall-schedule.ts';
import type { ObjectKey } from '../../../core/placement.ts';
import type { Outcome, ReplyStatus, Request, Task } from '../../../core/request.ts';
import type { Cancellation, Scenario } from '../../../core/scenario.ts';
import { type Arrivals, arrivalsOf } from '../../../core/workload/arrivals.ts';
import type { WorkReading } from '../statistics/work.ts';
import { EndTimes } from './end-times.ts';
import type { Holdings } from './holdings.ts';

const NEVER = Number.POSITIVE_INFINITY;

export interface SimulationListener {
  /** Called before the request's tasks are sent. */
  arrived(request: Request): void;
  finished(request: Request): void;
}

interface Action {
  atSeconds: number;
  act(): void;
}

const isHeldByStall = (queue: NodeQueue<Task>): boolean => queue.isHeldByStall;

/** Drives the cluster's own coordinator and node queues on a virtual clock. */
export class Simulation implements Driver {
  nowSeconds = 0;
  /** No request due from this time on is sent. */
  loadToSeconds = NEVER;
  readonly coordinator: Coordinator;
  readonly queues: NodeQueue<Task>[];
  /** Nodes that messages cannot reach. */
  readonly isUnreachable: Uint8Array;
  /** For each paused node, the replies of its secondaries that it has yet to pass on. */
  readonly heldReplies = new Map<number, Task[]>();
  private readonly arrivals: Arrivals;
  private readonly endTimes: EndTimes;
  private readonly delaySeconds: number;
  private readonly cancelMode: Cancellation['cancel'];
  private readonly dropsLatePieces: boolean;
  /** By node; empty without stalls. */
  private readonly stalls: StallSchedule[];
  private readonly stallEdges: EndTimes;
  private nextEdgeSeconds = NEVER;
  private readonly sharedConcurrency: number | null;
  private sharedPace = 1;
  /** One delay for all keeps messages in order. */
  private readonly messages = new Fifo<Action>();
  /** Latest first. */
  private readonly agenda: Action[] = [];
  private nextActionSeconds = NEVER;
  private isStopped = false;

  constructor(
    scenario: Scenario,
    private readonly holdings: Holdings,
    private readonly listener: SimulationListener,
  ) {
    const { nodes, networkDelaySeconds, stalls } = scenario.cluster;
    this.coordinator = new Coordinator(scenario, this);
    this.queues = Array.from({ length: nodes }, () => new NodeQueue<Task>(scenario.cluster));
    this.isUnreachable = new Uint8Array(nodes);
    this.arrivals = arrivalsOf(scenario);
    this.endTimes = new EndTimes(nodes);
    this.delaySeconds = networkDelaySeconds;
    this.sharedConcurrency = scenario.cluster.sharedConcurrency;
    this.cancelMode = scenario.reads?.cancel ?? 'all';
    this.dropsLatePieces = scenario.reads?.latePieces === 'dropped';
    this.stalls = stalls === null ? [] : this.queues.map((_, node) => new StallSchedule(stalls, scenario.seed, node));
    this.stallEdges = new EndTimes(Math.max(1, this.stalls.length));
    for (const [node, { edgeSeconds }] of this.stalls.entries()) this.stallEdges.set(node, edgeSeconds);
    this.nextEdgeSeconds = this.stallEdges.settle();
  }

  /** Runs until `stop`, or until nothing is left to happen. At one instant, tasks end first and arrivals come last. */
  run(): void {
    const { arrivals, coordinator, endTimes } = this;
    while (!this.isStopped) {
      if (this.sharedConcurrency !== null) this.share(this.sharedConcurrency);
      const endSeconds = endTimes.settle();
      const dueSeconds = arrivals.dueSeconds < this.loadToSeconds ? arrivals.dueSeconds : NEVER;
      const otherSeconds = Math.min(this.nextActionSeconds, coordinator.wakeSeconds);
      if (this.nextEdgeSeconds < endSeconds && this.nextEdgeSeconds < Math.min(dueSeconds, otherSeconds)) {
        // Stalls go on for ever, and alone they are nothing that happens.
        if (Math.min(endSeconds, dueSeconds, otherSeconds) === NEVER && !this.queues.some(isHeldByStall)) return;
        this.passStallEdge();
      } else if (endSeconds <= dueSeconds && endSeconds <= otherSeconds) {
        if (endSeconds === NEVER) return;
        this.nowSeconds = endSeconds;
        this.endTask(endTimes.firstNode);
      } else if (otherSeconds <= dueSeconds) {
        this.nowSeconds = otherSeconds;
        if (otherSeconds === this.nextActionSeconds) this.act();
        else coordinator.wake(otherSeconds);
      } else {
        this.nowSeconds = dueSeconds;
        this.arrive();
      }
    }
  }

  stop(): void {
    this.isStopped = true;
  }

  schedule(atSeconds: number, act: () => void): void {
    const place = this.agenda.findIndex((action) => action.atSeconds <= atSeconds);
    this.agenda.splice(place < 0 ? this.agenda.length : place, 0, { atSeconds, act });
    this.nextActionSeconds = Math.min(this.nextActionSeconds, atSeconds);
  }

  /** Changes a node's queue from outside the flow of requests. */
  alter(node: number, change: (queue: NodeQueue<Task>) => void): void {
    change(this.queues[node]);
    this.endTimes.set(node, this.queues[node].endSeconds);
  }

  get(task: Task): void {
    if (this.delaySeconds === 0) this.enqueue(task);
    else this.sendTask(task);
  }

  put(task: Task): void {
    this.get(task);
  }

  cancel(task: Task): void {
    if (this.delaySeconds === 0) this.dequeue(task);
    else this.sendCancel(task);
  }

  release(key: ObjectKey, nodes: readonly number[], version: number): void {
    this.send(() => this.holdings.release(key, this.reachable(nodes), version));
  }

  abort(key: ObjectKey, nodes: readonly number[], version: number): void {
    this.send(() => this.holdings.abort(key, this.reachable(nodes), version));
  }

  rebuild(): boolean {
    return true;
  }

  finished(request: Request): void {
    this.arrivals.ended(request.op, request.outcome as Outcome, this.nowSeconds);
    this.listener.finished(request);
  }

  settled(write: Request): void {
    this.holdings.settled(write, this.coordinator.versions);
  }

  private arrive(): void {
    const { arrivals, coordinator } = this;
    const request = coordinator.requestFor(arrivals);
    arrivals.advance();
    this.listener.arrived(request);
    coordinator.start(request, this.nowSeconds);
  }

  private act(): void {
    const { agenda, messages } = this;
    const action = messages.first?.atSeconds === this.nowSeconds ? messages.take() : (agenda.pop() as Action);
    this.nextActionSeconds = Math.min(messages.first?.atSeconds ?? NEVER, agenda.at(-1)?.atSeconds ?? NEVER);
    action.act();
  }

  private share(sharedConcurrency: number): void {
    const pace = sharedPaceOf(this.queues, sharedConcurrency);
    if (pace === this.sharedPace) return;
    this.sharedPace = pace;
    for (const [node, queue] of this.queues.entries()) {
      queue.setSharedPace(pace, this.nowSeconds);
      this.endTimes.set(node, queue.endSeconds);
    }
  }

  private passStallEdge(): void {
    const node = this.stallEdges.firstNode;
    const schedule = this.stalls[node];
    this.nowSeconds = this.nextEdgeSeconds;
    schedule.advance();
    this.alter(node, (queue) => queue.setStalled(schedule.isStalled, this.nowSeconds));
    this.stallEdges.set(node, schedule.edgeSeconds);
    this.nextEdgeSeconds = this.stallEdges.settle();
  }

  private enqueue(task: Task): void {
    if (this.isUnreachable[task.node] === 1) return;
    const queue = this.queues[task.node];
    const first = queue.inService;
    queue.add(task, this.nowSeconds);
    if (queue.inService !== first) this.endTimes.set(task.node, queue.endSeconds);
  }

  private dequeue(task: Task): void {
    const queue = this.queues[task.node];
    const first = queue.inService;
    queue.withdraw(task, this.cancelMode, this.nowSeconds);
    if (queue.inService !== first) this.endTimes.set(task.node, queue.endSeconds);
  }

  private endTask(node: number): void {
    const queue = this.queues[node];
    const task = queue.finish(this.nowSeconds);
    this.endTimes.set(node, queue.endSeconds);
    if (task.op === 'write') {
      this.endWrite(task);
      return;
    }
    const status = task.isUnwanted && this.dropsLatePieces ? 'lost' : this.holdings.read(task);
    if (this.delaySeconds === 0) this.coordinator.reply(task, status, this.nowSeconds);
    else this.sendReply(task, status);
  }

  private endWrite(task: Task): void {
    this.holdings.store(task, task.slot % task.request.layout.slots);
    if (task.via === task.node) this.sendReply(task, 'ok');
    else if (task.via >= 0) this.send(() => this.relay(task));
    else {
      for (const forward of task.request.tasks) {
        if (forward?.via === task.node) forward.node === task.node ? this.enqueue(forward) : this.get(forward);
      }
      this.sendReply(task, 'ok');
    }
  }

  /** A secondary's reply goes back through its primary. */
  relay(task: Task): void {
    const held = this.heldReplies.get(task.via);
    if (held !== undefined) held.push(task);
    else this.sendReply(task, 'ok');
  }

  // These three stand apart because a function that holds a closure allocates on every call, used or not.
  private sendTask(task: Task): void {
    this.send(() => this.enqueue(task));
  }

  private sendCancel(task: Task): void {
    this.send(() => this.dequeue(task));
  }

  private sendReply(task: Task, status: ReplyStatus): void {
    this.send(() => this.coordinator.reply(task, status, this.nowSeconds));
  }

  private send(act: () => void): void {
    if (this.delaySeconds === 0) {
      act();
      return;
    }
    const atSeconds = this.nowSeconds + this.delaySeconds;
    this.messages.push({ atSeconds, act });
    this.nextActionSeconds = Math.min(this.nextActionSeconds, atSeconds);
  }

  private reachable(nodes: readonly number[]): number[] {
    return nodes.filter((node) => this.isUnreachable[node] === 0);
  }
}

export function readWork({ queues, nowSeconds }: Simulation): WorkReading {
  return {
    atSeconds: nowSeconds,
    busySeconds: queues.map((queue) => queue.busySecondsAt(nowSeconds)),
    cancelledSeconds: queues.reduce((sum, queue) => sum + queue.cancelledSeconds, 0),
  };
}

/** Whether a read's tasks have all left their queues, and its pieces the network, by the time that it finishes. */
export function leavesNothingBehind({ cluster, reads }: Scenario): boolean {
  const hasLinks = cluster.clientBytesPerSecond !== null || hasNetwork(cluster);
  return cluster.networkDelaySeconds === 0 && !hasLinks && reads?.cancel === 'all';
}
