import type { Command } from 'commander';
import { addLiveFlags, addOutputFlags, addRunnerFlags, experimentCommand } from '../flags.ts';

function sweepCommand(program: Command, name: string, description: string): Command {
  return addRunnerFlags(addOutputFlags(experimentCommand(program, name, description)))
    .option('--resume [dir]', 'finish the interrupted run in this folder, or in --out')
    .action(async (file, flags) => (await import('../actions/sweep.ts')).sweepAction(file, flags));
}

export function registerSimulate(program: Command): void {
  sweepCommand(program, 'simulate', 'evaluate the formulas, and simulate');
}

export function registerRun(program: Command): void {
  addLiveFlags(sweepCommand(program, 'run', 'evaluate the formulas, simulate, and measure real nodes'));
}
