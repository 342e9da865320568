// A mix of sizes is several plain scenarios on the same nodes. An object keeps its size, and with it its layout.
import type { ObjectKey } from './placement.ts';
import { replicationSeed } from './random.ts';
import type { Operation, Reads, Scenario, Size, Storage, Writes } from './scenario.ts';
import { bytesOf, withWorkloads } from './scenario-facts.ts';
import { maxOf, sumOf } from './sums.ts';

/** In place of an offset: the request is for a whole object. */
export const WHOLE = -1;

/** Its multiples fall more evenly between two whole numbers than random ones do. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Without a mix, there is one. */
export function sizesOf(storage: Storage): Size[] {
  const { sizes, code, n, k, m, sizeFactor = 1 } = storage;
  return sizes ?? [{ bytes: bytesOf(storage, sizeFactor), share: 1, code, n, k, ...(m !== undefined && { m }) }];
}

export function meanObjectBytesOf(storage: Storage): number {
  return sumOf(sizesOf(storage).map(({ bytes, share }) => bytes * share));
}

export function largestObjectBytesOf({ storage, trace }: Pick<Scenario, 'storage' | 'trace'>): number {
  const recorded = trace?.objectSizeFactors;
  return recorded ? bytesOf(storage, maxOf(recorded)) : maxOf(sizesOf(storage).map(({ bytes }) => bytes));
}

/** Of objects with these bytes: what a request moves on average. */
export function movedBytesOf({ reads }: Pick<Scenario, 'reads'>, op: Operation, bytes: number): number {
  const range = op === 'read' ? reads?.range : undefined;
  return range && bytes > range.bytes ? range.share * range.bytes + (1 - range.share) * bytes : bytes;
}

export function meanRequestBytesOf(scenario: Scenario, op: Operation): number {
  const found = scenario.s3?.found?.bytes;
  const sizes = found?.map((bytes) => ({ bytes, share: 1 / found.length })) ?? sizesOf(scenario.storage);
  return sumOf(sizes.map(({ bytes, share }) => share * movedBytesOf(scenario, op, bytes)));
}

/** Of the widest layout. */
export function mostSlotsOf(storage: Storage): number {
  return storage.groups * maxOf(sizesOf(storage).map(({ n }) => n));
}

/** For each size, its pool. Sizes with one layout share a pool, and so its placement groups. */
export function poolsOf(storage: Storage): number[] {
  const names = sizesOf(storage).map(({ code, n, k }) => `${code} ${n} ${k}`);
  const distinct = [...new Set(names)];
  return names.map((name) => distinct.indexOf(name));
}

/**
 * The key of each size's first object, and then the number of objects. Every size has some, since a request draws its
 * size before its object. Objects that stand for an even spread go in whole rounds of the nodes or the groups.
 */
function firstObjectsOf({ storage, cluster }: Pick<Scenario, 'storage' | 'cluster'>): number[] {
  const sizes = sizesOf(storage);
  const round = storage.isBalanced ? (storage.placementGroups ?? cluster.nodes) : 1;
  const unit = storage.objects >= round * sizes.length ? round : 1;
  const units = Math.floor(storage.objects / unit);
  const firsts = [0];
  let share = 0;
  for (let size = 1; size < sizes.length; size++) {
    share += sizes[size - 1].share;
    firsts.push(Math.min(units - (sizes.length - size), Math.max(firsts[size - 1] + 1, Math.round(share * units))));
  }
  return [...firsts.map((first) => first * unit), storage.objects];
}

/** The first place whose bound is above the value, or else the last. Few enough to go through in turn. */
function placeIn(ascending: readonly number[], value: number): number {
  let place = 0;
  while (place < ascending.length - 1 && value >= ascending[place]) place++;
  return place;
}

/** The first that is large enough, or else the last. */
export function placeOfBytes(ascending: readonly { bytes: number }[], bytes: number): number {
  let place = 0;
  while (place < ascending.length - 1 && bytes > ascending[place].bytes) place++;
  return place;
}

/** With more different sizes than this, a class holds all from one bound to the next. */
const MOST_EXACT_CLASSES = 8;
const BOUNDS = { firstBytes: 4096, ratio: 16 };

/** For recorded sizes: the most bytes of each class that has any, ascending. */
export function classBytesOf(recorded: Iterable<number>, toBytes = (value: number): number => value): number[] {
  const [exact, bounds] = [new Set<number>(), new Set<number>()];
  for (const value of recorded) {
    const bytes = toBytes(value);
    if (exact.size <= MOST_EXACT_CLASSES) exact.add(bytes);
    let bound = BOUNDS.firstBytes;
    while (bound < bytes) bound *= BOUNDS.ratio;
    bounds.add(bound);
  }
  return [...(exact.size <= MOST_EXACT_CLASSES ? exact : bounds)].sort((a, b) => a - b);
}

