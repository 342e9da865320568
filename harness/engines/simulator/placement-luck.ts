import { policyFactsOf } from '../../../core/policies/read-policies.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isEvenlySpread, workloadsOf } from '../../../core/scenario-facts.ts';
import { maxOf, minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { formatSeconds, formatShare } from '../../base/format.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { hasFixedLayout, hasOnePiecePerNode } from '../theory/system.ts';
import type { Simulated } from './simulate-scenario.ts';

const OTHER_PLACEMENTS = 5;
const MAX_REQUESTS_EACH = 40_000;
/** Where a node's share varies by less than this from one placement to the next, the objects are not few. */
const NOTABLE_VARIATION = 0.03;
/** Rarer objects add next to nothing to the sum of squares. */
const RANKS_SUMMED = 100_000;

/** The chance that two requests are for the same object. */
export function concentrationOf(scenario: Scenario): number {
  const { trace, storage } = scenario;
  const of = (weights: ArrayLike<number>): number =>
    sumOf(Float64Array.from(weights, (weight) => weight ** 2)) / sumOf(weights) ** 2;
  if (trace !== null) {
    const counts = new Float64Array(storage.objects);
    for (const object of trace.objects) counts[object]++;
    return of(counts);
  }
  const zipf = maxOf(workloadsOf(scenario).map(({ workload }) => workload.zipf));
  return zipf === 0
    ? 1 / storage.objects
    : of(tabulate(Math.min(RANKS_SUMMED, storage.objects), (rank) => (rank + 1) ** -zipf));
}

/** How many of an object's pieces share its load. The fewer, the more it matters where they lie. */
function busyPiecesOf({ storage, reads }: Scenario): number {
  if (reads && policyFactsOf(reads).keepsOrder) return storage.k;
  return reads?.awaitPrimary && storage.k < storage.n ? 1 : storage.n;
}

/** Where every object is on every node, only a primary or a policy that goes by piece order can tell placements apart. */
function isSameUnderAnyPlacement(scenario: Scenario): boolean {
  const { storage, reads, writes } = scenario;
  const takesTurns = reads && policyFactsOf(reads).sharesEqually && !policyFactsOf(reads).splitsAtRandom;
  const ignoresOrder = busyPiecesOf(scenario) === storage.n && !takesTurns && writes?.policy !== 'primary-secondary';
  const isGiven = hasFixedLayout(scenario) || (storage.placementMap !== undefined && storage.isBalanced);
  return isGiven || isEvenlySpread(storage) || (hasOnePiecePerNode(scenario) && ignoresOrder);
}

/** Says how much it matters where a few objects happen to lie, by trying other placements with the same draws. */
export function placementCaveats(scenario: Scenario, simulate: (plan: RunPlan) => Simulated): Caveat[] {
  const { storage, cluster, run } = scenario;
  if (isSameUnderAnyPlacement(scenario)) return [];
  const { placementGroups: groups, placementMap } = storage;
  const concentration = concentrationOf(scenario) + (groups === undefined || placementMap ? 0 : 1 / groups);
  if (Math.sqrt(concentration * Math.max(1, cluster.nodes / busyPiecesOf(scenario))) < NOTABLE_VARIATION) return [];

  const requests = Math.min(run.requests, MAX_REQUESTS_EACH);
  const others = tabulate(OTHER_PLACEMENTS, (other) =>
    simulate({ run: { requests }, placement: ['otherPlacement', other] }),
  );
  const summaries = others.flatMap((other) => (other.stable && other.summaries.all?.mean ? other.summaries.all : []));
  const means = summaries.map(({ mean }) => Number(mean));
  const noise = maxOf(summaries.map(({ mean, ci95 }) => (ci95?.[1] ?? Number.NaN) / Number(mean) - 1));
  const unstable = others.filter(({ stable }) => !stable).length;
  const findings = [
    means.length > 0 &&
      `the mean is from ${formatSeconds(minOf(means))} to ${formatSeconds(maxOf(means))}${noise > 0 ? ` (each to ±${formatShare(noise)})` : ''}`,
    unstable > 0 && `${unstable === OTHER_PLACEMENTS ? 'all' : unstable} ${unstable === 1 ? 'is' : 'are'} unstable`,
  ].filter((finding) => finding !== false);
  if (findings.length === 0) return [];
  const isSkewed = scenario.trace !== null || workloadsOf(scenario).some(({ workload }) => workload.zipf > 0);
  return caveat('one-placement', {
    objects: storage.objects,
    ...(groups && !placementMap && { groups }),
    others: OTHER_PLACEMENTS,
    findings,
    isSkewed,
  });
}
