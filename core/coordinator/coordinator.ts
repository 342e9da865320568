import { ClusterView } from '../cluster-view.ts';
import { pieceSetsOf } from '../codes/codes.ts';
import { recoveryOf } from '../faults.ts';
import { Fifo } from '../fifo.ts';
import { type ObjectKey, Placement } from '../placement.ts';
import { READ_POLICIES, type ReadPolicy } from '../policies/read-policies.ts';
import { RandomStream } from '../random.ts';
import { isLive, type Outcome, type ReplyStatus, Request, RequestList, type Task } from '../request.ts';
import type { Operation, Scenario, Storage } from '../scenario.ts';
import { pieceBytesOf } from '../scenario-facts.ts';
import { ServiceTimes } from '../workload/service-times.ts';
import { Agenda, type Later } from './agenda.ts';
import { ClientLink } from './client-link.ts';
import type { Driver } from './driver.ts';
import { type Group, GroupMap } from './group-map.ts';
import { HostLinks } from './host-links.ts';
import { PendingWrites } from './pending-writes.ts';
import { Reader } from './reader.ts';
import { Rebuilder } from './rebuilder.ts';
import { type Holds, Repairer, type RepairerParts } from './repairer.ts';
import { Versions } from './versions.ts';
import { Writer } from './writer.ts';

const NEVER = Number.POSITIVE_INFINITY;
const PLAIN_READS = {
  policy: 'fork-join',
  sample: null,
  load: 'queue-length',
  hedgeAfterSeconds: null,
  hedgeWith: null,
} as const;

/**
 * The client side of the cluster, as a state machine that is handed the time. The simulator, the load generator and
 * the gateway all drive this one class. The driver calls `wake` at `wakeSeconds`.
 */
export class Coordinator {
  readonly view: ClusterView;
  readonly placement: Placement;
  readonly versions: Versions;
  /** Null unless a node is to be lost and rebuilt. */
  readonly rebuilder: Rebuilder | null;
  /** When a timeout, a hedge, a write's reply, a piece on a link or a step of a rebuild may next be due. */
  wakeSeconds = NEVER;
  private readonly driver: Driver;
  private readonly storage: Storage;
  private readonly link: ClientLink | null;
  private readonly hostLinks: HostLinks | null;
  private readonly groupMap: GroupMap | null;
  private readonly agenda = new Agenda();
  private readonly reader: Reader;
  private readonly writes: PendingWrites;
  private readonly repairer: Repairer | null;
  private readonly hedge: ReadPolicy['hedge'];
  private readonly timeoutSeconds: number;
  /** In the order in which they began. With one timeout for all, the first is also the next to expire. */
  private readonly readsOut = new RequestList();
  private readonly unhedged = new Fifo<Request>();
  private readonly spareReads: Request[] = [];
  private nextTurn = 0;

