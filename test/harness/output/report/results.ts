// Results with invented round figures, so that a test can state exactly what must be shown.
import { upgraded } from '../../../../harness/result/upgrade.ts';

export function summaryOf(mean, extra = {}) {
  const [p50, p90, p95, p99, p999, max] = [0.8, 2, 3, 4, 6, 8].map((factor) => factor * mean);
  const ci95 = [0.98 * mean, 1.02 * mean];
  return { sent: 1000, count: 1000, failed: 0, timedOut: 0, mean, ci95, p50, p90, p95, p99, p999, max, ...extra };
}

export const readsOnly = (figures) => ({ read: figures, all: figures });

export function pointOf(set = {}, mean = 0.05, extra = {}) {
  const [n, k] = [set['storage.n'] ?? 6, set['storage.k'] ?? 3];
  const point = {
    set,
    layout: { code: 'mds', n, k, groups: 1, nodes: n, storageCost: n / k, failuresSurvived: n - k },
    stable: true,
    capacity: { load: 0.5, ratePerSecond: 40, exact: true },
    predicted: [],
    withheld: [],
    simulated: readsOnly(summaryOf(mean)),
    scores: { simulated: { value: mean, parts: [] } },
    warnings: [],
    ...extra,
  };
  // What a test leaves out follows from its figures, as it does for an earlier release's.
  return upgraded(resultOf([point])).points[0];
}

export function unstablePoint(set = {}) {
  const capacity = { load: 1.25, ratePerSecond: 16, exact: true };
  return pointOf(set, 0, { stable: false, capacity, simulated: undefined, scores: {} });
}

export function failingPoint(set = {}, mean = 0.01) {
  const simulated = readsOnly(summaryOf(mean, { count: 880, failed: 100, timedOut: 20 }));
  return pointOf(set, mean, { simulated, scores: {} });
}

export function detailOf(extra = {}) {
  return {
    tails: readsOnly([0.99, 0.5, 0.1, 0.01].map((share) => [-0.05 * Math.log(share), share])),
    price: {
      utilisation: 0.5,
      cancelledWork: 0.6,
      tasksPerRequest: 6,
      cancelledTasksPerRequest: 3,
      bytesPerRequest: 65536,
    },
    nodeUtilisation: [0.5, 0.4, 0.6],
    meanInSystem: 1,
    queueAtLeast: [1, 0.5, 0.1],
    ...extra,
  };
}

export const formulaOf = (kind, mean, op = 'read') => ({ model: `some-${kind}`, op, kind, mean });
export const choiceOf = (set, ...tiedWith) => ({ set, tiedWith });
export const optimumOf = (choices) => ({ predicted: null, simulated: null, measured: null, ...choices });
export const k = (value) => ({ 'storage.k': value });

export function resultOf(points, { experiment, ...extra } = {}) {
  return {
    formatVersion: 1,
    command: 'simulate',
    experiment: { name: 'example', seed: 1, run: { objective: 'all.mean' }, ...experiment },
    environment: {
      kofn: '0.1.0',
      node: 'v20',
      platform: 'linux',
      cpu: 'a cpu',
      cores: 2,
      startedAt: '2026-01-01T00:00:00Z',
    },
    complete: true,
    points,
    ...extra,
  };
}

export function sweepOf(extra = {}) {
  const points = [pointOf(k(1), 0.06), pointOf(k(2), 0.04), pointOf(k(3), 0.05), unstablePoint(k(6))];
  return resultOf(points, { optimum: optimumOf({ simulated: choiceOf(k(2)) }), ...extra });
}

/** A name and a swept value that would be markup, a terminal command and a formula if they were not kept as text. */
export const AWKWARD = '=1+1 </text></title><img src=x onerror="alert(1)"> & \'q\' \u001b[2J\u0000';

export function awkwardResult() {
  const sets = [{ 'trace.file': AWKWARD }, { 'trace.file': 'plain, "quoted".csv' }];
  const extra = {
    warnings: [AWKWARD],
    withheld: [{ model: 'a-model', reason: AWKWARD }],
    detail: { simulated: detailOf() },
  };
  return resultOf(
    sets.map((set) => pointOf(set, 0.05, extra)),
    { experiment: { name: AWKWARD }, optimum: optimumOf({ simulated: choiceOf(sets[0]) }) },
  );
}

/** Takes `seconds`, with a mean read latency of 10 ms when healthy, 20 ms when degraded and `mean` while rebuilding. */
export function rebuildOf(seconds, mean, extra = {}) {
  return {
    seconds,
    ci95: [0.9 * seconds, 1.1 * seconds],
    bytesRead: 2 * 2 ** 50,
    bytesWritten: 18 * 2 ** 40,
    lostObjects: 0,
    missingPieces: 0,
    startSeconds: 3600,
    progress: [0, 0.5, 1].map((share) => [3600 + share * seconds, share]),
    ...readsOnly(summaryOf(mean)),
    healthy: readsOnly(summaryOf(0.01)),
    degraded: readsOnly(summaryOf(0.02)),
    ...extra,
  };
}

/** Its whole run has a mean of 7 ms, which no figure of its rebuild has. */
export function rebuiltPoint(set, recovery, extra = {}) {
  const sampled = Object.fromEntries(Object.keys(recovery).map((source) => [source, readsOnly(summaryOf(0.007))]));
  const { layout } = pointOf({ 'storage.n': 11, 'storage.k': 8 });
  return pointOf(set, 0.007, {
    ...sampled,
    recovery,
    layout: { ...layout, m: 3, hostsSurvived: 3, fill: 0.72 },
    ...extra,
  });
}
