import { NOWHERE, type ObjectKey } from '../placement.ts';
import { inOrder } from '../policies/read-policies.ts';
import { WRITE_POLICIES } from '../policies/write-policies.ts';
import type { Outcome, ReplyStatus, Request, Task } from '../request.ts';
import type { Operation, Recovery, Scenario } from '../scenario.ts';
import { repairServiceOf } from '../scenario-facts.ts';
import { ServiceTimes } from '../workload/service-times.ts';
import type { Group, Move } from './group-map.ts';
import { Reader } from './reader.ts';
import type { RepairerParts } from './repairer.ts';

/** `blocked`: a node that it needs is out of reach. `unreadable`: all are in reach, and have too few sound pieces. */
export type Ending = 'moved' | 'blocked' | 'unreadable';

export interface Errand {
  key: ObjectKey;
  holders: readonly number[];
  moves: Move[];
  /** Once that is dropped, nothing more is written. */
  job: { group: Group; isDropped: boolean };
  onEnd(ending: Ending, nowSeconds: number): void;
}

/** Rebuilds single objects: a read from the first holders that are left, and then a write to all the targets at once. */
export class ObjectMover {
  /** The reads and writes under way. */
  readonly errands = new Map<Request, Errand>();
  bytesRead = 0;
  bytesWritten = 0;
  /** When each piece was stored at its target. */
  readonly storedAtSeconds: number[] = [];
  private readonly reader: Reader;
  private readonly writeTimes: ServiceTimes;

  constructor(
    scenario: Scenario,
    private readonly recovery: Recovery,
    private readonly parts: RepairerParts,
  ) {
    this.writeTimes = new ServiceTimes(scenario, 'rebuild/write', repairServiceOf(scenario, 'write'));
    this.reader = new Reader(scenario, {
      ...parts,
      policy: inOrder(),
      serviceTimes: new ServiceTimes(scenario, 'rebuild/read', repairServiceOf(scenario, 'read')),
      onEnd: (read, outcome, nowSeconds) => this.write(read, outcome, nowSeconds),
    });
  }

  start(errand: Errand, nowSeconds: number): void {
    const read = this.requestFor('read', errand, errand.holders, nowSeconds);
    read.version = this.parts.versions.of(errand.key);
    this.reader.begin(read, nowSeconds);
  }

  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const { request } = task;
    const bytes = status === 'ok' ? this.parts.catalogue.bytesAt(request.pieceSize) : 0;
    if (request.op === 'read') {
      this.bytesRead += bytes;
      this.reader.reply(task, status, nowSeconds);
      return;
    }
    this.parts.writer.reply(task, status, nowSeconds);
    this.bytesWritten += bytes;
    if (status === 'ok') this.storedAtSeconds.push(nowSeconds);
    if (request.liveTasks > 0) return;
    const errand = this.take(request);
    errand.onEnd(request.pieces === errand.moves.length ? 'moved' : 'blocked', nowSeconds);
  }

  /** The object keys the draws, so that a twin has them in whatever order objects come up. */
  private requestFor(op: Operation, errand: Errand, nodes: readonly number[], nowSeconds: number): Request {
    const request = this.parts.catalogue.request(op, Number(errand.key), errand.key, nodes, nowSeconds);
    request.taskClass = this.recovery.priority === 'low' ? 'background' : 'rebuild';
    request.workWeight = 0;
    this.errands.set(request, errand);
    return request;
  }

  private take(request: Request): Errand {
    const errand = this.errands.get(request) as Errand;
    this.errands.delete(request);
    return errand;
  }

  private write(read: Request, outcome: Outcome, nowSeconds: number): void {
    const { driver, writer, view, versions } = this.parts;
    const errand = this.take(read);
    const { holders, moves, job, onEnd } = errand;
    const hasAnswered = (node: number, slot: number): boolean =>
      node === NOWHERE || (view.isUp[node] === 1 && !['lost', 'error'].includes(read.tasks[slot]?.state ?? ''));
    if (job.isDropped) onEnd('blocked', nowSeconds);
    // Overwritten meanwhile. That write goes to the targets too, and tells where it could not.
    else if (read.version !== versions.of(read.key)) onEnd('moved', nowSeconds);
    else if (outcome !== 'ok') onEnd(holders.every(hasAnswered) ? 'unreadable' : 'blocked', nowSeconds);
    else if (moves.some(({ target }) => view.isUp[target] === 0)) onEnd('blocked', nowSeconds);
    else {
      const targets = holders.map((_, slot) => moves.find((move) => move.slot === slot)?.target ?? NOWHERE);
      const write = this.requestFor('write', errand, targets, nowSeconds);
      write.version = read.version;
      if (!driver.rebuild(read, write)) {
        this.take(write).onEnd('unreadable', nowSeconds);
        return;
      }
      for (const { sent } of moves) sent.add(read.key);
      writer.send(writer.plan(write, this.writeTimes), WRITE_POLICIES.parallel, nowSeconds);
    }
  }
}
