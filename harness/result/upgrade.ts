// Gives a result of an earlier release what today's have, so that nothing else need know how old it is.
import { OPERATIONS, type Operation, type StoreKind } from '../../core/scenario.ts';
import { isMap } from '../base/tree.ts';
import { type CaveatCode, caveat, LOST_NODE, withCaveats } from './caveats.ts';
import type { Caveat, Measurement, PointResult, Result } from './schema.ts';
import { hasUnplayedDelay, valueAtPoint } from './settings.ts';

/** Earlier releases saved no codes. These sentences of theirs, which can no longer change, still have a bearing. */
const EARLIER_SENTENCES: [pattern: RegExp, read: (parts: string[]) => Caveat[]][] = [
  [
    /^Outside the fault schedule, node (.*?) went down/,
    ([nodes]) => caveat('lost-node', { nodes: nodes.split(' and node ').map(Number) }),
  ],
  [
    /^Unstable: the live backlog kept growing\.(.*)/,
    ([rest]) => caveat('live-backlog-grows', { mayBeHost: rest !== '' }),
  ],
  [/^Only the model is unstable here/, () => caveat('model-alone-unstable')],
  // A resume raises these two again, and must find them there already.
  [
    /^The constraint (.*?) is unsettled: (.*)\.$/,
    ([constraint, reason]) => caveat('constraint-unsettled', { constraint, reason }),
  ],
  [/^Done before this run was resumed, (.*)\.$/, ([how]) => caveat('resumed', { how })],
];

function caveatsFrom(text: string): Caveat[] {
  for (const [pattern, read] of EARLIER_SENTENCES) {
    const match = pattern.exec(text);
    if (match) return read(match.slice(1));
  }
  return caveat('earlier-release', { text });
}

const hasCode = (caveats: Caveat[], wanted: CaveatCode): boolean => caveats.some(({ code }) => code === wanted);

function measurementAt(point: PointResult, result: Result): Measurement {
  if (result.environment.on === 's3') return 'outside';
  if (point.measured) return point.twin ? 'emulated' : 'store';
  // A run that was unstable saved no twin either way.
  const laws = ['reads', 'writes'].map((section) => valueAtPoint(result, point, `${section}.service.distribution`));
  return laws.includes('none') ? 'store' : 'emulated';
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
  // It saved no default for a key inside a swept section, and no lost node at a point that was unstable live.
  const lostDefault =
    !result.experiment.trace && isMap(set.storage) && !('objects' in set.storage || 'storage.objects' in set);
  return withCaveats(
    { store, spoilt: hasCode(caveats, 'lost-node') ? LOST_NODE : undefined, ...point, operations: operationsAt(point) },
    [
      ...(lostDefault ? caveat('first-default-objects') : []),
      ...(hasCode(caveats, 'live-backlog-grows') ? caveat('may-have-lost-node') : []),
    ],
  );
}

function upgradedPoint(saved: PointResult, result: Result): PointResult {
  if (saved.caveats !== undefined) return saved;
  const warnings = [...new Set(saved.warnings)];
  const caveats = warnings.flatMap(caveatsFrom);
  const wasLive = saved.measured !== undefined || hasCode(caveats, 'live-backlog-grows');
  const point: PointResult = {
    ...saved,
    measurement: wasLive ? measurementAt(saved, result) : undefined,
    stability: {
      model: saved.simulated !== undefined || (saved.stable && !hasCode(caveats, 'model-alone-unstable')),
      system: wasLive ? saved.stable : undefined,
    },
    caveats,
    warnings,
  };
  return saved.operations === undefined ? fromFirstRelease(point, result) : point;
}

/** Earlier releases emulated a calibrated model without its delay. */
function withDelayChecked(point: PointResult, result: Result): PointResult {
  const isOfModel = point.calibration && point.measured && point.measurement === 'emulated';
  return isOfModel && hasUnplayedDelay(result, point)
    ? withCaveats(point, caveat('delay-not-played'), 'measured')
    : point;
}

export function upgraded(result: Result): Result {
  return { ...result, points: result.points.map((point) => withDelayChecked(upgradedPoint(point, result), result)) };
}
