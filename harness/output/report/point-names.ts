import { CODES } from '../../../core/codes/codes.ts';
import { isMap } from '../../base/tree.ts';
import type { PointResult, Setting } from '../../result/schema.ts';
import { pick, settingId } from '../../result/settings.ts';
import { codeName, settingName } from '../../result/words.ts';
import { sweptKeysOf } from './standing.ts';

export type Namer = (point: PointResult) => string;

const BUCKET_KEY = 's3.bucket';
const LAYOUT_KEY = /^storage\.((sizes\.\d+\.)?(code|n|k|m)|groups|sizes)$/;

/** A swept section as the keys inside it, so that what all its values share can be left out. */
function leavesOf(set: Setting, prefix = ''): [string, unknown][] {
  return Object.entries(set).flatMap(([key, value]) =>
    isMap(value) ? leavesOf(value, `${prefix}${key}.`) : [[prefix + key, value]],
  );
}

/** Names a point by what tells it from its rivals: `(9,3)`, `reads.policy=random`, `3 replicas with seed=2`. */
export function namerAmong(rivals: PointResult[], isChoice: (key: string) => boolean): Namer {
  const choicesOf = ({ set }: PointResult): Setting => pick(set, Object.keys(set).filter(isChoice));
  const leavesAt = (point: PointResult): Setting => Object.fromEntries(leavesOf(choicesOf(point)));
  const rows = rivals.map((point) => ({ set: leavesAt(point) }));
  const varies = (key: string): boolean => new Set(rows.map(({ set }) => settingId(pick(set, [key])))).size > 1;
  const keys = sweptKeysOf(rows).filter((key) => rivals.length === 1 || varies(key));
  const otherKeys = keys.filter((key) => !LAYOUT_KEY.test(key));
  const namesLayout = keys.length === 0 || otherKeys.length < keys.length;
  const isOneCode = rivals.every(({ layout }) => layout.k === 1 || layout.code === 'mds');
  const shortName: Namer = (point) => {
    const layout = codeName(point.layout).replace(isOneCode ? ` ${CODES.mds.title}` : '', '');
    const others = pick(leavesAt(point), otherKeys);
    if (Object.keys(others).length > 0) return `${namesLayout ? `${layout} with ` : ''}${settingName(others)}`;
    return namesLayout ? layout : settingName(choicesOf(point));
  };
  // A bucket's name says all that describes it.
  const bucketOf = (point: PointResult): unknown => leavesAt(point)[BUCKET_KEY];
  const buckets = new Set(rivals.map(bucketOf));
  if (buckets.size === rivals.length && !buckets.has(undefined))
    return (point) => settingName({ [BUCKET_KEY]: bucketOf(point) });
  const uses = new Map<string, number>();
  for (const name of rivals.map(shortName)) uses.set(name, (uses.get(name) ?? 0) + 1);
  // Two codes are the same thing at k = 1, and only their settings tell them apart.
  return (point) => (uses.get(shortName(point)) === 1 ? shortName(point) : settingName(choicesOf(point)));
}

/** `3 replicas are`, `(9,3) is` */
export function withVerb(name: string, singular: string, plural: string): string {
  return `${name} ${/^\d+ (replicas|groups)/.test(name) ? plural : singular}`;
}
