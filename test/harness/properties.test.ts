// A few random experiments. test/reference/properties.test.ts has hundreds.
import { expect, test } from 'vitest';
import { pointSchema } from '../../harness/input/experiment/schema/experiment.ts';
import { dottedKeysOf } from '../../harness/input/experiment/schema/keys.ts';
import {
  comparisonsOver,
  faultsNeverHelp,
  formulasAgree,
  winnersAgree,
  withExperiment,
} from '../support/properties.ts';
import { withRivals } from '../support/random-experiments.ts';

test.each([
  ['no bound, exact figure or known error disagrees with the simulation', 8, formulasAgree, 1],
  ['optimize and simulate name the same winner, or a tie', 2, winnersAgree, 1],
  // The fourth experiment alone takes several seconds.
  ['a fault never speeds a system up', 4, faultsNeverHelp, 5],
])('%s', async (_, seeds, property, firstSeed) => {
  expect(await comparisonsOver(seeds, property, firstSeed)).toBeGreaterThan(0);
});

test('the random experiments use every key', async () => {
  const keysIn = (tree, prefix = '') =>
    Object.entries(tree).flatMap(([key, value]) =>
      value === null ? [] : [prefix + key, ...(typeof value === 'object' ? keysIn(value, `${prefix}${key}.`) : [])],
    );
  // Faults are added by the property that is about them, and s3 only says where a live run goes.
  const used = new Set(['faults', ...dottedKeysOf(pointSchema).filter((key) => key.split('.')[0] === 's3')]);
  const unused = () => dottedKeysOf(pointSchema).filter((key) => !used.has(key));
  for (let seed = 1; seed <= 1000 && unused().length > 0; seed++)
    await withExperiment(seed, (file) =>
      [file, withRivals(file, seed)].flatMap((each) => keysIn(each)).map((key) => used.add(key)),
    );
  expect(unused()).toEqual([]);
});
