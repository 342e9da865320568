#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from '../package-paths.ts';
import { registerCalibrate } from './commands/calibrate.ts';
import { registerCompare } from './commands/compare.ts';
import { registerFit } from './commands/fit.ts';
import { registerInit } from './commands/init.ts';
import { registerOptimize } from './commands/optimize.ts';
import { registerPredict } from './commands/predict.ts';
import { registerReport } from './commands/report.ts';
import { registerGateway, registerNode, registerUp } from './commands/services.ts';
import { registerRun, registerSimulate } from './commands/sweep.ts';
import { registerWorker } from './commands/worker.ts';
import { exitCodeAfter } from './exit.ts';

// A command's file only declares its flags. Its action imports the rest, so that no command pays for another.
const commands: ((program: Command) => void)[] = [
  registerInit,
  registerPredict,
  registerSimulate,
  registerRun,
  registerOptimize,
  registerFit,
  registerCalibrate,
  registerReport,
  registerCompare,
  registerUp,
  registerNode,
  registerGateway,
  registerWorker,
];

const program = new Command('kofn')
  .description('How much redundancy gives the lowest latency for this load? Predict it, simulate it, measure it.')
  .version(packageVersion())
  .showHelpAfterError('(add --help for the usage)')
  .exitOverride();
for (const register of commands) register(program);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = exitCodeAfter(error);
}
