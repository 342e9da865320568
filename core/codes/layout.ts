// What a layout can do. Nothing else counts pieces to decide whether they are enough.

import type { CodeName, FailureDomain, Scenario } from '../scenario.ts';
import { isHashed, paddedSizeOf, pieceBytesOf, slotsOf, storedObjectsOf } from '../scenario-facts.ts';
import { Sizes, scenariosBySizeOf, sizesOf } from '../sizes.ts';
import { maxOf, minOf, sumOf, tabulate } from '../sums.ts';
import { countsByDomain, domainsOf, nodesPerDomain } from '../topology.ts';
import type { ByteRange, Extent } from './byte-range.ts';
import { CODES, type CodeShape, type PieceSets, pieceSetsOf } from './codes.ts';

type SlotTest = (slot: number) => boolean;

/** What a read has asked of which slots. */
interface Asked {
  group: number;
  tasks: readonly ({ state: string; extent: Extent | undefined } | undefined)[];
}

/** An object's slots, numbered group × n + piece. A read takes all its pieces from one group; a write goes to all. */
export class Layout {
  readonly code: CodeName;
  readonly n: number;
  readonly k: number;
  readonly groups: number;
  readonly slots: number;
  readonly pieceSets: PieceSets;
  /** Its place among the layouts of a mix of sizes. */
  readonly pool: number;
  /** The pieces of each group that a client's write waits for. */
  readonly quorum: number;

  constructor({
    code,
    n,
    k,
    groups = 1,
    pool = 0,
    quorum = n,
  }: CodeShape & Partial<Pick<Layout, 'groups' | 'pool' | 'quorum'>>) {
    this.code = code;
    this.n = n;
    this.k = k;
    this.groups = groups;
    this.slots = slotsOf(this);
    this.pieceSets = pieceSetsOf({ code, n, k });
    this.pool = pool;
    this.quorum = quorum;
  }

  /** How many pieces are plain copies of each fragment. Those of fragment f start at piece f times this. */
  get copies(): number {
    return this.pieceSets.sets === 1 && this.k > 1 ? 1 : this.pieceSets.size;
  }

  /** Whether other pieces can stand in for a fragment whose plain copies are all out of reach. */
  get hasParity(): boolean {
    return this.copies * this.k < this.n;
  }

  /** The first slot of the piece set that a slot is in. */
  setStartOf(slot: number): number {
    return slot - (slot % this.pieceSets.size);
  }

  /** How many more pieces the set that starts at slot `first` needs. */
  lacking(first: number, has: SlotTest): number {
    return Math.max(0, this.pieceSets.needed - countIn(first, this.pieceSets.size, has));
  }

  /** Whether a read can end. It counts no piece beyond what each set needs, so the count is enough. */
  isComplete({ pieces }: { pieces: number }): boolean {
    return pieces === this.k;
  }

  /** Whether a read has each fragment that holds its range, or k pieces to decode them from. */
  canGive({ group, tasks }: Asked, { firstFragment, lastFragment, common }: ByteRange): boolean {
    const isIn = (slot: number): boolean => tasks[slot]?.state === 'ok';
    for (let fragment = firstFragment; fragment <= lastFragment; fragment++) {
      if (countIn(group * this.n + fragment * this.copies, this.copies, isIn) > 0) continue;
      return this.canDecode(group, (slot) => isIn(slot) && tasks[slot]?.extent === common);
    }
    return true;
  }

  canDecode(group: number, has: SlotTest): boolean {
    for (let first = group * this.n; first < (group + 1) * this.n; first += this.pieceSets.size)
      if (this.lacking(first, has) > 0) return false;
    return true;
  }

  canRead(has: SlotTest): boolean {
    for (let group = 0; group < this.groups; group++) if (this.canDecode(group, has)) return true;
    return false;
  }

  /** The k slots from which to decode the object or rebuild a piece, ascending. Fewer where the group cannot. */
  sourcesIn(group: number, has: SlotTest): number[] {
    const { size, needed } = this.pieceSets;
    const sources: number[] = [];
    for (let first = group * this.n; first < (group + 1) * this.n; first += size) {
      const wanted = sources.length + needed;
      for (let slot = first; slot < first + size && sources.length < wanted; slot++) if (has(slot)) sources.push(slot);
    }
    return sources;
  }

  /** Whether a write that is stored in these slots can be acknowledged. */
  isQuorum(quorum: number, has: SlotTest): boolean {
    if (!this.hasQuorumCount(quorum, has)) return false;
    for (let group = 0; group < this.groups; group++) if (!this.canDecode(group, has)) return false;
    return true;
  }

  /** True of every quorum, and under repetition also of slots that leave out a fragment. */
  hasQuorumCount(quorum: number, has: SlotTest): boolean {
    for (let first = 0; first < this.slots; first += this.n) if (countIn(first, this.n, has) < quorum) return false;
    return true;
  }
}

function countIn(first: number, slots: number, has: SlotTest): number {
  let count = 0;
  for (let slot = first; slot < first + slots; slot++) if (has(slot)) count++;
  return count;
}

/** The pieces of each group that a write waits for. */
export function quorumOf({ storage, writes }: Scenario): number {
  return writes?.quorum ?? storage.n;
}

/** For each group, the most pieces that any one object has on these nodes. */
export function mostPiecesOn(scenario: Scenario, isAmong: readonly boolean[]): number[] {
  const { n, groups, placement } = scenario.storage;
  const count = isAmong.filter(Boolean).length;
  if (isHashed(scenario)) return [placement === 'random' && count > 0 ? n : count];
  return tabulate(groups, (group) => countIn(group * n, n, (slot) => isAmong[slot % isAmong.length]));
}

