import { OPERATIONS } from '../../../core/scenario.ts';
import { plainService } from '../../../core/workload/service-times.ts';
import { shellPath } from '../../base/text.ts';
import { checkLive, checkNoOutsideFaults, checkSizesKnown } from '../../input/experiment/live-check.ts';
import { loadExperiment } from '../../input/experiment/load.ts';
import { describeOutsideCalibration } from '../../output/report/outside-calibration.ts';
import { calibrateOutside } from '../../studies/calibrate/outside/calibrate-outside.ts';
import { calibratedKeysOf } from '../../studies/calibrate/outside/calibrated-keys.ts';
import { planOutside } from '../../studies/calibrate/outside/plan.ts';
import { chooseDestination, saveCalibrated } from '../../studies/calibrate/write-experiment.ts';
import { overridesOf } from '../concurrent-flag.ts';
import type { ExperimentFlags, LiveFlags } from '../flags.ts';
import { tell } from '../process.ts';
import { withRunResources } from '../run-resources.ts';

const ANY_TIMES = { service: plainService({ kind: 'constant', meanSeconds: 1 }), frontSeconds: 0, commitSeconds: 0 };

export async function calibrateOutsideAction(source: string, typed: ExperimentFlags & LiveFlags): Promise<void> {
  const flags = { ...typed, set: await overridesOf(source, typed) };
  const experiment = await loadExperiment(source, flags);
  checkNoOutsideFaults(experiment, 'calibrate');
  checkLive(experiment, 's3');
  checkSizesKnown(experiment);
  const plan = planOutside(experiment);
  const fileWith = async (...found: Parameters<typeof calibratedKeysOf>): Promise<typeof experiment.file> =>
    (await loadExperiment(source, { set: [...flags.set, ...calibratedKeysOf(...found)] })).file;
  // A file that could not take its calibration is refused now, and not after minutes of measuring.
  const sent = OPERATIONS.filter((op) => plan.fits.some((run) => run.op === op));
  await fileWith({
    times: Object.fromEntries(sent.map((op) => [op, ANY_TIMES])),
    error: { meanError: 0, tailError: 0, doubt: null },
  });
  const path = await chooseDestination(source, flags.out);

  const calibration = await withRunResources(experiment, flags, (resources) => calibrateOutside(plan, resources), {
    runs: [...plan.fits, ...plan.checks].map(({ scenario }) => scenario),
  });
  const { runs, error, warnings } = calibration;
  const [file, description] = [await fileWith(calibration), describeOutsideCalibration(calibration)];
  await saveCalibrated(path, file, description, warnings);
  const result = { file: path, experiment: file, runs, warnings };
  process.stdout.write(`${flags.json ? JSON.stringify(result) : description.join('\n')}\n`);
  if (flags.json && error.doubt !== null) tell(`Warning: it will name no winner: ${error.doubt}.`);
  for (const warning of warnings) tell(`Warning: ${warning}`);
  tell(`\nWrote ${path}. Next: set the load that you care about, and kofn simulate ${shellPath(path)}`);
}
