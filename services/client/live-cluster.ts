import type { ClusterView } from '../../core/cluster-view.ts';
import type { Layout } from '../../core/codes/layout.ts';
import { Coordinator } from '../../core/coordinator/coordinator.ts';
import type { Driver } from '../../core/coordinator/driver.ts';
import type { Rebuilder } from '../../core/coordinator/rebuilder.ts';
import type { Holds } from '../../core/coordinator/repairer.ts';
import type { Versions } from '../../core/coordinator/versions.ts';
import type { ObjectKey } from '../../core/placement.ts';
import { isLive, type ReplyStatus, type Request, type Task } from '../../core/request.ts';
import type { Operation, Scenario } from '../../core/scenario.ts';
import { atOnce, type Steps } from '../../core/steps.ts';
import type { Arrival } from '../../core/workload/arrivals.ts';
import { giveBack } from '../buffer-pool.ts';
import { Alarm, clockSeconds } from '../clock.ts';
import { encodeObject } from '../object-coding.ts';
import { NO_BYTES } from '../parts.ts';
import { isIntactExcerpt } from '../piece-excerpt.ts';
import { headerOf, isIntact, isSameShape, RECORD_HEADER_BYTES, restamp } from '../piece-record.ts';
import { flushFrames } from '../wire/frame-writer.ts';
import type { NodeLink } from '../wire/node-link.ts';
import { type Calls, FRAME, type PieceReply } from '../wire/protocol.ts';
import { workOn } from './byte-work.ts';
import { type ClusterPlan, keyText } from './cluster-plan.ts';
import { DelayLine } from './delay-line.ts';
import { Exchange, type Trip } from './exchange.ts';
import { Links } from './links.ts';

function exchangeOf(request: Request): Exchange {
  // The coordinator starts repairs by itself.
  return (request.tag as Exchange | null) ?? new Exchange(request, keyText(request.key), () => {});
}

function troubleOf(status: ReplyStatus, { data }: PieceReply): string {
  if (status === 'error') return data.toString();
  return status === 'lost' ? 'out of reach' : `piece ${status}`;
}

/** Drives the coordinator with sockets, real bytes and the real clock. */
export class LiveCluster implements Driver {
  /** The newest version of each object that this process knows of. */
  readonly versions: Versions;
  /** The tasks that this process has out, and has sent so far. */
  readonly load: Readonly<Pick<ClusterView, 'queueLengths' | 'backlog' | 'totals'>>;
  /** Whether every read's bytes will be compared with what was written. See `decodeObject`. */
  comparesBytes = false;
  onNodeDown: (node: number) => void = () => {};
  onNodeUp: (node: number) => void = () => {};
  /** If set, a node that connects takes no part until `admit` lets it. */
  onConnected: (() => void) | undefined;
  /** For each reply to a task that is still known, needed or not. `status` is the reply's, once its piece is checked. */
  onTaskEnded: ((task: Task, reply: PieceReply, status: ReplyStatus) => void) | undefined;
  private origin = clockSeconds();
  private readonly coordinator: Coordinator;
  private readonly links: Links<Task>;
  /** Of every object, where there is no mix of sizes. */
  readonly layout: Layout;
  private readonly alarm = new Alarm(() => this.enter(() => {}));
  /** The time that the coordinator was last handed. */
  private enteredSeconds = 0;
  private newestRead: Request | null = null;
  private delay: DelayLine | null = null;
  /** One that was just coming back from another fault may connect before it is wiped, and must not pass for its spare. */
  private readonly lostNodes = new Set<number>();

  constructor(
    private readonly scenario: Scenario,
    plan: ClusterPlan,
  ) {
    const coordinator = new Coordinator(scenario, this);
    this.coordinator = coordinator;
    this.versions = coordinator.versions;
    this.load = coordinator.view;
    this.layout = coordinator.catalogue.pools[0].layout;
    coordinator.view.isUp.fill(0);
    this.links = new Links<Task>(plan, {
      replied: (task, reply) => (this.delay === null ? this.receive(task, reply) : this.receiveLater(task, reply)),
      down: (disconnected) =>
        this.enter((nowSeconds) => {
          const nodes = disconnected.filter((node) => this.isUp(node));
          // All at once, so that no read retries on another node of the same process.
          for (const node of nodes) coordinator.view.isUp[node] = 0;
          for (const node of nodes) coordinator.nodeDown(node, nowSeconds);
          for (const node of nodes) this.onNodeDown(node);
        }),
      up: (nodes) => (this.onConnected === undefined ? this.admit(nodes) : this.onConnected()),
    });
  }

