// Bundles kofn's own code into dist/. Dependencies stay in node_modules, and each command loads only its own.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const { dependencies, name, version } = JSON.parse(readFileSync('package.json', 'utf8'));

const programs = {
  cli: 'harness/cli/main.ts',
  index: 'harness/index.ts',
  'simulation-worker': 'harness/simulator/worker.ts',
  'watch-thread': 'harness/report/watch/thread.ts',
  'node-process': 'services/node/child-process.ts',
  'compose-keeper': 'harness/launchers/compose/keeper-process.ts',
  'compose-demo': 'harness/launchers/compose/demo.ts',
};

const common = {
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
await Promise.all([
  build({
    ...common,
    entryPoints: Object.fromEntries(Object.entries(programs).filter(([, file]) => existsSync(file))),
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
    splitting: true,
    // Each @stdlib function is hundreds of tiny files, which take longer to load than all of `kofn predict`.
    external: Object.keys(dependencies).filter((dependency) => !dependency.startsWith('@stdlib/')),
  }),
  // The container image has no node_modules, so its program holds its libraries.
  build({
    ...common,
    entryPoints: ['harness/cli/image-main.ts'],
    outfile: 'dist/image/kofn.mjs',
    minifyWhitespace: true,
  }),
]);
// harness/package-paths.ts reads the version from the nearest package.json.
writeFileSync('dist/image/package.json', `${JSON.stringify({ name, version })}\n`);
