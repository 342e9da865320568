/** How a series is drawn. Series differ in shape or dash as well as colour, so they survive grey print. */
export interface Look {
  color: string;
  line?: 'solid' | 'dashed' | 'dotted';
  symbol?:
    | 'circle'
    | 'square'
    | 'diamond2'
    | 'triangle'
    | 'times'
    | 'plus'
    | 'asterisk'
    | 'wye'
    | 'star'
    | 'cross'
    | 'diamond';
  hollow?: boolean;
  /** A hollow symbol's outline is dotted. */
  broken?: boolean;
  /** Of the symbol, in pixels. */
  radius?: number;
  /** The opacity of a band or bar. */
  fill?: number;
}

// Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
export const COLORS = {
  blue: '#0072b2',
  vermilion: '#d55e00',
  green: '#009e73',
  purple: '#cc79a7',
  orange: '#e69f00',
  sky: '#56b4e9',
  ink: '#1c2128',
  grey: '#6e7781',
} as const;

const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'wye', 'cross', 'star', 'circle'] as const;

export const MAX_SERIES = SYMBOLS.length;

export function seriesLook(index: number): Required<Pick<Look, 'color' | 'symbol'>> {
  return { color: Object.values(COLORS)[index], symbol: SYMBOLS[index] };
}

/** A setting that ties with the best, in a chart of the best settings. */
export const tiedLook = (color: string): Look => ({ color, symbol: 'circle', hollow: true, radius: 2.6 });

export const LOOKS = {
  bounds: { color: COLORS.grey, fill: 0.16 },
  bound: { color: COLORS.grey, line: 'dotted' },
  formula: { color: COLORS.ink, line: 'dashed' },
  formulaPoint: { color: COLORS.ink, symbol: 'diamond2', hollow: true, radius: 4.5 },
  simulated: { color: COLORS.blue, line: 'solid', symbol: 'circle' },
  measured: { color: COLORS.vermilion, symbol: 'square', hollow: true },
  twin: { color: COLORS.ink, line: 'dotted' },
  estimate: { color: COLORS.green, symbol: 'triangle' },
  best: { color: COLORS.ink, symbol: 'circle', hollow: true, radius: 10 },
  tied: { color: COLORS.ink, symbol: 'circle', hollow: true, broken: true, radius: 9 },
  excluded: { color: COLORS.grey, symbol: 'asterisk', hollow: true, radius: 4.5 },
  unstable: { color: COLORS.ink, symbol: 'times', hollow: true, radius: 4.5 },
  errors: { color: COLORS.vermilion, symbol: 'wye', radius: 4.5 },
} as const satisfies Record<string, Look>;
