import { recoveryOf } from '../../../core/faults.ts';
import type { Statistic } from '../../../core/percentiles.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import { planned } from '../../../core/run-plan.ts';
import { OPERATIONS_AND_ALL, type Scenario } from '../../../core/scenario.ts';
import { hasClosedLoop, hasFixedWindow, statisticsOf, totalRateOf } from '../../../core/scenario-facts.ts';
import { maxOf } from '../../../core/sums.ts';
import { caveat, hasEffect, requestsAskedFor } from '../../result/caveats.ts';
import type { ByOperation, Caveat, Detail, RebuildFigures, Score, SizeFigures, Summary } from '../../result/schema.ts';
import { scoreIn, weighScores } from '../statistics/score.ts';
import type { Tally } from '../statistics/tally.ts';
import { capacityOf } from '../theory/capacity.ts';
import { collapseCaveats, overloadCaveats } from '../theory/overload.ts';
import { hedgeSecondsOf, type LoopRates, loopRatesOf, piloted } from './pilot.ts';
import { placementCaveats } from './placement-luck.ts';
import { backlogCeilingOf, play } from './plays.ts';
import { LENGTH_MARGIN, lengthCaveats } from './run-length.ts';
import { withholdSizeIntervals } from './size-intervals.ts';
import { assertLoopsServed, Starvation } from './starvation.ts';
import type { RunLimits } from './steady-run.ts';
import { givesLoad } from './warm-up.ts';

/** Plain data, so that it can cross threads and machines. */
export type Simulated =
  | { stable: false; caveats: Caveat[] }
  | {
      stable: true;
      summaries: ByOperation<Summary>;
      detail: Detail;
      recovery?: RebuildFigures;
      sizes?: SizeFigures[];
      hedgeSeconds?: (number | null)[];
      loopRates?: LoopRates;
      score: Score | undefined;
      /** Every figure with its batch values. */
      figures: ByOperation<Partial<Record<Statistic, Score>>>;
      caveats: Caveat[];
    };

const WIDE_INTERVAL = 0.05;
const NOTABLY_MORE = 1.1;

export function simulateScenario(given: Scenario, plan: RunPlan = {}, onProgress?: RunLimits['onProgress']): Simulated {
  return unlessStarved(() => simulatePiloted(piloted(given), plan, onProgress));
}

function unlessStarved(simulate: () => Simulated): Simulated {
  try {
    return simulate();
  } catch (error) {
    if (error instanceof Starvation) return { stable: false, caveats: error.caveats };
    throw error;
  }
}

function simulatePiloted(given: Scenario, plan: RunPlan, onProgress?: RunLimits['onProgress']): Simulated {
  const scenario = planned(given, plan);
  const simulated = simulateEnough(scenario, Math.max(given.run.requests, scenario.run.requests), onProgress);
  // A rebuild is played on many placements already.
  if (!plan.isTrial && recoveryOf(scenario) === null)
    simulated.caveats.push(
      ...placementCaveats(scenario, (other) =>
        unlessStarved(() => simulateOnce(planned(scenario, other), scenario.run.requests)),
      ),
    );
  return simulated;
}

/** Windows that are dear count fewer than `run.requests`. That must not be what costs a figure its interval. */
function simulateEnough(scenario: Scenario, nominalRequests: number, onProgress?: RunLimits['onProgress']): Simulated {
  const first = simulateOnce(scenario, nominalRequests, { onProgress });
  if (!first.stable || !hasFixedWindow(scenario)) return first;
  const { requests } = scenario.run;
  const metrics = OPERATIONS_AND_ALL.flatMap((op) => statisticsOf(scenario).map((statistic) => ({ op, statistic })));
  const reachable = metrics
    .map((metric) => requestsAskedFor(first.caveats, metric))
    .filter((asked) => asked <= LENGTH_MARGIN * requests);
  const neededRequests = Math.min(requests, maxOf([0, ...reachable]));
  const isWorthIt = neededRequests > NOTABLY_MORE * Number(first.summaries.all?.sent);
  return isWorthIt ? simulateOnce(scenario, nominalRequests, { neededRequests }) : first;
}

