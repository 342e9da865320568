import { InputError, messageOf } from '../../../core/errors.ts';
import { shellPath } from '../../base/text.ts';
import { parseSeconds } from '../../base/units.ts';
import { checkNoOutsideFaults } from '../../input/experiment/live-check.ts';
import type { Experiment } from '../../input/experiment/types.ts';
import { writeReport } from '../../output/report/save.ts';
import { parseLatencyBound } from '../../result/objective.ts';
import { Optimizer } from '../../studies/optimize/optimizer.ts';
import type { Question } from '../../studies/optimize/question.ts';
import { RunFolder } from '../../studies/sweep/run-folder.ts';
import { type ExperimentFlags, type IsTyped, type LiveFlags, overrideOf, type RunnerFlags } from '../flags.ts';
import { printResult } from '../output.ts';
import { tell } from '../process.ts';
import { withRunResources } from '../run-resources.ts';
import type { LoadPlan } from '../s3-consent.ts';
import { loadWithStore } from '../store-flags.ts';

export type OptimizeFlags = ExperimentFlags &
  RunnerFlags &
  LiveFlags & { live?: true; budget: string; maxRate?: string };

const LIVE_ONLY = {
  budget: '--budget',
  on: '--on',
  hosts: '--hosts',
  data: '--data',
  redis: '--redis',
  keepMonitoring: '--keep-monitoring',
  yes: '--yes',
  generators: '--generators',
};

function parseFlag<T>(flag: string, text: string, parse: (text: string) => T): T {
  try {
    return parse(text);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${flag}: ${messageOf(error)}`) : error;
  }
}

function questionOf({ live, on, budget, maxRate }: OptimizeFlags, isTyped: IsTyped): Question {
  for (const [name, flag] of Object.entries(LIVE_ONLY)) {
    if (!live && isTyped(name)) throw new InputError(`${flag} is for measuring. Add --live, or leave it out.`);
  }
  return {
    target: maxRate === undefined ? undefined : parseFlag('--max-rate', maxRate, parseLatencyBound),
    live: live && { on, budgetSeconds: parseFlag('--budget', budget, parseSeconds) },
  };
}

/** The search divides its budget as it goes, so each bucket is shown with the most that it could get. */
function loadPlanOf({ points }: Experiment, { live, target }: Question): LoadPlan {
  const durationSeconds = live?.budgetSeconds ?? 0;
  const runs = points.map(({ scenario }) => ({ ...scenario, run: { ...scenario.run, durationSeconds } }));
  const rates = target ? ' --max-rate raises the rates until its bound is missed, and the requests with them.' : '';
  return { runs, caveat: `That gives each point the whole --budget. They share it, so expect less.${rates}` };
}

export async function optimizeAction(file: string, flags: OptimizeFlags, isTyped: IsTyped): Promise<void> {
  const question = questionOf(flags, isTyped);
  const set = [...overrideOf('run.generators', flags.generators), ...flags.set];
  const { experiment: loaded } = await loadWithStore(file, { ...flags, set }, isTyped);
  const isOutside = question.live?.on === 's3';
  if (isOutside) checkNoOutsideFaults(loaded, 'optimize --live');
  const experiment = isOutside ? await (await import('../list-existing.ts')).withExistingListed(loaded, flags) : loaded;
  const optimizer = new Optimizer(experiment, question);
  let folder: RunFolder | undefined;
  try {
    const result = await withRunResources(
      experiment,
      { ...flags, on: question.live?.on },
      async (resources) => {
        folder = await RunFolder.claim(flags.out, optimizer.result());
        return optimizer.run({ ...resources, folder, writeReport });
      },
      loadPlanOf(experiment, question),
    );
    printResult(result, flags, folder?.path);
  } catch (error) {
    if (folder !== undefined) {
      const saved = folder.isBehind
        ? 'The latest rounds could not be saved. See any earlier ones'
        : 'The rounds so far are saved. See them';
      tell(`${saved} with: kofn report ${shellPath(folder.path)}`);
    }
    throw error;
  }
}
