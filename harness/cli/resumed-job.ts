// Fills in from a run's folder what the command line of --resume leaves out.
import { basename, dirname, resolve } from 'node:path';
import { InputError } from '../../core/errors.ts';
import { valueAt, withValue } from '../base/tree.ts';
import { loadExperiment } from '../input/experiment/load.ts';
import type { Experiment } from '../input/experiment/types.ts';
import { readResult, resultFileOf } from '../result/read.ts';
import type { Result } from '../result/schema.ts';
import { type RunInputs, readInputs } from '../studies/sweep/run-inputs.ts';
import type { ExperimentFlags, IsTyped, ResourceFlags } from './flags.ts';
import { leadsWorkers } from './open-launcher.ts';
import { tell } from './process.ts';
import { loadWithStore } from './store-flags.ts';

export type SweepFlags = ExperimentFlags &
  ResourceFlags & { resume?: string | true; bucket?: string; rate?: string; size?: string };

export interface SweepJob {
  experiment: Experiment;
  flags: SweepFlags;
}

const OBJECTS_PATH = ['storage', 'objects'];
/** The first release used this many objects wherever the file gave no number. */
const FIRST_DEFAULT_OBJECTS = 64;

export async function resumedFolderOf({ out, resume }: SweepFlags): Promise<string> {
  const path = resume === true ? out : resume;
  if (path === undefined || resolve(out ?? path) !== resolve(path))
    throw new InputError('--resume needs one folder: give --resume DIR, or --out DIR --resume.');
  if ((await resultFileOf(path)) !== path) return path;
  if (basename(path) === 'result.json') return dirname(path);
  throw new InputError(`--resume needs the folder of a saved run, and there is no folder ${path}.`);
}

/** The same nodes and the same disk, unless the command line names others. */
function withPlaces(flags: SweepFlags, earlier: Result, saved: RunInputs | null, isTyped: IsTyped): SweepFlags {
  if (flags.on === undefined) return flags;
  const on = isTyped('on') ? flags.on : (earlier.environment.on ?? flags.on);
  if (flags.queue !== undefined || on !== earlier.environment.on) return { ...flags, on };
  const hosts = flags.hosts ?? (isTyped('redis') ? undefined : saved?.hosts);
  return { ...flags, on, hosts, data: flags.data ?? saved?.data };
}

/** A run that began under the old default must end under it. */
async function withEarlierDefaults(experiment: Experiment, earlier: Result): Promise<Experiment> {
  const [before, now] = [earlier.experiment, experiment.file].map((file) => valueAt(file, OBJECTS_PATH));
  if (before !== FIRST_DEFAULT_OBJECTS || now !== undefined) return experiment;
  tell(`Going on with storage.objects: ${before}, as this run began.`);
  return loadExperiment(withValue(experiment.file, OBJECTS_PATH, before));
}

/** The endpoint may come from the environment, which the saved experiment does not hold. */
function checkSameEndpoints(folder: string, earlier: Result, { points }: Experiment): void {
  const named = points.map(({ scenario }) => scenario.s3?.endpoint ?? process.env.AWS_ENDPOINT_URL ?? '');
  const now = named.map((text) => URL.canParse(text) && new URL(text).origin);
  const saved = earlier.points.flatMap(({ detail }) => detail?.measured?.outside?.endpoint ?? []);
  const other = saved.find((endpoint) => !now.includes(endpoint));
  if (other === undefined) return;
  throw new InputError(
    `${folder} measured ${other}. Set AWS_ENDPOINT_URL to that, or start afresh with another --out.`,
  );
}

export async function resumedJob(file: string | undefined, typed: SweepFlags, isTyped: IsTyped): Promise<SweepJob> {
  const folder = await resumedFolderOf(typed);
  const [earlier, saved] = [await readResult(folder), await readInputs(folder)];
  const flags = { ...withPlaces(typed, earlier, saved, isTyped), resume: folder };
  const { experiment } = await loadWithStore(file ?? earlier.experiment, flags, isTyped);
  if (flags.on === 's3') checkSameEndpoints(folder, earlier, experiment);
  const usesDisk = experiment.points.some(({ scenario }) => scenario.cluster.store === 'disk');
  const isDiskUnknown = !saved && usesDisk && flags.on === 'local' && !flags.queue && flags.data === undefined;
  // Going on in a temporary folder could pass one disk's figures off as another's.
  if (isDiskUnknown && file === undefined) {
    throw new InputError(
      `${folder} does not say which disk it measured. Add --data DIR, or repeat the first command with --resume.`,
    );
  }
  if (flags.on === 'hosts' && leadsWorkers(experiment, flags) && !isTyped('redis')) flags.hosts ??= saved?.hosts;
  return { experiment: await withEarlierDefaults(experiment, earlier), flags };
}
