import type { Task } from '../request.ts';
import type { Scenario } from '../scenario.ts';
import { pieceBytesOf } from '../scenario-facts.ts';
import { nodesPerDomain } from '../topology.ts';
import type { Later } from './agenda.ts';

/** Each host's link: a queue each way, first come first served. Nothing is taken off it. */
export class HostLinks {
  /** For each host, out and then in. */
  private readonly freeAtSeconds: Float64Array;
  private readonly nodesPerHost: number;

  constructor(
    private readonly scenario: Scenario,
    private readonly bytesPerSecond: number,
    private readonly later: Later,
  ) {
    this.nodesPerHost = nodesPerDomain(scenario.cluster, 'host');
    this.freeAtSeconds = new Float64Array((2 * scenario.cluster.nodes) / this.nodesPerHost);
  }

  /** Carries a piece that was read out of its host, or one that is to be written into it. */
  cross({ op, node, request }: Task, nowSeconds: number, onAcross: (nowSeconds: number) => void): void {
    const link = 2 * Math.floor(node / this.nodesPerHost) + Number(op === 'write');
    const seconds = pieceBytesOf(this.scenario.storage, request.sizeFactor) / this.bytesPerSecond;
    this.freeAtSeconds[link] = Math.max(nowSeconds, this.freeAtSeconds[link]) + seconds;
    this.later(this.freeAtSeconds[link], onAcross);
  }
}
