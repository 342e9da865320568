// An experiment on an outside system need not describe it: a bucket and a rate are enough to measure.
import { FAULTS } from '../../../../core/faults.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { isMap, namesIn, type Tree, valueAt, withValue } from '../../../base/tree.ts';
import { parseBytes, parseRatePerSecond } from '../../../base/units.ts';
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

export function checkUnknownLayout({ constraints, reads, cluster }: Spec, report: Report): void {
  const ofModel = {
    'reads.hedge': reads?.hedge !== 'none' && reads?.hedge,
    'reads.awaitAll': reads?.awaitAll,
    'cluster.delays': cluster.delays,
  };
  for (const key of namesIn(ofModel).filter((name) => (ofModel[name] ?? false) !== false))
    report(
      key,
      ['s3'],
      'kofn sends a bucket one plain request, so this can only describe the system. Give its layout too, or remove this.',
    );
  for (const key of LAYOUT_CONSTRAINTS.filter((name) => constraints?.[name] !== undefined))
    report(`constraints.${key}`, [], 'this needs the layout of each bucket. Give storage.n and storage.k.');
}

/** Ten pages of a listing. */
export const USUAL_EXISTING_OBJECTS = 10_000;

export function checkExisting({ s3, storage, writes, faults = [], trace }: Spec, report: Report): void {
  if (s3?.existing === undefined) return;
  const refuse = (key: string, reason: string): void =>
    report(key, ['s3.existing'], `not allowed with s3.existing, ${reason}. Remove one of the two.`);
  if (writes && (writes.arrivals === 'closed' || parseRatePerSecond(String(writes.rate ?? 0)) > 0))
    refuse('writes', 'which never writes');
  for (const [i, { kind }] of faults.entries()) {
    const { damage } = FAULTS[kind];
    if (damage === 'piece') refuse(`faults.${i}.kind`, `since ${kind} would change an object that is not kofn's`);
    if (damage === 'node')
      refuse(`faults.${i}.kind`, `since for ${kind} kofn writes the objects that are to be rebuilt`);
  }
  if (storage.sizes) refuse('storage.sizes', 'whose objects have their own sizes');
  if (storage.data !== undefined) refuse('storage.data', 'whose objects are those that are found');
  if (trace) refuse('trace', 'since a trace names objects of its own');
  if (Number(storage.objects) > LIMITS.existingObjects)
    report(
      'storage.objects',
      ['s3.existing'],
      mismatch(`at most ${LIMITS.existingObjects} objects to list`, storage.objects),
    );
  if (parseBytes(String(storage.objectSize)) === 0)
    report(
      'storage.objectSize',
      ['s3.existing'],
      'service times are given for this size, so beside s3.existing it must be above 0.',
    );
}

export function withoutLayout(spec: Spec): Spec {
  // Without a model, that size is of nothing.
  const size = spec.s3?.existing === undefined ? [] : [['storage', 'objectSize']];
  return [...LAYOUT_KEYS, ...size].reduce((rest, path) => withValue(rest, path, null), spec);
}
