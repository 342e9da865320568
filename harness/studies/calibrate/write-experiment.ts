import { constants } from 'node:fs';
import { access, readdir } from 'node:fs/promises';
import { basename, dirname, join, parse } from 'node:path';
import { Document, isScalar, visit } from 'yaml';
import { InputError, messageOf } from '../../../core/errors.ts';
import { statisticName } from '../../../core/percentiles.ts';
import type { ModelError, Operation } from '../../../core/scenario.ts';
import { ensureFolder } from '../../../services/folders.ts';
import { shorten } from '../../base/text.ts';
import { type Tree, withValue } from '../../base/tree.ts';
import { createWhole } from '../../base/whole-file.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { serviceBlockOf } from '../fit/service-block.ts';
import type { Calibration } from './calibrate.ts';
import { hasStartedReads } from './model.ts';
import { SECTION } from './plan.ts';

const EXPERIMENT_NAME = /\.(ya?ml|json)$/i;

async function namesInWritable(folder: string): Promise<string[]> {
  try {
    await ensureFolder(folder);
    await access(folder, constants.W_OK);
    return await readdir(folder);
  } catch (error) {
    throw new InputError(`Cannot write to ${folder}: ${messageOf(error)}. Choose another place with --out.`);
  }
}

/** `out` is a file by its ending, and otherwise a folder. A name that kofn chooses is numbered until it is free. */
export async function chooseDestination(source: string, out: string | undefined): Promise<string> {
  if (out !== undefined && EXPERIMENT_NAME.test(out)) {
    if (!(await namesInWritable(dirname(out))).includes(basename(out))) return out;
    throw new InputError(`${out} exists, and is never overwritten. Choose another --out.`);
  }
  const folder = out ?? dirname(source);
  const names = await namesInWritable(folder);
  for (let attempt = 1; ; attempt++) {
    const path = join(folder, `${parse(source).name}-calibrated${attempt > 1 ? `-${attempt}` : ''}.yaml`);
    if (!names.includes(basename(path))) return path;
  }
}

/** Loads the user's experiment again, with these overrides after their own. */
export type Reload = (overrides: string[]) => Promise<Experiment>;

/**
 * The user's experiment without what a calibration finds. Overrides take those out of the sweep too, and
 * merge the points that then are equal. A section that no point sends is dropped, since it is not measured.
 */
export function blankExperiment(experiment: Experiment, reload: Reload): Promise<Experiment> {
  const sections = Object.values(SECTION).flatMap((section) => {
    if (experiment.points.some(({ scenario }) => scenario[section])) return [`${section}.service={mean: 1s}`];
    return section in experiment.file ? [`${section}=null`] : [];
  });
  const earlier = 'calibration' in experiment.file ? ['cluster.clientBandwidth=null', 'cluster.stalls=null'] : [];
  return reload([
    ...sections,
    ...earlier,
    'cluster.networkDelay=0',
    'cluster.sharedConcurrency=null',
    'calibration=null',
  ]);
}

function yamlOf(file: Tree, comments: string[]): string {
  const document = new Document(file, { aliasDuplicateObjects: false });
  document.commentBefore = comments.map((line) => ` ${line}`).join('\n');
  visit(document, {
    Seq(_, list): void {
      list.flow = list.items.every(isScalar);
    },
  });
  return document.toString({ lineWidth: 120, flowCollectionPadding: false });
}

/** JSON by the path's ending, and otherwise YAML under a comment. Nothing is overwritten. */
export async function saveCalibrated(
  path: string,
  file: Tree,
  description: string[],
  warnings: string[],
): Promise<void> {
  const comments = [...description, ...warnings.map((text) => `Warning: ${text}`)];
  const text = /\.json$/i.test(path) ? `${JSON.stringify(file, null, 2)}\n` : yamlOf(file, comments);
  await createWhole(path, text);
}

const rounded = (value: number): number => Number(value.toPrecision(4));
const timeText = (seconds: number): string => `${rounded(Math.max(1e-6, 1000 * seconds))}ms`;
const bandwidthText = (bytesPerSecond: number): string => `${rounded(bytesPerSecond / 1e6)}MB/s`;
/** Upwards, so that the file claims no more than was seen. */
const errorFigure = (error: number): number => Math.ceil(100 * error) / 100;
/** What the key takes. */
const MAX_DOUBT_LENGTH = 1000;

export function calibrationSectionOf({ meanError, tailError, tailCheckedTo, doubt }: ModelError): Tree {
  return {
    meanError: errorFigure(meanError),
    tailError: errorFigure(tailError),
    ...(tailCheckedTo && { tailCheckedTo: tailCheckedTo === 'none' ? 'none' : statisticName(tailCheckedTo) }),
    ...(doubt && { doubt: shorten(doubt, MAX_DOUBT_LENGTH) }),
  };
}

/** The keys that a calibration sets, with their values. */
function settingsOf({ points }: Experiment, { model, error }: Calibration): Tree {
  const services = Object.entries(model.services).map(([op, { setup, bytesPerSecond }]) => [
    `${SECTION[op as Operation]}.service`,
    { setup: serviceBlockOf(setup), bandwidth: bandwidthText(bytesPerSecond) },
  ]);
  const reads = points.flatMap(({ scenario }) => scenario.reads ?? []);
  const { stalls } = model;
  return {
    ...Object.fromEntries(services),
    ...(reads.length > 0 &&
      reads.every(hasStartedReads) && { 'reads.cancel': 'queued', 'reads.latePieces': 'dropped' }),
    'cluster.networkDelay': timeText(model.networkDelaySeconds),
    ...(stalls && {
      'cluster.stalls': { every: timeText(stalls.everySeconds), for: timeText(stalls.forSeconds), together: true },
    }),
    'cluster.sharedConcurrency': model.sharedConcurrency && rounded(model.sharedConcurrency),
    ...(model.clientBytesPerSecond !== null && {
      'cluster.clientBandwidth': bandwidthText(model.clientBytesPerSecond),
    }),
    calibration: calibrationSectionOf(error),
  };
}

/** Writes the calibrated experiment, and gives what the file holds. */
export async function writeExperiment(
  blank: Experiment,
  calibration: Calibration,
  path: string,
  description: string[] = [],
): Promise<Tree> {
  const file = Object.entries(settingsOf(blank, calibration)).reduce<Tree>(
    (tree, [key, value]) => withValue(tree, key.split('.'), value),
    blank.file,
  );
  await saveCalibrated(path, file, description, calibration.warnings);
  return file;
}
