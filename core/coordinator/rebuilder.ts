import { lossesOf } from '../faults.ts';
import { NOWHERE, type ObjectKey } from '../placement.ts';
import { RandomStream } from '../random.ts';
import type { Request } from '../request.ts';
import type { Recovery, Scenario } from '../scenario.ts';
import type { RebuildWatch } from '../workload/run-window.ts';
import type { Later } from './agenda.ts';
import type { Group, GroupMap, Move } from './group-map.ts';
import { type Ending, ObjectMover } from './object-mover.ts';
import type { Holds, RepairerParts } from './repairer.ts';
import { Reservations } from './reservations.ts';

interface Parts extends RepairerParts {
  map: GroupMap;
  later: Later;
  writesOut(): Iterable<Request>;
  /** These groups may have new holders. */
  onMoved(groups: Group[], nowSeconds: number): void;
}

/** One attempt at a group's moves. A loss or an outage drops it, and the next goes on from what is done. */
interface Job {
  group: Group;
  leader: number;
  held: [Reservations, node: number][];
  isRunning: boolean;
  isDropped: boolean;
  /** The objects that some move wants, in the order of their turns. */
  keys: ObjectKey[];
  next: number;
  underWay: Set<ObjectKey>;
  /** Those of them that need another turn, since they changed or were wiped after this one began. */
  outdated: Set<ObjectKey>;
}

/** What a rebuild has done so far. */
export interface RebuildLog {
  endSeconds: number;
  bytesRead: number;
  bytesWritten: number;
  /** For each piece that was rebuilt, in order. */
  storedAtSeconds: number[];
  /** Those whose newest version was lost, even if they were written again later. */
  lostObjects: number;
  /** For want of a node that may take them, or of one that is down. */
  missingPieces: number;
  /** The most lost nodes whose rebuilds were unfinished at once. */
  missingTogether: readonly number[];
  /** From the end of one rebuild to the start of the next, in all. */
  idleSeconds: number;
}

/** Rebuilds what lost nodes held, group by group, by the rules of docs/rebuilds.md. */
export class Rebuilder implements RebuildWatch {
  readonly mover: ObjectMover;
  endSeconds = Number.POSITIVE_INFINITY;
  private readonly jobs = new Map<Group, Job>();
  /** Groups that wait for a node to come back. */
  private readonly parked = new Set<Group>();
  /** Groups for which a dropped job still has objects under way. The next job waits, since it may need their pieces. */
  private readonly leftovers = new Set<Group>();
  private readonly leading: Reservations;
  private readonly receiving: Reservations;
  private readonly lastStartSeconds: Float64Array;
  private readonly order: RandomStream;
  private readonly hasStandIns: boolean;
  /** Live, a spare takes a moment to come up, and the rebuild must not pass for over meanwhile. */
  private readonly awaitedSpares = new Set<number>();
  /** How often a node has come back. */
  private returns = 0;
  private lossesLeft: number;
  /** Losses that have come, and whose rebuilds are not yet due. */
  private lossesWaiting = 0;
  private missing: number[] = [];
  private missingTogether: readonly number[] = [];
  private idleSinceSeconds: number | null = null;
  private idleSeconds = 0;

  constructor(
    scenario: Scenario,
    private readonly recovery: Recovery,
    private readonly parts: Parts,
  ) {
    const { nodes } = scenario.cluster;
    this.mover = new ObjectMover(scenario, recovery, parts);
    this.leading = new Reservations(nodes, recovery.groupsPerNode);
    this.receiving = new Reservations(nodes, recovery.groupsPerNode);
    this.lastStartSeconds = new Float64Array(nodes).fill(Number.NEGATIVE_INFINITY);
    this.order = new RandomStream(scenario.seed, 'rebuild/order');
    this.hasStandIns = scenario.sampledObjectsPerGroup === 1 && parts.catalogue.pools.length > 1;
    this.lossesLeft = lossesOf(scenario).length;
  }

  get hasBegun(): boolean {
    return this.mover.storedAtSeconds.length > 0;
  }

  /** It looks through every group that has been struck. */
  log(): RebuildLog {
    const { map } = this.parts;
    const { bytesRead, bytesWritten, storedAtSeconds } = this.mover;
    return {
      endSeconds: this.endSeconds,
      bytesRead,
      bytesWritten,
      storedAtSeconds,
      lostObjects: map.lostObjects.size,
      missingPieces: map.countMissingPieces(),
      missingTogether: this.missingTogether,
      idleSeconds: this.idleSeconds,
    };
  }

