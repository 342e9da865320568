import type { ModelGap } from './schema.ts';

/** A model is called wrong once it is shown to be further off than this factor. */
const NOTABLE_RATIO = 1.1;

function formatRatio(ratio: number): string {
  const percent = Math.round(100 * (ratio - 1));
  return `${percent < 0 ? '−' : percent > 0 ? '+' : ''}${Math.abs(percent)}%`;
}

/** `−4% (−11% to +3%)`. Below zero the model is too fast. */
export function formatGap({ ratio, ci95 }: ModelGap): string {
  return `${formatRatio(ratio)}${ci95 ? ` (${ci95.map(formatRatio).join(' to ')})` : ''}`;
}

export function isShownWrong({ ci95 }: ModelGap): boolean {
  return ci95 !== null && (ci95[0] > NOTABLE_RATIO || ci95[1] < 1 / NOTABLE_RATIO);
}
