// Which cluster the nodes in reach belong to, and whether it is the one that the gateway was told to serve.

import { randomUUID } from 'node:crypto';
import { mostPiecesOn } from '../../core/codes/layout.ts';
import { InputError } from '../../core/errors.ts';
import type { Scenario } from '../../core/scenario.ts';
import { flagsFor, type Identity, type Label, type LayoutKeys, layoutKeysOf } from '../label.ts';
import { adviceFor, type Sample } from './old-pieces.ts';

/** Whoever keeps a record of the cluster apart from its nodes: the data folder of `kofn up`. */
export interface Registrar {
  /** What messages call the data. */
  name: string;
  /** Counts only while no node has a label, and only if the pieces do not contradict it. */
  layout?: LayoutKeys;
  home?: string;
  /** Throws unless this cluster is its own. Null stands for nodes that hold nothing. */
  vet(found: Identity | null): void;
  record(identity: Identity): Promise<void>;
}

/** What the nodes in reach have shown. */
export interface Evidence {
  /** Of the nodes that have pieces and no label. */
  samples: Sample[];
  /** Any that some host holds, whether or not the layout has them. */
  nodesHeld: Set<number>;
  /** By node. */
  isInReach: boolean[];
  canAllKeepLabels: boolean;
}

/** Whether some write could have reached its quorum on these nodes alone. */
export function mayHoldQuorum(scenario: Scenario, isAmong: boolean[], quorum: number): boolean {
  return mostPiecesOn(scenario, isAmong).every((pieces) => pieces >= quorum);
}

function refusal(advice: string, registrar: Registrar | undefined): InputError {
  return new InputError(
    registrar === undefined
      ? `This cluster holds objects in another layout. ${advice}, or use empty nodes.`
      : `${registrar.name} holds objects in another layout. ${advice}, or use another --data folder.`,
  );
}

/** That of most of the labels, since a stray host has one too. Throws if it is of another layout. */
export function identityIn(labels: Label[], scenario: Scenario, registrar?: Registrar): Identity | null {
  const kinds = new Map<string, Label[]>();
  for (const label of labels) {
    const kind = JSON.stringify([label.cluster, label.layout]);
    kinds.set(kind, [...(kinds.get(kind) ?? []), label]);
  }
  // A founding that was cut short leaves labels too, and a naming that was cut short leaves some without the name.
  const rank = (kin: Label[]): number =>
    kin.length + labels.length * (Number(kin[0].cluster !== null) + Number(kin.some(({ hasMetAll }) => hasMetAll)));
  const [kin] = [...kinds.values()].sort((a, b) => rank(b) - rank(a));
  if (kin === undefined) return null;
  const { cluster, layout } = kin[0];
  const home = kin.find((label) => label.home !== undefined)?.home;
  const identity = { cluster, layout, hasMetAll: kin.some(({ hasMetAll }) => hasMetAll), home };
  registrar?.vet(identity);
  const flags = flagsFor(layout, layoutKeysOf(scenario));
  if (flags !== '') throw refusal(`Open it with ${flags}`, registrar);
  return identity;
}

/** For nodes of which none has a label. Null while those out of reach could show that this would be wrong. */
export function firstIdentity(evidence: Evidence, scenario: Scenario, registrar?: Registrar): Identity | null {
  const { samples, nodesHeld, isInReach, canAllKeepLabels } = evidence;
  const { k } = scenario.storage;
  const layout = layoutKeysOf(scenario);
  const recorded = registrar?.layout;
  const flags = recorded === undefined ? '' : flagsFor(recorded, layout);
  if (recorded !== undefined && flags !== '' && adviceFor(samples, nodesHeld, recorded, scenario) === null) {
    throw refusal(`Open it with ${flags}`, registrar);
  }
  const inReach = isInReach.filter(Boolean).length;
  const areAllInReach = inReach === isInReach.length;
  if (samples.length > 0) {
    if (!areAllInReach && inReach < k) return null;
    const advice = adviceFor(samples, nodesHeld, layout, scenario);
    if (advice !== null) throw refusal(advice, registrar);
    const identity = { cluster: null, layout, hasMetAll: false };
    registrar?.vet(identity);
    return identity;
  }
  const isAway = isInReach.map((isThere) => !isThere);
  const mayHideAnObject = mostPiecesOn(scenario, isAway).some((pieces) => pieces >= k);
  if (!areAllInReach && (mayHideAnObject || 2 * inReach <= isInReach.length || !canAllKeepLabels)) return null;
  registrar?.vet(null);
  return { cluster: canAllKeepLabels ? randomUUID() : null, layout, hasMetAll: false };
}
