// Bundles kofn's own code into dist/. Dependencies stay in node_modules, and each command loads only its own.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const programs = {
  cli: 'harness/cli/main.ts',
  index: 'harness/index.ts',
  'simulation-worker': 'harness/simulator/worker.ts',
  'watch-thread': 'harness/report/watch/thread.ts',
  'node-process': 'services/node/child-process.ts',
};

rmSync('dist/chunks', { recursive: true, force: true });
await build({
  entryPoints: Object.fromEntries(Object.entries(programs).filter(([, file]) => existsSync(file))),
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  // Each @stdlib function is hundreds of tiny files, which take longer to load than all of `kofn predict`.
  external: Object.keys(dependencies).filter((name) => !name.startsWith('@stdlib/')),
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  logLevel: 'warning',
});
