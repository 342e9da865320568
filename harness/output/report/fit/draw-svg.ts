import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { survivalAt } from '../../../../core/laws/laws.ts';
import { timeUnitFor } from '../../../base/format.ts';
import type { FittedGroup } from '../../../studies/fit/fit-log.ts';
import { percentLabel } from '../drawing/axis.ts';
import { linesWithin } from '../drawing/text-size.ts';
import { distanceLabel, fitHeadline } from './describe.ts';
import { type TailView, tailViewOf } from './tail-view.ts';

const PANEL = { width: 760, height: 400 };
const MARGIN_LEFT = 76;
const TITLE_FONT = { size: 14, bold: true };
const POINTS = 400;
const LEGEND_LINE_HEIGHT = 18;
const HALO = { fill: 'currentColor', stroke: 'white', strokeWidth: 5 };
/** Okabe and Ito's colours, which colour-blind readers can tell apart. A family without its own is drawn in black. */
const COLOURS: Record<string, string> = {
  samples: '#b0b0b0',
  exponential: '#e69f00',
  'shifted-exponential': '#0072b2',
  pareto: '#009e73',
  weibull: '#cc79a7',
  lognormal: '#56b4e9',
  constant: '#d55e00',
};

interface Curve {
  label: string;
  style: { stroke: string; strokeWidth: number; strokeDasharray?: string };
  tailAt(seconds: number): number;
}

function curvesOf({ fits }: FittedGroup, view: TailView): Curve[] {
  const laws = fits.map(({ law, distance }, rank) => ({
    label: `${law.kind} (distance ${distanceLabel(distance)})`,
    style: {
      stroke: COLOURS[law.kind] ?? 'black',
      strokeWidth: rank === 0 ? 2 : 1.5,
      strokeDasharray: rank === 0 ? undefined : '5 3',
    },
    tailAt: (seconds: number) => survivalAt(law, seconds),
  }));
  return [
    { label: 'samples', style: { stroke: COLOURS.samples, strokeWidth: 6 }, tailAt: view.observedTailAt },
    ...laws,
  ];
}

/** Plot's own legend and title are HTML, which an SVG file cannot hold, so both are drawn as marks. */
function panelOf(group: FittedGroup): string {
  const view = tailViewOf(group.ascendingSeconds);
  const unit = timeUnitFor(view.secondsAt(0.5));
  const leastTail = 10 ** -view.decades;
  const times = Array.from({ length: POINTS }, (_, point) => view.secondsAt(point / (POINTS - 1)));
  const curves = curvesOf(group, view);
  const lines = curves.map(({ style, tailAt }) => {
    const points = times.map((seconds) => [seconds / unit.seconds, Math.max(leastTail / 10, tailAt(seconds))]);
    return Plot.line(points, { ...style, clip: true });
  });
  const legend = curves.flatMap(({ label, style }, row) => {
    const place = { frameAnchor: 'bottom-left', dy: (row - curves.length) * LEGEND_LINE_HEIGHT } as const;
    return [
      Plot.text(['■'], { ...place, dx: 12, fill: style.stroke }),
      Plot.text([label], { ...place, dx: 28, ...HALO }),
    ];
  });
  const title = linesWithin(fitHeadline(group), PANEL.width - MARGIN_LEFT, TITLE_FONT).join('\n');
  return Plot.plot({
    document: parseHTML('<html></html>').document,
    ...PANEL,
    marginTop: 48,
    marginLeft: MARGIN_LEFT,
    marginBottom: 44,
    style: { fontSize: '12px', color: '#222' },
    x: { type: 'log', label: `Latency (${unit.name})`, grid: true, tickFormat: '~f', ticks: 8 },
    y: {
      type: 'log',
      label: 'Share of requests that are slower',
      labelAnchor: 'center',
      labelArrow: false,
      domain: [leastTail, 1.2],
      ticks: Array.from({ length: view.decades + 1 }, (_, decade) => 10 ** -decade),
      tickFormat: percentLabel,
      grid: true,
    },
    marks: [
      lines,
      legend,
      Plot.text([title], { frameAnchor: 'top-left', dy: -38, fontSize: TITLE_FONT.size, fontWeight: 600 }),
    ],
  }).outerHTML;
}

/** A stand-alone SVG file, with a panel of tail curves for each group. */
export function drawAsSvg(groups: FittedGroup[]): string {
  const [width, height] = [PANEL.width, PANEL.height * groups.length];
  const panels = groups.map(
    (group, index) => `<g transform="translate(0 ${index * PANEL.height})">${panelOf(group)}</g>`,
  );
  const frame = `xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  return `<svg ${frame}><rect width="100%" height="100%" fill="white"/>${panels.join('')}</svg>\n`;
}
