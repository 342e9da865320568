import type { Statistic } from '../../../core/percentiles.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS_AND_ALL, type Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, statisticsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { maxOf } from '../../../core/sums.ts';
import { caveat, hasEffect } from '../../result/caveats.ts';
import type { ByOperation, Caveat, Detail, Score, Summary } from '../../result/schema.ts';
import { scoreIn, scoreOfRecording } from '../statistics/score.ts';
import type { Tally } from '../statistics/tally.ts';
import { capacityOf } from '../theory/capacity.ts';
import { collapseCaveats, overloadCaveats } from '../theory/overload.ts';
import { heavyTailCaveats } from './heavy-tails.ts';
import { placementCaveats } from './placement-luck.ts';
import { backlogCeilingOf, play } from './plays.ts';
import type { RunLimits } from './steady-run.ts';
import { requestsForStalls, trustedRequestsOf } from './warm-up.ts';

/** Plain data, so that it can cross threads and machines. */
export type Simulated =
  | { stable: false; caveats: Caveat[] }
  | {
      stable: true;
      summaries: ByOperation<Summary>;
      detail: Detail;
      score: Score | undefined;
      /** Every figure with its batch values. */
      figures: ByOperation<Partial<Record<Statistic, Score>>>;
      caveats: Caveat[];
    };

const WIDE_INTERVAL = 0.05;

export function simulateScenario(given: Scenario, plan: RunPlan = {}, onProgress?: RunLimits['onProgress']): Simulated {
  const scenario = planned(given, plan);
  const simulated = simulateOnce(scenario, onProgress);
  if (!plan.isTrial)
    simulated.caveats.push(...placementCaveats(scenario, (other) => simulateOnce(planned(scenario, other))));
  return simulated;
}

function simulateOnce(scenario: Scenario, onProgress?: RunLimits['onProgress']): Simulated {
  const overload = overloadCaveats(scenario);
  if (hasEffect({ caveats: overload }, 'unstable')) return { stable: false, caveats: overload };
  const limits = { backlogCeiling: backlogCeilingOf(scenario), onProgress };
  const { tally, overflowed, busiestShare, caveats } = play(scenario, limits);
  if (tally === undefined) return { stable: false, caveats };
  if (overflowed) return { stable: false, caveats: caveat('backlog-overflows', { tasks: limits.backlogCeiling }) };
  const { recording } = tally;
  if (overload.length > 0 && !recording.hasErrors) return { stable: false, caveats: caveat('timeouts-not-reached') };

  for (const check of CHECKS) caveats.push(...check(scenario, tally, busiestShare));
  return {
    stable: true,
    summaries: recording.summaries(),
    detail: tally.detail(),
    score: hasEffect({ caveats }, 'unranked') ? undefined : scoreOfRecording(recording, scenario.run.objective),
    figures: recording.map((_, op) =>
      Object.fromEntries(statisticsOf(scenario).map((statistic) => [statistic, scoreIn(recording, { op, statistic })])),
    ),
    caveats,
  };
}

/** Every stable simulation passes through these, in this order, whether it is steady, has faults or plays a trace. */
const CHECKS: ((scenario: Scenario, tally: Tally, busiestShare?: number) => Caveat[])[] = [
  shortRunCaveats,
  precisionCaveats,
  heavyTailCaveats,
  collapseCaveats,
];

/** It takes the intervals from a run that is too short for them. */
function shortRunCaveats(scenario: Scenario, { work, recording }: Tally, busiestShare?: number): Caveat[] {
  const load = Math.max(capacityOf(scenario)?.load ?? 0, busiestShare ?? maxOf(work.nodeUtilisation()));
  const isWindowed = hasFixedWindow(scenario);
  const counted = isWindowed ? work.seconds * totalRateOf(scenario) : scenario.run.requests;
  const forLoad = isWindowed ? 0 : trustedRequestsOf(scenario, load);
  const needed = requestsForStalls(scenario, load, Math.max(counted, forLoad));
  if (needed <= counted) return [];
  for (const op of OPERATIONS_AND_ALL) Object.assign(recording.series(op) ?? {}, { isTooShort: true });
  const cause = needed > forLoad ? 'to meet enough stalls' : 'for its load and its longest tasks';
  return caveat('short-simulation', { cause, requests: Number((2 * needed).toPrecision(2)) });
}

function precisionCaveats({ run }: Scenario, { recording }: Tally): Caveat[] {
  const { mean, ci95, sent = 0 } = recording.series('all')?.summary([]) ?? {};
  if (!mean || !ci95 || mean - ci95[0] <= WIDE_INTERVAL * mean) return [];
  // Windows are limited in number, so more requests need not give more of them.
  return caveat('wide-interval', { share: (ci95[1] - mean) / mean, hasFewWindows: sent < run.requests / 8 });
}
