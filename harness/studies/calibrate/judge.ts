// How far a calibration can be trusted: by how it predicts runs that it was not fitted to, and by the state of the host.
import { supportingShare } from '../../../core/percentiles.ts';
import { type ModelError, OPERATIONS, type Operation } from '../../../core/scenario.ts';
import { workloadsOf } from '../../../core/scenario-facts.ts';
import type { SizeClass } from '../../../core/sizes.ts';
import { averageOf, maxOf, minOf } from '../../../core/sums.ts';
import { formatBytes, formatSeconds, formatShare } from '../../base/format.ts';
import { nearestTailEnd } from '../../result/model-error.ts';
import { classesSentBy, classWords, LEAST_CHECKED_REQUESTS, type SizeCount } from './checked-sizes.ts';
import { type CalibrationPoint, pieceBytesIn } from './plan.ts';
import type { HostLoad, StoreRun } from './store-run.ts';
import type { TimingSummary, Timings } from './timings.ts';

/** A live run, and what the model gives for the same requests. */
export interface Comparison {
  live: StoreRun;
  modelled: Timings;
}

/** A comparison with a fresh run. */
export interface Check extends Comparison {
  /** Without a steady state, a short replay's figures tell of its length and not of the model. */
  isModelUnstable?: boolean;
}

/** The requests of one kind in one check. */
interface Pair {
  op: Operation;
  /** Where they are those of one size class. */
  size?: SizeClass;
  measured: TimingSummary;
  model: TimingSummary;
}

const HOST_LIMITS: Record<keyof HostLoad, { most: number; words(share: string): string }> = {
  generator: { most: 0.85, words: (share) => `the load generator used ${share} of a core` },
  machine: { most: 0.85, words: (share) => `this machine's cores were busy ${share} of the time` },
  stolen: {
    most: 0.1,
    words: (share) => `other virtual machines took ${share} of the CPU time that this one asked for`,
  },
};
/** With less of a request's time spent at the nodes, a winner would be the one that suits kofn's sockets and checksums. */
const MIN_STORE_SHARE = 0.15;
const MAX_DRIFT = 1.5;
/** A percentile is compared only with this many requests beyond it. */
const MIN_BEYOND = 3;
const PERCENTILES = ['p50', 'p90', 'p95', 'p99', 'p999'] as const;
type Compared = 'mean' | (typeof PERCENTILES)[number];

function pairsIn({ live, modelled }: Comparison): Pair[] {
  return OPERATIONS.flatMap((op) => {
    const [measured, model] = [live.timings[op]?.request, modelled[op]?.request];
    return measured && model ? { op, measured, model } : [];
  });
}

/** Those of each size class that has enough. */
export function sizePairsIn({ live, modelled }: Comparison): (Pair & { size: SizeClass })[] {
  return OPERATIONS.flatMap((op) =>
    classesSentBy(live.scenario, op).flatMap(({ size: place, ...size }) => {
      const [measured, model] = [live.timings, modelled].map((timings) => timings[op]?.bySize?.[place]);
      return measured && model && measured.count >= LEAST_CHECKED_REQUESTS ? { op, size, measured, model } : [];
    }),
  );
}

export function sizeCountsIn({ scenario, timings }: StoreRun): SizeCount[] {
  return workloadsOf(scenario).flatMap(({ op }) =>
    classesSentBy(scenario, op).map(({ size, ...own }) => ({
      ...own,
      op,
      requests: timings[op]?.bySize?.[size]?.count ?? 0,
    })),
  );
}

function canCompare({ measured, model }: Pair, figure: Compared): boolean {
  return figure === 'mean' || Math.min(measured.count, model.count) * supportingShare(figure) >= MIN_BEYOND;
}

/** A few runs seldom show the largest error, so it is also at least twice their root mean square. */
function errorOf(pairs: Pair[], figure: Compared): number {
  const kindOf = ({ op, size }: Pair): string => `${op} ${size && classWords(size)}`;
  const reaches = [...new Set(pairs.map(kindOf))].map((kind) => {
    const logs = pairs
      .filter((pair) => kindOf(pair) === kind && canCompare(pair, figure))
      .map(({ measured, model }) => Math.abs(Math.log(model[figure] / measured[figure])));
    return logs.length === 0 ? 0 : Math.max(maxOf(logs), 2 * Math.sqrt(averageOf(logs.map((log) => log ** 2))));
  });
  return Math.expm1(maxOf([0, ...reaches]));
}

