import { constants } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, messageOf } from '../../core/errors.ts';
import { decodeText } from '../base/decode.ts';
import { isMap } from '../base/tree.ts';
import { boundsIn, parseObjective } from './objective.ts';
import { RESULT_FORMAT_VERSION, type Result, resultSchema } from './schema.ts';
import { upgraded } from './upgrade.ts';

/** The result.json of a run's folder, or the file itself. */
export async function resultFileOf(folderOrFile: string): Promise<string> {
  const found = await stat(folderOrFile).catch(() => null);
  return found?.isDirectory() ? join(folderOrFile, 'result.json') : folderOrFile;
}

async function readText(file: string): Promise<string> {
  try {
    const found = await stat(file);
    if (!found.isFile() && !found.isFIFO()) throw new Error('it is not a file');
    if (found.size > constants.MAX_STRING_LENGTH) throw new Error('it is too large to be a result');
    // A shell may have saved the output of --json as UTF-16.
    return decodeText(await readFile(file));
  } catch (error) {
    const isMissing = ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
    if (isMissing) throw new InputError(`${file} does not exist. Give the folder of a saved run, or its result.json.`);
    throw new InputError(`${file} cannot be read: ${messageOf(error)}`);
  }
}

function parseJson(file: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    if (text.trim() === '') throw new InputError(`${file} is empty.`);
    if (text.trimStart().startsWith('{')) throw new InputError(`${file} is damaged: its JSON is cut short or broken.`);
    throw new InputError(`${file} is not a kofn result: it is not JSON. Give the folder of a saved run.`);
  }
}

/** Reads and checks a saved run. */
export async function readResult(folderOrFile: string): Promise<Result> {
  const file = await resultFileOf(folderOrFile);
  const value = parseJson(file, await readText(file));
  const version = isMap(value) ? value.formatVersion : undefined;
  if (typeof version === 'number' && version > RESULT_FORMAT_VERSION) {
    throw new InputError(
      `${file} has formatVersion ${version}, and this kofn reads only ${RESULT_FORMAT_VERSION}. Update kofn to open it.`,
    );
  }
  if (version !== RESULT_FORMAT_VERSION)
    throw new InputError(`${file} is not a kofn result: it has no valid formatVersion.`);
  const result = value as Result;
  const [issue] = resultSchema.safeParse(result).error?.issues ?? [];
  if (issue) throw new InputError(`${file} is damaged at ${issue.path.join('.')}. ${issue.message}.`);
  const check = (place: string, parse: () => unknown): void => {
    try {
      parse();
    } catch (error) {
      throw new InputError(`${file} is damaged at ${place}: ${messageOf(error)}`);
    }
  };
  check('experiment.run.objective', () => parseObjective(result.experiment.run.objective));
  check("the experiment's constraints or thresholds", () => boundsIn(result.experiment));
  return upgraded(result);
}
