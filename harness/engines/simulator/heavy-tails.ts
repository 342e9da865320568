import { factsOf, type Law, timeExceededWith } from '../../../core/laws/laws.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { hasFixedWindow, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { hasDistinctNodes, momentsOfLaw, partsOfTask, sparesOf, taskTime } from '../theory/system.ts';

/** A draw is rare if a run holds fewer than `inRun` that are as long, and at most this share of all draws are. */
const RARE = { inRun: 10, share: 0.001 };
/** Of the moment that sets the mean latency. An exponential law has at most 3% there. */
const NOTABLE_SHARE_IN_RARE_DRAWS = 0.1;
const HAZARDS = { steps: 500, step: 0.1 };

/** One of the draws in a task's time. */
interface Tail {
  law: Law;
  weight: number;
  /** The mean of the rest of the task. */
  restSeconds: number;
  /** How many tasks must all be slow to hold a request up. */
  racers: number;
  requests: number;
}

/** A slow task does no harm only where a spare on another node can stand in for it, and it is then stopped. */
function racersOfRead(scenario: Scenario): number {
  const { reads, storage } = scenario;
  const escapes = reads?.cancel === 'all' && !reads.awaitPrimary && hasDistinctNodes(scenario);
  return escapes ? sparesOf(reads, storage) + 1 : 1;
}

function tailsOf(scenario: Scenario): Tail[] {
  const { storage, run } = scenario;
  return workloadsOf(scenario).flatMap(({ op, workload: { service, ratePerSecond } }) =>
    partsOfTask(service, storage, 1).draws.map(({ law, weight, isShared }) => ({
      law,
      weight,
      restSeconds: taskTime(service, storage, 1).mean - weight * momentsOfLaw(law).mean,
      racers: op === 'read' && !isShared ? racersOfRead(scenario) : 1,
      requests: run.requests * (ratePerSecond / totalRateOf(scenario) || 1),
    })),
  );
}

/** The share of a moment of the task's time that lies in rare draws, summed over the hazard, −ln P(longer). */
function shareInRareDraws({ law, weight, restSeconds, racers, requests }: Tail, moment: number): number {
  const parts = tabulate(HAZARDS.steps, (index) => {
    const hazard = (index + 0.5) * HAZARDS.step;
    return Math.exp(-hazard) * (restSeconds + weight * timeExceededWith(law, Math.exp(-hazard / racers))) ** moment;
  });
  const firstRare = Math.round(-Math.log(Math.min(RARE.share, RARE.inRun / requests)) / HAZARDS.step);
  return sumOf(parts.slice(firstRare)) / sumOf(parts);
}

/**
 * A mean's interval needs the latency's second moment. Queueing costs one moment more for the mean itself, and two
 * for its interval, since one long task delays a number of requests in proportion to its length.
 */
export function heavyTailCaveats(scenario: Scenario): Caveat[] {
  if (hasFixedWindow(scenario)) return [];
  const tails = tailsOf(scenario);
  const shape = minOf(tails.map(({ law, racers }) => factsOf(law).tailExponent(law) * racers));
  const isQueued = scenario.reads?.arrivals !== 'isolated';
  if (isQueued && shape <= 2) return caveat('infinite-mean');
  if (shape <= (isQueued ? 4 : 2)) return caveat('power-tail');
  // A law can have every moment, and yet keep much of them in draws that a run hardly meets.
  const isHeavy = tails.some((tail) => shareInRareDraws(tail, isQueued ? 2 : 1) > NOTABLE_SHARE_IN_RARE_DRAWS);
  return isHeavy ? caveat('heavy-tail') : [];
}
