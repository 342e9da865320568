import { LocalRunner, type PointRunner } from '../sweep/point-runner.ts';
import type { WorkbenchFlags } from './flags.ts';
import { openLauncher } from './open-launcher.ts';

export async function openRunner(flags: WorkbenchFlags): Promise<PointRunner> {
  return new LocalRunner(() => openLauncher(flags), flags.threads);
}
