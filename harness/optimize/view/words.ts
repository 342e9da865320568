import { formatNumber } from '../../format.ts';
import { settingName } from '../../report/words.ts';
import type { Finding, RateLimit, Setting } from '../../result/types.ts';

/** The keys that tell a finding's candidates apart: not its condition, nor the rates that --max-rate chose. */
export function choiceIn({ per, rates }: Finding, set: Setting): Setting {
  const isChosenRate = (key: string): boolean => rates !== undefined && /^(reads|writes)\.rate$/.test(key);
  return Object.fromEntries(Object.entries(set).filter(([key]) => !(key in per) && !isChosenRate(key)));
}

export function nameIn(finding: Finding, set: Setting): string {
  return settingName(choiceIn(finding, set));
}

export function formatRate(ratePerSecond: number): string {
  return `${formatNumber(ratePerSecond)}/s`;
}

export function bracketWords({ met, missed }: RateLimit): string {
  if (met === null) return missed === null ? 'unknown' : `under ${formatRate(missed)}`;
  return missed === null ? `at least ${formatRate(met)}` : `between ${formatRate(met)} and ${formatRate(missed)}`;
}
