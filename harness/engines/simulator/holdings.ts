import type { Versions } from '../../../core/coordinator/versions.ts';
import { type HeldPiece, PieceLedger } from '../../../core/node/piece-ledger.ts';
import { type ObjectKey, objectsUpTo, type Placement } from '../../../core/placement.ts';
import { FIRST_VERSION, type ReplyStatus, type Request, type Task } from '../../../core/request.ts';

/** Which pieces the simulated nodes hold. */
export interface Holdings {
  read(task: Task): ReplyStatus;
  /** `slot` is that of the piece, which for a rebuild's target is not the task's own. */
  store(task: Task, slot: number): void;
  release(key: ObjectKey, nodes: readonly number[], version: number): void;
  abort(key: ObjectKey, nodes: readonly number[], version: number): void;
  settled(write: Request, versions: Versions): void;
}

/**
 * Without faults, a piece is missing only while a write beyond its quorum is still on its way. So nothing is kept
 * for an object at rest, however many there are.
 */
export class HealthyHoldings implements Holdings {
  /** By version: the slots stored so far. */
  private readonly unsettled = new Map<number, Set<number>>();

  read({ request, slot }: Task): ReplyStatus {
    if (request.version === FIRST_VERSION) return 'ok';
    return this.unsettled.get(request.version)?.has(slot) === false ? 'missing' : 'ok';
  }

  store({ request, slot }: Task): void {
    const slots = this.unsettled.get(request.version);
    if (slots === undefined) this.unsettled.set(request.version, new Set([slot]));
    else slots.add(slot);
  }

  release(): void {}

  abort(): void {}

  settled(write: Request, versions: Versions): void {
    this.unsettled.delete(write.version);
    if (versions.of(write.key) === write.version) versions.forget(write.key);
  }
}

/**
 * With faults, each node keeps the ledger that a live node does. An object's first version is not entered in it: that
 * lies where the placement put it, until it is superseded or wiped.
 */
export class TrackedHoldings implements Holdings {
  private readonly ledgers = new Map<number, PieceLedger<ObjectKey>>();
  private readonly touched = new Set<ObjectKey>();
  protected readonly wiped = new Set<number>();
  private readonly corrupted = new WeakSet<HeldPiece>();
  /** While set, every read finds its piece, as if all that was lost were back. */
  isHealed = false;
  /** Needed only where pieces move, so that a node may be asked for one that it never had. */
  placement: Pick<Placement, 'nodesOf'> | null = null;

  /** The piece that a node would send. */
  find(node: number, key: ObjectKey, slot: number, version: number): HeldPiece | undefined {
    const ledger = this.touched.has(key) ? this.ledgerOf(node) : undefined;
    const entered = ledger?.find(key, slot, version);
    if (entered !== undefined || version !== FIRST_VERSION) return entered;
    const isGone = this.wiped.has(node) || ledger?.isSuperseded(key, version);
    return isGone || (this.placement?.nodesOf(key)[slot] ?? node) !== node ? undefined : { slot, version };
  }

  isCorrupt(piece: HeldPiece): boolean {
    return this.corrupted.has(piece);
  }

  read({ request, node, slot }: Task): ReplyStatus {
    if (this.isHealed) return 'ok';
    const piece = this.find(node, request.key, slot, request.version);
    if (piece === undefined) return 'missing';
    return this.isCorrupt(piece) ? 'corrupt' : 'ok';
  }

  store({ request: { key, version }, node }: Task, slot: number): void {
    this.touched.add(key);
    const ledger = this.ledgerOf(node);
    if (!ledger.isSuperseded(key, version)) ledger.add(key, slot, version);
  }

  release(key: ObjectKey, nodes: readonly number[], version: number): void {
    for (const node of nodes) this.ledgerOf(node).release(key, version);
  }

  abort(key: ObjectKey, nodes: readonly number[], version: number): void {
    for (const node of nodes) this.ledgerOf(node).abort(key, version);
  }

  settled(): void {}

  corrupt(node: number, key: ObjectKey, nodes: readonly number[]): void {
    this.touched.add(key);
    for (const slot of nodes.keys())
      if (nodes[slot] === node && this.find(node, key, slot, FIRST_VERSION))
        this.ledgerOf(node).add(key, slot, FIRST_VERSION);
    for (const piece of this.ledgerOf(node).piecesOf(key)) this.corrupted.add(piece);
  }

  /** The objects of which a node may lack pieces, in the order in which a live run checks them. */
  suspectsAt(node: number, objects: number): Iterable<ObjectKey> {
    return this.wiped.has(node) ? objectsUpTo(objects) : Int32Array.from(this.touched as Set<number>).sort();
  }

  wipe(node: number): void {
    this.wiped.add(node);
    this.ledgers.delete(node);
  }

  private ledgerOf(node: number): PieceLedger<ObjectKey> {
    let ledger = this.ledgers.get(node);
    if (ledger === undefined) {
      ledger = new PieceLedger();
      this.ledgers.set(node, ledger);
    }
    return ledger;
  }
}

/** A scaled play rebuilds only a sample of each group. So a node is taken to have whatever it is asked for. */
export class SampledHoldings extends TrackedHoldings {
  override isHealed = true;

  /** The objects of the sample, whose keys are negative, lie nowhere. Only a wipe takes them from a target. */
  override find(node: number, key: ObjectKey, slot: number, version: number): HeldPiece | undefined {
    if (Number(key) >= 0) return super.find(node, key, slot, version);
    return this.wiped.has(node) ? undefined : { slot, version };
  }

  override store(): void {}

  override release(): void {}
}
