import type { ByteRange, Extent } from './codes/byte-range.ts';
import type { Layout } from './codes/layout.ts';
import type { ObjectKey } from './placement.ts';
import type { Operation } from './scenario.ts';
import { WHOLE } from './sizes.ts';

export type Outcome = 'ok' | 'failed' | 'timeout';

/** `missing`: the node lacks that version. `error`: its store failed. `lost`: it could not be reached. */
export type ReplyStatus = 'ok' | 'missing' | 'corrupt' | 'error' | 'lost';

/** The version that every object has before the first write of a run. */
export const FIRST_VERSION = 0;

/**
 * How a node ranks a task. A `usual` one goes by its operation. A rebuild's is never urgent, and in the `background`
 * it starts only when no other waits. The order is that of the wire.
 */
export const TASK_CLASSES = ['usual', 'rebuild', 'background'] as const;
export type TaskClass = (typeof TASK_CLASSES)[number];

/** A request's work at one node. The simulator queues this very object; a live node makes its own from a frame. */
export class Task implements Queued<Task> {
  declare readonly request: Request;
  declare readonly op: Operation;
  declare readonly taskClass: TaskClass;
  declare readonly slot: number;
  declare node: number;
  /** What it reads of its piece, where that is not all of it. */
  declare extent: Extent | undefined;
  /** `waiting`: at its primary, not yet forwarded. `abandoned`: no longer needed, but its node will still serve it. */
  declare state: 'waiting' | 'open' | 'cancelled' | 'abandoned' | ReplyStatus;
  /** The primary that forwards this task, or −1. */
  declare via: number;
  /** How many of the request's pieces were in once this task had closed. */
  declare piecesAtClose: number;
  declare remainingSeconds: number;
  declare servedSeconds: number;
  declare isQueued: boolean;
  declare isUnwanted: boolean;
  declare ahead: Task | null;
  declare behind: Task | null;

  // Most fields are only declared above, since `renew` gives them their values.
  constructor(request: Request, slot: number, serviceSeconds: number) {
    this.request = request;
    this.op = request.op;
    this.taskClass = request.taskClass;
    this.slot = slot;
    this.renew(serviceSeconds);
  }

  renew(serviceSeconds: number): void {
    this.node = this.request.nodes[this.slot];
    this.extent = undefined;
    this.state = 'waiting';
    this.via = -1;
    this.piecesAtClose = 0;
    this.remainingSeconds = serviceSeconds;
    this.servedSeconds = 0;
    this.isQueued = false;
    this.isUnwanted = false;
    this.ahead = null;
    this.behind = null;
  }
}

export class Request {
  declare readonly op: Operation;
  declare readonly layout: Layout;
  /** Keys this request's random draws. */
  declare index: number;
  declare key: ObjectKey;
  /** The node of each slot. A write to a group that is being rebuilt has a second round of slots, for the targets. */
  declare nodes: readonly number[];
  declare dueSeconds: number;
  /** By slot; undefined where no holder has been asked. */
  declare readonly tasks: (Task | undefined)[];
  /** What a read asks for, or a write stores. */
  declare version: number;
  /** Its bytes over `storage.objectBytes`, and where they start if it is a range. */
  declare sizeFactor: number;
  declare offsetBytes: number;
  /** What a task moves, padding included, over 1 / k of `storage.objectBytes` under the default layout. */
  declare pieceSize: number;
  /** Null where whole pieces are read. */
  declare range: ByteRange | null;
  /** 1, or 0 for a request whose tasks and pieces stay out of the coordinator's totals. */
  declare workWeight: number;
  /** The driver's own note on this request. */
  declare tag: unknown;
  declare outcome: Outcome | null;
  declare isRepair: boolean;
  declare taskClass: TaskClass;
  /** Pieces read, or stored, so far. */
  declare pieces: number;
  /** Tasks that are waiting or open. */
  declare liveTasks: number;
  /** The group that a read uses, and how many it has given up on. */
  declare group: number;
  declare groupsTried: number;
  /** The slot that a read cannot end without, or −1. */
  declare awaitedSlot: number;
  /** Random choices made so far. */
  declare choices: number;
  /** Place in the order in which reads began. */
  declare turn: number;
  declare ahead: Request | null;
  declare behind: Request | null;
  /** By slot: tasks from this object's earlier lives. Null in its first. */
  declare private spareTasks: (Task | undefined)[] | null;

