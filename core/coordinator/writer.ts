import type { ClusterView } from '../cluster-view.ts';
import { Layout, quorumOf } from '../codes/layout.ts';
import type { WritePolicy } from '../policies/write-policies.ts';
import { isLive, type ReplyStatus, type Request, type Task } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import type { ServiceTimes } from '../workload/service-times.ts';
import type { Driver } from './driver.ts';

/** Sends writes to their holders and follows their tasks. A write is never cancelled. */
export class Writer {
  private readonly layout: Layout;
  private readonly quorum: number;
  private readonly slots: Int32Array;

  constructor(
    scenario: Scenario,
    private readonly view: ClusterView,
    private readonly driver: Driver,
  ) {
    this.layout = new Layout(scenario.storage);
    this.quorum = quorumOf(scenario);
    this.slots = new Int32Array(this.layout.slots);
  }

  /** Makes a task for each of the wanted slots whose node is up. */
  plan(write: Request, serviceTimes: ServiceTimes, isWanted: (slot: number) => boolean = () => true): Task[] {
    const { slots } = this;
    let count = 0;
    for (let slot = 0; slot < slots.length; slot++)
      if (this.view.isUp[write.nodes[slot]] && isWanted(slot)) slots[count++] = slot;
    const seconds = serviceTimes.draw(write, slots, count);
    const tasks: Task[] = [];
    for (let i = 0; i < count; i++) tasks.push(write.addTask(slots[i], seconds[i]));
    return tasks;
  }

  send(tasks: Task[], policy: WritePolicy, nowSeconds: number): void {
    this.view.add(tasks[0].request, tasks.length);
    for (const { task, forwards } of policy(tasks)) {
      for (const forward of forwards) forward.via = task.node;
      this.view.moved(task.request, 1 + forwards.length);
      this.view.open(task, nowSeconds);
      this.driver.put(task, forwards);
    }
  }

  reply(task: Task, status: ReplyStatus, nowSeconds: number): void {
    const write = task.request;
    if (status === 'ok') write.pieces++;
    this.view.close(task, status);
    if (task.via >= 0) return;
    // A primary forwards the other pieces once it has stored its own, and not otherwise.
    for (const forward of write.tasks) {
      if (forward?.state !== 'waiting' || forward.via !== task.node) continue;
      if (status !== 'ok') this.view.close(forward, 'lost');
      else {
        this.view.open(forward, nowSeconds);
        if (forward.node !== task.node) this.view.moved(write, 1);
      }
    }
  }

  hasQuorum({ pieces, tasks }: Request): boolean {
    const { layout, quorum } = this;
    if (pieces === layout.slots) return true;
    return pieces >= quorum * layout.groups && layout.isQuorum(quorum, (slot) => tasks[slot]?.state === 'ok');
  }

  canReachQuorum({ pieces, liveTasks, tasks }: Request): boolean {
    if (pieces + liveTasks === this.layout.slots) return true;
    return this.layout.isQuorum(this.quorum, (slot) => tasks[slot]?.state === 'ok' || isLive(tasks[slot]));
  }
}
