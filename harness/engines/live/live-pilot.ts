// The wait before a hedge at a percentile must be known before a live run starts.
import { type Percentile, shareBeyond, supportingShare } from '../../../core/percentiles.ts';
import { planned } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isEmulated, liveDelaySecondsOf } from '../../../core/scenario-facts.ts';
import { minOf } from '../../../core/sums.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { piloted, withHedgeFrom } from '../simulator/pilot.ts';
import type { Tally } from '../statistics/tally.ts';
import { withoutHedge } from '../theory/system.ts';

/** With fewer reads beyond the percentile, the share that hedges may be off by a half. */
const LEAST_BEYOND = 16;

export function lacksHedgeTimes({ reads }: Scenario): boolean {
  return reads?.hedgePercentile !== undefined && reads.hedgeSecondsByClass === undefined;
}

/** Whether only a live run can give those. On an outside system a hedge only describes, and kofn sends none. */
export function needsLivePilot(scenario: Scenario): boolean {
  return lacksHedgeTimes(scenario) && !isEmulated(scenario) && scenario.s3 === undefined;
}

export function liveRunsOf(scenario: Scenario): number {
  return needsLivePilot(scenario) ? 2 : 1;
}

/** As `piloted`, with the network delay that a live run of kofn's own nodes has, and not the file's. */
export function pilotedAsLive(scenario: Scenario): Scenario {
  if (scenario.s3 !== undefined) return piloted(scenario);
  const { reads, writes } = piloted(planned(scenario, { networkDelaySeconds: liveDelaySecondsOf(scenario) }));
  return { ...scenario, reads, writes };
}

/** With the times that a result gives, where it has any. */
export function withKnownHedge(scenario: Scenario, hedgeSeconds: (number | null)[] | undefined): Scenario {
  return hedgeSeconds === undefined ? scenario : withHedgeFrom(scenario, hedgeSeconds);
}

/** The healthy cluster without hedging, and without the timeout that would cut off its tail. */
export function livePilotOf(scenario: Scenario): Scenario {
  const run = { timeoutSeconds: null, expectedSeconds: undefined };
  return planned(withoutHedge(scenario), { draws: ['pilot', 0], faults: [], run });
}

/** From the requests of `livePilotOf`. */
export function hedgeFoundIn(
  { sizes, recording }: Tally,
  percentile: Percentile,
): { hedgeSeconds: (number | null)[]; caveats: Caveat[] } {
  const samples = (sizes?.recordings ?? [recording]).map((own) => own.series('read')?.whole);
  const counts = samples.map((sample) => sample?.count ?? 0);
  // A class that had no read may be one that never has any, as when every read of a size is a range.
  const reads = counts.some(Boolean) ? minOf(counts.filter(Boolean)) : 0;
  const isRough = reads * supportingShare(percentile) < LEAST_BEYOND;
  return {
    hedgeSeconds: samples.map((sample) => (sample?.count ? sample.quantile(1 - shareBeyond(percentile)) : null)),
    caveats: caveat('hedge-from-live-run', { percentile, reads, isRough }),
  };
}
