// What a lasting cluster writes beside each node's pieces, so that they know where they belong. See docs/formats.md.
import { crc32 } from 'node:zlib';
import type { CodeShape } from '../core/codes/codes.ts';
import { RunError } from '../core/errors.ts';
import type { Scenario, Storage } from '../core/scenario.ts';
import { isHashed } from '../core/scenario-facts.ts';

/** The experiment keys that say where pieces are and what they mean. With other values, objects would seem gone. */
export interface LayoutKeys {
  'storage.code': Storage['code'];
  'storage.n': number;
  'storage.k': number;
  'storage.placement': Storage['placement'];
  'storage.groups': number;
  'cluster.nodes': number;
  /** Where objects differ in their nodes. */
  seed?: number;
}

/** What all the nodes of a cluster agree on. */
export interface Identity {
  /** Random. Null while pieces from before there were labels are being taken over, so that a crash can split nothing. */
  cluster: string | null;
  layout: LayoutKeys;
  /** Whether every node has been seen to belong. */
  hasMetAll: boolean;
  /** The data folder of the `kofn up` that keeps its pieces here, in Redis. */
  home?: string;
}

export interface Label extends Identity {
  node: number;
  /** Random, and new after a wipe. It tells a copy of a node from the node. */
  store: string;
  /** Whether it knows every version that it ever acknowledged. Only then does its lack of one prove anything. */
  isCaughtUp: boolean;
  /** Until it has caught up: whether it came with pieces from before there were labels, and so knows those objects. */
  knowsWhatItHolds?: true;
  /** The lowest quorum of any write that may not have reached all its holders yet. Absent for n. */
  quorum?: number;
}

const FORMAT = 1;

export function layoutKeysOf(scenario: Scenario): LayoutKeys {
  const { code, n, k, placement, groups } = scenario.storage;
  return {
    'storage.code': code,
    'storage.n': n,
    'storage.k': k,
    'storage.placement': placement,
    'storage.groups': groups,
    'cluster.nodes': scenario.cluster.nodes,
    ...(isHashed(scenario) ? { seed: scenario.seed } : {}),
  };
}

export function shapeOf(layout: LayoutKeys): CodeShape {
  return { code: layout['storage.code'], n: layout['storage.n'], k: layout['storage.k'] };
}

/** The flags that turn `given` into `stored`; empty if they agree. */
export function flagsFor(stored: Partial<LayoutKeys>, given: Partial<LayoutKeys>): string {
  return Object.entries(stored)
    .filter(([key, value]) => given[key as keyof LayoutKeys] !== value)
    .map(([key, value]) => `--set ${key}=${value}`)
    .join(' ');
}

/** As a store has it. `hasPieces` is the node's own note, by which it sees that its pieces have been removed. */
interface StoredLabel {
  label: Label;
  hasPieces: boolean;
}

export function labelText({ label, hasPieces }: StoredLabel): string {
  return `${JSON.stringify({ formatVersion: FORMAT, label, hasPieces, crc32: crc32(JSON.stringify(label)) })}\n`;
}

/** A damaged label counts as none, and is written again. One of a newer format throws. */
export function parseLabel(text: string | undefined): StoredLabel | null {
  let stored: (StoredLabel & { formatVersion: number; crc32: number }) | null;
  try {
    stored = JSON.parse(text ?? 'null');
  } catch {
    return null;
  }
  if (stored !== null && stored.formatVersion > FORMAT) {
    throw new RunError(
      `its label has format ${stored.formatVersion}, and this kofn reads format ${FORMAT}. Use a newer kofn.`,
    );
  }
  return stored?.label && stored.crc32 === crc32(JSON.stringify(stored.label)) ? stored : null;
}
