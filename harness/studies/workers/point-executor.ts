import type { Scenario } from '../../../core/scenario.ts';
import type { Launcher } from '../../engines/launchers/launcher.ts';
import { measureScenario } from '../../engines/live/measure-scenario.ts';
import type { Simulated } from '../../engines/simulator/simulate-scenario.ts';
import type { Place } from '../../result/schema.ts';
import { environmentNow } from '../sweep/assemble.ts';
import { SimulationPool } from '../sweep/thread-pool.ts';
import type { MeasuredAnswer, PointOrder, PointProgress } from './protocol.ts';

export interface ExecutorOptions {
  name: string;
  threads: number;
  openLauncher(on: Place, scenario: Scenario): Promise<Launcher>;
}

/** Does points on a worker's machine. It writes to `progress` and leaves the telling to its caller. */
export class PointExecutor {
  private readonly pool: SimulationPool;

  constructor(private readonly options: ExecutorOptions) {
    this.pool = new SimulationPool(options.threads);
  }

  async answer(
    order: PointOrder,
    scenario: Scenario,
    progress: PointProgress,
    signal: AbortSignal,
  ): Promise<Simulated | MeasuredAnswer> {
    signal.throwIfAborted();
    const onProgress = (fraction: number): void => {
      progress.fraction = fraction;
    };
    if (order.kind === 'simulate') return this.pool.simulate(scenario, { plan: order.plan, signal, onProgress });
    await this.close();
    // Points come from anyone at any time, so each gets fresh nodes and leaves none behind.
    const launcher = await this.options.openLauncher(order.on, scenario);
    try {
      const { expectedLatencySeconds } = order;
      const onWarning = (warning: string): void => void progress.warnings.push(warning);
      const control = { signal, expectedLatencySeconds, onProgress, onWarning };
      // This thread renews the job's lock, which would lapse while it played the twins.
      const measured = await measureScenario(scenario, launcher, control, this.pool);
      const { cpu, cores, node, platform, startedAt: now } = environmentNow();
      const worker = `${this.options.name} (${cpu}, ${cores} cores, ${platform}, Node ${node})`;
      return { measured, worker, endedAt: now };
    } finally {
      await launcher.close();
    }
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
