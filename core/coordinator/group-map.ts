import type { Catalogue } from '../catalogue.ts';
import type { Layout } from '../codes/layout.ts';
import { NOWHERE, type ObjectKey } from '../placement.ts';
import { RandomStream } from '../random.ts';
import type { Operation, Recovery, Scenario } from '../scenario.ts';
import { turnOf } from '../sizes.ts';
import { tabulate } from '../sums.ts';
import { countsByDomain, nodesPerDomain } from '../topology.ts';
import type { Versions } from './versions.ts';

/** One piece of each of a group's objects, on its way to a new node. */
export interface Move {
  slot: number;
  target: number;
  /** The objects that are still to be rebuilt there. */
  readonly wanted: Set<ObjectKey>;
  /** Those of them whose newest version has been sent there already, by a client or by the rebuild. */
  readonly sent: Set<ObjectKey>;
}

/** A placement group that no longer lies where the placement put it. Requests keep its lists, so they are replaced and never changed. */
export interface Group {
  readonly id: number;
  readonly layout: Layout;
  /** By slot, where reads go. */
  holders: readonly number[];
  /** The holders, and while there are moves, their targets as a second round of slots. */
  writeNodes: readonly number[];
  moves: Move[];
  /** Slots whose node is lost, and whose rebuild is not yet due. */
  heldBack: Map<number, Loss>;
  /** The node that each slot was last on. */
  readonly lastNodes: number[];
  /** In the order of rebuilding, without those that are lost for good. */
  readonly objects: Set<ObjectKey>;
}

/** Nodes that were lost together. */
export interface Loss {
  nodes: readonly number[];
}

const lacks = ({ wanted, sent }: Move, key: ObjectKey): boolean => wanted.has(key) && !sent.has(key);

/** Where pieces are once nodes have been lost: the placement, with the groups that differ from it. */
export class GroupMap {
  /** The version that was lost. A later write brings such an object back, and its data was lost all the same. */
  readonly lostObjects = new Map<ObjectKey, number>();
  private readonly groups = new Map<number, Group>();
  private readonly isLost: Uint8Array;
  private readonly targets: RandomStream;
  private readonly domainSize: number;
  private assignments = 0;

  constructor(
    private readonly scenario: Scenario,
    private readonly recovery: Recovery,
    private readonly catalogue: Catalogue,
    private readonly versions: Versions,
    private readonly onGap: (key: ObjectKey, slot: number) => void,
  ) {
    const { seed, placementSeed = seed, storage, cluster } = scenario;
    this.isLost = new Uint8Array(cluster.nodes);
    this.targets = new RandomStream(placementSeed, 'rebuild/target');
    this.domainSize = nodesPerDomain(cluster, storage.failureDomain);
  }

  /** Undefined while it lies where it was placed. */
  groupOf(key: ObjectKey): Group | undefined {
    return this.groups.get(this.catalogue.groupOf(key));
  }

  nodesOf(key: ObjectKey, op: Operation): readonly number[] {
    const group = this.groupOf(key);
    if (group === undefined) return this.catalogue.nodesOf(key);
    return op === 'read' ? group.holders : group.writeNodes;
  }

  /** The groups that have a move onto this node. */
  groupsMovingTo(node: number): Group[] {
    return [...this.groups.values()].filter(({ moves }) => moves.some(({ target }) => target === node));
  }

  /** The pieces that are not yet where they should be. Objects that are lost for good have none. */
  countMissingPieces(): number {
    let pieces = 0;
    for (const { holders, moves, objects } of this.groups.values()) {
      holders.forEach((holder, slot) => {
        const move = moves.find((each) => each.slot === slot);
        if (holder === NOWHERE || move !== undefined) pieces += (move?.wanted ?? objects).size;
      });
    }
    return pieces;
  }

