import { dirname, parse, resolve } from 'node:path';
import { InputError, messageOf } from '../../../../core/errors.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { readTextUpTo } from '../../../base/bounded-text.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { excerpt } from '../../../base/text.ts';
import { isMap, type Tree } from '../../../base/tree.ts';
import { type Origin, refusal } from '../problems.ts';
import { parseYaml, plainCopy } from './parse-yaml.ts';

export interface ExperimentSource {
  tree: Tree;
  origin: Origin;
  defaultName: string;
}

const EMPTY = 'the experiment is empty. `kofn init` writes one to start from.';
const READ_FAILURES: Record<string, string> = {
  ENOENT: 'no such file. `kofn init` writes an experiment to start from.',
  EISDIR: 'this is a folder. Name an experiment file, in YAML or JSON.',
  EACCES: 'no permission to read this file.',
};

async function readText(path: string): Promise<string> {
  const text = await readTextUpTo(path, LIMITS.experimentFileBytes);
  if (text !== null) return text;
  throw new InputError(`an experiment file may hold at most ${LIMITS.experimentFileBytes / 2 ** 20} MiB.`);
}

async function readFile(path: string): Promise<{ value: unknown; origin: Origin }> {
  const name = excerpt(path, 4096);
  const text = await readText(path).catch((error) => {
    throw refusal([{ place: name, message: READ_FAILURES[error.code] ?? messageOf(error) }]);
  });
  return parseYaml(text, (line) => `${name}:${line}`, { folder: dirname(resolve(path)), isFlag: false });
}

function readObject(source: unknown): { value: unknown; origin: Origin } {
  const origin = { folder: process.cwd(), isFlag: false, placeOf: () => '' };
  return { value: plainCopy(source, origin), origin };
}

export async function readSource(source: string | Tree): Promise<ExperimentSource> {
  const isPath = typeof source === 'string';
  const { value, origin } = isPath ? await readFile(source) : readObject(source);
  if (!isMap(value)) {
    const message = value === null ? EMPTY : mismatch('an experiment: a map with storage, and reads or writes', value);
    throw refusal([{ place: origin.placeOf([]), message }]);
  }
  return { tree: value, origin, defaultName: isPath ? excerpt(parse(source).name.trim(), 80) : '' };
}