/** Which size each object has. */
export class Sizes {
  readonly firstObjects: number[];
  /** Each size's bytes over `storage.objectBytes`. */
  readonly factors: number[];
  private readonly storage: Storage;
  private readonly sharesUpTo: number[];
  private readonly objectsUpTo: number[];
  private readonly recorded: Float64Array | undefined;

  constructor(scenario: Pick<Scenario, 'storage' | 'cluster' | 'trace'>) {
    const { storage } = scenario;
    const sizes = sizesOf(storage);
    this.storage = storage;
    this.firstObjects = firstObjectsOf(scenario);
    this.factors = storage.sizes?.map(({ bytes }) => bytes / storage.objectBytes) ?? [storage.sizeFactor ?? 1];
    this.sharesUpTo = sizes.map((_, size) => sumOf(sizes.slice(0, size + 1).map(({ share }) => share)));
    this.objectsUpTo = this.firstObjects.slice(1);
    this.recorded = scenario.trace?.objectSizeFactors ?? storage.objectSizeFactors;
  }

  /** The size that a uniform draw stands for. */
  indexAt(uniform: number): number {
    return placeIn(this.sharesUpTo, uniform);
  }

  /** The objects of a scaled rebuild, whose keys are negative, take the sizes in an even mix. */
  indexOf(key: ObjectKey): number {
    if (this.factors.length === 1) return 0;
    const object = Number(key);
    if (object < 0) return this.indexAt(turnOf(-object));
    if (this.recorded === undefined) return placeIn(this.objectsUpTo, object);
    return placeOfBytes(sizesOf(this.storage), this.bytesOf(object));
  }

  factorOf(key: ObjectKey): number {
    return this.recorded?.[key as number] ?? this.factors[this.indexOf(key)];
  }

  bytesOf(key: ObjectKey): number {
    return bytesOf(this.storage, this.factorOf(key));
  }
}

/** From 0 to 1, and far from that of the objects next to it. */
export function turnOf(object: number): number {
  return (object * GOLDEN_RATIO) % 1;
}

/** A size with a layout of its own looks at as many holders beyond k. */
function readsUnder(reads: Reads, { k }: Storage, size: Size): Reads {
  if (reads.sample === null) return reads;
  return { ...reads, sample: Math.min(size.n, size.k + reads.sample - k) };
}

/** It waits for as many pieces beyond k, but for all only where the default layout does. */
function writesUnder(writes: Writes, { n, k }: Storage, size: Size): Writes {
  const partial = Math.max(size.k, Math.min(size.n - 1, size.k + writes.quorum - k));
  return { ...writes, quorum: writes.quorum === n ? size.n : partial };
}

/** For each size, the scenario of its objects and its requests alone, where they lie in the mix. Ranges stay as they are. */
export function scenariosBySizeOf(scenario: Scenario): Scenario[] {
  const { sizes, m: _, objectSizeFactors: ___, ...storage } = scenario.storage;
  if (sizes === undefined) return [scenario];
  const { seed, placementSeed = seed } = scenario;
  const [{ firstObjects, factors }, pools] = [new Sizes(scenario), poolsOf(scenario.storage)];
  return sizes.map((size, index) => {
    const { bytes: __, share, ...layout } = size;
    const { reads, writes, ...rest } = withWorkloads(scenario, (all) => ({ ratePerSecond: share * all.ratePerSecond }));
    return {
      ...rest,
      placementSeed: replicationSeed(placementSeed, pools[index]),
      storage: {
        ...storage,
        ...layout,
        sizeFactor: factors[index],
        firstObject: firstObjects[index],
        objects: firstObjects[index + 1] - firstObjects[index],
        dataObjects: Number(storage.dataObjects) > storage.objects ? share * Number(storage.dataObjects) : undefined,
      },
      reads: reads && readsUnder(reads, storage, size),
      writes: writes && writesUnder(writes, storage, size),
    };
  });
}

/** Requests that get figures of their own: those for whole objects of one size, or all ranges. */
export interface SizeClass {
  /** Under a trace, the most that one of them moves. */
  bytes: number;
  isRange: boolean;
}

/** From the smallest, and then the ranges. */
export function sizeClassesOf({ storage, reads, trace }: Scenario): SizeClass[] {
  const wholes = trace?.classBytes ?? sizesOf(storage).map(({ bytes }) => bytes);
  return [
    ...wholes.map((bytes) => ({ bytes, isRange: false })),
    ...(reads?.range ? [{ bytes: reads.range.bytes, isRange: true }] : []),
  ];
}

export interface Sized {
  /** Its bytes over `storage.objectBytes`. */
  sizeFactor: number;
  /** Where its range starts, or WHOLE. */
  offsetBytes: number;
}

/** Gives a request's place in `sizeClassesOf`. */
export function classifierOf(scenario: Scenario): (request: Sized) => number {
  const wholes = sizeClassesOf(scenario).filter(({ isRange }) => !isRange);
  return ({ sizeFactor, offsetBytes }) =>
    offsetBytes === WHOLE ? placeOfBytes(wholes, bytesOf(scenario.storage, sizeFactor)) : wholes.length;
}
