// Part of `npm run lint`. Folders are floors: each imports only from those before it, and no siblings import each other.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** From the lowest floor. `*` is the folder's own files, but for those that are named. Siblings that are not listed here need only avoid loops. */
const FLOORS: Record<string, string> = {
  '': 'core services harness',
  core: '* laws codes request.ts cluster-view.ts catalogue.ts policies workload node coordinator',
  services: '* wire stores node client load s3 metrics gateway relay membership',
  harness: 'base result input engines studies output cli *',
  'harness/input': 'tables formats requests logs traces maps experiment',
  'harness/engines': 'statistics theory simulator launchers live',
  'harness/studies': 'sweep optimize fit calibrate workers',
  'harness/output': 'report watch metrics',
};

const problems = new Set<string>();
/** For each folder, the sibling folders that it imports, each with a file that does so. */
const siblingImports = new Map<string, Map<string, string>>();

function stepsOf(path: string): string[] {
  const isNamed = FLOORS[posix.dirname(path)]?.split(' ').includes(posix.basename(path));
  return isNamed ? path.split('/') : path.split('/').with(-1, '*');
}

function checkImport(file: string, target: string): void {
  const [from, to] = [file, target].map(stepsOf);
  const depth = from.findIndex((step, i) => step !== to[i]);
  if (depth < 0) return;
  const [own, other] = [from, to].map((path) => path.slice(0, depth + 1).join('/'));
  const floors = FLOORS[from.slice(0, depth).join('/')]?.split(' ');
  if (floors === undefined) {
    if (from[depth] !== '*') siblingImports.set(own, (siblingImports.get(own) ?? new Map()).set(other, file));
    return;
  }
  const [ownFloor, otherFloor] = [from, to].map((path) => floors.indexOf(path[depth]));
  if (ownFloor < 0 || otherFloor < 0) problems.add(`${ownFloor < 0 ? own : other} has no place in FLOORS.`);
  else if (otherFloor > ownFloor) problems.add(`${file} imports ${target}, but the order is: ${floors.join(', ')}.`);
}

function findLoops(trail: string[]): void {
  for (const [next, file] of siblingImports.get(trail[trail.length - 1]) ?? []) {
    if (next === trail[0]) problems.add(`${file} closes a loop of imports: ${[...trail, next].join(' → ')}.`);
    else if (!trail.includes(next)) findLoops([...trail, next]);
  }
}

for (const root of FLOORS[''].split(' ')) {
  for (const name of readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.ts'))) {
    const file = `${root}/${name.replaceAll('\\', '/')}`;
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/(?:from|import)\s*\(?\s*['"](\.[^'"]*)['"]/g)) {
      checkImport(file, posix.join(posix.dirname(file), path));
    }
  }
}
for (const folder of siblingImports.keys()) findLoops([folder]);
for (const problem of problems) console.error(problem);
process.exitCode = problems.size > 0 ? 1 : 0;
