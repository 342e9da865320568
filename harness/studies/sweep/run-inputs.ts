// What a run depends on beyond its experiment, kept beside its result so that a resumed run mixes nothing.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InputError, messageOf } from '../../../core/errors.ts';
import { isMap } from '../../base/tree.ts';
import { writeWhole } from '../../base/whole-file.ts';
import type { Result } from '../../result/schema.ts';

const FILE_NAME = 'kofn-resume.json';

/** No Redis URL is kept, since it may hold a password. */
export interface NodePlaces {
  /** The absolute path of --data. */
  data?: string;
  hosts?: string;
}

export interface RunInputs extends NodePlaces {
  /** Of each latency log, trace and map, by its absolute path. Null for a pipe, which cannot be read twice. */
  sha256: Record<string, string | null>;
}

/** The paths under every key that names a file, in the sweep too, where keys are dotted and values come in lists. */
function filesIn(value: unknown, key = ''): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => filesIn(item, key));
  if (isMap(value)) return Object.entries(value).flatMap(([name, item]) => filesIn(item, name));
  return typeof value === 'string' && /(^|\.)(file|placementMap|targetMap)$/.test(key) ? [value] : [];
}

async function digestOf(file: string): Promise<string | null> {
  try {
    if (!(await stat(file)).isFile()) return null;
    const hash = createHash('sha256');
    await pipeline(createReadStream(file), hash);
    return hash.digest('hex');
  } catch (error) {
    throw new InputError(`Cannot read the input file ${file}: ${messageOf(error)}`);
  }
}

export async function inputsOf(experiment: Result['experiment'], { data, hosts }: NodePlaces): Promise<RunInputs> {
  const sha256: RunInputs['sha256'] = {};
  for (const file of new Set(filesIn(experiment))) sha256[file] = await digestOf(file);
  return { sha256, data, hosts };
}

export function saveInputs(folder: string, inputs: RunInputs): Promise<void> {
  return writeWhole(join(folder, FILE_NAME), `${JSON.stringify(inputs, null, 2)}\n`);
}

function isRunInputs(value: unknown): value is RunInputs {
  if (!isMap(value) || !isMap(value.sha256)) return false;
  return [value.data, value.hosts, ...Object.values(value.sha256)].every((text) => typeof (text ?? '') === 'string');
}

/** Null for a folder of the first release. */
export async function readInputs(folder: string): Promise<RunInputs | null> {
  const path = join(folder, FILE_NAME);
  try {
    const value: unknown = JSON.parse(await readFile(path, 'utf8'));
    if (isRunInputs(value)) return value;
    throw new Error('it does not list the digests of the input files');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return null;
    throw new InputError(`${path} is damaged: ${messageOf(error)}. Remove it to resume with weaker checks.`);
  }
}
