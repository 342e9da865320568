import { type Command, Option } from 'commander';
import type { OptimizeFlags } from '../actions/optimize.ts';
import { addLiveFlags, addOutputFlags, addRunnerFlags, experimentCommand } from '../flags.ts';

export function registerOptimize(program: Command): void {
  const command = experimentCommand(
    program,
    'optimize',
    'find the best point of the sweep with as little work as it can',
  )
    .option('--live', 'measure the contenders on real nodes')
    .addOption(new Option('--budget <time>', 'with --live: the wall time for measuring').default('2m'))
    .option('--max-rate <bound>', 'find the highest rate that meets a bound, such as "read.p99 < 50ms"');
  addLiveFlags(addRunnerFlags(addOutputFlags(command))).action(async (file: string, flags: OptimizeFlags) => {
    const isTyped = (name: string): boolean => command.getOptionValueSource(name) === 'cli';
    await (await import('../actions/optimize.ts')).optimizeAction(file, flags, isTyped);
  });
}
