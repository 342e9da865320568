import { InputError } from '../../../core/errors.ts';
import { loadExperiment } from '../../experiment/load.ts';
import { RunFolder } from '../../sweep/run-folder.ts';
import { Sweep } from '../../sweep/sweep.ts';
import type { ExperimentFlags, WorkbenchFlags } from '../flags.ts';
import { present } from '../output.ts';
import { tell } from '../tell.ts';
import { withWorkbench } from '../workbench.ts';

export type SweepFlags = ExperimentFlags & WorkbenchFlags & { resume?: string | true };

function openFolder({ out, resume }: SweepFlags, sweep: Sweep): Promise<RunFolder> {
  if (resume === undefined) return RunFolder.claim(out, sweep.result());
  const path = resume === true ? out : resume;
  if (path === undefined || (out ?? path) !== path)
    throw new InputError('--resume needs one folder: give --resume DIR, or --out DIR --resume.');
  return RunFolder.resume(path, sweep.result());
}

/** `kofn simulate`, or with `flags.on` `kofn run`. */
export async function sweepAction(file: string, flags: SweepFlags): Promise<void> {
  const experiment = await loadExperiment(file, flags);
  const sweep = new Sweep(experiment, flags.on);
  let path: string | undefined;
  try {
    const result = await withWorkbench(experiment, flags, async (bench) => {
      const folder = await openFolder(flags, sweep);
      path = folder.path;
      return sweep.run({ ...bench, folder });
    });
    present(result, flags, path);
  } catch (error) {
    const finished = sweep.result().points.length;
    if (path !== undefined) {
      tell(
        `${finished} of ${experiment.points.length} points are saved. To go on, run the same command with --resume ${path}`,
      );
    }
    throw error;
  }
}
