/** One figure beside its baseline, in the same unit. The target bounds the ratio value / baselineValue. */
export interface Row {
  what: string;
  unit: string;
  value: number;
  baseline: string;
  baselineValue: number;
  target: { atLeast: number } | { atMost: number } | null;
}