  /** Gives the groups that had a piece or a target on these nodes. */
  lose(loss: Loss): Group[] {
    const isStruck = new Uint8Array(this.isLost.length);
    for (const node of loss.nodes) isStruck[node] = this.isLost[node] = 1;
    const struck = this.groupsWhere((nodes) => nodes.some((node) => isStruck[node] === 1));
    for (const group of struck) {
      const { slots } = group.layout;
      group.writeNodes.forEach((node, slot) => {
        if (isStruck[node] === 1) group.heldBack.set(slot % slots, loss);
      });
      group.holders = group.holders.map((node) => (isStruck[node] === 1 ? NOWHERE : node));
      group.moves = group.moves.filter(({ target }) => isStruck[target] === 0);
      if (!group.layout.canRead((slot) => group.holders[slot] !== NOWHERE)) this.salvage(group);
      this.relist(group);
    }
    return struck;
  }

  /** The rebuild of this loss is due. Gives the groups that got a target. Nodes that are up are preferred. */
  assignTargets(loss: Loss, isUp: Uint8Array): Group[] {
    const { targetMap, onto } = this.recovery;
    const round = this.assignments++;
    if (onto === 'spare') for (const node of loss.nodes) this.isLost[node] = 0;
    // A map also moves pieces that were never lost.
    const groups = targetMap && round === 0 ? this.groupsWhere(() => true) : [...this.groups.values()];
    return groups.filter((group) => {
      const [mapped, movesBefore] = [this.mappedNodesOf(group), group.moves.length];
      for (const [slot, holder] of group.holders.entries()) {
        if (group.heldBack.get(slot) === loss) group.heldBack.delete(slot);
        if (group.heldBack.has(slot) || group.moves.some((move) => move.slot === slot)) continue;
        let target = mapped?.[slot] ?? holder;
        if (mapped === undefined && holder === NOWHERE)
          target = onto === 'spare' ? group.lastNodes[slot] : this.drawTarget(group, slot, round, isUp);
        // A map may name a spare whose own rebuild is not yet due. The piece waits for that.
        if (target === holder || target === NOWHERE || this.isLost[target] === 1) continue;
        group.moves.push({ slot, target, wanted: new Set(group.objects), sent: new Set() });
      }
      this.relist(group);
      return group.moves.length > movesBefore;
    });
  }

  /** The targets of these moves become holders. */
  settle(group: Group, moves: Move[] = group.moves): void {
    const holders = [...group.holders];
    for (const { slot, target } of moves) holders[slot] = group.lastNodes[slot] = target;
    group.holders = holders;
    group.moves = group.moves.filter((move) => !moves.includes(move));
    this.relist(group);
  }

  giveUp(group: Group, key: ObjectKey): void {
    this.lostObjects.set(key, this.versions.of(key));
    group.objects.delete(key);
    for (const { wanted } of group.moves) wanted.delete(key);
  }

  /** Too few holders are left. What enough targets have got is all that survives, and they must serve it from now on. */
  private salvage(group: Group): void {
    const { objects } = group;
    const standIns = group.moves.filter(({ slot }) => group.holders[slot] === NOWHERE);
    const canRead = (key: ObjectKey, moves: Move[]): boolean =>
      group.layout.canRead(
        (slot) => group.holders[slot] !== NOWHERE || moves.some((move) => move.slot === slot && !lacks(move, key)),
      );
    for (const key of objects) if (!canRead(key, standIns)) this.giveUp(group, key);
    const ranked = standIns.map((move) => ({ move, gaps: [...objects].filter((key) => lacks(move, key)) }));
    const serving: Move[] = [];
    for (const { move, gaps } of ranked.sort((a, b) => a.gaps.length - b.gaps.length)) {
      if (gaps.length > 0 && [...objects].every((key) => canRead(key, serving))) break;
      serving.push(move);
      for (const key of gaps) this.onGap(key, move.slot);
    }
    this.settle(group, serving);
  }

  private relist(group: Group): void {
    const { holders, moves } = group;
    const targetOf = (slot: number): number => moves.find((move) => move.slot === slot)?.target ?? NOWHERE;
    const nodes = moves.length === 0 ? holders : [...holders, ...tabulate(holders.length, targetOf)];
    if (nodes.join() !== group.writeNodes.join()) group.writeNodes = nodes;
  }

