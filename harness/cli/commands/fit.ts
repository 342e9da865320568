import type { Command } from 'commander';
import type { FitFlags } from '../../fit/run-fit.ts';

export function registerFit(program: Command): void {
  program
    .command('fit')
    .description('fit a service-time distribution to a latency log')
    .argument('<samples>', 'a column of latencies, or a fio, k6, vegeta or warp log; may be gzipped')
    .option('--unit <unit>', 'ns, us, ms or s, where the file states no unit')
    .option('--format <format>', 'plain, fio, k6, vegeta or warp (default: detected)')
    .option('--op <op>', 'read or write (default: each is fitted on its own)')
    .option('--out <dir>', 'write fit.svg and fit.json to this folder')
    .option('--json', 'print the result as JSON')
    .action(async (samples: string, flags: FitFlags) => {
      const { runFit } = await import('../../fit/run-fit.ts');
      await runFit(samples, flags);
    });
}