  constructor(
    op: Operation,
    layout: Layout,
    index: number,
    key: ObjectKey,
    nodes: readonly number[],
    dueSeconds: number,
  ) {
    this.op = op;
    this.layout = layout;
    this.tasks = new Array(nodes.length);
    this.spareTasks = null;
    this.begin(index, key, nodes, dueSeconds);
  }

  /** Makes a finished request, to which nothing refers any more, into a new one of the same kind. */
  renew(index: number, key: ObjectKey, nodes: readonly number[], dueSeconds: number): void {
    this.spareTasks ??= new Array(nodes.length);
    for (let slot = 0; slot < nodes.length; slot++) this.tasks[slot] = undefined;
    this.begin(index, key, nodes, dueSeconds);
  }

  addTask(slot: number, serviceSeconds: number): Task {
    const { spareTasks } = this;
    let task = spareTasks?.[slot];
    if (task !== undefined) task.renew(serviceSeconds);
    else {
      task = new Task(this, slot, serviceSeconds);
      if (spareTasks !== null) spareTasks[slot] = task;
    }
    this.tasks[slot] = task;
    return task;
  }

  private begin(index: number, key: ObjectKey, nodes: readonly number[], dueSeconds: number): void {
    this.index = index;
    this.key = key;
    this.nodes = nodes;
    this.dueSeconds = dueSeconds;
    this.version = FIRST_VERSION;
    this.sizeFactor = 1;
    this.offsetBytes = WHOLE;
    this.pieceSize = 1;
    this.range = null;
    this.workWeight = 1;
    this.tag = null;
    this.outcome = null;
    this.isRepair = false;
    this.taskClass = 'usual';
    this.pieces = 0;
    this.liveTasks = 0;
    this.group = 0;
    this.groupsTried = 0;
    this.awaitedSlot = -1;
    this.choices = 0;
    this.turn = 0;
    this.ahead = null;
    this.behind = null;
  }
}

export function isLive(task: Task | undefined): task is Task {
  return task !== undefined && (task.state === 'open' || task.state === 'waiting');
}

/** What a queue keeps in a task. Tasks link to each other, so that queueing and cancelling allocate nothing. */
export interface Queued<T> {
  readonly op: Operation;
  readonly taskClass: TaskClass;
  /** Work left at full pace. Infinity where the driver, not the clock, says when the task is done. */
  remainingSeconds: number;
  /** Time spent in service so far. */
  servedSeconds: number;
  /** True from `add` until the task finishes or is cancelled. */
  isQueued: boolean;
  /** Its read withdrew it, and the node could not remove it. */
  isUnwanted: boolean;
  ahead: T | null;
  behind: T | null;
}

/** Apart from a node's own list, because V8 runs code that sees only one class of item a few percent faster. */
export class RequestList {
  first: Request | null = null;
  private last: Request | null = null;

  append(request: Request): void {
    request.ahead = this.last;
    if (this.last === null) this.first = request;
    else this.last.behind = request;
    this.last = request;
  }

  remove(request: Request): void {
    const { ahead, behind } = request;
    if (ahead === null) this.first = behind;
    else ahead.behind = behind;
    if (behind === null) this.last = ahead;
    else behind.ahead = ahead;
    request.ahead = null;
    request.behind = null;
  }

  toArray(): Request[] {
    const requests: Request[] = [];
    for (let request = this.first; request !== null; request = request.behind) requests.push(request);
    return requests;
  }
}
