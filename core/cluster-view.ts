import type { Request, Task } from './request.ts';
import type { Scenario } from './scenario.ts';

/** Running totals of a coordinator's work, from which the price of a policy is found. */
export interface WorkTotals {
  tasks: number;
  cancelledTasks: number;
  /** In pieces of an object of the usual size. A forwarded piece crosses the network twice. */
  piecesMoved: number;
}

/** What a coordinator knows of the nodes. It counts its own outstanding tasks, and never asks a node for its load. */
export class ClusterView {
  readonly isUp: Uint8Array;
  readonly queueLengths: Int32Array;
  readonly totals: WorkTotals = { tasks: 0, cancelledTasks: 0, piecesMoved: 0 };
  /** Tasks that are open, abandoned, or waiting at a primary. */
  backlog = 0;
  private readonly abandoned: Int32Array;
  /** For each node, when each of its servers will have done all that it was given, earliest first. */
  private readonly idleAtSeconds: Float64Array;
  /** Servers to a node; 0 where their work is not tracked. */
  private readonly servers: number;

  constructor({ cluster: { nodes, concurrency } }: Scenario, tracksWork: boolean) {
    this.isUp = new Uint8Array(nodes).fill(1);
    this.queueLengths = new Int32Array(nodes);
    this.abandoned = new Int32Array(nodes);
    this.servers = tracksWork ? concurrency : 0;
    this.idleAtSeconds = new Float64Array(nodes * this.servers);
  }

  /** When a node would start a new task. Exact while nothing is cancelled, slowed or stalled. */
  startSecondsAt(node: number, nowSeconds: number): number {
    return Math.max(nowSeconds, this.idleAtSeconds[node * this.servers]);
  }

  add(request: Request, tasks: number): void {
    request.liveTasks += tasks;
    this.backlog += tasks;
  }

  open(task: Task, nowSeconds: number): void {
    task.state = 'open';
    this.queueLengths[task.node]++;
    this.totals.tasks += task.request.workWeight;
    if (this.servers > 0) this.addWork(task, nowSeconds);
  }

  moved({ workWeight }: Request, pieceSize: number): void {
    this.totals.piecesMoved += workWeight * pieceSize;
  }

  close(task: Task, state: Exclude<Task['state'], 'waiting' | 'open'>): void {
    if (task.state === 'open') this.queueLengths[task.node]--;
    this.backlog--;
    task.state = state;
    task.piecesAtClose = task.request.pieces;
    task.request.liveTasks--;
  }

  /** Closes a task for its request. It stays in its node's queue, and so in the counts, until `forget`. */
  abandon(task: Task): void {
    this.close(task, 'abandoned');
    // A node that has just gone down will never answer it.
    if (this.isUp[task.node] === 1) this.countAbandoned(task.node, 1);
  }

  forget({ node }: Task): void {
    // A reply can outlive its node.
    if (this.abandoned[node] > 0) this.countAbandoned(node, -1);
  }

  nodeDown(node: number): void {
    this.isUp[node] = 0;
    this.idleAtSeconds.fill(0, node * this.servers, (node + 1) * this.servers);
    this.countAbandoned(node, -this.abandoned[node]);
  }

  private countAbandoned(node: number, change: number): void {
    this.abandoned[node] += change;
    this.queueLengths[node] += change;
    this.backlog += change;
  }

  private addWork({ node, remainingSeconds }: Task, nowSeconds: number): void {
    const { idleAtSeconds, servers } = this;
    const endSeconds = this.startSecondsAt(node, nowSeconds) + remainingSeconds;
    let place = node * servers;
    for (; place + 1 < (node + 1) * servers && idleAtSeconds[place + 1] < endSeconds; place++)
      idleAtSeconds[place] = idleAtSeconds[place + 1];
    idleAtSeconds[place] = endSeconds;
  }
}
