import { Catalogue } from '../catalogue.ts';
import { ClusterView } from '../cluster-view.ts';
import { recoveryOf } from '../faults.ts';
import type { ObjectKey } from '../placement.ts';
import { readPolicyOf } from '../policies/read-policies.ts';
import { isLive, type Outcome, type ReplyStatus, type Request, RequestList, type Task } from '../request.ts';
import type { Operation, Scenario } from '../scenario.ts';
import type { Arrival } from '../workload/arrivals.ts';
import { ServiceTimes } from '../workload/service-times.ts';
import { Agenda, type Later } from './agenda.ts';
import { ClientLink } from './client-link.ts';
import type { Driver } from './driver.ts';
import { type Group, GroupMap } from './group-map.ts';
import { Hedges } from './hedges.ts';
import { hasNetwork, Network } from './network.ts';
import { PendingWrites } from './pending-writes.ts';
import { Reader } from './reader.ts';
import { Rebuilder } from './rebuilder.ts';
import { type Holds, Repairer, type RepairerParts } from './repairer.ts';
import { Versions } from './versions.ts';
import { Writer } from './writer.ts';

const NEVER = Number.POSITIVE_INFINITY;

/**
 * The client side of the cluster, as a state machine that is handed the time. The simulator, the load generator and
 * the gateway all drive this one class. The driver calls `wake` at `wakeSeconds`.
 */
export class Coordinator {
  readonly view: ClusterView;
  readonly catalogue: Catalogue;
  readonly versions: Versions;
  /** Null unless a node is to be lost and rebuilt. */
  readonly rebuilder: Rebuilder | null;
  /** When a timeout, a hedge, a write's reply, a piece on a link or a step of a rebuild may next be due. */
  wakeSeconds = NEVER;
  private readonly driver: Driver;
  private readonly link: ClientLink | null;
  private readonly network: Network | null;
  private readonly groupMap: GroupMap | null;
  private readonly agenda = new Agenda();
  private readonly reader: Reader;
  private readonly writes: PendingWrites;
  private readonly repairer: Repairer | null;
  private readonly hedges: Hedges | null;
  private readonly timeoutSeconds: number;
  /** In the order in which they began. With one timeout for all, the first is also the next to expire. */
  private readonly readsOut = new RequestList();
  private readonly spareReads: Request[] = [];
  private nextTurn = 0;

