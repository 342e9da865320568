import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { printable } from '../../../base/text.ts';
import { Markup } from '../markup.ts';
import type { Axis, Tick } from './axis.ts';
import type { Panel, Series } from './chart.ts';
import type { Look } from './looks.ts';
import { marksOf } from './marks.ts';
import { abridgedTo, pixelsOf } from './text-size.ts';
import { horizontalTicks, insetOf, verticalTicks } from './tick-labels.ts';

export const LINE_PIXELS = 17;
export const SWATCH_PIXELS = 26;

/** Kept free along the top of every panel, so that panels with flags and without share one scale. */
const FLAG_PIXELS = 10;

/** Attributes that are cut to a tenth of a pixel, which halves the size of a file. */
const COORDINATES = ['d', 'transform', 'cx', 'cy', 'x1', 'x2', 'y1', 'y2'];

export interface Block {
  body: Markup;
  height: number;
}

interface PanelPlace {
  /** Unique on the page. */
  id: string;
  width: number;
  plotHeight: number;
  marginLeft: number;
}

const { document } = parseHTML('<!doctype html><html><body></body></html>');

/** What Plot draws, without its own root and style sheet. */
function plotted(options: Plot.PlotOptions, clipId = ''): Markup {
  const svg = Plot.plot({ ...options, document });
  svg.querySelector('style')?.remove();
  for (const element of svg.querySelectorAll('*')) {
    // Plot numbers its clip paths through the life of the process, so the same chart would come out differently.
    if (element.hasAttribute('id')) element.setAttribute('id', clipId);
    if (element.hasAttribute('clip-path')) element.setAttribute('clip-path', `url(#${clipId})`);
    for (const name of COORDINATES.filter((coordinate) => element.hasAttribute(coordinate))) {
      element.setAttribute(name, element.getAttribute(name).replace(/(\.\d)\d+(?![\de])/g, '$1'));
    }
  }
  return new Markup(`<g text-anchor="middle">${svg.innerHTML}</g>`);
}

function tickOptions(ticks: Tick[]): { ticks: number[]; text: (value: number) => string } {
  const labels = new Map(ticks.map(({ value, label }) => [value, label]));
  return { ticks: [...labels.keys()], text: (value) => labels.get(value) ?? '' };
}

export function leftMarginOf({ y }: Panel, width: number, plotHeight: number): number {
  return Math.max(42, 12 + Math.max(0, ...verticalTicks(y, plotHeight, width).map(({ label }) => pixelsOf(label))));
}

export function drawPanel(panel: Panel, { id, width, plotHeight, marginLeft }: PanelPlace): Block {
  const { x, y, series } = panel;
  const yTicks = verticalTicks(y, plotHeight, width);
  const [marginRight, marginTop] = [14, y.label ? 26 : 6];
  const [inset, yInset] = [insetOf(x), insetOf(y)];
  const bottom = horizontalTicks(x, width - marginLeft - marginRight - 2 * inset, marginRight + inset);
  const marginBottom = bottom.depth + (x.label ? 34 : 14);
  const height = marginTop + plotHeight + marginBottom;
  const labelOf = ({ label, log }: Axis, pixels: number): string | null => {
    const whole = label && log ? `${label}, log scale` : label;
    // The ticks show a log scale too, so that is the first thing to go.
    return abridgedTo(printable(pixelsOf(whole) <= pixels ? whole : label), pixels) || null;
  };

  const body = plotted(
    {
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
        Plot.axisY({
          ...tickOptions(yTicks),
          label: labelOf(y, width - 4),
          labelArrow: 'none',
          tickSize: 0,
          tickPadding: 7,
        }),
        Plot.axisX({
          ...tickOptions(bottom.ticks),
          ...(bottom.upright && { tickRotate: -90 }),
          label: labelOf(x, width - marginLeft + marginRight),
          labelAnchor: 'center',
          labelArrow: 'none',
          tickSize: 4,
          labelOffset: marginBottom - 5,
        }),
        Plot.frame({ anchor: 'bottom', strokeOpacity: 0.55 }),
        series.filter(({ data }) => data.length > 0).map((one) => marksOf(one)),
      ],
    },
    id,
  );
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
