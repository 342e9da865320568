import { resolve } from 'node:path';
import { LIMITS } from '../../../core/limits.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isHashed, USUAL_OBJECTS } from '../../../core/scenario-facts.ts';
import { maxOf } from '../../../core/sums.ts';
import { isMap, type Tree, valueAt, withValue } from '../../base/tree.ts';
import { parseSeconds } from '../../base/units.ts';
import type { Setting } from '../../result/schema.ts';
import type { LoadedTrace } from '../traces/load-trace.ts';
import type { DataFiles, PointMaps } from './data-files.ts';
import { FILE_KEYS, type KeyFlaw, reportInto } from './problems.ts';
import { checkArrivals, checkLoops, checkTrace } from './rules/arrivals.ts';
import { conditionalKeysOf } from './rules/conditional-keys.ts';
import { checkFaultPlaces, checkFaults } from './rules/faults.ts';
import { checkHardware } from './rules/hardware.ts';
import { checkLayout, nodesOf, withPiecesFromParity } from './rules/layout.ts';
import {
  checkExisting,
  checkUnknownLayout,
  USUAL_EXISTING_OBJECTS,
  withOutsideDefaults,
  withoutLayout,
} from './rules/outside.ts';
import { checkService } from './rules/service.ts';
import { checkSizes, layoutOfSize, withLayoutOfSizes } from './rules/sizes.ts';
import { checkMaps, checkTopology } from './rules/topology.ts';
import type { Spec } from './schema/experiment.ts';
import { parseSpec } from './schema/parse-spec.ts';
import type { Draft } from './sweep/plan.ts';
import { settingOf } from './sweep/saved-file.ts';
import { type EqualSpeeds, toScenario } from './to-scenario.ts';

export interface CheckedPoint {
  draft: Draft;
  set: Setting;
  flaws: KeyFlaw[];
  /** Keys that this point has no use for, which is a problem only if no other point uses them. */
  idle: KeyFlaw[];
  used: string[];
  /** Null where flaws prevent it. The spec has every default, and absolute paths. */
  resolved: { spec: Spec; scenario: Scenario; notes?: string[]; taken: string[] } | null;
}

function withAbsolutePaths(spec: Spec, draft: Draft): Spec {
  return FILE_KEYS.reduce((result, key) => {
    const path = key.split('.');
    const file = valueAt(spec, path);
    const absolute = (own: unknown): unknown =>
      typeof own === 'string' ? resolve(draft.originOf(key).folder, own) : own;
    return file === undefined
      ? result
      : withValue(result, path, Array.isArray(file) ? file.map(absolute) : absolute(file));
  }, spec);
}

export async function resolvePoint(draft: Draft, files: DataFiles, equalSpeeds: EqualSpeeds): Promise<CheckedPoint> {
  const { tree, isLayoutUnknown } = withOutsideDefaults(withPiecesFromParity(withLayoutOfSizes(draft.tree)));
  const parsed = parseSpec(withRecovery(tree));
  const set = settingOf({ spec: parsed.spec ?? {}, swept: draft.swept });
  if (!parsed.spec) return { draft, set, flaws: parsed.flaws, idle: [], used: [], resolved: null };

  const { spec: typed, missing, idle, used } = conditionalKeysOf(withAbsolutePaths(parsed.spec, draft));
  const flaws = [...missing];
  const report = reportInto(flaws);
  const maps = parsed.flaws.length === 0 ? await files.mapsOf(typed, report) : {};
  const given = withRacksOfDelays(withNodesOfMaps(typed, maps));
  for (const check of [
    checkLayout,
    checkSizes,
    checkTopology,
    checkArrivals,
    checkService,
    checkHardware,
    checkExisting,
  ])
    check(given, report);
  checkFaultPlaces(given, report, isLayoutUnknown);
  if (isLayoutUnknown) checkUnknownLayout(given, report);
  const isSound = (): boolean => parsed.flaws.length + flaws.length === 0;

  // Files may be large, so a slip in the experiment is reported without waiting for them.
  const data = isSound() ? await files.dataOf(given, report) : null;
  if (data?.trace) checkTrace(given, data.trace, report);
  const spec = withDerivedDefaults(given, data?.trace);
  const resolved =
    data && isSound()
      ? {
          spec: withOnePieceCount(isLayoutUnknown ? withoutLayout(spec) : spec, draft),
          scenario: toScenario(spec, { ...data, ...maps }, equalSpeeds, isLayoutUnknown),
          notes: data.notes.length > 0 ? data.notes : undefined,
          taken: data.taken,
        }
      : null;
  if (resolved) for (const check of [checkFaults, checkMaps, checkLoops]) check(spec, resolved.scenario, report);

  const isNews = (flaw: KeyFlaw): boolean => !parsed.isEcho(flaw);
  return {
    draft,
    set,
    flaws: [...parsed.flaws, ...flaws.filter(isNews)],
    idle: idle.filter(isNews),
    used,
    resolved,
  };
}