const piecesOf = ({ scenario }: Pick<CalibrationPoint, 'scenario'>): string =>
  `pieces of ${formatBytes(pieceBytesIn(scenario))}${scenario.storage.sizes ? ' on average' : ''}`;

function hostDoubt(runs: StoreRun[]): string | undefined {
  const start = 'The host, not the store, was the limit';
  for (const [kind, { most, words }] of Object.entries(HOST_LIMITS)) {
    const shares = runs.map(({ host }) => host[kind as keyof HostLoad]);
    const worst = maxOf(shares);
    if (worst > most) return `${start}: with ${piecesOf(runs[shares.indexOf(worst)])}, ${words(formatShare(worst))}.`;
  }
  const storeShare = maxOf(runs.map(({ insideSeconds, meanSeconds }) => Number(insideSeconds.all) / meanSeconds));
  if (storeShare >= MIN_STORE_SHARE) return undefined;
  return `${start}: requests spent at most ${formatShare(storeShare)} of their time at the nodes.`;
}

function driftDoubt(runs: StoreRun[]): string | undefined {
  for (const point of new Set(runs.map((run) => run.point))) {
    for (const op of OPERATIONS) {
      const seconds = runs.flatMap((run) => (run.point === point && run.typicalTaskSeconds[op]) || []);
      if (!(maxOf(seconds) > MAX_DRIFT * minOf(seconds)) || seconds.length === 0) continue;
      const range = `${formatSeconds(minOf(seconds))} in one run and ${formatSeconds(maxOf(seconds))} in another`;
      return `The store's speed drifted: with ${piecesOf(point)}, the median ${op} task took ${range} of the same load.`;
    }
  }
  return undefined;
}

/** A check that gave no comparison must not pass for one that agreed. */
function gapDoubt(fitted: StoreRun[], checks: Check[]): string | undefined {
  if (checks.every(({ live }) => live.point.set === null)) return 'No live run could check the model.';
  for (const check of checks) {
    const { live, modelled, isModelUnstable } = check;
    if (isModelUnstable) return `With ${piecesOf(live)}, the model is unstable under a load that the store carried.`;
    const lacking = workloadsOf(live.scenario).find(({ op }) => !modelled[op]);
    if (lacking) return `With ${piecesOf(live)}, the model's replay finished no ${lacking.op} to compare.`;
  }
  const isIn = (runs: StoreRun[], op: Operation): boolean => runs.some(({ timings }) => timings[op]);
  const unchecked = OPERATIONS.find(
    (op) =>
      isIn(fitted, op) &&
      !isIn(
        checks.map(({ live }) => live),
        op,
      ),
  );
  return unchecked && `No live run could check the model's ${unchecked}s.`;
}

/** `swamped`: points that the model expected the store to carry, and that it did not. */
export function judge(fitted: StoreRun[], checks: Check[], swamped: CalibrationPoint[]): ModelError {
  const runs = [...fitted, ...checks.map(({ live }) => live)];
  const doubts = [
    hostDoubt(runs),
    driftDoubt(runs),
    swamped.length > 0 && `With ${piecesOf(swamped[0])}, the store fell behind a load that the model can carry.`,
    gapDoubt(fitted, checks),
  ];
  const pairs = checks.flatMap(pairsIn);
  const all = [...pairs, ...checks.flatMap(sizePairsIn)];
  const meanError = errorOf(all, 'mean');
  return {
    meanError,
    tailError: Math.max(meanError, ...PERCENTILES.map((figure) => errorOf(all, figure))),
    tailCheckedTo: nearestTailEnd(
      pairs.map((pair) => PERCENTILES.findLast((name) => canCompare(pair, name)) ?? 'none'),
    ),
    doubt: doubts.filter(Boolean).join(' ') || null,
  };
}
