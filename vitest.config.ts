import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { bindImports } from './test/support/bind-imports.ts';

/** These tests patch nothing, so they can share loaded modules, which saves a second for each file. */
const WITHOUT_PATCHES = [
  'test/core/{codes,laws,node,policies}/**/*.test.ts',
  'test/core/*.test.ts',
  'test/experiments/*.test.ts',
  'test/harness/output/report/!(commands).test.ts',
  'test/harness/{answers,base,input,result}/**/*.test.ts',
  'test/harness/engines/{simulator,statistics,theory}/**/*.test.ts',
  'test/harness/studies/{calibrate,optimize,sweep,workers}/**/*.test.ts',
];
const ON_REAL_CLOCK = {
  setupFiles: ['test/support/stall-witness.ts'],
  retry: { count: 3, condition: /\(the host stalled\)$/ },
};
const UNIT_LIMITS = { testTimeout: 90_000, hookTimeout: 60_000 };

/** A long file that starts last leaves the other cores idle. The runner goes by a file's size, and these are short. */
const LONGEST = /reference\/(coverage|simulation|properties)\.|system\/(compose-demo|live-history|live-faults)\./;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rankOf = ({ moduleId }: TestSpecification) => (LONGEST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

export default defineConfig({
  test: {
    globalSetup: ['test/support/build-first.ts'],
    // Two cores would otherwise get one worker, and many tests spend their time waiting on other processes.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/reference/**', 'test/real/**', ...WITHOUT_PATCHES],
          ...UNIT_LIMITS,
          ...ON_REAL_CLOCK,
        },
      },
      { test: { name: 'unit-shared', include: WITHOUT_PATCHES, isolate: false, ...UNIT_LIMITS } },
      {
        test: {
          name: 'reference',
          include: ['test/reference/**/*.test.ts'],
          setupFiles: ['test/support/give-way.ts'],
          // An overloaded simulation keeps many requests alive, and a small young generation copies them again and again.
          // The second flag is that of kofn's own simulating threads.
          execArgv: ['--max-semi-space-size=64', '--max-inlined-bytecode-size-cumulative=3000'],
          // Tests that give way may wait for as long as all the others take.
          testTimeout: 1_800_000,
          hookTimeout: 1_800_000,
        },
      },
      {
        test: {
          name: 'real',
          include: ['test/real/**/*.test.ts'],
          testTimeout: 120_000,
          hookTimeout: 600_000,
          ...ON_REAL_CLOCK,
        },
      },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          testTimeout: 240_000,
          hookTimeout: 120_000,
          ...ON_REAL_CLOCK,
        },
      },
    ].map((project) => ({ ...project, plugins: [bindImports] })),
  },
});