  /** `atSeconds` is when the loss was due. */
  lose(nodes: readonly number[], atSeconds: number, nowSeconds: number): void {
    const { map, later, view } = this.parts;
    const loss = { nodes };
    if (this.recovery.onto === 'spare') for (const node of nodes) this.awaitedSpares.add(node);
    const isWhole = this.lossesWaiting++ === 0 && map.countMissingPieces() === 0;
    this.missing = [...(isWhole ? [] : this.missing), ...nodes];
    if (this.missing.length > this.missingTogether.length) this.missingTogether = this.missing;
    const struck = map.lose(loss);
    this.queue(struck, nowSeconds);
    this.parts.onMoved(struck, nowSeconds);
    later(atSeconds + this.recovery.afterSeconds, (seconds) => {
      this.lossesLeft--;
      this.lossesWaiting--;
      this.queue(map.assignTargets(loss, view.isUp), seconds);
    });
  }

  nodeUp(node: number, nowSeconds: number): void {
    this.returns++;
    this.awaitedSpares.delete(node);
    this.queue([...this.parked], nowSeconds);
  }

  /** A target that has come back may have lost what it was given. */
  checkTarget(node: number, holds: Holds, nowSeconds: number): void {
    const { map, versions } = this.parts;
    for (const group of map.groupsMovingTo(node)) {
      for (const move of group.moves.filter(({ target }) => target === node)) {
        for (const key of group.objects) if (!holds(key, move.slot, versions.of(key))) this.want(group, move, key);
      }
      this.proceed(group, nowSeconds);
    }
  }

  /** A client's write has become its object's newest version. */
  acknowledged({ key, nodes }: Request): void {
    const group = this.parts.map.groupOf(key);
    if (group === undefined) return;
    for (const { slot, target, wanted, sent } of group.moves) {
      if (wanted.has(key) && nodes[group.holders.length + slot] === target) sent.add(key);
      else sent.delete(key);
    }
  }

  /** Follows up a client's write that has no task left, for the targets that it did not reach. */
  settled({ key, nodes, version }: Request, missedSlots: number[], nowSeconds: number): void {
    const { map, versions } = this.parts;
    const group = map.groupOf(key);
    if (group === undefined) return;
    if (version === versions.of(key)) {
      if (version > (map.lostObjects.get(key) ?? version)) group.objects.add(key);
      for (const move of group.moves) {
        const slot = group.holders.length + move.slot;
        if (nodes[slot] !== move.target || missedSlots.includes(slot)) this.want(group, move, key);
      }
    }
    this.proceed(group, nowSeconds);
  }

  private want(group: Group, { wanted, sent }: Move, key: ObjectKey): void {
    const job = this.jobs.get(group);
    if (job?.underWay.has(key)) job.outdated.add(key);
    else if (!group.moves.some((move) => move.wanted.has(key))) job?.keys.push(key);
    wanted.add(key);
    sent.delete(key);
  }

  /** In random order. Whatever they were doing is dropped first, so that none of it is given a place that another frees. */
  private queue(groups: Group[], nowSeconds: number): void {
    this.drop(
      groups.flatMap((group) => this.jobs.get(group) ?? []),
      nowSeconds,
    );
    const ranked = groups.map((group) => ({ group, rank: this.order.uniform(group.id, 0) }));
    for (const { group } of ranked.sort((a, b) => a.rank - b.rank)) this.admit(group, nowSeconds);
    this.noteEnd(nowSeconds);
  }

  private admit(group: Group, nowSeconds: number): void {
    const { map, view } = this.parts;
    const targets = [...new Set(group.moves.map(({ target }) => target))].sort((a, b) => a - b);
    const leader = group.holders.find((node) => node !== NOWHERE && view.isUp[node] === 1);
    this.parked.delete(group);
    if (targets.length === 0) return;
    if (leader === undefined && group.objects.size === 0) map.settle(group);
    else if (leader === undefined || targets.some((target) => view.isUp[target] === 0)) this.parked.add(group);
    else {
      const job: Job = {
        group,
        leader,
        held: [],
        isRunning: false,
        isDropped: false,
        keys: [...new Set(group.moves.flatMap(({ wanted }) => [...wanted]))],
        next: 0,
        underWay: new Set(),
        outdated: new Set(),
      };
      this.jobs.set(group, job);
      // A sample of objects that are each placed on their own has a group for each in every pool. Those without it wait
      // their turn, for the sake of the clients' objects, but a real store has no such group to hold others up.
      const receivers = this.hasStandIns && group.objects.size === 0 ? [] : targets;
      // Every job takes its places in the same order, so no two can wait for each other.
      this.reserve(
        job,
        [[this.leading, leader], ...receivers.map((node): Job['held'][0] => [this.receiving, node])],
        nowSeconds,
      );
    }
  }

