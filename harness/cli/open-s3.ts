import { isatty } from 'node:tty';
import { losesNode } from '../../core/faults.ts';
import type { Scenario } from '../../core/scenario.ts';
import type { LiveControl } from '../engines/live/live-run.ts';
import type { Measured } from '../engines/live/measure-scenario.ts';
import type { Operator } from '../engines/live/outside/outside-faults.ts';
import { S3Session } from '../engines/live/outside/s3-session.ts';
import { LocalRunner, type PointRunner } from '../studies/sweep/point-runner.ts';
import type { ResourceFlags } from './flags.ts';
import { EXIT, interruption, tell, tellAboveBar } from './process.ts';
import { askToSend, describeLoad, type LoadPlan } from './s3-consent.ts';

/** Simulates on this machine, and measures an outside system. */
class S3Runner extends LocalRunner {
  readonly session: S3Session;

  constructor(operator: Operator, threads?: number) {
    super(() => Promise.reject(new TypeError('An outside system has no nodes to launch.')), threads);
    this.session = new S3Session(tellAboveBar, process.env, operator);
  }

  override async check(): Promise<void> {}

  override async measure(scenario: Scenario, control?: LiveControl): Promise<Measured> {
    // This ends the simulating threads, so that nothing competes with the measurement.
    await super.close();
    return this.session.measure(scenario, control);
  }

  override async close(): Promise<void> {
    if (interruption().aborted) tell("Removing kofn's objects. Ctrl-C again would leave them.");
    const [isClean] = await Promise.all([this.session.close(), super.close()]);
    if (!isClean) process.exitCode = EXIT.failed;
  }
}

/** Asks where it must, and tries every bucket before any is loaded. */
export async function openS3Runner(plan: LoadPlan, flags: ResourceFlags): Promise<PointRunner> {
  const { yes, threads, faultCommand, recoveredCommand } = flags;
  const losing = plan.runs.filter(({ faults }) => faults.some(losesNode)).length;
  if (losing > 1)
    tell(`Warning: each of ${losing} points loses a node, and kofn puts none back. A later one meets what is left.`);
  const load = describeLoad({ ...plan, faultCommand });
  for (const line of load) tell(line);
  if (load.length > 0 && !yes) await askToSend();
  const runner = new S3Runner(
    { faultCommand, recoveredCommand, terminal: isatty(0) ? process.stdin : undefined },
    threads,
  );
  try {
    for (const run of plan.runs) await runner.session.open(run, interruption());
    return runner;
  } catch (error) {
    await runner.close();
    throw error;
  }
}
