import { existsSync, lstatSync, readFileSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { InputError, messageOf } from '../../../core/errors.ts';
import { createWhole } from '../../base/whole-file.ts';
import { findTemplate, listTemplates, type Template } from '../../input/experiment/templates.ts';
import { tell } from '../process.ts';

export interface InitFlags {
  out?: string;
  list?: boolean;
}

/** The others reproduce papers, or each show one key. */
const STARTING_POINTS = ['starter', 'hdd', 'ssd', 'disk', 'faults', 'ceph', 'swift', 'store'];

function printTemplates(templates: Template[]): void {
  const width = Math.max(...templates.map(({ name }) => name.length));
  process.stdout.write(templates.map(({ name, description }) => `${name.padEnd(width)}  ${description}\n`).join(''));
}

function isFolder(path: string): boolean {
  return path.endsWith('/') || path.endsWith(sep) || (existsSync(path) && statSync(path).isDirectory());
}

/** Gives the path that it wrote. */
async function writeNew(text: string, fileName: string, out = fileName): Promise<string> {
  try {
    const path = isFolder(out) ? join(out, fileName) : out;
    if (lstatSync(path, { throwIfNoEntry: false }))
      throw new InputError(`${path} exists, and is never overwritten. Choose another name with --out.`);
    await createWhole(path, text);
    return path;
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`Cannot write to "${out}": ${messageOf(error)}`);
  }
}

async function asJson({ path }: Template): Promise<string> {
  const { readSource } = await import('../../input/experiment/source/read-source.ts');
  return `${JSON.stringify((await readSource(path)).tree, null, 2)}\n`;
}

export async function initAction(typed: string | undefined, { out, list }: InitFlags): Promise<void> {
  if (list && typed !== undefined) throw new InputError('--list takes no template. Leave out one of the two.');
  if (list) return printTemplates(listTemplates());
  const template = findTemplate(typed ?? 'starter');
  const isJson = out !== undefined && /\.json$/i.test(out) && !isFolder(out);
  // Not copyFile, which would keep the read-only mode of some installations.
  const text = isJson ? await asJson(template) : readFileSync(template.path, 'utf8');
  const path = await writeNew(text, `${typed ? template.name : 'experiment'}.yaml`, out);
  if (typed === undefined) {
    printTemplates(STARTING_POINTS.map(findTemplate));
    tell('\n`kofn init TEMPLATE` copies any of these. `kofn init --list` shows more, with those from the papers.');
  }
  const commands = template.name === 'store' ? '`kofn up`' : '`kofn predict`, `simulate` or `run`';
  tell(`Wrote ${path} from the template ${template.name}. Give it to ${commands}.`);
}
