import { tmpdir } from 'node:os';
import { InputError } from '../../../core/errors.ts';
import { generatorsOf } from '../../../core/scenario-facts.ts';
import { shellPath } from '../../base/text.ts';
import { checkLive } from '../../input/experiment/live-check.ts';
import { loadExperiment } from '../../input/experiment/load.ts';
import { checkRowsOf, describeCalibration, sizeRowsOf } from '../../output/report/calibration.ts';
import { calibrate } from '../../studies/calibrate/calibrate.ts';
import { planCalibration } from '../../studies/calibrate/plan.ts';
import { blankExperiment, chooseDestination, writeExperiment } from '../../studies/calibrate/write-experiment.ts';
import type { ExperimentFlags, IsTyped, LiveFlags } from '../flags.ts';
import { tell } from '../process.ts';
import { withRunResources } from '../run-resources.ts';
import { loadWithStore } from '../store-flags.ts';

export async function calibrateAction(
  source: string,
  flags: ExperimentFlags & LiveFlags,
  isTyped: IsTyped,
): Promise<void> {
  const { experiment, set } = await loadWithStore(source, flags, isTyped);
  checkLive(experiment);
  if (experiment.points.some(({ scenario }) => generatorsOf(scenario) > 1))
    throw new InputError(
      'run.generators: a calibration times every task in one generator. Add --set run.generators=1.',
    );
  const plan = planCalibration(experiment);
  const blank = await blankExperiment(experiment, (more) => loadExperiment(source, { set: [...set, ...more] }));
  const file = await chooseDestination(source, flags.out);
  const calibration = await withRunResources(experiment, flags, (resources) => calibrate(plan, resources));
  const { store, model, error, warnings } = calibration;
  if (store === 'disk' && flags.on === 'local' && flags.data === undefined) {
    warnings.push(`This measured the disk under ${tmpdir()}, which may be memory. Name your own with --data DIR.`);
  }
  const description = describeCalibration(calibration);
  const written = await writeExperiment(blank, calibration, file, description);
  const result = {
    file,
    experiment: written,
    store,
    networkDelaySeconds: model.networkDelaySeconds,
    sizes: sizeRowsOf(calibration),
    checks: checkRowsOf(calibration),
    ...error,
    warnings,
  };
  process.stdout.write(`${flags.json ? JSON.stringify(result) : description.join('\n')}\n`);
  if (flags.json && error.doubt !== null) tell(`Warning: ${error.doubt}`);
  for (const warning of warnings) tell(`Warning: ${warning}`);
  tell(`\nWrote ${file}. Next: kofn simulate ${shellPath(file)}`);
}
