import { availableParallelism } from 'node:os';
import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { Tinypool } from 'tinypool';
import { InputError } from '../../../core/errors.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { roomForThreads, THREAD_LIMITS } from '../../base/machine.ts';
import { packagePath } from '../../base/package-paths.ts';
import type { Assessment, assess } from '../../engines/live/long-run/assess.ts';
import type { HedgeSeconds, Simulations } from '../../engines/live/measure-scenario.ts';
import type { TwinFigures, TwinJob } from '../../engines/live/twin.ts';
import type { Simulated } from '../../engines/simulator/simulate-scenario.ts';

export interface JobControl {
  plan?: RunPlan;
  signal?: AbortSignal;
  onProgress?(fraction: number): void;
}

/** What the program simulation-worker.ts does. */
export interface ThreadJobs {
  simulate(job: { scenario: Scenario; plan?: RunPlan; progress: MessagePort }): Simulated;
  assess(job: Parameters<typeof assess>): Assessment;
  playTwins(job: TwinJob): TwinFigures;
  pilot(scenario: Scenario): HedgeSeconds;
}
export type ThreadOrder = { name: keyof ThreadJobs; argument: unknown };
/** An error that is thrown loses its class between threads. */
export type ThreadReport = { value: unknown } | { refusal: string };

/** Simulates points on every core. A point never spans threads, so results do not depend on their number. */
export class SimulationPool implements Simulations {
  private pool: Tinypool | null = null;

  constructor(private readonly maxThreads: number = availableParallelism()) {}

  private get threads(): Tinypool {
    const filename = pathToFileURL(packagePath('dist', 'simulation-worker.js')).href;
    // The caller's own flags, such as --input-type, may not suit a thread.
    this.pool ??= new Tinypool({
      filename,
      minThreads: 0,
      maxThreads: Math.min(this.maxThreads, roomForThreads()),
      resourceLimits: THREAD_LIMITS,
      idleTimeout: 2000,
      execArgv: [],
    });
    return this.pool;
  }

  assess(job: Parameters<typeof assess>, signal: AbortSignal): Promise<Assessment> {
    return this.run('assess', job, { signal });
  }

  playTwins(job: TwinJob, signal?: AbortSignal): Promise<TwinFigures> {
    return this.run('playTwins', job, { signal });
  }

  /** It comes just before a measurement, so its thread is ended too. */
  pilot(scenario: Scenario, signal?: AbortSignal): Promise<HedgeSeconds> {
    return this.run('pilot', scenario, { signal }).finally(() => this.close());
  }

  async simulate(scenario: Scenario, { plan, signal, onProgress }: JobControl = {}): Promise<Simulated> {
    const { port1, port2 } = new MessageChannel();
    port1.on('message', (fraction: number) => onProgress?.(fraction));
    try {
      return await this.run('simulate', { scenario, plan, progress: port2 }, { transferList: [port2], signal });
    } finally {
      port1.close();
    }
  }

  /** Ends the threads. The next simulation starts new ones. */
  async close(): Promise<void> {
    const { pool } = this;
    this.pool = null;
    await pool?.destroy();
  }

  private async run<Name extends keyof ThreadJobs>(
    name: Name,
    argument: Parameters<ThreadJobs[Name]>[0],
    options: { signal?: AbortSignal; transferList?: MessagePort[] },
  ): Promise<ReturnType<ThreadJobs[Name]>> {
    const report: ThreadReport = await this.threads.run({ name, argument }, options);
    if ('refusal' in report) throw new InputError(report.refusal);
    return report.value as ReturnType<ThreadJobs[Name]>;
  }
}
