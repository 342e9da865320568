import { byteUnitFor, commonTimeUnit } from '../../../base/format.ts';
import { RATE_PER_SECOND, readQuantity, SIZE_IN_BYTES, TIME } from '../../../base/units.ts';
import type { PointResult, Result, Setting } from '../../../result/schema.ts';
import { groupedBy, pick, settingId } from '../../../result/settings.ts';
import { formatValue, settingName } from '../../../result/words.ts';
import type { Axis } from '../drawing/axis.ts';
import { omission, spread } from '../drawing/chart.ts';
import { isSweep, standingsOf, sweptKeysOf } from '../standing.ts';

/** Swept values as numbers in one unit, or null unless all are plain numbers, times, rates or sizes. */
function quantitiesOf(swept: unknown[]): { values: number[]; unit: string } | null {
  if (swept.every((value) => typeof value === 'number')) return { values: swept, unit: '' };
  for (const dimension of [TIME, RATE_PER_SECOND, SIZE_IN_BYTES]) {
    const values = swept.map((value) => readQuantity(dimension, String(value))?.value);
    if (!values.every((value) => value !== undefined)) continue;
    if (dimension === RATE_PER_SECOND) return { values, unit: 'per second' };
    const [time, size] = [commonTimeUnit(values), byteUnitFor(Math.max(...values))];
    const [unit, divisor] = dimension === TIME ? [time.name, time.seconds] : [size.name, size.bytes];
    return { values: values.map((value) => value / divisor), unit };
  }
  return null;
}

/** Swept settings along one axis. */
export interface SettingAxis {
  axis: Axis;
  xOf(set: Setting): number;
  /** Whether a line between neighbours means anything. It does not between names. */
  isOrdered: boolean;
}

export interface SweepLayout<Row> extends SettingAxis {
  /** The rows that share the values of the keys off the axis, in the order of the axis. */
  groups: { label: string; rows: Row[] }[];
}

/** Up to this many values each get their own tick, spelled as in the file. */
const MAX_NAMED_TICKS = 14;
const MIN_CURVE_POINTS = 3;

function distinct(sets: Setting[], keys: string[]): Setting[] {
  return [...new Map(sets.map((set) => [settingId(pick(set, keys)), pick(set, keys)])).values()];
}

export function varyingKeysOf(rows: { set: Setting }[]): string[] {
  const sets = rows.map(({ set }) => set);
  return sweptKeysOf(rows).filter((key) => distinct(sets, [key]).length > 1);
}

/** The values alone, for an axis whose label names the keys. */
export function valuesLabel(set: Setting, keys: string[]): string {
  const values = Object.values(pick(set, keys)).map(formatValue);
  return values.join(', ').replace(/[{}]|distribution: /g, '') || 'default';
}

/** Values that crowd at the low end, as 1, 2, 4, 8, 16 do, are spread by a log scale. */
function suitsLog(sorted: number[]): boolean {
  const [low, median, high] = [sorted[0], sorted[sorted.length >> 1], sorted[sorted.length - 1]];
  return low > 0 && high / low >= 16 && median < low + 0.3 * (high - low);
}

export function settingAxis(sets: Setting[], keys: string[]): SettingAxis {
  const values = distinct(sets, keys);

  const quantitiesByKey = keys.map((key) => quantitiesOf(values.map((set) => set[key])));
  const moveTogether = quantitiesByKey.every((column) => new Set(column?.values).size === values.length);
  const scale = moveTogether && values.length > 1 ? quantitiesByKey[0] : null;
  const ticks = values.map((set, index) => ({ value: scale?.values[index] ?? index, label: valuesLabel(set, keys) }));
  const positions = new Map(values.map((set, index) => [settingId(set), ticks[index].value]));
  ticks.sort((a, b) => a.value - b.value);
  const sorted = ticks.map(({ value }) => value);
  const axis: Axis = {
    label: keys.join(', '),
    domain: scale ? [sorted[0], sorted[sorted.length - 1]] : [-0.5, values.length - 0.5],
    log: Boolean(scale) && suitsLog(sorted),
    ticks,
    inset: true,
  };
  if (scale && keys.length === 1 && values.length > MAX_NAMED_TICKS) {
    const label = scale.unit ? `${axis.label} (${scale.unit})` : axis.label;
    Object.assign(axis, { label, ticks: undefined, whole: sorted.every(Number.isInteger) });
  }
  return { axis, isOrdered: Boolean(scale), xOf: (set) => positions.get(settingId(pick(set, keys))) ?? Number.NaN };
}

