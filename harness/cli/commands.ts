// Only flags are declared here. Each action imports the rest, so that no command pays for another.

import { type Command, Option } from 'commander';
import type { FitFlags } from './actions/fit.ts';
import type { OptimizeFlags } from './actions/optimize.ts';
import type { ReportFlags } from './actions/report.ts';
import { addExamples } from './examples.ts';
import { addStoreFlags, clientCounts, experimentCommand, parsePort, typedIn, wholeNumber } from './flags.ts';
import { registerGateway, registerNode, registerUp } from './service-commands.ts';

const USUAL_METRICS_PORT = 9464;

const collected = (text: string, earlier: string[] = []): string[] => [...earlier, text];

function addOutputFlags(command: Command): Command {
  return command
    .option('--out <dir>', 'the folder for the result and its report')
    .option('--json', 'print the result alone on stdout');
}

function addLoopFlag(command: Command): Command {
  const description = 'a closed loop of so many clients, in place of a rate, such as 16 or 1,4,16';
  return command.addOption(
    new Option('--concurrent <clients>', description).argParser(clientCounts).conflicts(['rate', 'maxRate']),
  );
}

function addRunnerFlags(command: Command): Command {
  return addLoopFlag(command)
    .option('--threads <count>', 'threads that simulate (default: one for each core)', wholeNumber(1, 1024))
    .option('--watch [port]', 'serve live charts on 127.0.0.1', parsePort)
    .option('--queue <url>', 'hand the points to `kofn worker`s through this Redis server');
}

function addPlaceFlags(command: Command): Command {
  const places = ['local', 'compose', 'hosts', 's3'];
  return addStoreFlags(command)
    .addOption(
      new Option('--on <where>', 'where the nodes run, or s3 for an outside system').choices(places).default('local'),
    )
    .option('--hosts <addresses>', 'with --on hosts: the nodes, as host:port,host:port')
    .option('--yes', 'with --on s3: load a system beyond this machine without asking');
}

function addLiveFlags(command: Command): Command {
  return addPlaceFlags(command)
    .option('--generators <count>', 'share the load among so many threads, or with --queue workers')
    .addOption(
      new Option('--keep-monitoring', 'with --on compose: start Prometheus and Grafana, and leave them up').implies({
        metricsPort: USUAL_METRICS_PORT,
      }),
    )
    .option('--metrics-port <port>', 'serve Prometheus metrics on 127.0.0.1', parsePort);
}

function sweepCommand(program: Command, name: string, description: string): Command {
  return addRunnerFlags(addOutputFlags(experimentCommand(program, name, description, '[file]')))
    .option('--resume [dir]', 'finish the run in this folder, or in --out; the file may then be left out')
    .action(async (file, flags, command) =>
      (await import('./actions/sweep.ts')).sweepAction(file, flags, typedIn(command)),
    );
}

