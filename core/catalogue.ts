import { ByteRange, type Extent } from './codes/byte-range.ts';
import { Layout, quorumOf } from './codes/layout.ts';
import { type ObjectKey, Placement } from './placement.ts';
import { Request } from './request.ts';
import type { Operation, Scenario } from './scenario.ts';
import { bytesOf, paddedSizeOf } from './scenario-facts.ts';
import { poolsOf, type Sized, Sizes, scenariosBySizeOf, WHOLE } from './sizes.ts';
import { tabulate } from './sums.ts';

/** The objects that have one layout. Each pool has placement groups of its own, as in Ceph. */
export interface Pool {
  /** That of one of its sizes. */
  scenario: Scenario;
  layout: Layout;
  placement: Placement;
}

/** What each object is, from its key alone: its size, its layout, and where the placement puts it. */
export class Catalogue {
  readonly sizes: Sizes;
  readonly pools: Pool[];
  /** Of all pools, numbered pool by pool. An object without a placement group counts as a group of its own. */
  readonly groupCount: number;
  private readonly poolsBySize: Pool[];
  private readonly groupsPerPool: number | undefined;
  /** Of every whole request where there is one size, which spares the simulator the rest. Otherwise null. */
  private readonly onlyPieceSize: number | null;

  constructor(private readonly scenario: Scenario) {
    const { storage, trace } = scenario;
    const [bySize, pools] = [scenariosBySizeOf(scenario), poolsOf(storage)];
    this.sizes = new Sizes(scenario);
    this.pools = tabulate(new Set(pools).size, (pool) => {
      const own = bySize[pools.indexOf(pool)];
      const layout = new Layout({ ...own.storage, pool, quorum: quorumOf(own) });
      return {
        scenario: own,
        layout,
        placement: new Placement({ ...own, storage: { ...own.storage, firstObject: 0 } }),
      };
    });
    this.poolsBySize = pools.map((pool) => this.pools[pool]);
    this.groupsPerPool = storage.placementGroups;
    this.groupCount = this.groupsPerPool === undefined ? storage.objects : this.pools.length * this.groupsPerPool;
    this.onlyPieceSize = storage.sizes || trace?.sizeFactors ? null : paddedSizeOf(storage);
  }

  poolOf(key: ObjectKey): Pool {
    return this.pools.length === 1 ? this.pools[0] : this.poolsBySize[this.sizes.indexOf(key)];
  }

  nodesOf(key: ObjectKey): readonly number[] {
    return this.poolOf(key).placement.nodesOf(key);
  }

  groupOf(key: ObjectKey): number {
    const { layout, placement } = this.poolOf(key);
    return layout.pool * (this.groupsPerPool ?? 0) + placement.groupOf(key);
  }

  poolOfGroup(group: number): Pool {
    return this.groupsPerPool === undefined ? this.poolOf(group) : this.pools[Math.floor(group / this.groupsPerPool)];
  }

  nodesOfGroup(group: number): readonly number[] {
    return this.poolOfGroup(group).placement.nodesOfGroup(group % (this.groupsPerPool ?? this.groupCount));
  }

  /** A request for a whole object. */
  request(op: Operation, index: number, key: ObjectKey, nodes: readonly number[], dueSeconds: number): Request {
    const request = new Request(op, this.poolOf(key).layout, index, key, nodes, dueSeconds);
    this.sizeAsWhole(request);
    return request;
  }

  sizeAsWhole(request: Request): void {
    request.sizeFactor = this.sizes.factorOf(request.key);
    request.pieceSize = this.onlyPieceSize ?? this.pieceSizeOf(request);
  }

  /** Gives a request the bytes that its arrival asks for. A trace's read takes them from the start of its object. */
  resize(request: Request, { sizeFactor, offsetBytes }: Sized): void {
    const { storage, reads, trace } = this.scenario;
    if (offsetBytes === WHOLE && !trace?.sizeFactors) return;
    const { k } = request.layout;
    const isCovering = offsetBytes !== WHOLE && reads?.range?.from === 'covering' && k > 1;
    request.sizeFactor = sizeFactor;
    request.offsetBytes = offsetBytes;
    if (request.op === 'read') {
      const objectBytes = this.sizes.bytesOf(request.key);
      request.range = new ByteRange(Math.max(0, offsetBytes), bytesOf(storage, sizeFactor), objectBytes, k, isCovering);
    }
    request.pieceSize = request.range?.isCovering ? this.sizeOfExtent(request.range.common) : this.pieceSizeOf(request);
  }

  /** The request's `pieceSize`, unless a task with this extent takes less of a range than other pieces would. */
  pieceSizeFor(request: Request, extent: Extent | undefined): number {
    return extent === undefined || extent === request.range?.common ? request.pieceSize : this.sizeOfExtent(extent);
  }

  /** For a reply of which only the length is known. */
  pieceSizeOfReply(bytes: number): number {
    return (this.scenario.reads?.range ? null : this.onlyPieceSize) ?? this.sizeOfExtent({ offsetBytes: 0, bytes });
  }

  /** Padding included. */
  bytesAt(pieceSize: number): number {
    const { objectBytes, k } = this.scenario.storage;
    return (objectBytes / k) * pieceSize;
  }

  private sizeOfExtent({ bytes }: Extent): number {
    const { objectBytes, k, stripeUnitBytes } = this.scenario.storage;
    const unitBytes = stripeUnitBytes ?? 1;
    return (Math.ceil(bytes / unitBytes) * unitBytes * k) / objectBytes;
  }

  private pieceSizeOf({ layout, sizeFactor }: Request): number {
    return paddedSizeOf(this.pools[layout.pool].scenario.storage, sizeFactor) * (this.scenario.storage.k / layout.k);
  }
}
