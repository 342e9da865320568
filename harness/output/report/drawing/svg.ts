import { printable, shorten } from '../../../base/text.ts';
import { type Markup, markup } from '../markup.ts';
import type { Chart } from './chart.ts';
import { COLORS, type Look } from './looks.ts';
import { type Block, drawPanel, drawSwatch, LINE_PIXELS, leftMarginOf, SWATCH_PIXELS } from './panel.ts';
import { FONT_PIXELS, type Font, linesWithin, pixelsOf } from './text-size.ts';

/** A chart is drawn anew for a phone: scaled down, its text would be too small to read. */
export const WIDTHS = { wide: 760, narrow: 350 } as const;

const PADDING = 10;
const PANEL_GAP = 14;
const FONT_FAMILY = 'Helvetica, Arial, sans-serif';

function placed(body: Markup, x: number, y: number): Markup {
  return markup`<g transform="translate(${x},${y})">${body}</g>`;
}

function column(blocks: Block[], gap = 0): Block {
  let top = 0;
  const bodies = blocks
    .filter(({ height }) => height > 0)
    .map(({ body, height }) => {
      top += height + gap;
      return placed(body, 0, top - height - gap);
    });
  return { body: markup`${bodies}`, height: Math.max(0, top - gap) };
}

function paragraph(text: string, width: number, style: Font & { color?: string }): Block {
  const { size = FONT_PIXELS, bold = false, color = COLORS.ink } = style;
  const scale = size / FONT_PIXELS;
  const lines = linesWithin(shorten(printable(text), 600), width, style);
  const step = Math.round(LINE_PIXELS * scale);
  const texts = lines.map((line, index) => markup`<text y="${index * step + size}">${line}</text>`);
  return {
    body: markup`<g font-size="${size}" font-weight="${bold ? 'bold' : 'normal'}" fill="${color}">${texts}</g>`,
    height: lines.length * step,
  };
}

function legend(chart: Chart, width: number): Block {
  const entries = new Map<string, Look>();
  const drawn = chart.panels.flatMap(({ series }) => series.filter(({ data }) => data.length > 0));
  for (const { label, look } of [...drawn, ...(chart.legend ?? [])]) {
    if (label && !entries.has(label)) entries.set(label, look);
  }
  let [left, top] = [0, 0];
  const bodies = [...entries].map(([label, look]) => {
    const lines = linesWithin(shorten(printable(label), 160), width - SWATCH_PIXELS - 6);
    const size = lines.length > 1 ? width : SWATCH_PIXELS + 6 + pixelsOf(lines[0] ?? '');
    if (left > 0 && left + size > width) [left, top] = [0, top + LINE_PIXELS + 3];
    const texts = lines.map(
      (line, row) => markup`<text x="${SWATCH_PIXELS + 6}" y="${13 + row * LINE_PIXELS}">${line}</text>`,
    );
    const body = placed(markup`${drawSwatch(look)}${texts}`, Math.round(left), top);
    left += size + 12;
    top += (lines.length - 1) * LINE_PIXELS;
    return body;
  });
  return { body: markup`<g aria-label="legend">${bodies}</g>`, height: entries.size > 0 ? top + LINE_PIXELS : 0 };
}

function panelGrid({ name, panels, stacked }: Chart, width: number): Block {
  const isNarrow = width < WIDTHS.wide / 2;
  const mostAcross = panels.length === 2 || panels.length === 4 ? 2 : 3;
  const across = stacked || isNarrow ? 1 : Math.min(panels.length, mostAcross);
  const panelWidth = Math.floor((width - PANEL_GAP * (across - 1)) / across);
  const soleHeight = isNarrow ? 230 : 300;
  const usualHeight = panels.length === 1 ? soleHeight : across === 2 ? 200 : 160;
  // One margin for all, so that panels above one another line up.
  const marginLeft = Math.max(...panels.map((panel) => leftMarginOf(panel, panelWidth, panel.height ?? usualHeight)));
  const rows = Array.from({ length: Math.ceil(panels.length / across) }, (_, row) => {
    const inRow = panels.slice(row * across, (row + 1) * across);
    const titles = inRow.map(({ title = '' }) => paragraph(title, panelWidth, { bold: true }));
    const titleHeight = Math.max(...titles.map(({ height }) => height));
    const cells = inRow.map((panel, index) =>
      column([
        { ...titles[index], height: titleHeight },
        drawPanel(panel, {
          id: `${name}-${width}-${row}-${index}`,
          width: panelWidth,
          plotHeight: panel.height ?? usualHeight,
          marginLeft,
        }),
      ]),
    );
    return {
      body: markup`${cells.map(({ body }, index) => placed(body, index * (panelWidth + PANEL_GAP), 0))}`,
      height: Math.max(...cells.map(({ height }) => height)),
    };
  });
  return column(rows, stacked ? 6 : PANEL_GAP);
}

/** A standalone SVG: title, caption and legend inside, on white, with no style sheet. */
export function drawChart(chart: Chart, width: number = WIDTHS.wide): Markup {
  const inner = width - 2 * PADDING;
  const caption = [chart.origin, chart.notes.filter(Boolean).join(' ')].filter(Boolean).join(' · ');
  const heading = column(
    [
      paragraph(chart.title, inner, { size: 16, bold: true }),
      paragraph(caption, inner, { size: 12, color: '#57606a' }),
    ],
    2,
  );
  const content = column([heading, legend(chart, inner), panelGrid(chart, inner)], 10);
  const height = Math.ceil(content.height + 2 * PADDING);
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" aria-label="${chart.title}" font-family="${FONT_FAMILY}" font-size="${FONT_PIXELS}" color="${COLORS.ink}" fill="currentColor"><rect width="${width}" height="${height}" fill="white"/>${placed(content.body, PADDING, PADDING)}</svg>`;
}
