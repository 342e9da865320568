import { type Command, Option } from 'commander';
import type { ReportFlags } from '../../report/run-report.ts';

export function registerReport(program: Command): void {
  program
    .command('report')
    .description('show a saved run, and write its report.html, points.csv and charts again')
    .argument('<dir>', "a run's folder, or its result.json")
    .option('--out <dir>', "write the files to this folder (default: the run's own)")
    .option('--json', 'print the result as JSON')
    .addOption(new Option('--csv', 'print one row for each point, source and operation').conflicts('json'))
    .action(async (run: string, flags: ReportFlags) => {
      const { runReport } = await import('../../report/run-report.ts');
      await runReport(run, flags);
    });
}
