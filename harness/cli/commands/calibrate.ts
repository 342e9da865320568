import { type Command, Option } from 'commander';
import { addStoreFlags, experimentCommand } from '../flags.ts';

export function registerCalibrate(program: Command): void {
  const description = 'measure the real store, and write an experiment with its service times';
  addStoreFlags(experimentCommand(program, 'calibrate', description))
    .option('--out <path>', 'the .yaml or .json file to write, or its folder (default: beside the experiment)')
    .option('--json', 'print the result alone on stdout')
    .addOption(
      new Option('--on <where>', 'where the nodes run').choices(['local', 'compose', 'hosts']).default('local'),
    )
    .option('--hosts <addresses>', 'with --on hosts: the nodes, as host:port,host:port')
    .action(async (file, flags) => (await import('../actions/calibrate.ts')).calibrateAction(file, flags));
}
