import { defineConfig } from 'vitest/config';
import { bindImports } from './test/support/bind-imports.ts';

/** These tests patch nothing, so they can share loaded modules, which saves a second for each file. */
const WITHOUT_PATCHES = [
  'test/core/{codes,laws,node,policies}/**/*.test.ts',
  'test/harness/{base,input,result}/**/*.test.ts',
  'test/harness/engines/{simulator,statistics,theory}/**/*.test.ts',
  'test/harness/studies/{calibrate,optimize,sweep,workers}/**/*.test.ts',
];
const UNIT_LIMITS = { testTimeout: 90_000, hookTimeout: 60_000 };

export default defineConfig({
  test: {
    globalSetup: ['test/support/build-first.ts'],
    // Two cores would otherwise get one worker, and many tests spend their time waiting on other processes.
    maxWorkers: 3,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/reference/**', 'test/real/**', ...WITHOUT_PATCHES],
          ...UNIT_LIMITS,
        },
      },
      { test: { name: 'unit-shared', include: WITHOUT_PATCHES, isolate: false, ...UNIT_LIMITS } },
      { test: { name: 'reference', include: ['test/reference/**/*.test.ts'], testTimeout: 300_000 } },
      { test: { name: 'real', include: ['test/real/**/*.test.ts'], testTimeout: 120_000, hookTimeout: 600_000 } },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          testTimeout: 240_000,
          hookTimeout: 120_000,
        },
      },
    ].map((project) => ({ ...project, plugins: [bindImports] })),
  },
});
