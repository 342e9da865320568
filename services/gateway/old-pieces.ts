// Pieces that were stored before nodes had labels. They state their code, and where they lie tells the rest.

import type { CodeShape } from '../../core/codes/codes.ts';
import { Placement } from '../../core/placement.ts';
import type { Scenario } from '../../core/scenario.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { flagsFor, type LayoutKeys, shapeOf } from '../label.ts';
import { NO_BYTES } from '../parts.ts';
import { arePiecesAlike, headerOf, isIntact, isSameShape } from '../piece-record.ts';
import type { PieceAddress } from '../stores/store.ts';
import { type LinkOptions, NodeLink } from '../wire/node-link.ts';
import { FRAME, type PieceReply } from '../wire/protocol.ts';

export interface Sample {
  node: number;
  objectCount: number;
  /** Of the first page of its objects. */
  addresses: PieceAddress[];
  /** Of a few intact pieces. */
  headers: (CodeShape & { piece: number })[];
}

const PIECES_READ = 8;
/** Not all, since a start with a wrong layout may have left some. Five pieces on four nodes instead of five reach 0.8. */
const LEAST_SHARE_IN_PLACE = 0.85;

function someOf(addresses: PieceAddress[]): PieceAddress[] {
  const step = Math.ceil(addresses.length / PIECES_READ);
  return addresses.filter((_, index) => index % step === 0);
}

/** Uses only what every version of the node protocol has. */
export async function sampleOf(node: number, options: LinkOptions): Promise<Sample> {
  const link = new NodeLink<(reply?: PieceReply) => void>(options, {
    replied: (resolve, reply) => resolve?.(reply),
    closed(waiting): void {
      for (const resolve of waiting) resolve();
    },
  });
  try {
    const page = await link.call('inventory', { node, isFirstPage: true });
    const addresses = page.flatMap(({ key, pieces }) =>
      pieces.filter(({ slot }) => slot >= 0).map((piece) => ({ key, ...piece })),
    );
    let objectCount = 0;
    for (let next = page; next.length > 0; next = await link.call('inventory', { node, isFirstPage: false })) {
      objectCount += next.filter(({ pieces }) => pieces.length > 0).length;
    }
    const headers: Sample['headers'] = [];
    for (const { key, slot, version } of someOf(addresses)) {
      const order = { key, version, serviceSeconds: 0, record: NO_BYTES };
      const reply = await new Promise<PieceReply | undefined>((resolve) =>
        link.request(FRAME.get, slot, node, order, resolve),
      );
      if (reply === undefined || reply.status === 'error') throw new Error(`Cannot read the pieces of node ${node}.`);
      if (isIntact(reply.data)) headers.push(headerOf(reply.data));
    }
    return { node, objectCount, addresses, headers };
  } finally {
    link.close();
  }
}

/** Whether the other holders share none of its versions, and it is not just behind them. Each has 20 random bits. */
export async function isStranger({ node, addresses }: Sample, cluster: LiveCluster): Promise<boolean> {
  let isAhead = false;
  for (const { key, version } of someOf(addresses)) {
    const others = [...new Set(cluster.nodesOf(key))].filter((other) => other !== node);
    const asked = others.map((other) => cluster.call(other, 'stat', { node: other, key })?.catch(() => undefined));
    const answers = (await Promise.all(asked)).filter((answer) => answer !== undefined);
    const known = answers.flatMap(({ pieces }) => pieces.map((piece) => piece.version));
    if (known.includes(version)) return false;
    isAhead ||= answers.length > 0 && known.every((other) => other < version);
  }
  return isAhead;
}

/** The code that the pieces are in: `wanted`, unless more of them are in another that it cannot stand in for. */
function shapeAmong(headers: Sample['headers'], wanted: CodeShape): CodeShape {
  const sharing = (shape: CodeShape): Sample['headers'] => headers.filter((header) => isSameShape(header, shape));
  let [commonest, most] = [wanted, sharing(wanted).length];
  for (const shape of new Map(headers.map((header) => [`${header.code} ${header.n} ${header.k}`, header])).values()) {
    if (sharing(shape).length > most) [commonest, most] = [shape, sharing(shape).length];
  }
  const isDecodable = new Set(sharing(wanted).map(({ piece }) => piece)).size >= wanted.k;
  return isDecodable && arePiecesAlike(commonest, wanted) ? wanted : commonest;
}

function shareInPlace(samples: Sample[], layout: LayoutKeys, { storage, cluster }: Scenario): number {
  const placement = new Placement({
    seed: layout.seed ?? 0,
    storage: {
      ...storage,
      ...shapeOf(layout),
      placement: layout['storage.placement'],
      groups: layout['storage.groups'],
    },
    cluster: { ...cluster, nodes: layout['cluster.nodes'] },
  });
  const isInPlace = samples.flatMap(({ node, addresses }) =>
    addresses.map(({ key, slot }) => placement.nodesOf(key)[slot] === node),
  );
  return isInPlace.length === 0 ? 1 : isInPlace.filter(Boolean).length / isInPlace.length;
}

/** What would open these pieces, if `layout` does not; otherwise null. `nodesHeld` may go beyond the layout's. */
export function adviceFor(
  samples: Sample[],
  nodesHeld: Set<number>,
  layout: LayoutKeys,
  scenario: Scenario,
): string | null {
  const { code, n, k } = shapeAmong(
    samples.flatMap(({ headers }) => headers),
    shapeOf(layout),
  );
  const flags = flagsFor({ 'storage.code': code, 'storage.n': n, 'storage.k': k }, layout);
  if (flags !== '') return `Open it with ${flags}`;
  if (shareInPlace(samples, layout, scenario) < LEAST_SHARE_IN_PLACE) {
    return 'Its pieces lie on other nodes than this layout says. Open it with the storage.placement, storage.groups, cluster.nodes and seed that wrote it';
  }
  let groups = layout['storage.groups'];
  const isHeld = (group: number): boolean => Array.from({ length: n }).every((_, i) => nodesHeld.has(group * n + i));
  while (layout['cluster.nodes'] === n * layout['storage.groups'] && isHeld(groups)) groups++;
  return groups > layout['storage.groups'] ? `Open it with --set storage.groups=${groups}` : null;
}