  constructor(scenario: Scenario, driver: Driver) {
    const reads = scenario.reads ?? PLAIN_READS;
    const view = new ClusterView(scenario, reads.load === 'work-left');
    const stream = new RandomStream(scenario.seed, 'read/choice');
    const policy = READ_POLICIES[reads.policy].create({
      reads,
      pieceSets: pieceSetsOf(scenario.storage),
      view,
      stream,
    });
    this.view = view;
    this.driver = driver;
    this.storage = scenario.storage;
    const { clientBytesPerSecond, hostBytesPerSecond } = scenario.cluster;
    const later: Later = (atSeconds, act) => {
      this.agenda.add(atSeconds, act);
      this.wakeBy(atSeconds);
    };
    this.hostLinks = hostBytesPerSecond === undefined ? null : new HostLinks(scenario, hostBytesPerSecond, later);
    this.link = clientBytesPerSecond === null ? null : new ClientLink(clientBytesPerSecond);
    this.placement = new Placement(scenario);
    this.versions = new Versions(driver);
    this.hedge = policy.hedge;
    this.timeoutSeconds = scenario.run.timeoutSeconds ?? NEVER;
    this.reader = new Reader(scenario, {
      view,
      driver,
      policy,
      awaitsPrimary: scenario.reads?.awaitPrimary ?? false,
      serviceTimes: new ServiceTimes(scenario, 'read', scenario.reads?.service),
      onEnd: (read, outcome) => this.finishRead(read, outcome),
    });
    const { placement, versions } = this;
    const writer = new Writer(scenario, view, driver, this.hostLinks);
    this.writes = new PendingWrites(scenario, {
      driver,
      writer,
      onQuorum: (write) => {
        versions.acknowledge(write, this.nextTurn);
        if (write.version === versions.of(write.key)) this.rebuilder?.acknowledged(write);
        this.releaseOldVersions();
      },
      onSettled: (write, missedSlots, nowSeconds) => this.followUp(write, missedSlots, nowSeconds),
    });
    const parts: RepairerParts = {
      view,
      driver,
      versions,
      writer,
      holdersOf: (key) => this.nodesOf(key, 'read'),
      isMoving: (key) => Boolean(this.groupMap?.groupOf(key)?.moves.length),
    };
    this.repairer = scenario.cluster.repair ? new Repairer(scenario, parts) : null;
    const recovery = recoveryOf(scenario);
    const map =
      recovery && new GroupMap(scenario, recovery, placement, versions, (key, slot) => this.repairer?.note(key, slot));
    const writesOut = (): Iterable<Request> => this.writes.withTasksLeft();
    const onMoved = (groups: Group[], nowSeconds: number): void => this.repairMoved(groups, nowSeconds);
    this.groupMap = map;
    this.rebuilder = recovery && map && new Rebuilder(scenario, recovery, { ...parts, map, later, writesOut, onMoved });
  }

  /** Unfinished tasks, or the pieces on links if they are more: those of cancelled tasks stay on them. */
  get backlog(): number {
    if (this.link === null && this.hostLinks === null) return this.view.backlog;
    return Math.max(this.view.backlog, (this.link?.length ?? 0) + this.agenda.length);
  }

  /** The time that all pieces so far take to cross the link. */
  get linkSeconds(): number {
    return this.link?.offeredSeconds ?? 0;
  }

  get repairedPieces(): number {
    return this.repairer?.repairedPieces ?? 0;
  }

  get isRepairing(): boolean {
    return this.repairer !== null && this.repairer.current !== null;
  }

  /** For the end of a run. See `Repairer.countWaiting`. */
  countPiecesToRepair(mostKeys: number): number {
    return this.repairer?.countWaiting(mostKeys) ?? 0;
  }

  /** Where such a request would go now. */
  nodesOf(key: ObjectKey, op: Operation): readonly number[] {
    return this.groupMap === null ? this.placement.nodesOf(key) : this.groupMap.nodesOf(key, op);
  }

  /** Makes a request for `start`. A write's version must be above every earlier one of its object. */
  request(op: Operation, index: number, key: ObjectKey, dueSeconds: number): Request {
    const nodes = this.nodesOf(key, op);
    let request = op === 'read' ? this.spareReads.pop() : undefined;
    if (request === undefined) request = new Request(op, index, key, nodes, dueSeconds);
    else request.renew(index, key, nodes, dueSeconds);
    request.version = op === 'read' ? this.versions.of(key) : index + 1;
    return request;
  }

  /**
   * Lets a finished read and its tasks be used again, which spares the simulator most of its allocation. The driver
   * must hold none of them, and have no message about them on its way.
   */
  recycle(request: Request): void {
    if (request.op === 'read' && this.hedge === undefined) this.spareReads.push(request);
  }

  /** Requests must start in order of due time. One that cannot succeed finishes before this returns. */
  start(request: Request, nowSeconds: number): void {
    if (this.timeoutSeconds !== NEVER) this.wakeBy(request.dueSeconds + this.timeoutSeconds);
    if (request.op === 'write') {
      this.writes.start(request, nowSeconds);
      return;
    }
    request.turn = this.nextTurn++;
    this.readsOut.append(request);
    if (this.hedge !== undefined) {
      this.unhedged.push(request);
      this.wakeBy(request.dueSeconds + this.hedge.afterSeconds);
    }
    this.reader.begin(request, nowSeconds);
  }

