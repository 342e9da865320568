import type { Pool } from '../catalogue.ts';
import type { ClusterView } from '../cluster-view.ts';
import type { PieceSets } from '../codes/codes.ts';
import { RandomStream } from '../random.ts';
import type { Request } from '../request.ts';
import type { Cluster, ReadPolicyName, Reads, Storage } from '../scenario.ts';
import { delaysByNodeOf } from '../topology.ts';

export interface PolicyContext {
  reads: Pick<Reads, 'sample' | 'load'>;
  cluster: Cluster;
  pieceSets: PieceSets;
  view: ClusterView;
  stream: RandomStream;
}

/**
 * Decides which holders a read asks. The coordinator does the rest for every policy: it cancels tasks that can no
 * longer help, and asks again when a holder fails or the read is to hedge.
 */
export interface ReadPolicy {
  /**
   * The first `count` of `slots`, ascending, are the holders in one piece set that are up and not yet asked. Moves
   * those to ask to the front and returns their number: at least `wanted`, which is at most `count`.
   */
  choose(read: Request, slots: Int32Array, count: number, wanted: number, nowSeconds: number): number;
}

/** Moves a uniformly random `picks` of the first `count` values to the front, in random order. */
export function shuffleFront(
  values: Int32Array,
  count: number,
  picks: number,
  read: Request,
  stream: RandomStream,
): void {
  for (let i = 0; i < picks && i < count - 1; i++) {
    const pick = i + stream.below(count - i, read.index, read.choices++);
    const value = values[pick];
    values[pick] = values[i];
    values[i] = value;
  }
}

/** Looks at a random sample of holders, and asks those that cost least. */
function cheapest(
  { pieceSets, stream }: PolicyContext,
  samplePerSet: number,
  costOf: (node: number, nowSeconds: number) => number,
): ReadPolicy {
  const costs = new Float64Array(pieceSets.size);
  return {
    choose(read, slots, count, wanted, nowSeconds): number {
      const sample = Math.min(count, Math.max(wanted, samplePerSet));
      shuffleFront(slots, count, sample, read, stream);
      // A stable insertion sort of a shuffled sample breaks ties at random.
      for (let i = 0; i < sample; i++) {
        const slot = slots[i];
        const cost = costOf(read.nodes[slot], nowSeconds);
        let place = i;
        for (; place > 0 && costs[place - 1] > cost; place--) {
          costs[place] = costs[place - 1];
          slots[place] = slots[place - 1];
        }
        costs[place] = cost;
        slots[place] = slot;
      }
      return wanted;
    },
  };
}

/** Power-of-d, least work left and batch sampling. */
function leastLoaded(context: PolicyContext): ReadPolicy {
  const { reads, pieceSets, view } = context;
  return cheapest(
    context,
    reads.sample === null ? pieceSets.size : Math.ceil(reads.sample / pieceSets.sets),
    reads.load === 'work-left'
      ? (node, nowSeconds) => view.startSecondsAt(node, nowSeconds)
      : (node) => view.queueLengths[node],
  );
}

function nearest(context: PolicyContext): ReadPolicy {
  const delaysSeconds = delaysByNodeOf(context.cluster);
  return cheapest(context, context.pieceSets.size, (node) => delaysSeconds[node]);
}

const EVERY_HOLDER: ReadPolicy = { choose: (_read, _slots, count) => count };

/** Asks just enough holders, from the first. */
export function inOrder(): ReadPolicy {
  return { choose: (_read, _slots, _count, wanted) => wanted };
}

/** Asks just enough holders, chosen uniformly. */
export function atRandom({ stream }: Pick<PolicyContext, 'stream'>): ReadPolicy {
  return {
    choose(read, slots, count, wanted): number {
      shuffleFront(slots, count, wanted, read, stream);
      return wanted;
    },
  };
}

/** Takes holders in turn. One cursor serves all objects, and each read moves it past the holders that it needs. */
function roundRobin({ pieceSets: { size, needed } }: PolicyContext): ReadPolicy {
  const picks = new Int32Array(size);
  return {
    choose(read, slots, count, wanted): number {
      const cursor = (read.turn * needed) % size;
      let first = 0;
      while (first < count && slots[first] % size < cursor) first++;
      for (let i = 0; i < wanted; i++) picks[i] = slots[(first + i) % count];
      for (let i = 0; i < wanted; i++) slots[i] = picks[i];
      return wanted;
    },
  };
}

