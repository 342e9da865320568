import { policyFactsOf, READ_POLICIES } from '../../../core/policies/read-policies.ts';
import type { RunPlan } from '../../../core/run-plan.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isEvenlySpread, workloadsOf } from '../../../core/scenario-facts.ts';
import { scenariosBySizeOf, sizesOf } from '../../../core/sizes.ts';
import { maxOf, minOf, sumOf, tabulate } from '../../../core/sums.ts';
import { longestTaskSeconds } from '../../../core/workload/run-window.ts';
import { formatSeconds, formatShare } from '../../base/format.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { flowsOf } from '../theory/flows.ts';
import { hasFixedLayout, hasOnePiecePerNode } from '../theory/system.ts';
import type { Simulated } from './simulate-scenario.ts';

const OTHER_PLACEMENTS = 5;
const MAX_REQUESTS_EACH = 40_000;
/** Where a node's share varies by less than this from one placement to the next, the objects are not few. */
const NOTABLE_VARIATION = 0.03;
/** Rarer objects add next to nothing to the sum of squares. */
const RANKS_SUMMED = 100_000;

/** The chance that two requests are for the same object. In a mix, each size's requests count by its weight. */
export function concentrationOf(scenario: Scenario, weightOf: (size: Scenario) => number = () => 1): number {
  const { trace, storage } = scenario;
  const of = (weights: ArrayLike<number>): number =>
    sumOf(Float64Array.from(weights, (weight) => weight ** 2)) / sumOf(weights) ** 2;
  if (trace !== null) {
    const counts = new Float64Array(storage.objects);
    for (const object of trace.objects) counts[object]++;
    return of(counts);
  }
  const zipf = maxOf(workloadsOf(scenario).map(({ workload }) => workload.zipf));
  const among = (objects: number): number =>
    zipf === 0 ? 1 / objects : of(tabulate(Math.min(RANKS_SUMMED, objects), (rank) => (rank + 1) ** -zipf));
  const bySize = scenariosBySizeOf(scenario);
  const weights = sizesOf(storage).map(({ share }, size) => share * weightOf(bySize[size]));
  return sumOf(bySize.map((own, size) => (weights[size] / sumOf(weights)) ** 2 * among(own.storage.objects)));
}

/** How many of an object's pieces share its load. The fewer, the more it matters where they lie. */
function busyPiecesOf({ storage, reads }: Scenario): number {
  if (reads && (READ_POLICIES[reads.policy].keepsOrder || READ_POLICIES[reads.policy].goesByDistance)) return storage.k;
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
  const flows = flowsOf(scenario);
  if (flows.every(isSameUnderAnyPlacement)) return [];
  const { placementGroups: groups, placementMap } = storage;
  // A few large objects can carry most of the work.
  const workOf = (size: Scenario): number => size.storage.k * longestTaskSeconds(size) || 1;
  const concentration = concentrationOf(scenario, workOf) + (groups === undefined || placementMap ? 0 : 1 / groups);
  if (Math.sqrt(concentration * Math.max(1, cluster.nodes / minOf(flows.map(busyPiecesOf)))) < NOTABLE_VARIATION)
    return [];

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
