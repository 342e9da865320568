import { simulateScenario } from '../../../../harness/engines/simulator/simulate-scenario.ts';
import { loadExperiment } from '../../../../harness/input/experiment/load.ts';
import { parseLatencyBound } from '../../../../harness/result/objective.ts';
import { Optimizer } from '../../../../harness/studies/optimize/optimizer.ts';

/** The real simulator, on this thread. */
export const inThread = {
  liveConcurrency: 1,
  simulate: async (scenario, control) => simulateScenario(scenario, control?.plan),
  measure: () => Promise.reject(new Error('This runner only simulates.')),
  close: async () => {},
};

export async function optimize(file, maxRate = undefined, set = []) {
  const question = { target: maxRate && parseLatencyBound(maxRate) };
  const result = await new Optimizer(await loadExperiment(file, { set }), question).run({ runner: inThread });
  return { result, work: result.decision.work, ...result.decision.findings[0] };
}

export const oneNode = { storage: { n: 1, k: 1 } };
/** Under least-loaded reads this withholds every formula, so that only simulation can decide. It adds 2 ns to each request. */
export const withoutFormulas = { cluster: { networkDelay: '1ns' } };

export const RATE = 8;

/** Pollaczek and Khinchine's mean time in an M/G/1 queue whose service is a shift plus an exponential. */
export function exactMean(meanSeconds, shiftShare) {
  const secondMoment = meanSeconds ** 2 * (1 + (1 - shiftShare) ** 2);
  return meanSeconds + (RATE * secondMoment) / (2 * (1 - RATE * meanSeconds));
}

function serviceGiving(latencySeconds, shiftShare) {
  let [low, high] = [0, 1 / RATE];
  for (let step = 0; step < 50; step++) {
    if (exactMean((low + high) / 2, shiftShare) < latencySeconds) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  const time = (seconds) => `${(1000 * seconds).toFixed(6)}ms`;
  return { distribution: 'shifted-exponential', mean: time(low), shift: time(low * shiftShare) };
}

/**
 * Eight queues whose exact means are 50 ms × 1.03^rank. Their laws differ in shape, so the best has neither the
 * lowest mean service time nor the fastest answer to every request.
 */
export const RANKS = [3, 1, 6, 4, 7, 0, 2, 5];
const SHIFT_SHARES = [0.9, 0.05, 0.5, 0.1, 0.7, 0.6, 0.3, 0.2];
export const EIGHT_SERVICES = RANKS.map((rank, i) => serviceGiving(0.05 * 1.03 ** rank, SHIFT_SHARES[i]));

export function eightCandidates(seedOf, rest = withoutFormulas) {
  return {
    ...oneNode,
    ...rest,
    reads: { rate: `${RATE}/s`, policy: 'least-loaded' },
    run: { requests: 100_000 },
    sweep: EIGHT_SERVICES.map((service, i) => ({ 'reads.service': service, seed: seedOf(i) })),
  };
}

export const rankOf = (set) => RANKS[EIGHT_SERVICES.findIndex(({ mean }) => mean === set['reads.service'].mean)];

export function identicalCandidates(count, seed, run = {}) {
  return {
    ...oneNode,
    reads: { rate: '10/s', service: { mean: '40ms' } },
    run: { requests: 20_000, ...run },
    sweep: { seed: Array.from({ length: count }, (_, i) => 100 * seed + i) },
  };
}

/** In M/M/1 the time in the system is exponential with rate μ − λ. */
export const mm1RateLimit = (meanSeconds, limitSeconds, shareBeyond) =>
  1 / meanSeconds + Math.log(shareBeyond) / limitSeconds;
