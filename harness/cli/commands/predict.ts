import type { Command } from 'commander';
import { addOutputFlags, experimentCommand } from '../flags.ts';

export function registerPredict(program: Command): void {
  addOutputFlags(experimentCommand(program, 'predict', 'evaluate the formulas')).action(async (file, flags) =>
    (await import('../actions/predict.ts')).predictAction(file, flags),
  );
}
