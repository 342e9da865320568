import { listOf, printable } from '../../base/text.ts';
import { valueAt } from '../../base/tree.ts';
import type { Choice, Optimum, PointResult, Result, Setting, Source } from '../../result/schema.ts';
import { groupedBy, pick, settingId, USUAL_CONDITIONS } from '../../result/settings.ts';

export type Standing = 'best' | 'tied';

/** The closest to the real system first. */
export const RANKING_SOURCES: Source[] = ['measured', 'simulated', 'predicted'];

export function pointAt(result: Result, set: Setting): PointResult | undefined {
  const id = settingId(set);
  return result.points.find((point) => settingId(point.set) === id);
}

export function pointsAt(result: Result, sets: Setting[]): PointResult[] {
  const byId = new Map(result.points.map((point) => [settingId(point.set), point]));
  return sets.flatMap((set) => byId.get(settingId(set)) ?? []);
}

/** The rivals for the optimum under one condition. */
export function pointsUnder(result: Result, per: Setting): PointResult[] {
  return result.points.filter(({ set }) => settingId(pick(set, Object.keys(per))) === settingId(per));
}

/** The choice of the source closest to the real system. */
export function leadingChoice(optimum: Optimum): (Choice & { source: Source }) | null {
  for (const source of RANKING_SOURCES) {
    const choice = optimum[source];
    if (choice) return { ...choice, source };
  }
  return null;
}

/** The points, with rivals for one optimum side by side. */
export function pointsByCondition(result: Result): PointResult[] {
  return groupedBy(result.points, conditionKeysOf(result)).flatMap(({ rows }) => rows);
}

/** `the disk store`, or null where nothing was measured. */
export function storeWords(result: Result): string | null {
  if (result.environment.on === 's3') {
    const outside = result.points.flatMap((point) => point.detail?.measured?.outside ?? []);
    const [places, endpoints] = [outside.map((at) => `${at.endpoint}/${at.bucket}`), outside.map((at) => at.endpoint)];
    return printable(listOf([...new Set(new Set(places).size === 1 ? places : endpoints)])) || null;
  }
  const stores = [...new Set(result.points.flatMap((point) => point.store ?? []))];
  return stores.length === 0 ? null : `the ${listOf(stores)} store${stores.length > 1 ? 's' : ''}`;
}

/** The swept keys that are conditions, such as a rate, and not choices. */
export function conditionKeysOf(result: Result): string[] {
  const declared = valueAt(result.experiment, ['run', 'optimumPer']);
  return Array.isArray(declared) ? declared : Object.keys(result.optima?.[0]?.per ?? {});
}

/** False for a sweep of conditions alone, where no point is an alternative to another. */
export function offersChoice(result: Result): boolean {
  const conditions = conditionKeysOf(result);
  return sweptKeysOf(result.points).some((key) => !conditions.includes(key) && !USUAL_CONDITIONS.includes(key));
}

/** One optimum for each condition, or the only one under an empty condition. */
export function optimaOf(result: Result): NonNullable<Result['optima']> {
  if (!offersChoice(result)) return [];
  if (result.optima?.length) return result.optima;
  return result.optimum ? [{ per: {}, optimum: result.optimum }] : [];
}

/** By `settingId`. */
export function standingsIn(choices: { set: Setting | null; tiedWith: Setting[] }[]): Map<string, Standing> {
  const byId = new Map<string, Standing>();
  for (const { set, tiedWith } of choices) {
    for (const tied of tiedWith) byId.set(settingId(tied), 'tied');
    if (set) byId.set(settingId(set), 'best');
  }
  return byId;
}

export function standingsOf(result: Result): Map<PointResult, Standing | undefined> {
  const byId = standingsIn(optimaOf(result).flatMap(({ optimum }) => leadingChoice(optimum) ?? []));
  return new Map(result.points.map((point) => [point, byId.get(settingId(point.set))]));
}

export function sweptKeysOf(points: { set: Setting }[]): string[] {
  return [...new Set(points.flatMap((point) => Object.keys(point.set)))];
}

export function isSweep(result: Result): boolean {
  return result.points.length > 1 || sweptKeysOf(result.points).length > 0;
}
