// Which holders an isolated read asks: at first, and when it hedges.

import { behavesAs, pieceSetsOf } from '../../../../core/codes/codes.ts';
import { logFactorial } from '../../../../core/laws/binomial.ts';
import { policyFactsOf } from '../../../../core/policies/read-policies.ts';
import type { Reads, Scenario } from '../../../../core/scenario.ts';
import { tabulate } from '../../../../core/sums.ts';
import { delaysByNodeOf, nodesPerDomain } from '../../../../core/topology.ts';
import { areEqual, hasDistinctNodes, hasFixedLayout, hasUnequalDistances, sparesOf, unhedged } from '../system.ts';
import { assume } from './assumptions.ts';

const MAX_CHOICES = 200;

export interface Holder {
  speed: number;
  /** Beyond that of `cluster.networkDelay`. */
  roundTripSeconds: number;
  /** The policy asks lower ones first, and equals at random. */
  rank: number;
}

export interface Choice {
  share: number;
  first: Holder[];
  hedged: Holder[];
}

/** By slot: nodes with the speeds and distances that every object's holders have, in some order within each piece set. */
function assumeTypicalNodes(scenario: Scenario, keepsOrder: boolean): number[] {
  const { storage, cluster } = scenario;
  const { n, groups, failureDomain } = storage;
  assume(hasDistinctNodes(scenario), 'needs each piece on a node of its own');
  const areEquallyFast = areEqual(cluster.speeds);
  const fillsEveryNode = cluster.nodes === n && behavesAs('mds', storage) && !keepsOrder;
  if ((areEquallyFast && !hasUnequalDistances(cluster)) || (hasFixedLayout(scenario) && groups === 1) || fillsEveryNode)
    return tabulate(n, (slot) => slot);
  const { racks = 1 } = cluster;
  assume(
    areEquallyFast && !keepsOrder && failureDomain === 'rack' && pieceSetsOf(storage).size % racks === 0,
    'needs every object to have holders at the same distances and speeds',
  );
  return tabulate(n, (slot) => (slot % racks) * nodesPerDomain(cluster, 'rack'));
}

const logOfWays = (all: number, taken: number): number =>
  logFactorial(all) - logFactorial(taken) - logFactorial(all - taken);

/** The different ways to take so many holders, lowest ranks first. */
function waysToTake(holders: Holder[], count: number): { share: number; taken: Holder[] }[] {
  const lastRank = holders.map(({ rank }) => rank).sort((a, b) => a - b)[count - 1] ?? Number.NEGATIVE_INFINITY;
  const [sure, tied] = [holders.filter(({ rank }) => rank < lastRank), holders.filter(({ rank }) => rank === lastRank)];
  let ways = [{ logShare: -logOfWays(tied.length, count - sure.length), taken: sure }];
  for (let left = tied; left.length > 0; ) {
    const [{ speed, roundTripSeconds }] = left;
    const alike = left.filter((holder) => holder.speed === speed && holder.roundTripSeconds === roundTripSeconds);
    left = left.filter((holder) => !alike.includes(holder));
    ways = ways
      .flatMap(({ logShare, taken }) =>
        tabulate(alike.length + 1, (more) => ({
          logShare: logShare + logOfWays(alike.length, more),
          taken: [...taken, ...alike.slice(0, more)],
        })),
      )
      .filter(({ taken }) => taken.length <= count && taken.length + left.length >= count);
    assume(ways.length <= MAX_CHOICES, 'needs fewer ways to choose the holders, to be quick');
  }
  return ways.map(({ logShare, taken }) => ({ share: Math.exp(logShare), taken }));
}

/** For each piece set, the choices that a read may make there. */
export function assumeChoices(scenario: Scenario, reads: Reads): Choice[][] {
  const { storage, cluster } = scenario;
  const { sets, size, needed } = pieceSetsOf(storage);
  const { keepsOrder, goesByDistance, splitsAtRandom, spares } = policyFactsOf(unhedged(reads));
  const [asksAll, delaysSeconds] = [spares === 'all-at-once' || needed === size, delaysByNodeOf(cluster)];
  assume(
    asksAll ||
      keepsOrder ||
      goesByDistance ||
      splitsAtRandom ||
      (areEqual(cluster.speeds) && !hasUnequalDistances(cluster)),
    `needs nodes that are all alike, for ${reads.policy} reads`,
  );
  const holders = assumeTypicalNodes(scenario, keepsOrder && !asksAll).map((node, slot) => ({
    speed: cluster.speeds[node],
    roundTripSeconds: 2 * delaysSeconds[node],
    rank: keepsOrder ? slot : goesByDistance ? delaysSeconds[node] : 0,
  }));
  return tabulate(sets, (set) => {
    const own = holders.slice(set * size, (set + 1) * size);
    if (asksAll) return [{ share: 1, first: own, hedged: [] }];
    return waysToTake(own, needed).flatMap(({ share, taken: first }) =>
      waysToTake(
        own.filter((holder) => !first.includes(holder)),
        sparesOf(reads, storage),
      ).map((next) => ({ share: share * next.share, first, hedged: next.taken })),
    );
  });
}
