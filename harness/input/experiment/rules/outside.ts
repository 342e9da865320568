// An experiment on an outside system need not describe it: a bucket and a rate are enough to measure.
import { isMap, type Tree, valueAt, withValue } from '../../../base/tree.ts';
import { OPERATION_SECTIONS, type Report } from '../problems.ts';
import type { Spec } from '../schema/experiment.ts';

/** Without `storage.n` and `storage.k` these hold only stand-ins, which a saved experiment must not pass off as facts. */
const LAYOUT_KEYS = [
  ...['n', 'k', 'code', 'placement', 'groups'].map((key) => ['storage', key]),
  ['cluster', 'nodes'],
  ['writes', 'quorum'],
];
const LAYOUT_CONSTRAINTS = [
  'maxStorageCost',
  'maxNodes',
  'minFailuresSurvived',
  'minHostsSurvived',
  'minRacksSurvived',
] as const;

/** Fills in what such an experiment may leave out. */
export function withOutsideDefaults(typed: Tree): { tree: Tree; isLayoutUnknown: boolean } {
  if (!isMap(typed.s3)) return { tree: typed, isLayoutUnknown: false };
  const sections = OPERATION_SECTIONS.filter((section) => isMap(typed[section]));
  const tree = sections
    .filter((section) => valueAt(typed, [section, 'service']) === undefined)
    .reduce((filled, section) => withValue(filled, [section, 'service'], { distribution: 'none' }), typed);
  const isLayoutUnknown =
    isMap(tree.storage ?? {}) &&
    ['n', 'k'].every((key) => valueAt(tree, ['storage', key]) === undefined) &&
    sections.every((section) => /^none$/i.test(String(valueAt(tree, [section, 'service', 'distribution']))));
  const storage = { ...(tree.storage as Tree), n: 1, k: 1 };
  return { tree: isLayoutUnknown ? { ...tree, storage } : tree, isLayoutUnknown };
}

export function checkUnknownLayout({ constraints }: Spec, report: Report): void {
  for (const key of LAYOUT_CONSTRAINTS.filter((name) => constraints?.[name] !== undefined))
    report(`constraints.${key}`, [], 'this needs the layout of each bucket. Give storage.n and storage.k.');
}

export function withoutLayout(spec: Spec): Spec {
  return LAYOUT_KEYS.reduce((rest, path) => withValue(rest, path, null), spec);
}
