import { valueAt, withValue } from '../base/tree.ts';
import type { PointResult, Result, Setting } from './schema.ts';

/** Swept keys that describe the world or the measurement, and not a design, so that no value of them is the best. */
export const USUAL_CONDITIONS = [
  'reads.rate',
  'writes.rate',
  'reads.clients',
  'writes.clients',
  'trace.speed',
  'seed',
  'run.generators',
];

/** Equal for equal settings, whatever the order of their keys. */
export function settingId(set: Setting): string {
  return JSON.stringify(set, (_, value) =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );
}

export function pick(set: Setting, keys: string[]): Setting {
  return Object.fromEntries(keys.filter((key) => key in set).map((key) => [key, set[key]]));
}

/** The rows that share their values of these keys, in the order that they first appear. */
export function groupedBy<Row extends { set: Setting }>(
  rows: Row[],
  keys: string[],
): { shared: Setting; rows: Row[] }[] {
  const groups = new Map<string, { shared: Setting; rows: Row[] }>();
  for (const row of rows) {
    const shared = pick(row.set, keys);
    const group = groups.get(settingId(shared)) ?? { shared, rows: [] };
    group.rows.push(row);
    groups.set(settingId(shared), group);
  }
  return [...groups.values()];
}

/** `storage.n=6, storage.k=3` */
export function formatSetting(set: Setting): string {
  return Object.entries(set)
    .map(([key, value]) => `${key}=${typeof value === 'object' ? JSON.stringify(value) : value}`)
    .join(', ');
}

/** What the experiment says for a key at this point, whether the sweep or the file gives it. */
export function valueAtPoint({ experiment }: Result, { set }: PointResult, key: string): unknown {
  const outerFirst = Object.entries(set).sort(([a], [b]) => a.length - b.length);
  const spec = outerFirst.reduce((tree, [path, value]) => withValue(tree, path.split('.'), value), experiment);
  return valueAt(spec, key.split('.'));
}

/** Whether the point has a `cluster.networkDelay` that its live run did not play. */
export function hasUnplayedDelay(result: Result, point: PointResult): boolean {
  const hasDelay = /[1-9]/.test(String(valueAtPoint(result, point, 'cluster.networkDelay')));
  return hasDelay && !point.detail?.measured?.network.modelDelaySeconds;
}
