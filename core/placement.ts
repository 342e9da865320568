import { hashText, RandomStream } from './random.ts';
import type { Scenario } from './scenario.ts';
import { isHashed, slotsOf } from './scenario-facts.ts';

/** Generated load numbers its objects; the gateway's users name theirs. */
export type ObjectKey = number | string;

/** Computes where an object's pieces live from its key alone. Stored data depends on this, so it can never change. */
export class Placement {
  private readonly pieces: number;
  private readonly nodeCount: number;
  private readonly isRandom: boolean;
  private readonly isBalanced: boolean;
  private readonly stream: RandomStream;
  private readonly sameForAll: readonly number[] | null;
  /** The nodes in order; shuffled in part for each object, and put back. */
  private readonly deck: Int32Array;
  private readonly swaps: Int32Array;

  constructor({
    seed,
    placementSeed = seed,
    storage,
    cluster,
  }: Pick<Scenario, 'seed' | 'placementSeed' | 'storage' | 'cluster'>) {
    this.pieces = storage.n;
    this.nodeCount = cluster.nodes;
    this.isRandom = storage.placement === 'random';
    this.isBalanced = storage.isBalanced;
    this.stream = new RandomStream(placementSeed, 'placement');
    this.sameForAll = isHashed({ storage, cluster })
      ? null
      : Array.from({ length: slotsOf(storage) }, (_, slot) => slot % cluster.nodes);
    this.deck = Int32Array.from({ length: cluster.nodes }, (_, node) => node);
    this.swaps = new Int32Array(storage.n);
  }

  /** The node of each slot, where slot = group × n + piece. */
  nodesOf(key: ObjectKey): readonly number[] {
    if (this.sameForAll !== null) return this.sameForAll;
    if (typeof key !== 'number') return this.drawnNodes(hashText(key) | 0);
    if (!this.isBalanced) return this.drawnNodes(key);
    // One drawn pattern serves as many objects as there are nodes, moved on by one node for each.
    const { nodeCount } = this;
    const nodes = this.drawnNodes(Math.floor(key / nodeCount));
    for (let piece = 0; piece < nodes.length; piece++) nodes[piece] = (nodes[piece] + key) % nodeCount;
    return nodes;
  }

  private drawnNodes(object: number): number[] {
    return this.isRandom ? this.independentNodes(object) : this.distinctNodes(object);
  }

  private independentNodes(object: number): number[] {
    const nodes = new Array<number>(this.pieces);
    for (let piece = 0; piece < this.pieces; piece++) nodes[piece] = this.stream.below(this.nodeCount, object, piece);
    return nodes;
  }

  private distinctNodes(object: number): number[] {
    const { deck, swaps } = this;
    const nodes = new Array<number>(this.pieces);
    for (let piece = 0; piece < this.pieces; piece++) {
      const pick = piece + this.stream.below(this.nodeCount - piece, object, piece);
      nodes[piece] = deck[pick];
      deck[pick] = deck[piece];
      swaps[piece] = pick;
    }
    for (let piece = 0; piece < this.pieces; piece++) deck[swaps[piece]] = swaps[piece];
    return nodes;
  }
}

/** The keys of generated objects, one at a time, since there may be billions. */
export function* objectsUpTo(count: number): Iterable<number> {
  for (let object = 0; object < count; object++) yield object;
}