/** A lost node is rebuilt by the defaults where the file has no such section. */
function withRecovery(tree: Tree): Tree {
  const kinds = Array.isArray(tree.faults) ? tree.faults.map((fault) => valueAt(fault, ['kind'])) : [];
  const isLacking = isMap(tree.cluster ?? {}) && valueAt(tree, ['cluster', 'recovery']) === undefined;
  return isLacking && kinds.some((kind) => /^\s*lose\s*$/i.test(String(kind)))
    ? withValue(tree, ['cluster', 'recovery'], {})
    : tree;
}

function withNodesOfMaps(spec: Spec, { placementMap, targetMap = [] }: PointMaps): Spec {
  if (placementMap === undefined || spec.cluster.nodes !== undefined) return spec;
  const nodes = 1 + maxOf([...placementMap, ...targetMap].map(maxOf));
  return withValue(spec, ['cluster', 'nodes'], Math.min(LIMITS.simulatedNodes, nodes));
}

function withRacksOfDelays(spec: Spec): Spec {
  const { racks, delays = [] } = spec.cluster;
  return racks === undefined && delays.length > 0 ? withValue(spec, ['cluster', 'racks'], delays.length) : spec;
}

/** An n that follows from m is not saved, or it would stand in the way of another k. */
function withOnePieceCount(spec: Spec, { tree }: Draft): Spec {
  const isDerived = spec.storage.m !== undefined && valueAt(tree, ['storage', 'n']) === undefined;
  return isDerived ? withValue(spec, ['storage', 'n'], null) : spec;
}

/** A run counts requests due before its end, so it ends on the first whole millisecond clearly after the last. */
function restOfTrace({ spanSeconds }: LoadedTrace, warmup: string | 0 = 0): string {
  const restSeconds = Math.max(0, spanSeconds - parseSeconds(String(warmup)));
  return `${Math.floor(restSeconds * 1000 + 1.001) / 1000}s`;
}

/** Under a Zipf law the skew is what was asked for, and it needs a number of objects. */
function isLeftToPlacement(spec: Spec): boolean {
  const { placementMap, sizes, ...storage } = spec.storage;
  const layouts = sizes?.map((size) => ({ ...storage, ...layoutOfSize(storage, size) })) ?? [storage];
  const differ =
    placementMap !== undefined || layouts.some((own) => isHashed({ storage: own, cluster: { nodes: nodesOf(spec) } }));
  return differ && !spec.reads?.zipf && !spec.writes?.zipf;
}

/** Fills in the defaults that depend on other keys. */
function withDerivedDefaults(spec: Spec, trace?: LoadedTrace): Spec {
  // Where objects differ in where they live, any fixed few would load the nodes unevenly.
  const ownObjects = isLeftToPlacement(spec) || spec.storage.data !== undefined ? null : USUAL_OBJECTS;
  const defaults = {
    'cluster.nodes': nodesOf(spec),
    'writes.quorum': spec.storage.n,
    ...(trace
      ? { 'run.warmup': '0s', 'run.duration': restOfTrace(trace, spec.run.warmup) }
      : {
          'run.warmup': '2s',
          'run.duration': '20s',
          'storage.objects': spec.s3?.existing === undefined ? ownObjects : USUAL_EXISTING_OBJECTS,
          'reads.arrivals': 'poisson',
          'reads.zipf': 0,
          'writes.zipf': 0,
        }),
  };
  return Object.entries(defaults).reduce((filled, [key, value]) => {
    const path = key.split('.');
    return valueAt(spec, path.slice(0, 1)) && valueAt(spec, path) === undefined
      ? withValue(filled, path, value)
      : filled;
  }, spec);
}