function simulateOnce(scenario: Scenario, nominalRequests: number, given: Partial<RunLimits> = {}): Simulated {
  const overload = overloadCaveats(scenario);
  if (hasEffect({ caveats: overload }, 'unstable')) return { stable: false, caveats: overload };
  const limits = { ...given, backlogCeiling: backlogCeilingOf(scenario) };
  const { tally, overflowed, busiestShare, caveats } = play(scenario, limits);
  if (tally === undefined) return { stable: false, caveats };
  if (overflowed) return { stable: false, caveats: caveat('backlog-overflows', { tasks: limits.backlogCeiling }) };
  const { recording } = tally;
  assertLoopsServed(scenario, tally);
  if (overload.length > 0 && !recording.hasErrors) return { stable: false, caveats: caveat('timeouts-not-reached') };

  const findings = { scenario, tally, load: loadOf(scenario, tally, busiestShare), nominalRequests };
  for (const check of CHECKS) caveats.push(...check(findings));
  return {
    stable: true,
    summaries: recording.summaries(),
    detail: tally.detail(),
    ...(tally.rebuild && { recovery: tally.rebuild.figures() }),
    sizes: tally.sizes?.figures(),
    hedgeSeconds: hedgeSecondsOf(scenario),
    loopRates: loopRatesOf(scenario),
    score: hasEffect({ caveats }, 'unranked')
      ? undefined
      : weighScores(scenario.run.objective, (term) => tally.scoreOf(term)),
    figures: recording.map((_, op) =>
      Object.fromEntries(statisticsOf(scenario).map((statistic) => [statistic, scoreIn(recording, { op, statistic })])),
    ),
    caveats,
  };
}

interface Findings {
  scenario: Scenario;
  tally: Tally;
  /** Of the busiest node or the link. */
  load: number;
  /** A run that its plan made shorter than this is imprecise on purpose, and warns only of what would hold at this length. */
  nominalRequests: number;
}

/** Every stable simulation passes through these, in this order, whether it is steady, has faults or plays a trace. */
const CHECKS: ((findings: Findings) => Caveat[])[] = [
  shortRunCaveats,
  precisionCaveats,
  rebuildPrecisionCaveats,
  ({ scenario }) => collapseCaveats(scenario),
];

function loadOf(scenario: Scenario, { work }: Tally, busiestShare = maxOf(work.nodeUtilisation())): number {
  const capacity = capacityOf(planned(scenario, { faults: [] }));
  return givesLoad(scenario, capacity) ? capacity.load : Math.max(capacity?.load ?? 0, busiestShare);
}

/** Whole windows count more or fewer than were asked for. Under faults that alone must not change a point's caveats. */
function countedIn(scenario: Scenario, { work, recording }: Tally): number {
  const { requests } = scenario.run;
  // A fault slows a closed loop down.
  const played = hasClosedLoop(scenario)
    ? Number(recording.series('all')?.whole.count)
    : work.seconds * totalRateOf(scenario);
  return scenario.trace !== null || (scenario.faults.length > 0 && NOTABLY_MORE * played < requests)
    ? played
    : requests;
}

/** It also takes their intervals from the figures that the run is too short for. */
function shortRunCaveats({ scenario, tally, load, nominalRequests }: Findings): Caveat[] {
  const { requests } = scenario.run;
  const nominal = planned(scenario, { run: { requests: nominalRequests } });
  const counted = countedIn(scenario, tally);
  const found = lengthCaveats(nominal, load, counted);
  for (const recording of [
    tally.recording,
    ...(tally.timeline?.phases.values() ?? []),
    ...Object.values(tally.rebuild?.states ?? {}),
  ])
    recording.withholdIntervals((metric) => requestsAskedFor(found, metric) > 0);
  if (tally.rebuild) tally.rebuild.isTooShort ||= requestsAskedFor(found, { op: 'all', statistic: 'mean' }) > 0;
  const ofSizes = tally.sizes ? withholdSizeIntervals(nominal, tally.sizes, { load, counted, found }) : [];
  return requests < nominalRequests ? lengthCaveats(nominal, load, nominalRequests) : [...found, ...ofSizes];
}

function precisionCaveats({ scenario: { run }, tally, nominalRequests }: Findings): Caveat[] {
  const {
    mean,
    ci95,
    sent = 0,
  } = (tally.rebuild?.states.rebuilding ?? tally.recording).series('all')?.summary([]) ?? {};
  if (!mean || !ci95 || (mean - ci95[0]) * Math.sqrt(run.requests / nominalRequests) <= WIDE_INTERVAL * mean) return [];
  // Windows are limited in number, so more requests need not give more of them.
  return caveat('wide-interval', { share: (ci95[1] - mean) / mean, hasFewWindows: sent < run.requests / 8 });
}

function rebuildPrecisionCaveats({ tally }: Findings): Caveat[] {
  const { seconds, ci95, plays = 1 } = tally.rebuild?.figures() ?? {};
  const share = seconds && ci95 ? ci95[1] / seconds - 1 : 0;
  return share > WIDE_INTERVAL ? caveat('wide-rebuild-interval', { share, plays }) : [];
}