  admit(connected: number[]): void {
    const nodes = connected.filter((node) => !this.lostNodes.has(node));
    this.enter((nowSeconds) => {
      for (const node of nodes) this.coordinator.nodeUp(node, nowSeconds);
    });
    this.scheduleStalls(nodes);
    for (const node of nodes) this.onNodeUp(node);
  }

  /** Holds every message about a task or a piece back for this long, each way. Call it while no request is out. */
  delayMessages(seconds: number): void {
    this.delay = new DelayLine(seconds);
  }

  /** Where `nowSeconds` is 0, by `clockSeconds`. Move it only while no request is out. */
  get originSeconds(): number {
    return this.origin;
  }

  set originSeconds(seconds: number) {
    this.origin = seconds;
    this.scheduleStalls([...this.links.byNode.keys()]);
  }

  nowSeconds(): number {
    return clockSeconds() - this.originSeconds;
  }

  get repairedPieces(): number {
    return this.coordinator.repairedPieces;
  }

  /** Null unless a node is to be lost and rebuilt. */
  get rebuilder(): Pick<Rebuilder, 'endSeconds' | 'hasBegun' | 'log'> | null {
    return this.coordinator.rebuilder;
  }

  get isRepairing(): boolean {
    return this.coordinator.isRepairing;
  }

  countPiecesToRepair(): number {
    return this.coordinator.countPiecesToRepair(this.scenario.storage.objects);
  }

  /** By node. */
  nodesUp(): boolean[] {
    return Array.from(this.coordinator.view.isUp, Boolean);
  }

  isUp(node: number): boolean {
    return this.coordinator.view.isUp[node] === 1;
  }

  /** Null while there is no connection. A node that is connected may not have been admitted yet. */
  linkTo(node: number): Pick<NodeLink<Task>, 'call' | 'isClosed'> | null {
    return this.links.byNode[node];
  }

  nodesOf(key: ObjectKey): readonly number[] {
    return this.coordinator.nodesOf(key, 'read');
  }

  whenAllUp(waitSeconds: number): Promise<Error | null> {
    return this.links.whenAllUp(waitSeconds);
  }

  whyDown(node: number): Error | null {
    return this.links.whyDown(node);
  }

  inventory(node: number, call: 'inventory' | 'census' = 'inventory'): ReturnType<Links<Task>['inventory']> {
    return this.links.inventory(node, call);
  }

  /** The nodes of each process that is up. */
  hostsUp(): number[][] {
    const { byNode } = this.links;
    return [...new Set(byNode)].flatMap((link) =>
      link && this.isUp(byNode.indexOf(link)) ? [[...byNode.keys()].filter((node) => byNode[node] === link)] : [],
    );
  }

  /** Asks a node's process, past its queues. Undefined while the node is down. */
  call<Name extends keyof Calls>(
    node: number,
    name: Name,
    argument: Calls[Name][0],
  ): Promise<Calls[Name][1]> | undefined {
    return this.links.byNode[node]?.call(name, argument);
  }

  /** Makes a request for `read` or `write`. */
  request(op: Operation, index: number, key: ObjectKey, dueSeconds = this.nowSeconds()): Request {
    return this.coordinator.request(op, index, key, dueSeconds);
  }

  requestFor(arrival: Arrival): Request {
    return this.coordinator.requestFor(arrival);
  }

  /** `onDone` may be called before this returns. */
  read(request: Request, onDone: (exchange: Exchange) => void): void {
    const exchange = new Exchange(request, keyText(request.key), onDone);
    this.newestRead = request;
    exchange.beganSeconds = this.begin();
    this.coordinator.start(request, exchange.beganSeconds);
    this.rearm();
  }