/** One eligible key, with those that move together with it, leaving the fewest series. */
function leanestKeysOf(sets: Setting[], keys: string[], eligible: string[]): string[] {
  const candidates = eligible.map((key) => {
    const values = distinct(sets, [key]).length;
    const together = eligible.filter((other) => distinct(sets, [key, other]).length === values);
    const others = keys.filter((other) => !together.includes(other));
    const series = distinct(sets, others).length;
    const isNumeric = quantitiesOf(sets.map((set) => set[key])) !== null;
    // Redundancy is the question, so it gets the axis unless another key has far more values.
    const handicap = (isNumeric ? 1 : 2) * (key.startsWith('storage.') ? 1 : 1.7);
    return { together, series, cost: series * handicap };
  });
  const [best] = candidates.filter(({ series }) => sets.length >= 2 * series).sort((a, b) => a.cost - b.cost);
  return best?.together ?? eligible;
}

/** The keys for the horizontal axis. Names such as policies make no curve, so they give way to a condition that does. */
function axisKeysOf(sets: Setting[], keys: string[], conditions: string[]): string[] {
  const choices = keys.filter((key) => !conditions.includes(key));
  if (choices.length === 0) return leanestKeysOf(sets, keys, keys);
  const isOrdered = (key: string): boolean => settingAxis(sets, [key]).isOrdered;
  const chosen = leanestKeysOf(sets, keys, choices);
  const curves = keys.filter(
    (key) => conditions.includes(key) && isOrdered(key) && distinct(sets, [key]).length >= MIN_CURVE_POINTS,
  );
  return chosen.every(isOrdered) || curves.length === 0 ? chosen : leanestKeysOf(sets, keys, curves);
}

export function layOut<Row extends { set: Setting }>(rows: Row[], conditions: string[] = []): SweepLayout<Row> {
  const sets = rows.map(({ set }) => set);
  const varying = varyingKeysOf(rows);
  const axisKeys = varying.length > 0 ? axisKeysOf(sets, varying, conditions) : sweptKeysOf(rows);
  const groupKeys = varying.filter((key) => !axisKeys.includes(key));
  const along = settingAxis(sets, axisKeys);
  const groups = groupedBy(rows, groupKeys).map((group) => ({
    label: groupKeys.length > 0 ? settingName(group.shared) : '',
    rows: group.rows.sort((a, b) => along.xOf(a.set) - along.xOf(b.set)),
  }));
  return { ...along, groups };
}

/** The few points that a chart of details has room for. */
export interface Focus {
  points: PointResult[];
  /** Empty without a sweep. */
  nameOf(point: PointResult): string;
  /** Says how many points were left out. */
  note: string | false;
}

/** Up to `most` of the points that have the detail: the optimum, and the rest evenly spread. */
export function focusOn(result: Result, most: number, hasDetail: (point: PointResult) => unknown): Focus {
  const standings = standingsOf(result);
  const candidates = result.points.filter(hasDetail);
  const best = candidates.filter((point) => standings.get(point) === 'best');
  const points = spread(candidates, most, spread(best, most));
  const keys = varyingKeysOf(result.points);
  const nameOf = ({ set }: PointResult): string => settingName(keys.length > 0 ? pick(set, keys) : set);
  return {
    points,
    nameOf: (point) => (isSweep(result) ? nameOf(point) + (best.includes(point) ? ' (optimum)' : '') : ''),
    note: omission(points.length, candidates.length, 'points'),
  };
}

export const OBSERVED = ['simulated', 'measured'] as const;
