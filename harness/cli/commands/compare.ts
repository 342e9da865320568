import type { Command } from 'commander';

export function registerCompare(program: Command): void {
  program
    .command('compare')
    .description('say whether one saved run is faster or slower than another, with 95% intervals')
    .argument('<a>', "the baseline: a run's folder, or its result.json")
    .argument('<b>', 'the run to judge against it')
    .option('--json', 'print the comparison as JSON')
    .action(async (a: string, b: string, flags: { json?: boolean }) => {
      const { runCompare } = await import('../../report/compare/run-compare.ts');
      await runCompare(a, b, flags);
    });
}
