import type { Command } from 'commander';

type Example = [words: string, purpose: string];

const FIRST_STEPS: Example[] = [
  ['init', 'write experiment.yaml'],
  ['predict experiment.yaml', 'formulas, at once'],
  ['simulate experiment.yaml', 'and a simulation, in seconds'],
  ['run experiment.yaml', 'and a measurement, in minutes'],
  ['run --help', "a command's flags and examples"],
];

const EXAMPLES: Example[] = [
  ['init', 'write experiment.yaml'],
  ['init hdd --out disks.yaml', 'start from spinning disks'],
  ['init --list', 'see every template'],
  ['predict experiment.yaml', 'as the file has it'],
  ['predict experiment.yaml --set reads.rate=25/s', 'at another load'],
  ['simulate experiment.yaml --out runs/first', 'save to this folder'],
  ['simulate experiment.yaml --set sweep.storage.k=2,3,4', 'sweep a key'],
  ['simulate --resume runs/first', 'finish an interrupted run'],
  ['run experiment.yaml --watch', 'on this machine, with live charts'],
  ['run experiment.yaml --on compose', 'in containers'],
  ['run --bucket test --rate 20/s --size 1MiB', 'on the S3 system at AWS_ENDPOINT_URL'],
  ['run --bucket test --concurrent 16 --size 1MiB', 'with a closed loop of 16 clients'],
  ['run --resume runs/first', 'finish an interrupted run'],
  ['optimize experiment.yaml', 'by simulation'],
  ['optimize experiment.yaml --live --budget 5m', 'and by measurement'],
  ['optimize experiment.yaml --max-rate "read.p99 < 500ms"', 'the highest safe load'],
  ['fit latencies.csv --unit ms', 'a column of latencies'],
  ['fit job_clat.1.log --op read --out fit', "fio's log, with a chart"],
  ['calibrate disk.yaml --data /mnt/test', 'this disk'],
  ['calibrate ceph.yaml --on s3', 'an S3 system'],
  ['report runs/first', 'print it, and write its files again'],
  ['report runs/first --csv --no-files', 'only print, as CSV'],
  ['report runs/first --out paper', 'write the files elsewhere'],
  ['compare runs/first runs/second', 'is the second faster?'],
  ['clean s3://test/kofn-20260131T120000Z-0123456789abcdef/', 'as the run printed it'],
  ['up store.yaml --data data', 'keep objects on disk; `kofn init store` writes the file'],
  ['node --port 7071 --data data', 'on loopback'],
  ['node --host 0.0.0.0', 'for other machines; needs KOFN_TOKEN'],
  ['gateway store.yaml --redis redis://127.0.0.1:6379', 'on the nodes listed there'],
  ['worker --redis redis://127.0.0.1:6379', 'serve commands with that --queue'],
];

function helpTextOf(examples: Example[]): string {
  return `\nExamples:\n${examples.map(([words, purpose]) => `  # ${purpose}\n  kofn ${words}`).join('\n')}`;
}

/** Ends each command's help with the examples that begin with its name. */
export function addExamples(program: Command): void {
  program.addHelpText('after', helpTextOf(FIRST_STEPS));
  for (const command of program.commands)
    command.addHelpText('after', helpTextOf(EXAMPLES.filter(([words]) => words.split(' ')[0] === command.name())));
}
