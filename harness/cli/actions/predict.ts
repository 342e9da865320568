import { loadExperiment } from '../../experiment/load.ts';
import { predictExperiment } from '../../sweep/assemble.ts';
import type { ExperimentFlags } from '../flags.ts';
import { present } from '../output.ts';

export async function predictAction(file: string, flags: ExperimentFlags): Promise<void> {
  const result = predictExperiment(await loadExperiment(file, flags));
  if (flags.out !== undefined) {
    const { RunFolder } = await import('../../sweep/run-folder.ts');
    await (await RunFolder.claim(flags.out, result)).saveAll(result);
  }
  present(result, flags, flags.out);
}
