import type { ClusterView } from '../cluster-view.ts';
import { NOWHERE } from '../placement.ts';
import type { WritePolicy } from '../policies/write-policies.ts';
import { isLive, type ReplyStatus, type Request, type Task } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import { mostSlotsOf } from '../sizes.ts';
import type { ServiceTimes } from '../workload/service-times.ts';
import type { Driver } from './driver.ts';
import type { Network } from './network.ts';

/** Sends writes to their holders and follows their tasks. A write is never cancelled. */
export class Writer {
  private readonly slots: Int32Array;

  constructor(
    scenario: Scenario,
    private readonly view: ClusterView,
    private readonly driver: Driver,
    private readonly network: Network | null,
  ) {
    this.slots = new Int32Array(2 * mostSlotsOf(scenario.storage));
  }

  /** Makes a task for each of the wanted slots whose node is up. */
  plan(write: Request, serviceTimes: ServiceTimes, isWanted: (slot: number) => boolean = () => true): Task[] {
    const { slots } = this;
    let count = 0;
    for (let slot = 0; slot < write.nodes.length; slot++)
      if (this.view.isUp[write.nodes[slot]] && isWanted(slot)) slots[count++] = slot;
    const seconds = serviceTimes.draw(write, slots, count, write.pieceSize);
    const tasks: Task[] = [];
    for (let i = 0; i < count; i++) tasks.push(write.addTask(slots[i], seconds[i]));
    return tasks;
  }

  send(tasks: Task[], policy: WritePolicy, nowSeconds: number): void {
    this.view.add(tasks[0].request, tasks.length);
    for (const { task, forwards } of policy(tasks)) {
      this.view.moved(task.request, (1 + forwards.length) * task.request.pieceSize);
      this.view.open(task, nowSeconds);
      if (this.network !== null) this.network.put(task, nowSeconds);
      else {
        for (const forward of forwards) forward.via = task.node;
        this.driver.put(task, forwards);
      }
    }
  }

  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const write = task.request;
    if (status === 'ok') write.pieces++;
    this.view.close(task, status);
    if (task !== write.tasks.find(Boolean)) return;
    // A primary forwards the other pieces once it has stored its own, and not otherwise.
    for (const forward of write.tasks) {
      if (forward?.state !== 'waiting') continue;
      if (status !== 'ok') this.view.close(forward, 'lost');
      else {
        this.view.open(forward, nowSeconds);
        if (forward.node !== task.node) this.view.moved(write, write.pieceSize);
        this.network?.forward(forward, task.node, nowSeconds);
      }
    }
  }

  hasQuorum(write: Request): boolean {
    const { pieces, tasks, nodes, layout } = write;
    if (pieces === nodes.length) return true;
    return pieces >= layout.quorum * layout.groups && this.isQuorum(write, (slot) => tasks[slot]?.state === 'ok');
  }

  canReachQuorum(write: Request): boolean {
    const { pieces, liveTasks, tasks, nodes } = write;
    if (pieces + liveTasks === nodes.length) return true;
    return this.isQuorum(write, (slot) => tasks[slot]?.state === 'ok' || isLive(tasks[slot]));
  }

  /** A rebuild's target counts in its holder's place. The write must be readable both before the group has moved and after. */
  private isQuorum({ nodes, layout }: Request, has: (slot: number) => boolean): boolean {
    const { slots, quorum } = layout;
    if (nodes.length === slots) return layout.isQuorum(quorum, has);
    return (
      layout.isQuorum(quorum, (slot) => has(slot) || has(slots + slot)) &&
      layout.canRead(has) &&
      layout.canRead((slot) => has(nodes[slots + slot] === NOWHERE ? slot : slots + slot))
    );
  }
}
