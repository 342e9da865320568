import { resolve } from 'node:path';
import { InputError } from '../../../core/errors.ts';
import { countOf } from '../../base/format.ts';
import { shellPath } from '../../base/text.ts';
import { namesIn } from '../../base/tree.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { writeReport } from '../../output/report/save.ts';
import type { Result } from '../../result/schema.ts';
import { predictedPoint } from '../../studies/sweep/point-result.ts';
import { needsMeasuringAgain } from '../../studies/sweep/resume.ts';
import { lockRunFolder, RunFolder } from '../../studies/sweep/run-folder.ts';
import { Sweep } from '../../studies/sweep/sweep.ts';
import { checkFaultFlags } from '../fault-flags.ts';
import { type IsTyped, overrideOf } from '../flags.ts';
import { printResult } from '../output.ts';
import { tell } from '../process.ts';
import { resumedFolderOf, resumedJob, type SweepFlags, type SweepJob } from '../resumed-job.ts';
import { withRunResources } from '../run-resources.ts';
import { loadWithStore } from '../store-flags.ts';

const SHORTHANDS = {
  bucket: 's3.bucket',
  rate: 'reads.rate',
  size: 'storage.objectSize',
  generators: 'run.generators',
} as const;

/** Each is a --set, and with commas a sweep. */
function withShorthands(flags: SweepFlags): SweepFlags {
  if (flags.bucket !== undefined && flags.on !== 's3') throw new InputError('--bucket needs --on s3.');
  const set = namesIn(SHORTHANDS).flatMap((flag) => {
    const typed = flag === 'rate' ? flags.rate?.replace(/(?<=\d)(?=,|$)/g, '/s') : flags[flag];
    return overrideOf(SHORTHANDS[flag], typed);
  });
  return { ...flags, set: [...set, ...flags.set] };
}

async function freshJob(file: string | undefined, flags: SweepFlags, isTyped: IsTyped): Promise<SweepJob> {
  if (file === undefined && flags.on !== 's3')
    throw new InputError("missing required argument 'file'. Name an experiment, or give --resume DIR.");
  if (
    file === undefined &&
    (flags.bucket === undefined || ((flags.rate ?? flags.concurrent) === undefined && flags.set.length === 0))
  )
    throw new InputError('Name an experiment, or give --bucket NAME --rate 20/s --size 1MiB.');
  const { experiment } = await loadWithStore(file ?? { name: 's3' }, flags, isTyped);
  const hasOwnSizes = experiment.points.some(
    ({ scenario: { storage, s3 } }) => storage.sizes ?? s3?.existing !== undefined,
  );
  if (flags.size !== undefined && hasOwnSizes)
    throw new InputError(
      '--size gives all objects one size, and storage.sizes or s3.existing gives them their own. Leave one out.',
    );
  return { experiment, flags };
}

async function openFolder({ points }: Experiment, flags: SweepFlags, empty: Result): Promise<RunFolder> {
  const places = { data: flags.data && resolve(flags.data), hosts: flags.hosts };
  if (typeof flags.resume !== 'string') {
    const fresh = await RunFolder.claim(flags.out, empty, places);
    await lockRunFolder(fresh.path);
    return fresh;
  }
  const folder = await RunFolder.resume(flags.resume, empty, places, () => points.map(predictedPoint));
  const earlier = folder.earlier?.points ?? [];
  const again = earlier.filter(needsMeasuringAgain).length;
  const redone = again > 0 ? `, and measuring again ${countOf(again, 'point')} where a node may have been lost` : '';
  tell(`Keeping ${earlier.length - again} of ${countOf(points.length, 'point')}${redone}.`);
  return folder;
}

/** `kofn simulate`, or with `flags.on` `kofn run`. The folder stays locked until the process ends. */
export async function sweepAction(file: string | undefined, typed: SweepFlags, isTyped: IsTyped): Promise<void> {
  if (typed.resume !== undefined) await lockRunFolder(await resumedFolderOf(typed));
  const { experiment: loaded, flags } = await (typed.resume === undefined ? freshJob : resumedJob)(
    file,
    withShorthands(typed),
    isTyped,
  );
  checkFaultFlags(loaded, flags);
  const experiment =
    flags.on === 's3' ? await (await import('../list-existing.ts')).withExistingListed(loaded, flags) : loaded;
  const sweep = new Sweep(experiment, flags.on);
  if (flags.on === 'local' && flags.queue === undefined) sweep.checkLocalMemory();
  let folder: RunFolder | undefined;
  const resumeCommand = (): string => {
    const unsaved = [
      flags.queue && ' --queue URL',
      isTyped('redis') && ' --redis URL',
      flags.faultCommand && ' --fault-command CMD',
      flags.recoveredCommand && ' --recovered-command CMD',
    ].filter(Boolean);
    return `kofn ${flags.on ? 'run' : 'simulate'} --resume ${shellPath((folder as RunFolder).path)}${unsaved.join('')}`;
  };
  try {
    const result = await withRunResources(experiment, flags, async (resources) => {
      folder = await openFolder(experiment, flags, sweep.result());
      return sweep.run({ ...resources, folder, writeReport });
    });
    printResult(result, flags, folder?.path);
    if (result.points.some(({ spoilt }) => spoilt)) tell(`To measure the spoilt points again: ${resumeCommand()}`);
  } catch (error) {
    if (folder !== undefined)
      tell(`${folder.savedPoints} of ${experiment.points.length} points are saved. To go on: ${resumeCommand()}`);
    throw error;
  }
}
