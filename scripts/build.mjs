// Bundles kofn's own code into dist/. Dependencies stay in node_modules, and each command loads only its own.
import { existsSync, rmSync } from 'node:fs';
import { build } from 'esbuild';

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
  packages: 'external',
  logLevel: 'warning',
});
