import { isMap, type Tree, valueAt } from '../base/tree.ts';
import { parseOverrides } from '../input/experiment/source/overrides.ts';
import { readSource } from '../input/experiment/source/read-source.ts';
import { draftsOf, planOf } from '../input/experiment/sweep/plan.ts';
import { type ExperimentFlags, overrideOf } from './flags.ts';

/** A rate of 0 only describes an operation. */
const sends = (tree: Tree, section: string): boolean =>
  isMap(tree[section]) && Number.parseFloat(String(valueAt(tree, [section, 'rate']))) !== 0;

/** The flags' overrides, after those that --concurrent stands for. It closes the loop of the reads, or else of the writes. */
export async function overridesOf(source: string | Tree, { concurrent, set }: ExperimentFlags): Promise<string[]> {
  if (concurrent === undefined) return set;
  const drafts =
    typeof source === 'string' || 'writes' in source
      ? draftsOf(planOf(await readSource(source), parseOverrides(set)))
      : [];
  const isSent = (section: string): boolean => drafts.some(({ tree }) => sends(tree, section));
  const section = isSent('writes') && !isSent('reads') ? 'writes' : 'reads';
  return [
    `${section}.rate=null`,
    `${section}.arrivals=closed`,
    ...overrideOf(`${section}.clients`, concurrent),
    ...set,
  ];
}
