import { maxOf, minOf } from '../../../../core/sums.ts';

export interface Tick {
  value: number;
  label: string;
}

export interface Axis {
  label: string;
  domain: [number, number];
  log?: boolean;
  /** Left out, round numbers are chosen. Those that would collide are dropped. */
  ticks?: Tick[];
  format?: (value: number) => string;
  /** Keeps points at either end clear of the edges. */
  inset?: boolean;
  /** Ticks fall on whole numbers only. */
  whole?: boolean;
}

/** Beyond this ratio of highest to lowest, a linear axis would hide the low values, which are those of interest. */
const LOG_RATIO = 8;
/** How far above the other figures a loose value may stretch an axis, as a share of their range. */
const LOOSE_REACH = 0.6;

export function extentOf(values: (number | null | undefined)[]): [number, number] | null {
  const finite = values.filter((value): value is number => Number.isFinite(value));
  return finite.length === 0 ? null : [minOf(finite), maxOf(finite)];
}

/** An axis that holds every one of `values`, and as much of `loose` as it can without flattening them. */
export function axisFor(label: string, values: (number | undefined)[], loose: (number | undefined)[] = []): Axis {
  const [low, high] = extentOf(values) ?? extentOf(loose) ?? [0, 1];
  const log = low > 0 && high / low > LOG_RATIO;
  const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
  const reach = LOOSE_REACH * Math.max(to(high) - to(low), log ? 0 : 0.25 * high);
  const [looseLow, looseHigh] = extentOf(loose.filter((value) => !log || Number(value) > 0)) ?? [low, high];
  const bottom = Math.max(to(Math.min(low, looseLow)), to(low) - reach);
  const top = Math.min(to(Math.max(high, looseHigh)), to(high) + reach);
  const padding = 0.07 * (top - bottom || Math.abs(top) || 1);
  const startsAtZero = !log && bottom < 0.3 * top;
  return { label, log, domain: [startsAtZero || top === 0 ? 0 : from(bottom - padding), from(top + padding)] };
}

function linearTicks([low, high]: Axis['domain'], most: number, whole = false): number[] {
  const least = Math.max((high - low) / most, whole ? 1 : 0);
  if (!(least > 0)) return [low];
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step + 0);
}

function logTicks([low, high]: Axis['domain'], most: number): number[] {
  const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
  const powers = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const ticksAt = (factors: number[], every: number): number[] =>
    powers
      .filter((power) => power % every === 0)
      .flatMap((power) => factors.map((factor) => Number(`${factor}e${power}`)))
      .filter((value) => value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9));
  const choices = [ticksAt([1, 2, 5], 1), ticksAt([1, 3], 1), ticksAt([1], 1)];
  return choices.find((ticks) => ticks.length <= most + 1) ?? ticksAt([1], Math.ceil(powers.length / most));
}

function formatTick(value: number): string {
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential(0);
  return value.toLocaleString('en-US', { maximumSignificantDigits: 8 });
}

/** `0.1%` for 0.001 */
export function percentLabel(share: number): string {
  return `${Number((share * 100).toPrecision(3))}%`;
}

export function ticksOf(axis: Axis, most: number): Tick[] {
  const { ticks, log, domain, whole, format = formatTick } = axis;
  if (ticks) return ticks;
  const values = log ? logTicks(domain, most) : linearTicks(domain, most, whole);
  return values.map((value) => ({ value, label: format(value) }));
}

/** From 0 at the start of the axis to 1 at its end. */
export function positionOn({ domain: [low, high], log }: Axis, value: number): number {
  if (low === high) return 0.5;
  return log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
}
