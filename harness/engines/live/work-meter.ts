import { setTimeout as sleep } from 'node:timers/promises';
import { clockSeconds } from '../../../services/clock.ts';
import type { NodeWork } from '../../../services/wire/protocol.ts';
import type { WorkReading } from '../statistics/work.ts';
import type { Deployment } from './deployment.ts';

const ANSWER_WAIT_MS = 1000;
const NO_WORK: NodeWork = { busySeconds: 0, cancelledSeconds: 0 };

/** Reads the nodes' running totals, and keeps them running across faults that silence a node or reset its counters. */
export class WorkMeter {
  /** Nodes that cannot answer, and do no work meanwhile. */
  readonly silenced = new Set<number>();
  private readonly latest: NodeWork[];
  private readonly earlierLives: NodeWork[];

  constructor(private readonly deployment: Deployment) {
    this.latest = deployment.hosts.map(() => NO_WORK);
    this.earlierLives = [...this.latest];
  }

  async read(): Promise<WorkReading> {
    const atSeconds = clockSeconds();
    await Promise.all(this.latest.map((_, node) => this.refresh(node)));
    return {
      atSeconds,
      busySeconds: this.latest.map((work) => work.busySeconds),
      cancelledSeconds: this.latest.reduce((sum, work) => sum + work.cancelledSeconds, 0),
    };
  }

  async silence(node: number): Promise<void> {
    await this.refresh(node);
    this.silenced.add(node);
  }

  restarted(node: number): void {
    this.earlierLives[node] = this.latest[node];
  }

  private async refresh(node: number): Promise<void> {
    if (this.silenced.has(node)) return;
    const asking = this.deployment.call(node, 'work', { node }).catch(() => undefined);
    const work = await Promise.race([asking, sleep(ANSWER_WAIT_MS, undefined, { ref: false })]);
    if (work === undefined) return;
    const earlier = this.earlierLives[node];
    this.latest[node] = {
      busySeconds: earlier.busySeconds + work.busySeconds,
      cancelledSeconds: earlier.cancelledSeconds + work.cancelledSeconds,
    };
  }
}
