import { tmpdir } from 'node:os';
import { calibrate } from '../../calibrate/calibrate.ts';
import { describeCalibration, sizeRowsOf } from '../../calibrate/describe.ts';
import { chooseDestination } from '../../calibrate/destination.ts';
import { planCalibration } from '../../calibrate/plan.ts';
import { blankExperiment, writeExperiment } from '../../calibrate/write-experiment.ts';
import { checkLive } from '../../experiment/live-check.ts';
import { loadExperiment } from '../../experiment/load.ts';
import type { ExperimentFlags, LiveFlags } from '../flags.ts';
import { tell } from '../tell.ts';
import { withWorkbench } from '../workbench.ts';

export async function calibrateAction(source: string, flags: ExperimentFlags & LiveFlags): Promise<void> {
  const experiment = await loadExperiment(source, flags);
  checkLive(experiment);
  const plan = planCalibration(experiment);
  const blank = await blankExperiment(experiment, (more) => loadExperiment(source, { set: [...flags.set, ...more] }));
  const destination = await chooseDestination(source, flags.out);
  const calibration = await withWorkbench(experiment, flags, (bench) => calibrate(plan, bench));
  const { store, networkDelaySeconds, warnings } = calibration;
  if (store === 'disk' && flags.on === 'local' && flags.data === undefined) {
    warnings.push(`This measured the disk under ${tmpdir()}, which may be memory. Name your own with --data DIR.`);
  }
  const written = await writeExperiment(blank, calibration, destination);
  const file = destination.path;
  const result = { file, experiment: written, store, networkDelaySeconds, sizes: sizeRowsOf(calibration), warnings };
  process.stdout.write(`${flags.json ? JSON.stringify(result) : describeCalibration(calibration).join('\n')}\n`);
  for (const warning of warnings) tell(`Warning: ${warning}`);
  tell(`\nWrote ${file}. Next: kofn simulate ${file}`);
}
