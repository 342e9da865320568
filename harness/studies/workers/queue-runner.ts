import { randomUUID } from 'node:crypto';
import { LIMITS } from '../../../core/limits.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { RedisConnection, WAITING } from '../../../services/redis-connection.ts';
import { countOf } from '../../base/format.ts';
import type { LiveControl } from '../../engines/live/live-run.ts';
import type { Assessment, assess } from '../../engines/live/long-run/assess.ts';
import type { Measured } from '../../engines/live/measure-scenario.ts';
import type { Simulated } from '../../engines/simulator/simulate-scenario.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { caveat, hasEffect } from '../../result/caveats.ts';
import type { Place } from '../../result/schema.ts';
import type { PointRunner } from '../sweep/point-runner.ts';
import { type JobControl, SimulationPool } from '../sweep/thread-pool.ts';
import { Dispatcher } from './dispatcher.ts';
import { digestOf, pack } from './packing.ts';
import { buildOf, KEEP_SECONDS, KEYS, type MeasuredAnswer } from './protocol.ts';
import { Recruiter } from './recruiter.ts';

export interface QueueOptions {
  url: string;
  experiment: Experiment;
  /** Where a worker runs the nodes of a live point. */
  on: Place | undefined;
  report(message: string): void;
}

/**
 * Hands points to workers. A simulation is a function of its scenario, so its answer serves whoever asks again.
 * A measurement is not: it belongs to one attempt at one sweep, which lasts through restarts until the sweep completes.
 */
export class QueueRunner implements PointRunner {
  readonly liveConcurrency: number;
  private readonly build = buildOf();
  private dispatcher!: Dispatcher;
  private readonly attemptKey: string;
  private readonly pool = new SimulationPool();
  private attempt: Promise<string> | undefined;
  private readonly timesMeasured = new Map<string, number>();
  private readonly reused = { simulation: 0, measurement: 0 };

  static async open(options: QueueOptions): Promise<QueueRunner> {
    const runner = new QueueRunner(await RedisConnection.open(options.url, '--queue', WAITING), options);
    runner.dispatcher = await Dispatcher.open(runner.connection, runner.build, options.report);
    return runner;
  }

  private constructor(
    private readonly connection: RedisConnection,
    private readonly options: QueueOptions,
  ) {
    const { experiment, on } = options;
    const points = experiment.points.map(({ scenario }) => digestOf(pack(scenario).text));
    this.attemptKey = KEYS.attempt(digestOf([this.build, on, ...points].join()));
    // Workers may all reach the same hosts, and would then measure each other's load.
    this.liveConcurrency = on === 'hosts' ? 1 : LIMITS.sweepPoints;
  }

  async simulate(given: Scenario, { plan = {}, signal, onProgress }: JobControl = {}): Promise<Simulated> {
    const scenario = pack(given);
    const { answer, isReused } = await this.dispatcher.ask<Simulated>({
      id: `simulate-${digestOf(this.build + scenario.text + JSON.stringify(plan))}`,
      order: { kind: 'simulate', plan },
      scenario,
      signal,
      onProgress: ({ fraction }) => onProgress?.(fraction),
    });
    if (isReused) this.reused.simulation++;
    return answer;
  }

  async measure(given: Scenario, control: LiveControl = {}): Promise<Measured> {
    const { signal, expectedLatencySeconds = null } = control;
    const scenario = pack(given);
    const point = digestOf(scenario.text);
    // To ask twice is to want two measurements.
    const repeat = this.timesMeasured.get(point) ?? 0;
    this.timesMeasured.set(point, repeat + 1);
    this.attempt ??= this.dispatcher.command(this.joinAttempt(), signal);
    let warned = 0;
    const { answer, isReused } = await this.dispatcher.ask<MeasuredAnswer>({
      id: `measure-${digestOf([await this.attempt, point, repeat].join())}`,
      order: { kind: 'measure', on: this.options.on ?? 'local', expectedLatencySeconds },
      scenario,
      signal,
      onProgress({ fraction, warnings }): void {
        while (warned < warnings.length) control.onWarning?.(warnings[warned++]);
        control.onProgress?.(fraction, () => []);
      },
    });
    // A resumed sweep asks again precisely because that answer was spoilt.
    if (isReused && hasEffect(answer.measured, 'spoilt')) return this.measure(given, control);
    if (isReused) this.reused.measurement++;
    const { measured, worker, endedAt } = answer;
    const byWorker = caveat('measured-by-worker', { worker, earlierAt: isReused ? endedAt : null });
    return { ...measured, caveats: [...measured.caveats, ...byWorker] };
  }

  /** A runner that measures as `leader` does, on this machine, with workers as its generators. */
  ledBy(leader: PointRunner): PointRunner {
    const recruiter = new Recruiter(this.connection, this.dispatcher, this.build, this.options.report);
    return {
      liveConcurrency: 1,
      simulate: (scenario, control) => this.simulate(scenario, control),
      check: async (points, signal) => leader.check?.(points, signal),
      measure: (scenario, control) =>
        leader.measure(scenario, { ...control, recruit: recruiter.recruit.bind(recruiter) }),
      assess: (job, signal) => leader.assess(job, signal),
      close: () => leader.close().finally(() => this.close()),
    };
  }

  /** Here and not on a worker, which would need every request sent back to it. */
  assess(job: Parameters<typeof assess>, signal: AbortSignal): Promise<Assessment> {
    return this.pool.assess(job, signal);
  }

  async completed(): Promise<void> {
    if (this.options.on !== undefined) await this.dispatcher.command(this.connection.redis.del(this.attemptKey));
  }

  async close(): Promise<void> {
    await Promise.all([this.dispatcher.close(), this.pool.close()]);
    const counts = Object.entries(this.reused).flatMap(([kind, count]) => (count > 0 ? countOf(count, kind) : []));
    if (counts.length > 0) this.options.report(`Skipped ${counts.join(' and ')} that workers had already finished.`);
  }

  private async joinAttempt(): Promise<string> {
    const { redis } = this.connection;
    const fresh = randomUUID();
    await redis.set(this.attemptKey, fresh, 'EX', KEEP_SECONDS, 'NX');
    return (await redis.get(this.attemptKey)) ?? fresh;
  }
}
