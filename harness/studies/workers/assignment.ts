import type { Job } from 'bullmq';
import type { Redis } from 'ioredis';
import { messageOf } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { generatorsOf } from '../../../core/scenario-facts.ts';
import { sizesOf } from '../../../core/sizes.ts';
import { briefly, repeat, unlessAborted } from '../../../services/waiting.ts';
import { countOf } from '../../base/format.ts';
import type { Keys } from '../../engines/live/team/protocol.ts';
import { pack } from './packing.ts';
import type { PayloadStore } from './payload-store.ts';
import type { PointExecutor } from './point-executor.ts';
import { DISMISSAL, KEYS, type Order, type PointProgress } from './protocol.ts';
import { relayShare } from './share-relay.ts';

export interface WorkerContext {
  name: string;
  redis: Redis;
  payloads: PayloadStore;
  executor: PointExecutor;
  /** Its own, for the nodes or the bucket that it loads as a generator. */
  keys: Keys;
  /** Aborts when the worker is told to stop. */
  signal: AbortSignal;
  report(message: string): void;
}

/** A worker that is silent for this long loses its points to others. */
export const LOCK_MS = 10_000;
/** All that a point says to Redis, it says this often: during a measurement, on the thread that times requests. */
const CHECK_IN_MS = 1000;

/** One job in a worker's hands, from taking it to giving it back. */
export class Assignment {
  private readonly id: string;
  private readonly token: string;
  private readonly progress: PointProgress = { fraction: 0, warnings: [] };
  private readonly unwanted = new AbortController();

  constructor(
    private readonly job: Job<Order>,
    private readonly context: WorkerContext,
  ) {
    this.id = job.id as string;
    this.token = job.token as string;
  }

  /** Holds the job, and starts on it once `turn` has resolved. Never throws. */
  async carryOut(turn?: Promise<unknown>): Promise<void> {
    const { job, token, context } = this;
    const stopCheckingIn = repeat(CHECK_IN_MS, () => this.checkIn().catch(() => {}));
    try {
      await turn;
      await this.answer(AbortSignal.any([context.signal, this.unwanted.signal]));
      await briefly(job.moveToCompleted(null, token, false));
    } catch (error) {
      await this.giveUp(error);
    } finally {
      stopCheckingIn();
    }
  }

  private async answer(signal: AbortSignal): Promise<void> {
    const { job, id, context } = this;
    // BullMQ sets this on a job that has stalled too often.
    if (job.deferredFailure) throw new Error('several workers died or fell silent on this point. Is memory short?');
    await unlessAborted(signal, this.checkWanted());
    const scenario = await unlessAborted(signal, context.payloads.get<Scenario>(KEYS.scenario(id)));
    // If it has expired, a harness that still waits will send it again.
    if (scenario === undefined) return;
    if (job.data.kind === 'generate') {
      this.log(`started: a share of the load, for ${countOf(generatorsOf(scenario), 'generator')}`);
      await context.executor.close();
      const reason = await relayShare(job.data.leader, scenario, context, signal);
      this.log(reason === DISMISSAL ? reason : `dropped, because of its command: ${reason}`);
      return;
    }
    const layouts = new Set(sizesOf(scenario.storage).map(({ n, k }) => `(${n},${k})`));
    this.log(`started: ${[...layouts].join(', ')} on ${scenario.cluster.nodes} nodes`);
    const answer = await context.executor.answer(job.data, scenario, this.progress, signal);
    await unlessAborted(signal, context.payloads.put(KEYS.answer(id), pack(answer)));
    this.log('finished');
  }

  /** A move fails where the job has passed to another worker, which then settles it. */
  private giveUp(error: unknown): Promise<void> {
    const { job, token, context } = this;
    if (this.unwanted.signal.aborted) {
      this.log('dropped: nobody waits for it here');
      return briefly(job.moveToCompleted(null, token, false));
    }
    if (context.signal.aborted) {
      this.log('handed back');
      return briefly(job.moveToWait(token));
    }
    this.log(`failed: ${messageOf(error)}`);
    return briefly(job.moveToFailed(new Error(`Worker ${context.name}: ${messageOf(error)}`), token, false));
  }

  private async checkIn(): Promise<void> {
    const { job, token, progress } = this;
    // With the lock lost, work goes on until some worker has answered: this one has the head start.
    await Promise.all([job.extendLock(token, LOCK_MS), job.updateProgress(progress), this.checkWanted()]);
  }

  private async checkWanted(): Promise<void> {
    if (await this.context.redis.exists(KEYS.withdrawn(this.id), KEYS.answer(this.id))) this.unwanted.abort();
  }

  private log(event: string): void {
    this.context.report(`${this.id.slice(0, this.id.indexOf('-') + 9)} ${event}`);
  }
}