  /** Null bytes write a deletion. */
  write(request: Request, bytes: Uint8Array | null, onDone: (exchange: Exchange) => void): void {
    const exchange = new Exchange(request, keyText(request.key), onDone);
    exchange.beganSeconds = this.nowSeconds();
    exchange.records = encodeObject(request.layout, bytes, request.version);
    const nowSeconds = this.begin();
    exchange.codingSeconds = nowSeconds - exchange.beganSeconds;
    this.coordinator.start(request, nowSeconds);
    exchange.hasPrimary = request.tasks.some((task) => task?.state === 'waiting');
    this.rearm();
  }

  repairNode(node: number, keys: Iterable<ObjectKey>, holds: Holds): void {
    this.enter((nowSeconds) => this.coordinator.repairNode(node, keys, holds, nowSeconds));
  }

  repair(key: ObjectKey, slots: number[]): void {
    this.enter((nowSeconds) => this.coordinator.repair(key, slots, nowSeconds));
  }

  /** See `Coordinator.lose`. */
  lose(nodes: readonly number[], atSeconds: number): void {
    for (const node of nodes) this.lostNodes.add(node);
    this.enter((nowSeconds) => this.coordinator.lose(nodes, atSeconds, nowSeconds));
  }

  /** The next to connect in a lost node's place is its spare. */
  expectSpare(node: number): void {
    this.lostNodes.delete(node);
  }

  giveUp(): void {
    this.enter((nowSeconds) => this.coordinator.giveUp(nowSeconds));
  }

  /** Requests that are still out fail. */
  close(): void {
    this.delay?.close();
    this.links.close();
    this.alarm.clear();
  }

  get(task: Task, askedSeconds: number): void {
    this.send(task.extent === undefined ? FRAME.get : FRAME.getExtent, task, task.node, NO_BYTES, askedSeconds);
  }

  put(task: Task, forwards: readonly Task[]): void {
    const { records } = exchangeOf(task.request);
    const { n } = task.request.layout;
    for (const forward of forwards) this.send(FRAME.forward, forward, task.node, records[forward.slot % n] as Buffer);
    this.send(FRAME.put, task, task.node, records[task.slot % n] as Buffer);
  }

  cancel({ request, node, slot }: Task): void {
    const trip: Trip | undefined = exchangeOf(request).trips[slot];
    // The node may have gone and come back while this was on its way, and the id would then be another task's.
    this.toNode(node, (link) => {
      if (trip?.link === link) link.cancel(node, trip.id);
    });
  }

  release(key: ObjectKey, nodes: readonly number[], version: number): void {
    this.tell(FRAME.release, key, nodes, version);
  }

  abort(key: ObjectKey, nodes: readonly number[], version: number): void {
    this.tell(FRAME.abort, key, nodes, version);
  }

  rebuild(read: Request, write: Request): boolean {
    const exchange = exchangeOf(read);
    atOnce(exchange.decode(false));
    if (exchange.isUndecodable) return false;
    exchangeOf(write).records = encodeObject(
      write.layout,
      exchange.parts && Buffer.concat(exchange.parts),
      write.version,
    );
    return true;
  }

  finished(request: Request): void {
    const exchange = exchangeOf(request);
    const isReadBack = request.op === 'read' && request.outcome === 'ok';
    const bytes = isReadBack ? request.layout.k * (exchange.records.find(Boolean) as Buffer).length : 0;
    workOn(bytes, this.conclude(exchange, isReadBack, this.enteredSeconds));
  }

  /** A record that every holder has stored is on no socket any more. */
  settled(write: Request): void {
    if (write.pieces === write.nodes.length) exchangeOf(write).giveRecordsBack();
  }

  private *conclude(exchange: Exchange, isReadBack: boolean, decidedSeconds: number): Steps {
    const { request } = exchange;
    if (isReadBack) yield* exchange.decode(this.comparesBytes);
    exchange.outcome = exchange.isUndecodable ? 'failed' : request.outcome;
    exchange.noteEnd(decidedSeconds, this.nowSeconds());
    if (request.op === 'read') exchange.giveRecordsBack();
    exchange.onDone(exchange);
  }

  /** Timeouts that are due come first, so that a late reply cannot pass for a timely one. */
  private begin(): number {
    const nowSeconds = this.nowSeconds();
    this.enteredSeconds = nowSeconds;
    if (nowSeconds >= this.coordinator.wakeSeconds) this.coordinator.wake(nowSeconds);
    return nowSeconds;
  }