/** All that the rest of kofn may assume of a policy. The contract tests hold each row to its behaviour. */
interface ReadPolicyFacts {
  create(context: PolicyContext): ReadPolicy;
  /** The keys under `reads` that only some policies take, each with its default, null for none, or 'required'. */
  keys: Partial<Record<'sample' | 'load' | 'hedge' | 'hedgeAfter' | 'hedgeWith' | 'awaitAll', string | null>>;
  /**
   * Whether it asks more holders than it needs, whose tasks are then cancelled: all of them at once, more after
   * `hedgeAfter`, or `some` in any other way.
   */
  spares: 'never' | 'all-at-once' | 'when-slow' | 'some';
  /** Whether every holder gets an equal share of the tasks, whatever the queues hold. */
  sharesEqually: boolean;
  /** Whether it always asks the first holders in piece order, so that the placement alone shares out the tasks. */
  keepsOrder: boolean;
  /** Whether it always asks the holders with the least delay, and of equals any at random. */
  goesByDistance: boolean;
  /** Whether each read's holders are a fresh uniform draw, and final, so that every node sees Poisson arrivals. */
  splitsAtRandom: boolean;
  /** Whether it asks the least loaded of a uniform sample, which is what the mean-field formulas describe. */
  joinsShortest: boolean;
  /** Whether it asks the same holders at the same times however late replies come. */
  ignoresReplies: boolean;
  /** Whether it chooses alike whichever other reads its coordinator has seen, so that several can share the reads. */
  ignoresOtherReads: boolean;
}

export const READ_POLICIES: Record<ReadPolicyName, ReadPolicyFacts> = {
  'fork-join': {
    create: () => EVERY_HOLDER,
    keys: { awaitAll: null },
    spares: 'all-at-once',
    sharesEqually: false,
    keepsOrder: false,
    goesByDistance: false,
    splitsAtRandom: false,
    joinsShortest: false,
    ignoresReplies: true,
    ignoresOtherReads: true,
  },
  'least-loaded': {
    create: leastLoaded,
    keys: { sample: 'all', load: 'queue-length', hedge: null },
    spares: 'never',
    sharesEqually: false,
    keepsOrder: false,
    goesByDistance: false,
    splitsAtRandom: false,
    joinsShortest: true,
    ignoresReplies: false,
    ignoresOtherReads: false,
  },
  random: {
    create: atRandom,
    keys: { hedge: null },
    spares: 'never',
    sharesEqually: true,
    keepsOrder: false,
    goesByDistance: false,
    splitsAtRandom: true,
    joinsShortest: false,
    ignoresReplies: true,
    ignoresOtherReads: true,
  },
  'round-robin': {
    create: roundRobin,
    keys: { hedge: null },
    spares: 'never',
    sharesEqually: true,
    keepsOrder: false,
    goesByDistance: false,
    splitsAtRandom: false,
    joinsShortest: false,
    ignoresReplies: true,
    ignoresOtherReads: false,
  },
  hedged: {
    create: atRandom,
    keys: { hedgeAfter: 'required', hedgeWith: 'all' },
    spares: 'when-slow',
    sharesEqually: false,
    keepsOrder: false,
    goesByDistance: false,
    splitsAtRandom: false,
    joinsShortest: false,
    ignoresReplies: false,
    ignoresOtherReads: true,
  },
  'data-first': {
    create: inOrder,
    keys: { hedge: null },
    spares: 'never',
    sharesEqually: false,
    keepsOrder: true,
    goesByDistance: false,
    splitsAtRandom: false,
    joinsShortest: false,
    ignoresReplies: true,
    ignoresOtherReads: true,
  },
  nearest: {
    create: nearest,
    keys: { hedge: null },
    spares: 'never',
    sharesEqually: false,
    keepsOrder: false,
    goesByDistance: true,
    splitsAtRandom: false,
    joinsShortest: false,
    ignoresReplies: true,
    ignoresOtherReads: true,
  },
};

/** The policy of the clients' reads, which each pool applies to its own layout. */
export function readPolicyOf(pools: Pool[], view: ClusterView): ReadPolicy {
  const policies = pools.map(({ scenario: { seed, reads, cluster }, layout: { pieceSets } }) =>
    reads === null
      ? EVERY_HOLDER
      : READ_POLICIES[reads.policy].create({
          reads,
          cluster,
          pieceSets,
          view,
          stream: new RandomStream(seed, 'read/choice'),
        }),
  );
  if (policies.length === 1) return policies[0];
  return {
    choose: (read, slots, count, wanted, nowSeconds) =>
      policies[read.layout.pool].choose(read, slots, count, wanted, nowSeconds),
  };
}

/** The policy's row, less what a hedge on top of it takes away. */
export function policyFactsOf({ policy, hedgeAfterSeconds }: Reads): ReadPolicyFacts {
  const facts = READ_POLICIES[policy];
  if (hedgeAfterSeconds === null || facts.spares !== 'never') return facts;
  const { create, keys, ignoresOtherReads } = facts;
  return { ...READ_POLICIES.hedged, create, keys, ignoresOtherReads, spares: 'some' };
}

export function cancels(reads: Reads): boolean {
  return policyFactsOf(reads).spares !== 'never';
}

/** With k = n there is no choice to make, so every policy is fork-join. */
export function asksEveryHolder(reads: Reads, { n, k }: Storage): boolean {
  const { spares } = policyFactsOf(reads);
  const hedgesAtOnce = reads.hedgeAfterSeconds === 0 && reads.hedgeWith === null;
  return spares === 'all-at-once' || hedgesAtOnce || k === n;
}
