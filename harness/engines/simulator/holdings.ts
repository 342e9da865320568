import type { Versions } from '../../../core/coordinator/versions.ts';
import { type HeldPiece, PieceLedger } from '../../../core/node/piece-ledger.ts';
import { type ObjectKey, objectsUpTo } from '../../../core/placement.ts';
import { FIRST_VERSION, type ReplyStatus, type Request, type Task } from '../../../core/request.ts';

/** Which pieces the simulated nodes hold. */
export interface Holdings {
  read(task: Task): ReplyStatus;
  store(task: Task): void;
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

/** With faults, each node keeps the ledger that a live node does, for the objects that writes or faults have touched. */
export class TrackedHoldings implements Holdings {
  private readonly ledgers = new Map<number, PieceLedger<ObjectKey>>();
  private readonly touched = new Set<ObjectKey>();
  private readonly wiped = new Set<number>();
  private readonly corrupted = new WeakSet<HeldPiece>();
  /** While set, every read finds its piece, as if all that was lost were back. */
  isHealed = false;

  /** The piece that a node would send. */
  find(node: number, key: ObjectKey, slot: number, version: number): HeldPiece | undefined {
    if (this.touched.has(key)) return this.ledgerOf(node).find(key, slot, version);
    return this.wiped.has(node) ? undefined : { slot, version: FIRST_VERSION };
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

  store({ request: { key, nodes, version }, node, slot }: Task): void {
    this.touch(key, nodes);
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
    this.touch(key, nodes);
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

  private touch(key: ObjectKey, nodes: readonly number[]): void {
    if (this.touched.has(key)) return;
    this.touched.add(key);
    nodes.forEach((node, slot) => {
      if (!this.wiped.has(node)) this.ledgerOf(node).add(key, slot, FIRST_VERSION);
    });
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
