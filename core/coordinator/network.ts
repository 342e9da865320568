import type { Catalogue } from '../catalogue.ts';
import type { Task } from '../request.ts';
import type { Cluster } from '../scenario.ts';
import { delaysByNodeOf, nodesPerDomain } from '../topology.ts';
import type { Later } from './agenda.ts';
import type { Driver } from './driver.ts';

type Arrive = (nowSeconds: number) => void;

export function hasNetwork({ hostBytesPerSecond, delaysSeconds }: Cluster): boolean {
  return hostBytesPerSecond !== undefined || delaysSeconds !== undefined;
}

/**
 * What lies between the client and the nodes: the distance to each rack, and each host's link. A link is a queue each
 * way, first come first served, and nothing is taken off it.
 */
export class Network {
  private readonly delaysSeconds: Float64Array;
  /** For each host, out and then in. */
  private readonly freeAtSeconds: Float64Array;
  private readonly nodesPerHost: number;
  private readonly nodesPerRack: number;
  /** One way, between a forwarded task's node and its primary. */
  private readonly forwardedSeconds = new WeakMap<Task, number>();

  constructor(
    private readonly cluster: Cluster,
    private readonly catalogue: Catalogue,
    private readonly driver: Driver,
    private readonly later: Later,
  ) {
    this.delaysSeconds = delaysByNodeOf(cluster);
    this.nodesPerHost = nodesPerDomain(cluster, 'host');
    this.nodesPerRack = nodesPerDomain(cluster, 'rack');
    this.freeAtSeconds = new Float64Array((2 * cluster.nodes) / this.nodesPerHost);
  }

  get(task: Task, nowSeconds: number): void {
    this.travel(task, nowSeconds, () => task.state === 'lost' || this.driver.get(task, nowSeconds));
  }

  cancel(task: Task, nowSeconds: number): void {
    this.travel(task, nowSeconds, () => this.driver.cancel(task));
  }

  put(task: Task, nowSeconds: number): void {
    this.travel(task, nowSeconds, (seconds) =>
      this.crossLink(task, seconds, () => task.state === 'open' && this.driver.put(task, [])),
    );
  }

  /**
   * The links are kept here, so a primary's forwards are sent from here too, once its reply is in. That has paid for the
   * way to the primary and back. Two racks are as far apart as both together are from the client.
   */
  forward(task: Task, primary: number, nowSeconds: number): void {
    const { delaysSeconds, nodesPerRack } = this;
    const isBeside = Math.floor(task.node / nodesPerRack) === Math.floor(primary / nodesPerRack);
    if (this.cluster.delaysSeconds !== undefined)
      this.forwardedSeconds.set(task, isBeside ? 0 : delaysSeconds[primary] + delaysSeconds[task.node]);
    this.put(task, nowSeconds);
  }

  /** Carries a reply to the client, and with it the piece that was read. */
  reply(task: Task, hasPiece: boolean, nowSeconds: number, onArrived: Arrive): void {
    if (hasPiece) this.crossLink(task, nowSeconds, (seconds) => this.travel(task, seconds, onArrived));
    else this.travel(task, nowSeconds, onArrived);
  }

  /** One way, between a task's node and whoever sent it there. */
  distanceSecondsOf(task: Task): number {
    return (task.op === 'write' ? this.forwardedSeconds.get(task) : undefined) ?? this.delaysSeconds[task.node];
  }

  private travel(task: Task, nowSeconds: number, onArrived: Arrive): void {
    const seconds = this.distanceSecondsOf(task);
    if (seconds === 0) onArrived(nowSeconds);
    else this.later(nowSeconds + seconds, onArrived);
  }

  private crossLink(task: Task, nowSeconds: number, onAcross: Arrive): void {
    const { catalogue, freeAtSeconds } = this;
    const { hostBytesPerSecond } = this.cluster;
    if (hostBytesPerSecond === undefined) {
      onAcross(nowSeconds);
      return;
    }
    const link = 2 * Math.floor(task.node / this.nodesPerHost) + Number(task.op === 'write');
    const seconds = catalogue.bytesAt(catalogue.pieceSizeFor(task.request, task.extent)) / hostBytesPerSecond;
    freeAtSeconds[link] = Math.max(nowSeconds, freeAtSeconds[link]) + seconds;
    this.later(freeAtSeconds[link], onAcross);
  }
}