  /** By slot, where the target map puts the group. A copy stays on a node that is in both lists, wherever it stands. */
  private mappedNodesOf({ id, layout }: Group): readonly number[] | undefined {
    const after = this.recovery.targetMap?.[id];
    if (after === undefined || layout.k > 1) return after;
    const before = this.catalogue.nodesOfGroup(id);
    const newcomers = after.filter((node) => node !== NOWHERE && !before.includes(node));
    return before.map((node) => (after.includes(node) ? node : (newcomers.shift() ?? NOWHERE)));
  }

  /** Uniformly among the nodes of the least used domains. NOWHERE where each would get more than the placement allows it. */
  private drawTarget({ id, holders, moves }: Group, slot: number, round: number, isUp: Uint8Array): number {
    const { domainSize, isLost, targets } = this;
    const taken = [...holders.filter((node) => node !== NOWHERE), ...moves.map(({ target }) => target)];
    const counts = countsByDomain(taken, domainSize);
    const draw = round * holders.length + slot;
    const countAt = (node: number): number =>
      isLost[node] === 1 || taken.includes(node) ? Number.NaN : (counts.get(Math.floor(node / domainSize)) ?? 0);
    // Most draws hit a node that will do, and then the others need not be listed.
    const guess = targets.below(isLost.length, id, 2 * draw);
    if (countAt(guess) === 0 && isUp[guess] === 1) return guess;
    for (let count = 0; count < Math.ceil((holders.length * domainSize) / isLost.length); count++) {
      const allowed = [...isLost.keys()].filter((node) => countAt(node) === count);
      const pool = allowed.some((node) => isUp[node] === 1) ? allowed.filter((node) => isUp[node] === 1) : allowed;
      if (pool.length > 0) return pool[targets.below(pool.length, id, 2 * draw + 1)];
    }
    return NOWHERE;
  }

  private groupsWhere(isWanted: (nodes: readonly number[]) => boolean): Group[] {
    const { groups, catalogue } = this;
    const [wanted, fresh] = [[] as Group[], new Map<number, Set<ObjectKey>>()];
    for (let id = 0; id < catalogue.groupCount; id++) {
      const known = groups.get(id);
      const nodes = known?.writeNodes ?? catalogue.nodesOfGroup(id);
      if (!isWanted(nodes)) continue;
      const objects = new Set<ObjectKey>();
      const lists = { holders: nodes, writeNodes: nodes, lastNodes: [...nodes] };
      const group = known ?? {
        id,
        layout: catalogue.poolOfGroup(id).layout,
        ...lists,
        moves: [],
        heldBack: new Map(),
        objects,
      };
      if (known === undefined) fresh.set(id, objects);
      groups.set(id, group);
      wanted.push(group);
    }
    this.fill(fresh);
    return wanted;
  }

  /** Lists the objects of these groups. Those of a sample have keys that no request names. */
  private fill(objectsByGroup: Map<number, Set<ObjectKey>>): void {
    const { sampledObjectsPerGroup: sampled, storage } = this.scenario;
    const { catalogue } = this;
    if (sampled === undefined) {
      for (let key = 0; key < storage.objects; key++) objectsByGroup.get(catalogue.groupOf(key))?.add(key);
      if (storage.sizes !== undefined) for (const objects of objectsByGroup.values()) mixSizes(objects);
      return;
    }
    // The groups of one number, one in each pool, share out a sample.
    for (const [id, objects] of objectsByGroup) {
      for (let i = 1; i <= sampled; i++) {
        const key = -((id % Number(storage.placementGroups)) * sampled + i);
        if (catalogue.poolOf(key) === catalogue.poolOfGroup(id)) objects.add(key);
      }
    }
  }
}

/** Objects are numbered size by size, and a real store would not rebuild all the small ones first. */
function mixSizes(objects: Set<ObjectKey>): void {
  const keys = [...objects].sort((a, b) => turnOf(Number(a)) - turnOf(Number(b)));
  objects.clear();
  for (const key of keys) objects.add(key);
}
