import { hashText, RandomStream } from './random.ts';
import type { PlacementMap, Scenario } from './scenario.ts';
import { isHashed, slotsOf } from './scenario-facts.ts';
import { nodesPerDomain } from './topology.ts';

/** Generated load numbers its objects; the gateway's users name theirs. */
export type ObjectKey = number | string;

/** In place of a node: the piece is not there. No such node is ever up. */
export const NOWHERE = -1;

const MAX_REMEMBERED_GROUPS = 2 ** 16;

/** Draws without replacement from 0 to `size` − 1, and is whole again after each hand. */
class Deck {
  private readonly cards: Int32Array;
  private readonly swaps: number[] = [];

  constructor(size: number) {
    this.cards = Int32Array.from({ length: size }, (_, card) => card);
  }

  /** `firstDraw` keeps the hands of one object apart. */
  deal(count: number, stream: RandomStream, object: number, firstDraw = 0): number[] {
    const { cards, swaps } = this;
    const hand = new Array<number>(count);
    for (let i = 0; i < count; i++) {
      const pick = i + stream.below(cards.length - i, object, firstDraw + i);
      hand[i] = cards[pick];
      cards[pick] = cards[i];
      swaps[i] = pick;
    }
    for (let i = 0; i < count; i++) cards[swaps[i]] = swaps[i];
    return hand;
  }
}

/** Computes where an object's pieces live from its key alone. Stored data depends on this, so it can never change. */
export class Placement {
  /** An object without a placement group counts as a group of its own. */
  readonly groupCount: number;
  private readonly hasGroups: boolean;
  private readonly firstObject: number;
  private readonly pieces: number;
  private readonly nodeCount: number;
  private readonly domainSize: number;
  private readonly isRandom: boolean;
  private readonly isBalanced: boolean;
  private readonly stream: RandomStream;
  private readonly groupStream: RandomStream;
  private readonly sameForAll: readonly number[] | null;
  private readonly map: PlacementMap | undefined;
  private readonly remembered: (readonly number[] | undefined)[] | null;
  private readonly domains: Deck;
  private readonly nodesOfDomain: Deck;

  constructor({
    seed,
    placementSeed = seed,
    storage,
    cluster,
  }: Pick<Scenario, 'seed' | 'placementSeed' | 'storage' | 'cluster'>) {
    this.hasGroups = storage.placementGroups !== undefined;
    this.groupCount = storage.placementGroups ?? storage.objects;
    this.firstObject = storage.firstObject ?? 0;
    this.pieces = storage.n;
    this.nodeCount = cluster.nodes;
    this.domainSize = nodesPerDomain(cluster, storage.failureDomain);
    this.isRandom = storage.placement === 'random';
    this.isBalanced = storage.isBalanced;
    this.stream = new RandomStream(placementSeed, 'placement');
    this.groupStream = new RandomStream(placementSeed, 'placement/group');
    this.sameForAll = isHashed({ storage, cluster })
      ? null
      : Array.from({ length: slotsOf(storage) }, (_, slot) => slot % cluster.nodes);
    this.map = storage.placementMap;
    this.remembered = this.hasGroups && this.groupCount <= MAX_REMEMBERED_GROUPS ? new Array(this.groupCount) : null;
    this.domains = new Deck(cluster.nodes / this.domainSize);
    this.nodesOfDomain = new Deck(this.domainSize);
  }

  /** The node of each slot, where slot = group × n + piece. */
  nodesOf(key: ObjectKey): readonly number[] {
    if (this.sameForAll !== null) return this.sameForAll;
    if (typeof key !== 'number' && !this.hasGroups) return this.drawnNodes(hashText(key) | 0);
    return this.nodesOfGroup(this.groupOf(key));
  }

  /** The object's placement group. Objects that stand for a great many are dealt out in turn, since those would fill all groups alike. */
  groupOf(key: ObjectKey): number {
    const object = typeof key === 'number' ? key + this.firstObject : hashText(key) | 0;
    if (!this.hasGroups) return object;
    return this.isBalanced ? (object >>> 0) % this.groupCount : this.groupStream.below(this.groupCount, object, 0);
  }

  nodesOfGroup(group: number): readonly number[] {
    const given = this.sameForAll ?? this.map?.[group] ?? this.remembered?.[group];
    if (given !== undefined) return given;
    const nodes = this.isBalanced && !this.hasGroups ? this.rotatedNodes(group) : this.drawnNodes(group);
    if (this.remembered !== null) this.remembered[group] = nodes;
    return nodes;
  }

  /** One drawn pattern serves as many objects as there are nodes: moved on through the domains, and then within them. */
  private rotatedNodes(object: number): number[] {
    const { nodeCount, domainSize } = this;
    const nodes = this.drawnNodes(Math.floor(object / nodeCount));
    const within = Math.floor((object * domainSize) / nodeCount);
    for (let piece = 0; piece < nodes.length; piece++) {
      const node = (nodes[piece] + object * domainSize) % nodeCount;
      nodes[piece] = domainSize === 1 ? node : node - (node % domainSize) + ((node + within) % domainSize);
    }
    return nodes;
  }

  private drawnNodes(object: number): number[] {
    if (this.isRandom) return this.independentNodes(object);
    return this.domainSize === 1 ? this.domains.deal(this.pieces, this.stream, object) : this.nodesOverDomains(object);
  }

  private independentNodes(object: number): number[] {
    const nodes = new Array<number>(this.pieces);
    for (let piece = 0; piece < this.pieces; piece++) nodes[piece] = this.stream.below(this.nodeCount, object, piece);
    return nodes;
  }

  /** The pieces are dealt out in turn to domains in a drawn order. */
  private nodesOverDomains(object: number): number[] {
    const { pieces, domainSize, stream } = this;
    const domains = this.domains.deal(Math.min(pieces, this.nodeCount / domainSize), stream, object);
    const nodes = new Array<number>(pieces);
    domains.forEach((domain, first) => {
      const count = Math.ceil((pieces - first) / domains.length);
      this.nodesOfDomain.deal(count, stream, object, (first + 1) * pieces).forEach((node, turn) => {
        nodes[first + turn * domains.length] = domain * domainSize + node;
      });
    });
    return nodes;
  }
}

/** The keys of generated objects, one at a time, since there may be billions. */
export function* objectsUpTo(count: number): Iterable<number> {
  for (let object = 0; object < count; object++) yield object;
}
