// Gives a result of an earlier release what today's have, so that nothing else need know how old it is.
import { OPERATIONS, type Operation, type StoreKind } from '../../core/scenario.ts';
import { isMap } from '../base/tree.ts';
import { CAVEATS, type CaveatCode, caveat, LOST_NODE, withCaveats } from './caveats.ts';
import type { Caveat, PointResult, Result } from './schema.ts';
import { valueAtPoint } from './settings.ts';

/** Earlier releases saved no codes. These sentences of theirs, which can no longer change, still have a bearing. */
const EARLIER_SENTENCES: [start: string, code: CaveatCode][] = [
  ['Outside the fault schedule, node ', 'lost-node'],
  ['Unstable: the live backlog', 'live-backlog-grows'],
  ['The constraint ', 'constraint-unsettled'],
];

function caveatFrom(text: string): Caveat {
  const [, code = 'earlier-release'] = EARLIER_SENTENCES.find(([start]) => text.startsWith(start)) ?? [];
  return { code, effect: CAVEATS[code].effect, params: { text } };
}

/** The first release withheld its formula for write priority with this reason only where there were no writes. */
function operationsAt({ simulated, measured, predicted, withheld }: PointResult): Operation[] {
  const hasWrites = withheld.some(({ model, reason }) => model === 'write-priority' && reason !== 'needs writes');
  const has = (op: Operation): boolean =>
    Boolean(simulated?.[op] ?? measured?.[op]) || predicted.some((formula) => [op, 'all'].includes(formula.op));
  return OPERATIONS.filter((op) => has(op) || (op === 'write' && hasWrites) || !OPERATIONS.some(has));
}

function fromFirstRelease(point: PointResult, result: Result): PointResult {
  const { set, measured, caveats } = point;
  const store = measured && ((valueAtPoint(result, point, 'cluster.store') ?? 'memory') as StoreKind);
  const has = (wanted: CaveatCode): boolean => caveats.some(({ code }) => code === wanted);
  // It saved no default for a key inside a swept section, and no lost node at a point that was unstable live.
  const lostDefault =
    !result.experiment.trace && isMap(set.storage) && !('objects' in set.storage || 'storage.objects' in set);
  return withCaveats(
    { store, spoilt: has('lost-node') ? LOST_NODE : undefined, ...point, operations: operationsAt(point) },
    [
      ...(lostDefault ? caveat('first-default-objects') : []),
      ...(has('live-backlog-grows') ? caveat('may-have-lost-node') : []),
    ],
  );
}

function upgradedPoint(saved: PointResult, result: Result): PointResult {
  if (saved.caveats !== undefined) return saved;
  const warnings = [...new Set(saved.warnings)];
  const caveats = warnings.map(caveatFrom);
  const wasLive = saved.measured !== undefined || caveats.some(({ code }) => code === 'live-backlog-grows');
  const ownNodes = (saved.measured ? saved.twin : saved.simulated) ? 'emulated' : 'store';
  const isOutside = result.environment.on === 's3';
  const point: PointResult = {
    ...saved,
    measurement: wasLive ? (isOutside ? 'outside' : ownNodes) : undefined,
    stability: {
      model: saved.stable || saved.simulated !== undefined,
      system: wasLive ? saved.stable : undefined,
    },
    caveats,
    warnings,
  };
  return saved.operations === undefined ? fromFirstRelease(point, result) : point;
}

export function upgraded(result: Result): Result {
  return { ...result, points: result.points.map((point) => upgradedPoint(point, result)) };
}
