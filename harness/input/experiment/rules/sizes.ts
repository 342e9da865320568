// A mix of sizes, and ranges.
import { sumOf } from '../../../../core/sums.ts';
import { formatBytes } from '../../../base/format.ts';
import { mismatch } from '../../../base/mismatch.ts';
import { isMap, type Tree, valueAt, withValue } from '../../../base/tree.ts';
import { parseBytes } from '../../../base/units.ts';
import type { Report } from '../problems.ts';
import type { SizeSpec, Spec } from '../schema/experiment.ts';

/** Enough for thirds that are written with six decimals. */
const SHARE_TOLERANCE = 2e-6;
const LAYOUT_KEYS = ['code', 'n', 'k', 'm'] as const;

export type LayoutSpec = Pick<Spec['storage'], (typeof LAYOUT_KEYS)[number]>;

/** What a size leaves out is the default layout's: its code, its k and its number of parity pieces. */
export function layoutOfSize(storage: LayoutSpec, size: SizeSpec): LayoutSpec {
  const { code = storage.code, k = storage.k } = size;
  const m = size.m ?? (size.n === undefined ? storage.m : undefined);
  const n = size.n ?? k + (size.m ?? storage.n - storage.k);
  return { code, n, k, ...(m !== undefined && { m }) };
}

/** Where every size has a layout of its own, the file needs no default, and the last size's stands in. */
export function withLayoutOfSizes(tree: Tree): Tree {
  const sizes = valueAt(tree, ['storage', 'sizes']);
  const hasDefault = ['n', 'k', 'm'].some((key) => valueAt(tree, ['storage', key]) !== undefined);
  const isComplete = (size: unknown): boolean =>
    isMap(size) && size.k !== undefined && (size.n ?? size.m) !== undefined;
  if (hasDefault || !Array.isArray(sizes) || sizes.length === 0 || !sizes.every(isComplete)) return tree;
  return ['n', 'k', 'm'].reduce((filled, key) => withValue(filled, ['storage', key], sizes.at(-1)[key] ?? null), tree);
}

function checkShares({ trace }: Spec, sizes: SizeSpec[], report: Report): void {
  for (const [i, { share }] of sizes.entries()) {
    const key = `storage.sizes.${i}.share`;
    if (trace && share !== undefined)
      report(key, ['trace'], 'not allowed with a trace, which gives the sizes. Remove it.');
    if (!trace && share === undefined) report(key, ['trace'], 'missing: each size needs a share, such as 60%.');
  }
  const total = sumOf(sizes.map(({ share }) => share ?? Number.NaN));
  if (!trace && Math.abs(total - 1) > SHARE_TOLERANCE)
    report('storage.sizes', [], mismatch('shares that add up to 100%', `${Number((100 * total).toPrecision(7))}%`));
  if (trace?.sizes === 'ignore')
    report(
      'storage.sizes',
      ['trace.sizes'],
      'with a trace, each object takes the layout for its recorded size. Add trace.sizes: scale.',
    );
}

function checkMix(spec: Spec, sizes: SizeSpec[], report: Report): void {
  const { storage } = spec;
  if (sizes.length === 0) {
    report('storage.sizes', [], mismatch('at least one size', sizes));
    return;
  }
  checkShares(spec, sizes, report);
  const bytes = sizes.map(({ size }) => parseBytes(String(size)));
  const twice = bytes.findIndex((each, i) => bytes.indexOf(each) < i);
  if (twice >= 0)
    report(
      `storage.sizes.${twice}.size`,
      ['storage.sizes'],
      `${formatBytes(bytes[twice])} is listed twice. Give each size once.`,
    );
  const hasOwn = sizes.some((size) =>
    (['code', 'n', 'k'] as const).some((key) => layoutOfSize(storage, size)[key] !== storage[key]),
  );
  if (hasOwn && storage.placementMap !== undefined)
    report('storage.placementMap', ['storage.sizes'], 'a map describes one layout, so no size may have its own.');
  if (hasOwn && storage.groups > 1)
    report(
      'storage.groups',
      ['storage.sizes'],
      'each group has n nodes of its own, so no size may have another layout.',
    );
}

export function checkSizes(spec: Spec, report: Report): void {
  const { sizes, objectSize } = spec.storage;
  const range = spec.reads?.range;
  if (sizes !== undefined) checkMix(spec, sizes, report);
  if (sizes !== undefined && parseBytes(String(objectSize)) === 0)
    report(
      'storage.objectSize',
      ['storage.sizes'],
      'service times are given for this size, so beside storage.sizes it must be above 0.',
    );
  if (range === undefined || spec.trace || spec.s3?.existing !== undefined || sizes?.length === 0) return;
  const stored = sizes?.filter(({ share }) => share !== 0).map(({ size }) => size) ?? [objectSize];
  const largestBytes = Math.max(0, ...stored.map((size) => parseBytes(String(size))));
  if (parseBytes(String(range.size)) >= largestBytes)
    report(
      'reads.range.size',
      ['storage.objectSize', 'storage.sizes'],
      mismatch(
        `less than the largest object (${formatBytes(largestBytes)})`,
        range.size,
        'Only larger objects are read in ranges.',
      ),
    );
}
