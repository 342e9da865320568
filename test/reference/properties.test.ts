import { expect, test } from 'vitest';
import { comparisonsOver, faultsNeverHelp, formulasAgree, winnersAgree } from '../support/properties.ts';

test.each([
  ['no bound, exact figure or known error disagrees with the simulation', 200, formulasAgree],
  ['optimize and simulate name the same winner, or a tie', 50, winnersAgree],
  ['a fault never speeds a system up', 50, faultsNeverHelp],
])('%s, over %i random experiments', async (what, seeds, property) => {
  const compared = await comparisonsOver(seeds, property);
  console.info(`${what}: ${compared} comparisons`);
  expect(compared).toBeGreaterThan(seeds / 3);
});
