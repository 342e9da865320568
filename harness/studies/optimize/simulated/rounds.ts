import { type Law, varianceOf } from '../../../../core/laws/laws.ts';
import { supportingShare } from '../../../../core/percentiles.ts';
import type { Metric, Scenario } from '../../../../core/scenario.ts';
import { hasFixedWindow, totalRateOf } from '../../../../core/scenario-facts.ts';
import { requestsForStalls } from '../../../engines/simulator/warm-up.ts';
import { capacityOf } from '../../../engines/theory/capacity.ts';
import { BATCHES } from '../../../result/intervals.ts';
import { withSimulation } from '../../sweep/add-figures.ts';
import { predictedPoint } from '../../sweep/point-result.ts';
import type { Candidate } from '../candidate.ts';
import type { SearchRunner } from '../search.ts';

/**
 * Each round is a fresh run, and is judged alone. So a short round's bias is never carried on, and who survived the
 * earlier rounds says nothing about the errors of this one.
 */
export interface Round {
  /** Of the seed. The full round has 0, and so gives the very figures of `kofn simulate`. */
  replication: number;
  /** In multiples of run.requests. */
  length: number;
  /** Of the error rate. Short rounds, where normality is most in doubt, get little. */
  share: number;
}

export const SHORT_ROUNDS: Round[] = [
  { replication: 1, length: 1 / 256, share: 0.02 },
  { replication: 2, length: 1 / 64, share: 0.04 },
  { replication: 3, length: 1 / 16, share: 0.08 },
  { replication: 4, length: 1 / 4, share: 0.16 },
];
export const FULL_ROUND: Round = { replication: 0, length: 1, share: 0.4 };
/** For a close finish. */
export const EXTRA_ROUND: Round = { replication: 5, length: 4, share: 0.3 };

/** What each batch of a short round must hold. */
const PER_BATCH = { requests: 150, beyondPercentile: 10, relaxationTimes: 10 };

/** The shortest run whose intervals for these metrics can be trusted. */
function leastRequestsOf(scenario: Scenario, metrics: Metric[]): number {
  const { reads, writes, storage, cluster, run } = scenario;
  const totalRate = totalRateOf(scenario);
  const isHeavyTailed = [reads, writes]
    .flatMap((workload) => [workload?.service.distribution, workload?.service.setupLaw])
    .some((law) => law && !Number.isFinite(varianceOf(law as Law)));
  const needs = metrics.map(({ op, statistic }) => {
    const opShare = op === 'all' || totalRate === 0 ? 1 : (scenario[`${op}s`]?.ratePerSecond ?? 0) / totalRate;
    if (statistic === 'mean') return isHeavyTailed ? Number.POSITIVE_INFINITY : PER_BATCH.requests / opShare;
    return Math.max(PER_BATCH.requests, PER_BATCH.beyondPercentile / supportingShare(statistic)) / opShare;
  });
  // A queue at load ρ forgets its state after about 4 / (1 − ρ)² tasks.
  const load = capacityOf(scenario)?.load ?? 0;
  const relaxation = (4 / (1 - load) ** 2) * Math.max(1, cluster.nodes / storage.n);
  const window = hasFixedWindow(scenario) ? totalRate * run.durationSeconds : 0;
  return requestsForStalls(
    scenario,
    load,
    BATCHES * Math.max(...needs, PER_BATCH.relaxationTimes * relaxation, window),
  );
}

/** A candidate sits out the rounds that are too short for it. */
export function isLongEnough(round: Round, scenario: Scenario, bounds: Metric[]): boolean {
  const { requests, objective } = scenario.run;
  return round.length >= 1 || requests * round.length >= leastRequestsOf(scenario, [...objective, ...bounds]);
}

export function roundsFor(scenario: Scenario, bounds: Metric[]): Round[] {
  return [...SHORT_ROUNDS, FULL_ROUND].filter((round) => isLongEnough(round, scenario, bounds));
}

const OF_LENGTH = ['short-simulation', 'wide-interval', 'heavy-tail', 'coarse-virtual-clock'];

/** Simulates one round, whose figures replace those of the candidate's earlier, shorter ones. */
export async function play(runner: SearchRunner, candidate: Candidate, round: Round): Promise<void> {
  const simulated = await runner.simulate(candidate.scenario, {
    draws: ['round', round.replication],
    run: { requests: Math.ceil(candidate.scenario.run.requests * round.length) },
    isTrial: round.replication > 0,
  });
  // A short round is imprecise on purpose, and no setting would change that.
  const caveats = simulated.caveats.filter(({ code }) => round.length >= 1 || !OF_LENGTH.includes(code));
  candidate.result = withSimulation(predictedPoint(candidate), { ...simulated, caveats });
  if (round.length >= 1) candidate.hasLongRun = true;
}
