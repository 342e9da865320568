import type { Scenario } from '../../../core/scenario.ts';
import type { Launcher } from '../../engines/launchers/launcher.ts';
import { checkAhead, type PlannedPoint } from '../../engines/live/check-ahead.ts';
import type { LiveControl } from '../../engines/live/live-run.ts';
import type { Assessment, assess } from '../../engines/live/long-run/assess.ts';
import { type Measured, measureScenario } from '../../engines/live/measure-scenario.ts';
import type { Simulated } from '../../engines/simulator/simulate-scenario.ts';
import { type JobControl, SimulationPool } from './thread-pool.ts';

/** Does a sweep's points: on this machine, or by handing them to workers. */
export interface PointRunner {
  /** Any number may be asked for at once. */
  simulate(scenario: Scenario, control?: JobControl): Promise<Simulated>;
  /** Refuses, before the first is measured, any of these points that the nodes could not take. */
  check?(points: PlannedPoint[], signal?: AbortSignal): Promise<void>;
  measure(scenario: Scenario, control?: LiveControl): Promise<Measured>;
  /** Simulates what a measurement says of a longer run. It takes seconds, so it must not hold up this thread. */
  assess: SimulationPool['assess'];
  /** How many measurements may be asked for at once. */
  readonly liveConcurrency: number;
  /** The work is done and saved, so no measurement need be kept for a restart. */
  completed?(): Promise<void>;
  close(): Promise<void>;
}

export class LocalRunner implements PointRunner {
  readonly liveConcurrency = 1;
  private readonly pool: SimulationPool;
  private launcher: Promise<Launcher> | null = null;

  /** The launcher is opened when it is first needed, and closed with the runner. */
  constructor(
    private readonly openLauncher: () => Promise<Launcher>,
    threads?: number,
  ) {
    this.pool = new SimulationPool(threads);
  }

  simulate(scenario: Scenario, control?: JobControl): Promise<Simulated> {
    return this.pool.simulate(scenario, control);
  }

  assess(job: Parameters<typeof assess>, signal: AbortSignal): Promise<Assessment> {
    return this.pool.assess(job, signal);
  }

  /** No simulation may be under way: its threads are ended first, so that nothing competes with the measurement. */
  async measure(scenario: Scenario, control?: LiveControl): Promise<Measured> {
    await this.pool.close();
    return measureScenario(scenario, await this.opened(), control, this.pool);
  }

  async check(points: PlannedPoint[], signal?: AbortSignal): Promise<void> {
    if (points.length > 0) await checkAhead(points, await this.opened(), signal);
  }

  async close(): Promise<void> {
    const launcher = await this.launcher?.catch(() => undefined);
    await Promise.all([this.pool.close(), launcher?.close()]);
  }

  private opened(): Promise<Launcher> {
    this.launcher ??= this.openLauncher();
    return this.launcher;
  }
}
