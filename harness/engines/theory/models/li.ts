// Li, Ramamoorthy and Srikant, "Mean-Field-Analysis of Coding versus Replication in Cloud Storage Systems".

import { behavesAs } from '../../../../core/codes/codes.ts';
import { binomialAtLeast, binomialExactly, logFactorial } from '../../../../core/laws/binomial.ts';
import { policyFactsOf } from '../../../../core/policies/read-policies.ts';
import type { Reads, Scenario } from '../../../../core/scenario.ts';
import { harmonic, sumOf, tabulate } from '../../../../core/sums.ts';
import { meanFieldRanges } from '../errors/known-errors.ts';
import {
  assume,
  assumeEvenPlacement,
  assumeReads,
  assumeStable,
  assumeTaskRate,
  type FormulaOutput,
} from './assumptions.ts';

// The limit is one of endless nodes and objects. These say how near a cluster must come to it.
const NODES_PER_SAMPLED_HOLDER = 10;
const PIECES_PER_NODE = 50;

const NEGLIGIBLE = 1e-13;
const LONGEST_QUEUE = 500;
const SIMPSON_INTERVALS = 600;

/** Each read looks at `sampled` independent queues and joins the k shortest. */
interface Batch {
  sampled: number;
  k: number;
}

/** Proposition 2. The f of Lemma 1 is the mean number of chosen queues that are this long, summed without signs. */
export function queueAtLeast({ sampled, k }: Batch, load: number): number[] {
  const shares = [1];
  for (let share = load; share > NEGLIGIBLE; ) {
    assume(shares.length < LONGEST_QUEUE, `needs queues shorter than ${LONGEST_QUEUE} tasks`);
    shares.push(share);
    const chosen = tabulate(k, (i) => (i + 1) * binomialExactly(sampled - k + i + 1, sampled, share));
    share = (load * sumOf(chosen)) / k;
  }
  return shares;
}

/** Given that the longest chosen queue has some length: the chance of that, with `shorter` of the chosen below it. */
interface ShorterQueues {
  shorter: number;
  probability: number;
}

function outcomesAt({ sampled, k }: Batch, atLeast: number, longer: number): ShorterQueues[] {
  return tabulate(k, (shorter) => {
    const ofShorter = binomialExactly(shorter, sampled, 1 - atLeast);
    const ofRest = ofShorter > NEGLIGIBLE ? binomialAtLeast(k - shorter, sampled - shorter, 1 - longer / atLeast) : 0;
    return { shorter, probability: ofShorter * ofRest };
  }).filter(({ probability }) => probability > NEGLIGIBLE);
}

/** P(latency > time), for time > 0 in mean task times. A task behind m others is done after m + 1 Poisson events. */
function survivalAt(time: number, k: number, shares: number[], outcomes: ShorterQueues[][]): number {
  let done = 1;
  let shorterAndDone = 0;
  let survival = 0;
  for (let length = 0; length < shares.length; length++) {
    done = Math.max(0, done - Math.exp(length * Math.log(time) - time - logFactorial(length)));
    const doneIfShorter = length === 0 ? 1 : shorterAndDone / (1 - shares[length]);
    for (const { shorter, probability } of outcomes[length]) {
      survival += probability * (1 - doneIfShorter ** shorter * done ** (k - shorter));
    }
    shorterAndDone += (shares[length] - (shares[length + 1] ?? 0)) * done;
  }
  return survival;
}

/** Eq. (12), in mean task times, by Simpson's rule. */
function meanOfSlowestTask(batch: Batch, shares: number[]): number {
  const outcomes = shares.map((share, length) => outcomesAt(batch, share, shares[length + 1] ?? 0));
  const step = (shares.length + 7 * Math.sqrt(shares.length) + 25) / SIMPSON_INTERVALS;
  // Survival is 1 at the first point and nil at the last.
  let sum = 1;
  for (let i = 1; i < SIMPSON_INTERVALS; i++) sum += (i % 2 ? 4 : 2) * survivalAt(i * step, batch.k, shares, outcomes);
  return (sum * step) / 3;
}

/**
 * Proposition 3: the least time that an (nk, k) code saves over n copies at any load, in units of `service.mean`. In
 * light traffic it is also the share saved, which is the curve of Fig. 2.
 */
export function leastGainOverCopies(k: number): number {
  return 1 - harmonic(k) / k;
}

function assumeBatch(scenario: Scenario, reads: Reads): Batch {
  const { storage, cluster } = scenario;
  const sampled = Math.min(reads.sample ?? storage.n, storage.n);
  assume(policyFactsOf(reads).joinsShortest, `needs least-loaded reads, not ${reads.policy}`);
  assume(reads.load === 'queue-length', 'needs holders compared by queue length, not by work left');
  assume(reads.arrivals === 'poisson', 'needs Poisson arrivals, not isolated ones');
  assume(!scenario.writes, 'needs reads without writes');
  assume(behavesAs('mds', storage), 'needs an MDS code, where any k pieces will do');
  assume(sampled > storage.k, 'needs a choice: more than k holders looked at');
  assume(storage.groups === 1, 'needs one group');
  assumeEvenPlacement(scenario);
  const nodesNeeded = Math.max(storage.n, NODES_PER_SAMPLED_HOLDER * sampled);
  assume(cluster.nodes >= nodesNeeded, `needs a large cluster: ${nodesNeeded} nodes or more, not ${cluster.nodes}`);
  return { sampled, k: storage.k };
}

export function fewestObjectsFor(n: number, nodes: number): number {
  return Math.ceil(nodes * Math.max(Math.log(nodes), PIECES_PER_NODE / n));
}

/** Where objects pick their nodes by a hash, only many equally popular objects load the nodes alike. */
function assumeEvenLoad({ storage, cluster: { nodes } }: Scenario, reads: Reads): void {
  if (nodes === storage.n) return;
  assume(reads.zipf === 0, 'needs equally popular objects, but reads have a zipf skew');
  const needed = fewestObjectsFor(storage.n, nodes);
  assume(storage.objects >= needed, `needs ${needed} objects or more to load the nodes alike, not ${storage.objects}`);
}

export function meanField(scenario: Scenario): FormulaOutput {
  const reads = assumeReads(scenario);
  const batch = assumeBatch(scenario, reads);
  assumeEvenLoad(scenario, reads);
  const taskRate = assumeTaskRate(scenario, reads.service, 'reads');
  const busyNodes = (reads.ratePerSecond * batch.k) / taskRate;
  const load = busyNodes / scenario.cluster.nodes;
  assumeStable(load, 'each node');
  assume(
    scenario.cluster.nodes - busyNodes > 1 - 1e-9,
    'needs more nodes at this load: with less than one idle on average, queues rise and fall together',
  );
  const shares = queueAtLeast(batch, load);
  const mean = meanOfSlowestTask(batch, shares) / taskRate;
  const { k, sampled } = batch;
  const site = { k, spares: sampled - k, shareSampled: sampled / scenario.cluster.nodes, load };
  return {
    figures: [{ kind: 'approximation', mean, range: meanFieldRanges(site, mean) }],
    curves: { queueAtLeast: shares },
  };
}
