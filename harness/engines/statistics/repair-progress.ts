import { Catalogue } from '../../../core/catalogue.ts';
import { FAULTS, losesNode, wipesNode } from '../../../core/faults.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { sizesOf } from '../../../core/sizes.ts';
import { sumOf } from '../../../core/sums.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat, Detail } from '../../result/schema.ts';

/** More objects are taken to be spread evenly. */
const MAX_OBJECTS_COUNTED = 100_000;

/** The pieces that wipes and corruption destroy. Those of a lost node count where no rebuild does. */
function destroyedPiecesOf(scenario: Scenario): number {
  const { faults, cluster, storage } = scenario;
  const catalogue = new Catalogue(scenario);
  const wiped = new Set(
    faults
      .filter((fault) => wipesNode(fault, cluster) || (losesNode(fault) && !cluster.repair))
      .map(({ node }) => node),
  );
  const counted = wiped.size > 0 && storage.objects <= MAX_OBJECTS_COUNTED ? storage.objects : 0;
  const slots = storage.groups * sumOf(sizesOf(storage).map(({ share, n }) => share * n));
  let pieces = Math.round(((storage.objects - counted) * slots * wiped.size) / cluster.nodes);
  for (let object = 0; object < counted; object++)
    for (const node of catalogue.nodesOf(object)) if (wiped.has(node)) pieces++;
  const corrupt = faults.flatMap((fault) =>
    FAULTS[fault.kind].damage === 'piece' && 'object' in fault && !wiped.has(fault.node)
      ? catalogue.nodesOf(fault.object).flatMap((node, slot) => (node === fault.node ? `${fault.object}/${slot}` : []))
      : [],
  );
  return pieces + new Set(corrupt).size;
}

/** How far repair had come when a run ended, on average over its plays. */
export class RepairProgress {
  private plays = 0;
  private repairedPieces = 0;
  private waitingPieces = 0;
  /** Counted when first asked for, which a probe never does. */
  private destroyedPieces?: number;

  constructor(private readonly scenario: Scenario) {}

  addPlay(repairedPieces: number, waitingPieces: number): void {
    this.plays++;
    this.repairedPieces += repairedPieces;
    this.waitingPieces += waitingPieces;
  }

  /** Only repair knows of the pieces that writes missed, and only the faults of all that a large node held. */
  detail(): Required<Pick<Detail, 'repairedPieces' | 'lostPieces'>> {
    const plays = Math.max(1, this.plays);
    this.destroyedPieces ??= destroyedPiecesOf(this.scenario);
    return {
      repairedPieces: this.repairedPieces / plays,
      lostPieces: Math.max(this.destroyedPieces, (this.repairedPieces + this.waitingPieces) / plays),
    };
  }

  caveats(): Caveat[] {
    return Math.round(this.waitingPieces / this.plays) >= 1 ? caveat('repair-unfinished', this.detail()) : [];
  }
}
