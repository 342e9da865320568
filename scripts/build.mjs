// Bundles kofn's own code into dist/. Most dependencies stay in node_modules, and each command loads only its own.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { build } from 'esbuild';

const { dependencies, name, version } = JSON.parse(readFileSync('package.json', 'utf8'));

const programs = {
  cli: 'harness/cli/programs/kofn.ts',
  index: 'harness/index.ts',
  'simulation-worker': 'harness/cli/programs/simulation-worker.ts',
  'generator-thread': 'harness/cli/programs/generator-thread.ts',
  'watch-thread': 'harness/cli/programs/watch-thread.ts',
  'node-process': 'harness/cli/programs/node-process.ts',
  'compose-keeper': 'harness/cli/programs/compose-keeper.ts',
  'compose-demo': 'harness/cli/programs/compose-demo.ts',
};

/**
 * `kofn predict` and reports need some libraries of hundreds of small files, and finding those would be most of their time.
 * They are bundled, and so stand in devDependencies. Only zod is installed as well, since the library's types name it.
 */
const external = Object.keys(dependencies).filter((dependency) => dependency !== 'zod');

/** @satisfies {import('esbuild').BuildOptions} */
const common = {
  metafile: true,
  write: false,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
};

/**
 * Leaves an unchanged file alone, so that a second build does not disturb programs that run from the first.
 * @param {string} path
 * @param {string} text
 */
function update(path, text) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: text.startsWith('#!') ? 0o777 : 0o666 });
}

const builds = await Promise.all([
  build({
    ...common,
    entryPoints: programs,
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    external,
  }),
  // The container image has no node_modules, so its program holds its libraries.
  build({
    ...common,
    entryPoints: ['harness/cli/programs/image.ts'],
    outfile: 'dist/image/kofn.mjs',
    minifyWhitespace: true,
  }),
]);
const outputs = new Map(builds.flatMap(({ outputFiles = [] }) => outputFiles.map(({ path, text }) => [path, text])));
for (const [path, text] of outputs) update(path, text);
for (const chunk of readdirSync('dist/chunks').map((file) => resolve('dist/chunks', file))) {
  if (!outputs.has(chunk)) rmSync(chunk);
}
// harness/base/package-paths.ts reads the version from the nearest package.json.
update('dist/image/package.json', `${JSON.stringify({ name, version })}\n`);

// Bundled code must travel with its licences.
const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
const packagesByLicence = new Map();
for (const folder of new Set(inputs.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []))) {
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const text = files.map((file) => readFileSync(`${folder}/${file}`, 'utf8')).join('\n');
  packagesByLicence.set(text, [...(packagesByLicence.get(text) ?? []), folder.split('node_modules/').at(-1)]);
}
const notices = [...packagesByLicence].map(([text, packages]) => `== ${packages.join(', ')}\n\n${text}`);
update('dist/THIRD-PARTY-LICENSES.txt', notices.join('\n\n'));