  private reserve(job: Job, [place, ...rest]: Job['held'], nowSeconds: number): void {
    if (place === undefined) {
      // Not at once: a long run of groups that have nothing to do would each start the next from inside its own end.
      this.parts.later(nowSeconds, (seconds) => {
        job.isRunning = true;
        this.proceed(job.group, seconds);
      });
      return;
    }
    const onGranted = (seconds: number): void => {
      job.held.push(place);
      this.reserve(job, rest, seconds);
    };
    place[0].claim(place[1], { holder: job, onGranted }, nowSeconds);
  }

  private proceed(group: Group, nowSeconds: number): void {
    const job = this.jobs.get(group);
    if (!job?.isRunning || this.leftovers.has(group)) return;
    const { keys, underWay } = job;
    while (underWay.size < this.recovery.objectsAtOnce && job.next < keys.length)
      this.schedule(job, keys[job.next++], nowSeconds);
    if (underWay.size > 0 || this.hasEarlierWrite(group)) return;
    this.parts.map.settle(group);
    this.drop([job], nowSeconds);
    this.noteEnd(nowSeconds);
    this.parts.onMoved([group], nowSeconds);
  }

  /** One that began before the group had its targets, and may yet leave them behind. */
  private hasEarlierWrite(group: Group): boolean {
    for (const { key, nodes } of this.parts.writesOut())
      if (nodes !== group.writeNodes && this.parts.map.groupOf(key) === group) return true;
    return false;
  }

  /** Whether pieces of the newest version may yet be stored. */
  private isBeingWritten(key: ObjectKey): boolean {
    for (const write of this.parts.writesOut())
      if (write.key === key && write.version === this.parts.versions.of(key)) return true;
    return false;
  }

  private schedule(job: Job, key: ObjectKey, nowSeconds: number): void {
    const { group, leader } = job;
    const startSeconds = Math.max(nowSeconds, this.lastStartSeconds[leader]) + this.recovery.pauseSeconds;
    this.lastStartSeconds[leader] = startSeconds;
    job.underWay.add(key);
    this.parts.later(startSeconds, (seconds) => {
      if (job.isDropped) return;
      job.outdated.delete(key);
      const { returns } = this;
      const moves = group.moves.filter(({ wanted }) => wanted.has(key));
      const onEnd = (ending: Ending, endSeconds: number): void => {
        // A node that was away for a part of the time explains a failure, and no later return would end the wait.
        if (ending !== 'moved' && returns !== this.returns) job.outdated.add(key);
        else if (ending === 'blocked' && !job.isDropped) this.park(job, endSeconds);
        if (job.isDropped) this.noteLeftovers(group);
        else this.finish(job, key, ending);
        this.proceed(group, endSeconds);
      };
      this.mover.start({ key, holders: group.holders, moves, job, onEnd }, seconds);
    });
  }

  private finish({ group, keys, underWay, outdated }: Job, key: ObjectKey, ending: Ending): void {
    underWay.delete(key);
    if (outdated.delete(key)) keys.push(key);
    // A write that is still out asks for another turn when it settles.
    else if (ending === 'unreadable' && !this.isBeingWritten(key)) this.parts.map.giveUp(group, key);
    else {
      for (const { wanted, sent } of group.moves) {
        wanted.delete(key);
        sent.delete(key);
      }
    }
  }

  private park(job: Job, nowSeconds: number): void {
    this.drop([job], nowSeconds);
    this.parked.add(job.group);
    this.noteEnd(nowSeconds);
  }

  private noteLeftovers(group: Group): void {
    if ([...this.mover.errands.values()].some(({ job }) => job.isDropped && job.group === group))
      this.leftovers.add(group);
    else this.leftovers.delete(group);
  }

  private drop(jobs: Job[], nowSeconds: number): void {
    for (const job of jobs) {
      job.isDropped = true;
      this.jobs.delete(job.group);
      if (job.underWay.size > 0) this.noteLeftovers(job.group);
    }
    for (const { held } of jobs) for (const [places, node] of held) places.giveBack(node, nowSeconds);
  }

  private noteEnd(nowSeconds: number): void {
    if (this.jobs.size === 0 && this.hasBegun) this.idleSinceSeconds ??= nowSeconds;
    else if (this.idleSinceSeconds !== null) {
      this.idleSeconds += nowSeconds - this.idleSinceSeconds;
      this.idleSinceSeconds = null;
    }
    const isOver =
      this.jobs.size === 0 && this.lossesLeft === 0 && (this.parked.size === 0 || this.awaitedSpares.size === 0);
    this.endSeconds = isOver ? Math.min(this.endSeconds, nowSeconds) : Number.POSITIVE_INFINITY;
  }
}
