// Bundles kofn's own code into dist/. Most dependencies stay in node_modules, and each command loads only its own.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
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

/** `kofn predict` needs these, and finding their hundreds of small files would be most of its time. */
const BUNDLED = /^(@stdlib\/|zod$|yaml$|commander$)/;

/** @satisfies {import('esbuild').BuildOptions} */
const common = {
  metafile: true,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
};

rmSync('dist/chunks', { recursive: true, force: true });
const builds = await Promise.all([
  build({
    ...common,
    entryPoints: programs,
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    external: Object.keys(dependencies).filter((dependency) => !BUNDLED.test(dependency)),
  }),
  // The container image has no node_modules, so its program holds its libraries.
  build({
    ...common,
    entryPoints: ['harness/cli/programs/image.ts'],
    outfile: 'dist/image/kofn.mjs',
    minifyWhitespace: true,
  }),
]);
// harness/base/package-paths.ts reads the version from the nearest package.json.
writeFileSync('dist/image/package.json', `${JSON.stringify({ name, version })}\n`);

// Bundled code must travel with its licences.
const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
const packagesByLicence = new Map();
for (const folder of new Set(inputs.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []))) {
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  const text = files.map((file) => readFileSync(`${folder}/${file}`, 'utf8')).join('\n');
  packagesByLicence.set(text, [...(packagesByLicence.get(text) ?? []), folder.split('node_modules/').at(-1)]);
}
const notices = [...packagesByLicence].map(([text, packages]) => `== ${packages.join(', ')}\n\n${text}`);
writeFileSync('dist/THIRD-PARTY-LICENSES.txt', notices.join('\n\n'));
