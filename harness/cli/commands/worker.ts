import { type Command, Option } from 'commander';
import { wholeNumber } from '../flags.ts';

export function registerWorker(program: Command): void {
  program
    .command('worker')
    .description('simulate and measure the points that other machines hand out with --queue')
    .addOption(
      new Option('--redis <url>', 'the Redis server that holds the queue').env('KOFN_REDIS_URL').makeOptionMandatory(),
    )
    .option('--threads <count>', 'threads that simulate (default: one for each core)', wholeNumber(1, 1024))
    .option('--data <dir>', 'where the disk store keeps pieces')
    .option('--store-redis <url>', 'the Redis server for the redis store')
    .option('--hosts <addresses>', 'for points run --on hosts: the nodes (default: those listed in --redis)')
    .action(async (flags) => (await import('../actions/worker.ts')).workerAction(flags));
}
