import { lossesOf } from '../faults.ts';
import { NOWHERE, type ObjectKey } from '../placement.ts';
import { RandomStream } from '../random.ts';
import type { Request } from '../request.ts';
import type { Recovery, Scenario } from '../scenario.ts';
import type { RebuildWatch } from '../workload/run-window.ts';
import type { Later } from './agenda.ts';
import type { Group, GroupMap } from './group-map.ts';
import { type Ending, ObjectMover } from './object-mover.ts';
import type { RepairerParts } from './repairer.ts';
import { Reservations } from './reservations.ts';

interface Parts extends RepairerParts {
  map: GroupMap;
  later: Later;
  writesOut(): Iterable<Request>;
}

/** One attempt at a group's moves. A loss or an outage drops it, and the next goes on from what is done. */
interface Job {
  group: Group;
  leader: number;
  held: [Reservations, node: number][];
  isRunning: boolean;
  isDropped: boolean;
  /** Of the group's objects. */
  next: number;
  /** By key: the place among the group's objects, or Infinity for a stale one. */
  underWay: Map<ObjectKey, number>;
  /** Those that were stale when they started, and are so again if the job is dropped. */
  redoing: Set<ObjectKey>;
}

/** What a rebuild has done so far. */
export interface RebuildLog {
  endSeconds: number;
  piecesRead: number;
  /** For each piece that was rebuilt, in order. */
  storedAtSeconds: number[];
  lostObjects: number;
  /** For want of a node that may take them, or of one that is down. */
  missingPieces: number;
}

