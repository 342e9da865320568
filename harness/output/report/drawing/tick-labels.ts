import { printable } from '../../../base/text.ts';
import { type Axis, positionOn, type Tick, ticksOf } from './axis.ts';
import { abridgedTo, FONT_PIXELS, linesWithin, pixelsOf } from './text-size.ts';

const MAX_LEVEL_PIXELS = 680;
const MAX_UPRIGHT_PIXELS = 220;
/** Labels this short are numbers or the like, which can be thinned out without loss. */
const SHORT_CHARACTERS = 7;

export function insetOf({ inset }: Axis): number {
  return inset ? 16 : 0;
}

function abridged({ value, label }: Tick, pixels: number): Tick {
  return { value, label: abridgedTo(printable(label), pixels) };
}

function withoutCollisions(ticks: Tick[], axis: Axis, pixels: number, sizeOf: (tick: Tick) => number): Tick[] {
  let end = Number.NEGATIVE_INFINITY;
  return ticks
    .toSorted((a, b) => a.value - b.value)
    .filter((tick) => {
      const [middle, half] = [pixels * positionOn(axis, tick.value), sizeOf(tick) / 2];
      if (middle - half < end) return false;
      end = middle + half;
      return true;
    });
}

export function verticalTicks(axis: Axis, pixels: number, panelWidth: number): Tick[] {
  const all = ticksOf(axis, Math.max(3, pixels / 30));
  const ticks = withoutCollisions(all, axis, pixels - 2 * insetOf(axis), () => FONT_PIXELS);
  return ticks.map((tick) => abridged(tick, 0.45 * panelWidth));
}

/** Level labels where they fit, on several lines if need be. Words that still collide or overhang are turned upright. */
export function horizontalTicks(
  axis: Axis,
  pixels: number,
  sparePixels: number,
): { ticks: Tick[]; upright: boolean; depth: number } {
  const all = ticksOf(axis, Math.max(4, pixels / 60));
  const slot = pixels / all.length - 6;
  const level = all.map((tick) => {
    const { value, label } = abridged(tick, MAX_LEVEL_PIXELS);
    const longestWord = Math.max(...label.split(' ').map((word) => pixelsOf(word)));
    return { value, label: linesWithin(label, Math.max(slot, longestWord)).join('\n') };
  });
  const fitting = withoutCollisions(level, axis, pixels, ({ label }) => pixelsOf(label) + 6);
  const overhangs = level.some(
    ({ value, label }) =>
      pixels * Math.abs(positionOn(axis, value) - 0.5) + pixelsOf(label) / 2 > pixels / 2 + sparePixels,
  );
  if (level.every(({ label }) => label.length <= SHORT_CHARACTERS) || (fitting.length === all.length && !overhangs)) {
    const lines = Math.max(1, ...fitting.map(({ label }) => label.split('\n').length));
    return { ticks: fitting, upright: false, depth: lines * FONT_PIXELS };
  }
  const turned = all.map((tick) => abridged(tick, MAX_UPRIGHT_PIXELS));
  const ticks = withoutCollisions(turned, axis, pixels, () => FONT_PIXELS + 1);
  return { ticks, upright: true, depth: Math.max(...ticks.map(({ label }) => pixelsOf(label))) };
}