export function registerCommands(program: Command): void {
  program
    .command('init')
    .description('write a commented experiment file')
    .argument('[template]', 'which one (default: the starter)')
    .option(
      '--out <path>',
      'the new .yaml or .json file, or a folder for it (default: TEMPLATE.yaml, or experiment.yaml)',
    )
    .addOption(new Option('--list', 'only list all the templates').conflicts('out'))
    .action(async (template, flags) => (await import('./actions/init.ts')).initAction(template, flags));

  addOutputFlags(experimentCommand(program, 'predict', 'evaluate the formulas')).action(async (file, flags) =>
    (await import('./actions/predict.ts')).predictAction(file, flags),
  );

  sweepCommand(program, 'simulate', 'evaluate the formulas, and simulate');

  addLiveFlags(sweepCommand(program, 'run', 'evaluate the formulas, simulate, and measure real nodes'))
    .addOption(new Option('--bucket <names>', 'measure these S3 buckets, as a,b; needs no file').implies({ on: 's3' }))
    .option('--rate <rates>', 'reads a second, such as 20/s or 20/s,50/s')
    .option('--size <sizes>', 'the size of each object, such as 1MiB')
    .option('--fault-command <command>', 'with --on s3: causes each fault, which it finds in KOFN_FAULT_* variables')
    .option('--recovered-command <command>', 'with --on s3: polled after a loss; exits with 0 once all is rebuilt');

  const command = experimentCommand(
    program,
    'optimize',
    'find the best point of the sweep with as little work as it can',
  )
    .option('--live', 'measure the contenders on real nodes')
    .addOption(new Option('--budget <time>', 'with --live: the wall time for measuring').default('2m'))
    .option('--max-rate <bound>', 'find the highest rate that meets a bound, such as "read.p99 < 50ms"');
  addLiveFlags(addRunnerFlags(addOutputFlags(command))).action(async (file: string, flags: OptimizeFlags) => {
    await (await import('./actions/optimize.ts')).optimizeAction(file, flags, typedIn(command));
  });

  program
    .command('fit')
    .description('fit a service-time distribution to a latency log')
    .argument(
      '<samples...>',
      "latency logs of one kind: a tool's output, any table, or JSON lines; may be gzip or zstd",
    )
    .option('--unit <unit>', 'ns, us, ms, s or a multiple such as 100ns, where the file states no unit')
    .option(
      '--format <format>',
      'fio, jmeter, k6, msr, nginx, plain, s3, systor, vegeta, warp or ycsb (default: detected)',
    )
    .option('--column <role=name>', 'the column of latency, op, outcome, error, size or count (repeatable)', collected)
    .option('--values <meaning=words>', 'the words that mean read, write, other, ok or failed (repeatable)', collected)
    .option('--where <condition>', 'take only rows such as phase=steady or size>=4096 (repeatable)', collected)
    .option('--op <op>', 'read or write (default: each is fitted on its own)')
    .option('--out <dir>', 'write fit.svg and fit.json to this folder')
    .option('--json', 'print the result as JSON')
    .action(async (samples: string[], flags: FitFlags) => {
      const { runFit } = await import('./actions/fit.ts');
      await runFit(samples, flags);
    });

  const description = 'measure the real store, and write an experiment with its service times';
  addPlaceFlags(addLoopFlag(experimentCommand(program, 'calibrate', description)))
    .option('--out <path>', 'the .yaml or .json file to write, or its folder (default: beside the experiment)')
    .option('--json', 'print the result alone on stdout')
    .action(async (file, flags, calibrate) =>
      flags.on === 's3'
        ? (await import('./actions/calibrate-outside.ts')).calibrateOutsideAction(file, flags)
        : (await import('./actions/calibrate.ts')).calibrateAction(file, flags, typedIn(calibrate)),
    );

  program
    .command('report')
    .description('show a saved run, and write its report.html, points.csv and charts again')
    .argument('<dir>', "a run's folder, or its result.json")
    .option('--out <dir>', "write the files to this folder (default: the run's own)")
    .addOption(new Option('--no-files', 'only print').conflicts('out'))
    .option('--json', 'print the result as JSON')
    .addOption(new Option('--csv', 'print one row for each point, source and operation').conflicts('json'))
    .action(async (run: string, flags: ReportFlags) => {
      const { runReport } = await import('./actions/report.ts');
      await runReport(run, flags);
    });

  program
    .command('compare')
    .description('say whether one saved run is faster or slower than another, with 95% intervals')
    .argument('<a>', "the baseline: a run's folder, or its result.json")
    .argument('<b>', 'the run to judge against it')
    .option('--json', 'print the comparison as JSON')
    .action(async (a: string, b: string, flags: { json?: boolean }) => {
      const { runCompare } = await import('./actions/report.ts');
      await runCompare(a, b, flags);
    });

  program
    .command('clean')
    .description('remove the objects and unfinished uploads that a killed `--on s3` command left')
    .argument('<prefix>', 's3://BUCKET/kofn-…/, as that command printed it')
    .option('--endpoint <url>', 'the S3 service (default: AWS_ENDPOINT_URL)')
    .option('--region <name>', 'its region (default: AWS_REGION)')
    .action(async (prefix, flags) => (await import('./actions/clean.ts')).cleanAction(prefix, flags));

  registerUp(program);
  registerNode(program);
  registerGateway(program);

  program
    .command('worker')
    .description('simulate, measure or load the points that other machines hand out with --queue')
    .addOption(
      new Option('--redis <url>', 'the Redis server that holds the queue').env('KOFN_REDIS_URL').makeOptionMandatory(),
    )
    .option('--threads <count>', 'threads that simulate (default: one for each core)', wholeNumber(1, 1024))
    .option('--data <dir>', 'where the disk store keeps pieces')
    .option('--store-redis <url>', 'the Redis server for the redis store')
    .option('--hosts <addresses>', 'for points run --on hosts: the nodes (default: those listed in --redis)')
    .action(async (flags) => (await import('./actions/worker.ts')).workerAction(flags));

  addExamples(program);
}
