import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import { bindImports } from './test/support/bind-imports.ts';

const NOT_UNIT = ['test/system/**', 'test/reference/**', 'test/real/**'];
/** Tests that patch something get modules of their own. The others share theirs, which saves a second for each file. */
const WITH_PATCHES = readdirSync('test', { recursive: true, encoding: 'utf8' })
  .map((path) => `test/${path.replaceAll('\\', '/')}`)
  .filter((path) => path.endsWith('.test.ts') && /\bvi\.|virtual-cluster/.test(readFileSync(path, 'utf8')));
const ON_REAL_CLOCK = {
  setupFiles: ['test/support/stall-witness.ts'],
  retry: { count: 3, condition: /\(the host stalled\)$/ },
};
const USUAL_COMPILER = 'test/support/usual-compiler.ts';
// An overloaded simulation keeps many requests alive, and a small young generation copies them again and again.
const LARGE_NURSERY = '--max-semi-space-size=64';
const UNIT = {
  ...ON_REAL_CLOCK,
  setupFiles: [...ON_REAL_CLOCK.setupFiles, USUAL_COMPILER],
  execArgv: [LARGE_NURSERY],
  testTimeout: 90_000,
  hookTimeout: 60_000,
};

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
      { test: { name: 'unit', include: WITH_PATCHES, exclude: NOT_UNIT, ...UNIT } },
      {
        test: {
          name: 'unit-shared',
          include: ['test/**/*.test.ts'],
          exclude: [...NOT_UNIT, ...WITH_PATCHES],
          isolate: false,
          ...UNIT,
        },
      },
      {
        test: {
          name: 'reference',
          include: ['test/reference/**/*.test.ts'],
          setupFiles: ['test/support/give-way.ts', USUAL_COMPILER],
          // The second flag is that of kofn's own simulating threads.
          execArgv: [LARGE_NURSERY, '--max-inlined-bytecode-size-cumulative=3000'],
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