  constructor(scenario: Scenario, driver: Driver) {
    const { reads, cluster } = scenario;
    const view = new ClusterView(scenario, reads?.load === 'work-left');
    const [catalogue, versions] = [new Catalogue(scenario), new Versions(driver)];
    const later: Later = (atSeconds, act) => {
      this.agenda.add(atSeconds, act);
      this.wakeBy(atSeconds);
    };
    this.view = view;
    this.driver = driver;
    this.catalogue = catalogue;
    this.versions = versions;
    this.network = hasNetwork(cluster) ? new Network(cluster, catalogue, driver, later) : null;
    this.link = cluster.clientBytesPerSecond === null ? null : new ClientLink(cluster.clientBytesPerSecond);
    this.timeoutSeconds = scenario.run.timeoutSeconds ?? NEVER;
    const sender = cluster.delaysSeconds === undefined ? driver : (this.network as Network);
    this.reader = new Reader(scenario, {
      view,
      catalogue,
      sender,
      policy: readPolicyOf(catalogue.pools, view),
      waits: reads,
      serviceTimes: new ServiceTimes(scenario, 'read', reads?.service),
      onEnd: (read, outcome) => this.finishRead(read, outcome),
    });
    const hedge = (read: Request, nowSeconds: number): void =>
      this.reader.hedge(read, reads?.hedgeWith ?? read.layout.n, nowSeconds);
    this.hedges = reads === null || reads.hedgeAfterSeconds === null ? null : new Hedges(scenario, hedge);
    const writer = new Writer(scenario, view, driver, this.network);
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
      catalogue,
      driver,
      sender,
      versions,
      writer,
      holdersOf: (key) => this.nodesOf(key, 'read'),
      isMoving: (key) => Boolean(this.groupMap?.groupOf(key)?.moves.length),
    };
    this.repairer = scenario.cluster.repair ? new Repairer(scenario, parts) : null;
    const recovery = recoveryOf(scenario);
    const map =
      recovery && new GroupMap(scenario, recovery, catalogue, versions, (key, slot) => this.repairer?.note(key, slot));
    const writesOut = (): Iterable<Request> => this.writes.withTasksLeft();
    const onMoved = (groups: Group[], nowSeconds: number): void => this.repairMoved(groups, nowSeconds);
    this.groupMap = map;
    this.rebuilder = recovery && map && new Rebuilder(scenario, recovery, { ...parts, map, later, writesOut, onMoved });
  }

  /** Unfinished tasks, or the pieces on links if they are more: those of cancelled tasks stay on them. */
  get backlog(): number {
    if (this.link === null && this.network === null) return this.view.backlog;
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
    return this.groupMap === null ? this.catalogue.nodesOf(key) : this.groupMap.nodesOf(key, op);
  }

  /** Makes a request for `start`. A write's version must be above every earlier one of its object. */
  request(op: Operation, index: number, key: ObjectKey, dueSeconds: number): Request {
    const nodes = this.nodesOf(key, op);
    let request = op === 'read' ? this.spareReads.pop() : undefined;
    if (request === undefined) request = this.catalogue.request(op, index, key, nodes, dueSeconds);
    else {
      request.renew(index, key, nodes, dueSeconds);
      this.catalogue.sizeAsWhole(request);
    }
    request.version = op === 'read' ? this.versions.of(key) : index + 1;
    return request;
  }

  /** As `request`, for the bytes that a generated request asks for. */
  requestFor(arrival: Arrival): Request {
    const request = this.request(arrival.op, arrival.index, arrival.object, arrival.dueSeconds);
    this.catalogue.resize(request, arrival);
    return request;
  }

  /**
   * Lets a finished read and its tasks be used again, which spares the simulator most of its allocation. The driver
   * must hold none of them, and have no message about them on its way.
   */
  recycle(request: Request): void {
    if (request.op === 'read' && this.hedges === null && this.catalogue.pools.length === 1)
      this.spareReads.push(request);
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
    if (this.hedges !== null) this.wakeBy(this.hedges.add(request));
    this.reader.begin(request, nowSeconds);
  }

  /** A reply to a task that has already closed is ignored, though its piece still crosses the links. */
  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    if (this.network === null) this.receive(task, status, nowSeconds);
    else this.receiveAcross(this.network, task, status, nowSeconds);
  }

  /** So many bytes have come for a task that the driver has forgotten. They are counted as those of `like` would be. */
  strayPiece(like: Request, bytes: number, nowSeconds: number): void {
    const pieceSize = this.catalogue.pieceSizeOfReply(bytes);
    this.view.moved(like, pieceSize);
    this.link?.join(null, this.catalogue.bytesAt(pieceSize), nowSeconds);
  }

  /** How long `cluster.delays` holds back each message about a task. */
  distanceSecondsOf(task: Task): number {
    return this.network?.distanceSecondsOf(task) ?? 0;
  }

  wake(nowSeconds: number): void {
    const { readsOut, writes, hedges, timeoutSeconds, link } = this;
    writes.wake(nowSeconds);
    this.agenda.wake(nowSeconds);
    while (link !== null && link.nextSeconds <= nowSeconds) this.take(link.take(), 'ok', nowSeconds);
    const expiry = (request: Request | null): number =>
      request === null ? NEVER : request.dueSeconds + timeoutSeconds;
    while (expiry(readsOut.first) <= nowSeconds) this.reader.end(readsOut.first as Request, 'timeout', nowSeconds);
    while (expiry(writes.out.first) <= nowSeconds) writes.finish(writes.out.first as Request, 'timeout');
    this.wakeSeconds = Math.min(expiry(readsOut.first), expiry(writes.out.first), link?.nextSeconds ?? NEVER);
    this.wakeBy(Math.min(writes.wakeSeconds, this.agenda.nextSeconds));
    if (hedges !== null) this.wakeBy(hedges.wake(nowSeconds));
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
        if (isLive(task) && (task.node === node || task.via === node)) this.take(task, 'lost', nowSeconds);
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
  private receiveAcross(network: Network, task: Task, status: ReplyStatus, nowSeconds: number): void {
    network.reply(task, status === 'ok' && task.op === 'read', nowSeconds, (seconds) =>
      this.receive(task, status, seconds),
    );
  }

  /** A rebuild's pieces do not go to the client. */
  private receive(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const { link, catalogue } = this;
    if (status === 'ok' && task.op === 'read') {
      const pieceSize = catalogue.pieceSizeFor(task.request, task.extent);
      this.view.moved(task.request, pieceSize);
      if (link !== null && task.taskClass === 'usual') {
        link.join(task, catalogue.bytesAt(pieceSize), nowSeconds);
        this.wakeBy(link.nextSeconds);
        return;
      }
    }
    this.take(task, status, nowSeconds);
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
    this.repairer?.retry((key) => ids.has(this.catalogue.groupOf(key)));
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