  /** A reply to a task that has already closed is ignored, though its piece still crosses the links. */
  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    if (status !== 'ok' || task.op !== 'read') this.take(task, status, nowSeconds);
    else if (this.hostLinks === null) this.receivePiece(task, nowSeconds);
    else this.leaveHost(this.hostLinks, task, nowSeconds);
  }

  /** A piece has come whose task the driver has forgotten. It is counted as one of `like` would be. */
  strayPiece(like: Request, nowSeconds: number): void {
    this.view.moved(like, 1);
    this.link?.join(null, pieceBytesOf(this.storage, like.sizeFactor), nowSeconds);
  }

  wake(nowSeconds: number): void {
    const { readsOut, writes, unhedged, hedge, timeoutSeconds, link } = this;
    writes.wake(nowSeconds);
    this.agenda.wake(nowSeconds);
    while (link !== null && link.nextSeconds <= nowSeconds) this.take(link.take(), 'ok', nowSeconds);
    const expiry = (request: Request | null): number =>
      request === null ? NEVER : request.dueSeconds + timeoutSeconds;
    while (expiry(readsOut.first) <= nowSeconds) this.reader.end(readsOut.first as Request, 'timeout', nowSeconds);
    while (expiry(writes.out.first) <= nowSeconds) writes.finish(writes.out.first as Request, 'timeout');
    this.wakeSeconds = Math.min(expiry(readsOut.first), expiry(writes.out.first), link?.nextSeconds ?? NEVER);
    this.wakeBy(Math.min(writes.wakeSeconds, this.agenda.nextSeconds));
    for (let read = unhedged.first; hedge !== undefined && read !== undefined; read = unhedged.first) {
      if (read.outcome === null) {
        if (read.dueSeconds + hedge.afterSeconds > nowSeconds) {
          this.wakeBy(read.dueSeconds + hedge.afterSeconds);
          return;
        }
        this.reader.hedge(read, hedge.more, nowSeconds);
      }
      unhedged.take();
    }
  }

  /** Ends every request that is still out, as timed out. */
  giveUp(nowSeconds: number): void {
    for (const read of this.readsOut.toArray()) this.reader.end(read, 'timeout', nowSeconds);
    for (const write of this.writes.out.toArray()) this.writes.finish(write, 'timeout');
  }

  /** Every task at the node, or forwarded through it, is lost. Reads turn to other holders. */
  nodeDown(node: number, nowSeconds: number): void {
    this.view.nodeDown(node);
    this.repairer?.dropScan(node);
    this.writes.nodeDown(node);
    const mending = [this.repairer?.current, ...(this.rebuilder?.mover.errands.keys() ?? [])];
    for (const request of [...this.readsOut.toArray(), ...this.writes.withTasksLeft(), ...mending]) {
      for (const task of request?.tasks ?? []) {
        if (isLive(task) && (task.node === node || task.via === node)) this.reply(task, 'lost', nowSeconds);
      }
    }
  }

  nodeUp(node: number, nowSeconds: number): void {
    this.view.isUp[node] = 1;
    this.rebuilder?.nodeUp(node, nowSeconds);
  }

  /** These nodes are gone with their data, as was due at `atSeconds`. One that comes up again is its spare. */
  lose(nodes: readonly number[], atSeconds: number, nowSeconds: number): void {
    // All at once, so that nothing turns from one of them to another.
    for (const node of nodes) this.view.isUp[node] = 0;
    this.rebuilder?.lose(nodes, atSeconds, nowSeconds);
    for (const node of nodes) this.nodeDown(node, nowSeconds);
  }

  /** Rebuilds whichever of the node's pieces of `keys` it does not hold. */
  repairNode(node: number, keys: Iterable<ObjectKey>, holds: Holds, nowSeconds: number): void {
    this.rebuilder?.checkTarget(node, holds, nowSeconds);
    this.repairer?.scan(node, keys, holds);
    this.repairer?.proceed(nowSeconds);
  }

  repair(key: ObjectKey, slots: number[], nowSeconds: number): void {
    for (const slot of slots) this.repairer?.note(key, slot);
    this.repairer?.proceed(nowSeconds);
  }

  /** Apart from `reply`, because a function that holds a closure allocates on every call. */
  private leaveHost(hostLinks: HostLinks, task: Task, nowSeconds: number): void {
    hostLinks.cross(task, nowSeconds, (seconds) => this.receivePiece(task, seconds));
  }

  /** A rebuild's pieces do not go to the client. */
  private receivePiece(task: Task, nowSeconds: number): void {
    const { link } = this;
    this.view.moved(task.request, 1);
    if (link === null || task.taskClass !== 'usual') this.take(task, 'ok', nowSeconds);
    else {
      link.join(task, pieceBytesOf(this.storage, task.request.sizeFactor), nowSeconds);
      this.wakeBy(link.nextSeconds);
    }
  }

  /** Has the pieces that a write missed made good: by the rebuild at its targets, and by repair at the holders that are up. */
  private followUp(write: Request, missedSlots: number[], nowSeconds: number): void {
    const { key, nodes, version } = write;
    this.rebuilder?.settled(write, missedSlots, nowSeconds);
    // Even a write that missed nothing may have begun before its group had the holders that it has now.
    const mayHaveMoved = this.groupMap?.groupOf(key) !== undefined && version === this.versions.of(key);
    if (missedSlots.length === 0 && !mayHaveMoved) return;
    const holders = this.nodesOf(key, 'read');
    const hasReached = (slot: number): boolean =>
      [slot, holders.length + slot].some((each) => nodes[each] === holders[slot] && !missedSlots.includes(each));
    const slots = [...holders.keys()].filter((slot) => this.view.isUp[holders[slot]] && !hasReached(slot));
    this.repair(key, slots, nowSeconds);
  }

  private repairMoved(groups: Group[], nowSeconds: number): void {
    const ids = new Set(groups.map(({ id }) => id));
    this.repairer?.retry((key) => ids.has(this.placement.groupOf(key)));
    this.repairer?.proceed(nowSeconds);
  }

  /** Whether a piece that a read missed belongs to a write beyond its quorum, and so needs no repair. */
  private isOnItsWay({ request: read }: Task): boolean {
    for (const write of this.writes.withTasksLeft()) {
      if (write.version === read.version && write.key === read.key) return true;
    }
    return false;
  }

  private take(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const { request } = task;
    if (task.state === 'abandoned') this.view.forget(task);
    if (!isLive(task)) return;
    if (task.taskClass !== 'usual') this.rebuilder?.mover.reply(task, status, nowSeconds);
    else if (request.isRepair) {
      this.repairer?.reply(task, status, nowSeconds);
      this.repairer?.proceed(nowSeconds);
    } else if (task.op === 'write') {
      this.writes.reply(task, status, nowSeconds);
      this.wakeBy(this.writes.wakeSeconds);
    } else {
      this.reader.reply(task, status, nowSeconds);
      if (status === 'corrupt' || (status === 'missing' && !this.isOnItsWay(task))) {
        this.repair(request.key, [task.slot], nowSeconds);
      }
    }
  }

  private wakeBy(seconds: number): void {
    if (seconds < this.wakeSeconds) this.wakeSeconds = seconds;
  }

  private finishRead(read: Request, outcome: Outcome): void {
    read.outcome = outcome;
    this.readsOut.remove(read);
    this.releaseOldVersions();
    this.driver.finished(read);
  }

  private releaseOldVersions(): void {
    this.versions.releaseBefore(this.readsOut.first?.turn ?? this.nextTurn);
  }
}
