import { InputError } from '../../core/errors.ts';
import type { Experiment } from '../experiment/types.ts';
import { LocalRunner, type PointRunner } from '../sweep/point-runner.ts';
import type { WorkbenchFlags } from './flags.ts';
import { openLauncher } from './open-launcher.ts';
import { tell } from './tell.ts';

const WORKER_FLAGS = ['threads', 'data', 'hosts'] as const;
/** A progress bar may stand on the line, and draws itself again below. */
const CLEAR_LINE = '\r\x1b[K';

export async function openRunner(experiment: Experiment, flags: WorkbenchFlags): Promise<PointRunner> {
  if (flags.queue === undefined) return new LocalRunner(() => openLauncher(flags), flags.threads);
  const misplaced = WORKER_FLAGS.find((name) => flags[name] !== undefined);
  if (misplaced) throw new InputError(`--${misplaced} does not go with --queue: give it to each \`kofn worker\`.`);
  // A variable that is set for other commands is no mistake.
  if (flags.redis !== undefined && flags.redis !== process.env.KOFN_REDIS_URL) {
    throw new InputError('--redis does not go with --queue: give each `kofn worker` its own --store-redis.');
  }
  const { QueueRunner } = await import('../queue/queue-runner.ts');
  const report = (message: string): void => tell(process.stderr.isTTY ? CLEAR_LINE + message : message);
  return QueueRunner.open({ url: flags.queue, experiment, on: flags.on, report });
}
