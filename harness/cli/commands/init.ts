import { type Command, Option } from 'commander';

export function registerInit(program: Command): void {
  program
    .command('init')
    .description('write a commented experiment file')
    .argument('[template]', 'which one (default: list them, and write the starter)')
    .option('--out <path>', 'the new file, or a folder for it (default: TEMPLATE.yaml, or experiment.yaml)')
    .addOption(new Option('--list', 'only list the templates').conflicts('out'))
    .action(async (template, flags) => (await import('../actions/init.ts')).initAction(template, flags));
}
