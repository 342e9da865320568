import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { Markup } from '../markup.ts';
import { printable, shorten, wrap } from '../words.ts';
import { type Axis, positionOn, type Tick, ticksOf } from './axis.ts';
import type { Panel, Series } from './chart.ts';
import type { Look } from './looks.ts';
import { marksOf } from './marks.ts';

export const FONT_PIXELS = 13;
/** Nothing here can measure text, so layout goes by a generous average width. */
export const CHARACTER_PIXELS = 6.9;
export const LINE_PIXELS = 17;
export const SWATCH_PIXELS = 26;

const INSET_PIXELS = 16;
/** Kept free along the top of every panel, so that panels with flags and without share one scale. */
const FLAG_PIXELS = 10;
const MOST_LABEL_CHARACTERS = 26;

const { document } = parseHTML('<!doctype html><html><body></body></html>');

/** What Plot draws, without its own root and style sheet. */
function plotted(options: Plot.PlotOptions): Markup {
  const svg = Plot.plot({ ...options, document });
  svg.querySelector('style')?.remove();
  // Full precision would triple the size of a path. Text is left alone.
  for (const shape of svg.querySelectorAll('path')) {
    shape.setAttribute('d', (shape.getAttribute('d') ?? '').replace(/(\.\d)\d+/g, '$1'));
  }
  return new Markup(`<g text-anchor="middle">${svg.innerHTML}</g>`);
}

function pixelsOf(label: string): number {
  return Math.max(...label.split('\n').map((line) => line.length)) * CHARACTER_PIXELS;
}

function withoutCollisions(ticks: Tick[], pixelOf: (value: number) => number, sizeOf: (tick: Tick) => number): Tick[] {
  let end = Number.NEGATIVE_INFINITY;
  return ticks.filter((tick) => {
    const [middle, half] = [pixelOf(tick.value), sizeOf(tick) / 2];
    if (middle - half < end) return false;
    end = middle + half;
    return true;
  });
}

/** Level labels where they fit, on several lines if need be. Words that still collide are turned upright. */
function horizontalTicks(axis: Axis, pixels: number): { ticks: Tick[]; upright: boolean; depth: number } {
  const all = ticksOf(axis, Math.max(4, pixels / 60));
  const pixelOf = (value: number): number => pixels * positionOn(axis, value);
  const slot = (pixels / Math.max(1, all.length - 1) - 6) / CHARACTER_PIXELS;
  const level = all.map(({ value, label }) => {
    const text = shorten(printable(label), 2 * MOST_LABEL_CHARACTERS);
    const longestWord = Math.max(...text.split(' ').map((word) => word.length));
    return { value, label: wrap(text, Math.max(slot, longestWord)).join('\n') };
  });
  const fitting = withoutCollisions(level, pixelOf, ({ label }) => pixelsOf(label) + 6);
  const isShort = level.every(({ label }) => label.length <= 7);
  const overhangs = level.some(({ label }) => pixelsOf(label) > pixels / 2);
  if (isShort || (fitting.length === all.length && !overhangs)) {
    const lines = Math.max(1, ...fitting.map(({ label }) => label.split('\n').length));
    return { ticks: fitting, upright: false, depth: lines * FONT_PIXELS };
  }
  const turned = all.map(({ value, label }) => ({ value, label: shorten(printable(label), MOST_LABEL_CHARACTERS) }));
  const ticks = withoutCollisions(turned, pixelOf, () => FONT_PIXELS + 1);
  return { ticks, upright: true, depth: Math.max(...ticks.map(({ label }) => pixelsOf(label))) };
}

function tickOptions(ticks: Tick[]): { ticks: number[]; text: (value: number) => string } {
  const labels = new Map(ticks.map(({ value, label }) => [value, label]));
  return { ticks: [...labels.keys()], text: (value) => labels.get(value) ?? '' };
}

export function drawPanel(
  { x, y, series }: Panel,
  width: number,
  plotHeight: number,
): { body: Markup; height: number } {
  const labelCharacters = Math.floor((0.42 * width) / CHARACTER_PIXELS);
  const yInset = y.inset ? INSET_PIXELS : 0;
  const yTicks = withoutCollisions(
    ticksOf(y, Math.max(3, plotHeight / 30)).toSorted((a, b) => a.value - b.value),
    (value) => (plotHeight - 2 * yInset) * positionOn(y, value),
    () => FONT_PIXELS,
  ).map(({ value, label }) => ({ value, label: shorten(printable(label), labelCharacters) }));
  const marginLeft = Math.max(42, 12 + Math.max(0, ...yTicks.map(({ label }) => pixelsOf(label))));
  const [marginRight, marginTop] = [14, y.label ? 26 : 6];
  const inset = x.inset ? INSET_PIXELS : 0;
  const bottom = horizontalTicks(x, width - marginLeft - marginRight - 2 * inset);
  const marginBottom = bottom.depth + (x.label ? 34 : 14);
  const height = marginTop + plotHeight + marginBottom;
  const labelOf = ({ label, log }: Axis): string | null =>
    shorten(printable(label && log ? `${label}, log scale` : label), (width - marginLeft) / CHARACTER_PIXELS) || null;

  const body = plotted({
    width,
    height,
    marginLeft,
    marginRight,
    marginTop,
    marginBottom,
    x: { type: x.log ? 'log' : 'linear', domain: x.domain, inset },
    y: {
      type: y.log ? 'log' : 'linear',
      domain: y.domain,
      insetTop: Math.max(FLAG_PIXELS, yInset),
      insetBottom: yInset,
    },
    marks: [
      Plot.gridY({ ticks: tickOptions(yTicks).ticks, strokeOpacity: 0.09 }),
      Plot.axisY({ ...tickOptions(yTicks), label: labelOf(y), labelArrow: 'none', tickSize: 0, tickPadding: 7 }),
      Plot.axisX({
        ...tickOptions(bottom.ticks),
        ...(bottom.upright && { tickRotate: -90 }),
        label: labelOf(x),
        labelAnchor: 'center',
        labelArrow: 'none',
        tickSize: 4,
        labelOffset: marginBottom - 5,
      }),
      Plot.frame({ anchor: 'bottom', strokeOpacity: 0.55 }),
      series.filter(({ data }) => data.length > 0).map((one) => marksOf(one)),
    ],
  });
  return { body, height };
}

const swatches = new Map<string, Markup>();

/** A legend's sample, made by the code that draws the series, so that the two cannot differ. */
export function drawSwatch(look: Look): Markup {
  const key = JSON.stringify(look);
  const small = { ...look, radius: look.radius && Math.min(look.radius, 6) };
  const across = [0, 1].map((x) => ({ x, y: 0.5 }));
  const parts: Series[] = look.fill
    ? [{ look, form: 'blocks', data: [{ x: 0.1, toX: 0.9, low: 0.15, high: 0.85 }] }]
    : [
        { look: { ...look, symbol: undefined }, data: across },
        { look: { ...small, line: undefined }, data: look.symbol ? [{ x: 0.5, y: 0.5 }] : [] },
      ];
  const unit = { domain: [0, 1], axis: null };
  const frame = { width: SWATCH_PIXELS, height: LINE_PIXELS, margin: 0, x: unit, y: unit };
  const swatch = swatches.get(key) ?? plotted({ ...frame, marks: parts.map((part) => marksOf(part, false)) });
  swatches.set(key, swatch);
  return swatch;
}
