import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { HeldPiece } from '../../core/node/piece-ledger.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { DOUBT_SLOT } from '../wire/protocol.ts';

export interface Damage {
  /** Objects that can be read, but have a piece that is missing, rotten or on a node that is down. */
  degraded: number;
  unreadable: number;
  /** The pieces of degraded objects that belong on nodes that are up: what repair has left to do. */
  pendingPieces: number;
  /** One of the unreadable, for the log. */
  unreadableKey: string | null;
}

const MAX_ROTTEN_OBJECTS = 100_000;
const OBJECTS_PER_TURN = 1000;
/** Lets the writes that a first look caught halfway reach their other nodes. */
const SECOND_LOOK_MS = 100;

/** Counts damaged objects, from the nodes' lists of what they hold. It reads no piece, and changes nothing. */
export class Census {
  /** Keys with a write under way at this gateway, and how many. */
  readonly writing = new Map<string, number>();
  /** Pieces that a node lists, and that a read has found damaged. */
  private readonly rotten = new Map<string, HeldPiece[]>();

  constructor(private readonly cluster: LiveCluster) {}

  /** False if this was known. */
  noteRotten(key: string, piece: HeldPiece): boolean {
    const known = this.rotten.get(key) ?? [];
    if (known.some((other) => isSame(other, piece))) return false;
    if (this.rotten.size < MAX_ROTTEN_OBJECTS) this.rotten.set(key, [...known, piece]);
    return true;
  }

  noteSound(key: string, slot: number, version: number): void {
    const left = this.rotten.get(key)?.filter((piece) => piece.slot !== slot || piece.version > version);
    if (left?.length === 0) this.rotten.delete(key);
    else if (left !== undefined) this.rotten.set(key, left);
  }

  /** Throws if a node goes down meanwhile, or the signal aborts. */
  async take(signal: AbortSignal): Promise<Damage> {
    const isUp = this.cluster.nodesUp();
    const first = await this.look(isUp, new Map(), signal);
    if (first.uneven.size === 0) return first.damage;
    await sleep(SECOND_LOOK_MS);
    return (await this.look(isUp, first.uneven, signal)).damage;
  }

  /**
   * Nodes list their pieces at different moments, so a write among them looks like damage. An object is `uneven` if a
   * node that is up lacks its newest version, and that counts only if an earlier look saw the same newest version.
   */
  private async look(
    isUp: boolean[],
    unevenBefore: Map<string, number>,
    signal: AbortSignal,
  ): Promise<{ damage: Damage; uneven: Map<string, number> }> {
    const damage: Damage = { degraded: 0, unreadable: 0, pendingPieces: 0, unreadableKey: null };
    const uneven = new Map<string, number>();
    let objects = 0;
    for (const [key, listed] of await this.listPieces(isUp, signal)) {
      if (++objects % OBJECTS_PER_TURN === 0) await nextTurn(null, { signal });
      const nodes = this.cluster.nodesOf(key);
      const reachable = [...nodes.keys()].filter((slot) => isUp[nodes[slot]]);
      const rotten = this.rotten.get(key) ?? [];
      const pieces = listed.filter(
        (piece) => piece.slot !== DOUBT_SLOT && !rotten.some((other) => isSame(other, piece)),
      );
      // The version that this gateway knows may lie wholly on nodes that are down.
      const known = reachable.length < nodes.length ? this.cluster.versions.of(key) : 0;
      const oldest = Math.max(known, ...listed.filter(({ slot }) => slot === DOUBT_SLOT).map(({ version }) => version));
      const newest = Math.max(oldest, ...listed.map(({ version }) => version));
      let sound = reachable;
      if (slotsOf(pieces, newest).length < reachable.length && !this.writing.has(key)) {
        uneven.set(key, newest);
        if (unevenBefore.get(key) === newest) sound = this.slotsOfNewestReadable(pieces, oldest);
      }
      if (!this.isReadable(sound)) {
        damage.unreadable++;
        damage.unreadableKey ??= key;
      } else if (sound.length < nodes.length) {
        damage.degraded++;
        damage.pendingPieces += reachable.length - sound.length;
      }
    }
    return { damage, uneven };
  }

  private async listPieces(isUp: boolean[], signal: AbortSignal): Promise<Map<string, HeldPiece[]>> {
    const piecesByKey = new Map<string, HeldPiece[]>();
    for (const node of [...isUp.keys()].filter((node) => isUp[node])) {
      for await (const page of this.cluster.inventory(node, 'census')) {
        signal.throwIfAborted();
        for (const { key, pieces } of page) piecesByKey.set(key, (piecesByKey.get(key) ?? []).concat(pieces));
      }
    }
    return piecesByKey;
  }

  private slotsOfNewestReadable(pieces: HeldPiece[], oldest: number): number[] {
    const versions = [...new Set(pieces.map(({ version }) => version))].filter((version) => version >= oldest);
    const newestFirst = versions.sort((a, b) => b - a).map((version) => slotsOf(pieces, version));
    return newestFirst.find((slots) => this.isReadable(slots)) ?? [];
  }

  private isReadable(slots: number[]): boolean {
    return this.cluster.layout.canRead((slot) => slots.includes(slot));
  }
}

function isSame(a: HeldPiece, b: HeldPiece): boolean {
  return a.slot === b.slot && a.version === b.version;
}

function slotsOf(pieces: HeldPiece[], version: number): number[] {
  return [...new Set(pieces.filter((piece) => piece.version === version).map(({ slot }) => slot))];
}