  /** A node that goes down meanwhile is told again when it is back. */
  private scheduleStalls(nodes: number[]): void {
    const { seed, cluster } = this.scenario;
    const { stalls } = cluster;
    if (stalls === null) return;
    for (const node of nodes) {
      this.call(node, 'stalls', { node, stalls, seed, elapsedSeconds: this.nowSeconds() })?.catch(() => {});
      flushFrames();
    }
  }

  private rearm(): void {
    this.alarm.set(this.coordinator.wakeSeconds + this.originSeconds);
  }

  private enter(work: (nowSeconds: number) => void): void {
    work(this.begin());
    this.rearm();
  }

  private send(
    type: number,
    task: Task,
    throughNode: number,
    record: Buffer,
    askedSeconds = this.enteredSeconds,
  ): void {
    const { request, slot, extent, taskClass } = task;
    const exchange = exchangeOf(request);
    const order = {
      key: exchange.key,
      version: request.version,
      serviceSeconds: task.remainingSeconds,
      record,
      extent,
      taskClass,
    };
    const trip: Trip = {
      askedSeconds,
      distanceSeconds: this.coordinator.distanceSecondsOf(task),
      link: null,
      id: 0,
      queueSeconds: 0,
      serviceSeconds: 0,
      repliedSeconds: 0,
    };
    exchange.trips[slot] = trip;
    this.toNode(throughNode, (link) => {
      trip.link = link;
      trip.id = link.request(type, slot % request.layout.slots, task.node, order, task);
    });
  }

  private tell(type: number, key: ObjectKey, nodes: readonly number[], version: number): void {
    const order = { key: keyText(key), version, serviceSeconds: 0, record: NO_BYTES };
    for (const node of new Set(nodes)) if (this.isUp(node)) this.toNode(node, (link) => link.tell(type, node, order));
  }

  /** A link that has closed has no use for the message, and the coordinator hears of that by itself. */
  private toNode(node: number, write: (link: NodeLink<Task>) => void): void {
    const link = this.links.byNode[node];
    if (link === null) return;
    if (this.delay === null) write(link);
    else this.delay.send(() => link.isClosed || write(link));
  }

  /** Nodes delay nothing, so a forwarded piece's reply also pays for the way from its primary and back. */
  private receiveLater(task: Task | undefined, reply: PieceReply): void {
    const isRelayed = task !== undefined && task.via >= 0 && task.via !== task.node;
    this.delay?.send(() => this.receive(task, reply), isRelayed ? 3 : 1);
  }

  private receive(task: Task | undefined, reply: PieceReply): void {
    if (task?.state !== 'open' && reply.status === 'ok') giveBack(reply.data);
    if (task === undefined) {
      // Its task was cancelled and is forgotten, so it is counted as the newest read would be.
      if (reply.status === 'ok' && this.newestRead !== null)
        this.coordinator.strayPiece(this.newestRead, reply.data.length - RECORD_HEADER_BYTES, this.nowSeconds());
      return;
    }
    const nowSeconds = this.begin();
    const exchange = exchangeOf(task.request);
    const status = isLive(task) ? this.statusOf(task, reply) : reply.status;
    this.onTaskEnded?.(task, reply, status);
    // A primary that fails reports its forwards as lost, which must not hide the cause.
    if (status !== 'ok' && isLive(task)) exchange.trouble = `node ${task.node}: ${troubleOf(status, reply)}`;
    if (status === 'ok' && isLive(task) && task.request.outcome === null) exchange.noteSuccess(task, reply, nowSeconds);
    exchange.newestVersionSeen = Math.max(exchange.newestVersionSeen, reply.newestVersion);
    this.coordinator.reply(task, status, nowSeconds);
    this.rearm();
  }

  /** The reader checks each piece, so damage anywhere between the writer and here is caught. */
  private statusOf({ op, slot, extent, request }: Task, { status, data, sum }: PieceReply): ReplyStatus {
    if (status !== 'ok' || op === 'write') return status;
    if (!(extent === undefined ? isIntact(data, sum) : isIntactExcerpt(data, extent, sum))) return 'corrupt';
    const header = headerOf(data);
    const { layout } = request;
    if (header.version !== request.version || header.piece !== slot % layout.n) return 'corrupt';
    return isSameShape(header, layout) || restamp(data, layout) ? 'ok' : 'corrupt';
  }
}