/** How many nodes can fail, whichever they are, with every object still readable. */
export function failuresSurvived(scenario: Scenario): number {
  return minOf(scenariosBySizeOf(scenario).map(failuresSurvivedBySize));
}

function failuresSurvivedBySize({ storage: { code, n, k, groups, placement }, cluster }: Scenario): number {
  // Nothing keeps all the pieces of some object from landing on one node.
  if (placement === 'random') return 0;
  // An object is lost only once every group is broken.
  return groups * CODES[code].failuresToBreak(n, k, Math.min(cluster.nodes, n)) - 1;
}

/** How many hosts or racks can fail, whichever they are, with every object still readable. */
export function domainsSurvived(scenario: Scenario, domain: FailureDomain): number {
  return minOf(scenariosBySizeOf(scenario).map((own) => domainsSurvivedBySize(own, domain)));
}

function domainsSurvivedBySize(scenario: Scenario, domain: FailureDomain): number {
  const { storage, cluster } = scenario;
  if (storage.placement === 'random') return 0;
  const size = nodesPerDomain(cluster, domain);
  const { sets, size: setSize, needed } = pieceSetsOf(storage);
  const toBreak = (nodes: readonly number[]): number =>
    minOf(
      tabulate(sets, (set) => {
        const counts = [...countsByDomain(nodes.slice(set * setSize, (set + 1) * setSize), size).values()];
        counts.sort((a, b) => a - b);
        let failures = 0;
        for (let left = setSize; left >= needed; failures++) left -= counts.pop() as number;
        return failures;
      }),
    );
  if (isHashed(scenario)) return minOf((storage.placementMap ?? [closestNodesOf(scenario)]).map(toBreak)) - 1;
  const groups = tabulate(storage.groups, (group) =>
    tabulate(storage.n, (piece) => (group * storage.n + piece) % cluster.nodes),
  );
  // A domain can reach into several groups, and then helps to break each.
  const reached = groups.flatMap((nodes) => [...countsByDomain(nodes, size).keys()]);
  const mostReached = maxOf([...countsByDomain(reached, 1).values()]);
  return Math.max(maxOf(groups.map(toBreak)), Math.ceil(sumOf(groups.map(toBreak)) / mostReached)) - 1;
}

/** Whether every object is sure to stay readable without these nodes. */
export function isSureToSurvive(scenario: Scenario, nodes: readonly number[]): boolean {
  const { cluster } = scenario;
  const isWithin = (domain: FailureDomain): boolean =>
    domainsOf(cluster, domain) !== undefined &&
    countsByDomain(nodes, nodesPerDomain(cluster, domain)).size <= domainsSurvived(scenario, domain);
  return nodes.length <= failuresSurvived(scenario) || isWithin('host') || isWithin('rack');
}

/** The worst that a drawn placement may do: neighbouring domains, and neighbouring nodes in each. */
function closestNodesOf({ storage, cluster }: Scenario): number[] {
  const size = nodesPerDomain(cluster, storage.failureDomain);
  const domains = Math.min(storage.n, cluster.nodes / size);
  return tabulate(storage.n, (piece) => (piece % domains) * size + Math.floor(piece / domains));
}

/** For each size: its share of the data's bytes, and the bytes stored for each of those, padding included. */
export function costsBySizeOf(scenario: Scenario): { byteShare: number; storageCost: number }[] {
  const { storage, trace } = scenario;
  const [sizes, bySize] = [new Sizes(scenario), scenariosBySizeOf(scenario).map((own) => own.storage)];
  const [data, padded] = tabulate(2, () => bySize.map(() => 0));
  const add = (size: number, sizeFactor: number, weight: number): void => {
    data[size] += weight * sizeFactor;
    padded[size] += weight * paddedSizeOf(bySize[size], sizeFactor);
  };
  if (trace?.objectSizeFactors)
    for (const [object, factor] of trace.objectSizeFactors.entries()) add(sizes.indexOf(object), factor, 1);
  else for (const [size, { share }] of sizesOf(storage).entries()) add(size, sizes.factors[size], share);
  return bySize.map((own, size) => ({
    byteShare: sumOf(data) > 0 ? data[size] / sumOf(data) : 1 / bySize.length,
    storageCost: (slotsOf(own) / own.k) * (data[size] > 0 ? padded[size] / data[size] : 1),
  }));
}

/** Bytes stored for each byte of data, padding included. */
export function storageCostOf(scenario: Scenario): number {
  return sumOf(costsBySizeOf(scenario).map(({ byteShare, storageCost }) => byteShare * storageCost));
}

/** The share of the nodes' capacity that is in use. Undefined where the file leaves either open. */
export function fillOf(scenario: Scenario): number | undefined {
  const { storage, cluster } = scenario;
  if (cluster.nodeCapacityBytes === undefined || storage.isBalanced) return undefined;
  const recorded = scenario.trace?.objectSizeFactors;
  // By the objects that there are, since a rare size has one however small its share.
  const storedBytes = recorded
    ? storage.objectBytes * sumOf(recorded) * storageCostOf(scenario)
    : sumOf(
        scenariosBySizeOf(scenario).map(({ storage: own }) => storedObjectsOf(own) * slotsOf(own) * pieceBytesOf(own)),
      );
  return storedBytes / (cluster.nodes * cluster.nodeCapacityBytes);
}