/** Rebuilds what lost nodes held, group by group, by the rules of docs/rebuilds.md. */
export class Rebuilder implements RebuildWatch {
  readonly mover: ObjectMover;
  endSeconds = Number.POSITIVE_INFINITY;
  private readonly jobs = new Map<Group, Job>();
  /** Groups that wait for a node to come back. */
  private readonly parked = new Set<Group>();
  private readonly leading: Reservations;
  private readonly receiving: Reservations;
  private readonly lastStartSeconds: Float64Array;
  private readonly order: RandomStream;
  private readonly unreadable = new Set<ObjectKey>();
  private lossesLeft: number;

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
    this.lossesLeft = lossesOf(scenario).length;
  }

  get hasBegun(): boolean {
    return this.mover.storedAtSeconds.length > 0;
  }

  /** It looks through every group that has been struck. */
  log(): RebuildLog {
    const { map } = this.parts;
    const { piecesRead, storedAtSeconds } = this.mover;
    const lostObjects = map.lostObjects + this.unreadable.size;
    return {
      endSeconds: this.endSeconds,
      piecesRead,
      storedAtSeconds,
      lostObjects,
      missingPieces: map.countMissingPieces(),
    };
  }

  /** `atSeconds` is when the loss was due. */
  lose(nodes: readonly number[], atSeconds: number, nowSeconds: number): void {
    const { map, later, view } = this.parts;
    const loss = { nodes };
    this.queue(map.lose(loss), nowSeconds);
    later(atSeconds + this.recovery.afterSeconds, (seconds) => {
      this.lossesLeft--;
      this.queue(map.assignTargets(loss, view.isUp), seconds);
    });
  }

  /** A node is back. */
  resume(nowSeconds: number): void {
    if (this.parked.size > 0) this.queue([...this.parked], nowSeconds);
  }

  /** Follows up a client's write that has no task left, for the targets that it did not reach. */
  settled({ key, nodes, version }: Request, missedSlots: number[], nowSeconds: number): void {
    const group = this.parts.map.groupOf(key);
    if (group === undefined || group.moves.length === 0) return;
    const targetsFrom = group.holders.length;
    const isMissed = group.moves.some(
      ({ slot, target }) => nodes[targetsFrom + slot] !== target || missedSlots.includes(targetsFrom + slot),
    );
    if (isMissed && version === this.parts.versions.of(key)) group.stale.add(key);
    const job = this.jobs.get(group);
    if (job?.isRunning) this.proceed(job, nowSeconds);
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
    if (leader === undefined && group.objects.length === 0) map.settle(group);
    else if (leader === undefined || targets.some((target) => view.isUp[target] === 0)) this.parked.add(group);
    else {
      const next = Math.min(...group.moves.map(({ done }) => done));
      const job: Job = {
        group,
        leader,
        held: [],
        isRunning: false,
        isDropped: false,
        next,
        underWay: new Map(),
        redoing: new Set(),
      };
      this.jobs.set(group, job);
      // Every job takes its places in the same order, so no two can wait for each other.
      this.reserve(
        job,
        [[this.leading, leader], ...targets.map((node): Job['held'][0] => [this.receiving, node])],
        nowSeconds,
      );
    }
  }

  private reserve(job: Job, [place, ...rest]: Job['held'], nowSeconds: number): void {
    if (place === undefined) {
      // Not at once: a long run of groups that have nothing to do would each start the next from inside its own end.
      this.parts.later(nowSeconds, (seconds) => {
        job.isRunning = true;
        this.proceed(job, seconds);
      });
      return;
    }
    const onGranted = (seconds: number): void => {
      job.held.push(place);
      this.reserve(job, rest, seconds);
    };
    place[0].claim(place[1], { holder: job, onGranted }, nowSeconds);
  }

  private proceed(job: Job, nowSeconds: number): void {
    const { group, underWay } = job;
    if (job.isDropped) return;
    while (underWay.size < this.recovery.objectsAtOnce) {
      const isFresh = job.next < group.objects.length;
      const key = isFresh ? group.objects[job.next] : [...group.stale].find((each) => !underWay.has(each));
      if (key === undefined) break;
      underWay.set(key, isFresh ? job.next++ : Number.POSITIVE_INFINITY);
      this.schedule(job, key, nowSeconds);
    }
    if (underWay.size > 0 || this.hasEarlierWrite(group)) return;
    this.parts.map.settle(group);
    this.drop([job], nowSeconds);
    this.noteEnd(nowSeconds);
  }

  /** One that began before the group had its targets, and may yet make an object stale. */
  private hasEarlierWrite(group: Group): boolean {
    for (const { key, nodes } of this.parts.writesOut())
      if (nodes !== group.writeNodes && this.parts.map.groupOf(key) === group) return true;
    return false;
  }

  private schedule(job: Job, key: ObjectKey, nowSeconds: number): void {
    const { group, leader } = job;
    const startSeconds = Math.max(nowSeconds, this.lastStartSeconds[leader]) + this.recovery.pauseSeconds;
    this.lastStartSeconds[leader] = startSeconds;
    this.parts.later(startSeconds, (seconds) => {
      if (job.isDropped) return;
      if (group.stale.delete(key)) job.redoing.add(key);
      const place = job.underWay.get(key) as number;
      const moves = group.moves.filter(({ done }) => job.redoing.has(key) || done <= place);
      const onEnd = (ending: Ending, endSeconds: number): void => {
        if (!job.isDropped) this.finish(job, key, ending, endSeconds);
      };
      this.mover.start({ key, holders: group.holders, moves, onEnd }, seconds);
    });
  }

  private finish(job: Job, key: ObjectKey, ending: Ending, nowSeconds: number): void {
    const { group, underWay } = job;
    if (ending === 'blocked') {
      this.drop([job], nowSeconds);
      this.parked.add(group);
      this.noteEnd(nowSeconds);
      return;
    }
    if (ending === 'unreadable') this.unreadable.add(key);
    underWay.delete(key);
    job.redoing.delete(key);
    const done = Math.min(job.next, ...underWay.values());
    for (const move of group.moves) move.done = Math.max(move.done, done);
    this.proceed(job, nowSeconds);
  }

  private drop(jobs: Job[], nowSeconds: number): void {
    for (const job of jobs) {
      job.isDropped = true;
      this.jobs.delete(job.group);
      for (const key of job.redoing) job.group.stale.add(key);
    }
    for (const { held } of jobs) for (const [places, node] of held) places.giveBack(node, nowSeconds);
  }

  private noteEnd(nowSeconds: number): void {
    const isOver = this.jobs.size === 0 && this.lossesLeft === 0;
    this.endSeconds = isOver ? Math.min(this.endSeconds, nowSeconds) : Number.POSITIVE_INFINITY;
  }
}
