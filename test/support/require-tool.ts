import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The path of the first of these programs on PATH. A system test fails, and is never skipped, without its tools. */
export function requireTool(...names: string[]) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const path = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!path) throw new Error(`This test needs ${names.join(' or ')} on PATH. docs/development.md says how to get it.`);
  return path;
}
