import { recoveryOf } from '../../../../core/faults.ts';
import { LIMITS } from '../../../../core/limits.ts';
import { supportingShare } from '../../../../core/percentiles.ts';
import { planned } from '../../../../core/run-plan.ts';
import type { Metric, Scenario } from '../../../../core/scenario.ts';
import { hasFixedWindow, totalRateOf } from '../../../../core/scenario-facts.ts';
import { mostSlotsOf } from '../../../../core/sizes.ts';
import { maxOf } from '../../../../core/sums.ts';
import { pilotedAs } from '../../../engines/simulator/pilot.ts';
import { relaxationRequestsOf } from '../../../engines/simulator/relaxation.ts';
import { LENGTH_MARGIN, lengthCaveats } from '../../../engines/simulator/run-length.ts';
import { capacityOf } from '../../../engines/theory/capacity.ts';
import { requestsAskedFor, restsOnRareTasks } from '../../../result/caveats.ts';
import { BATCHES } from '../../../result/intervals.ts';
import type { Caveat } from '../../../result/schema.ts';
import { withSimulation } from '../../sweep/add-figures.ts';
import { predictedPoint } from '../../sweep/point-result.ts';
import type { Candidate } from '../candidate.ts';
import type { SearchRunner } from '../search.ts';

/**
 * Each round is a fresh run, and is judged alone. So a short round's bias is never carried on, and who survived the
 * earlier rounds says nothing about the errors of this one.
 */
export interface Round {
  /** Of the seed. The full round has 0, and so gives the very figures of `kofn simulate` at its length. */
  replication: number;
  /** In multiples of run.requests, or after the full round of what that took. */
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
/** Rare tasks leave a wide interval, and get both of these. Any other close finish gets the first. */
export const LONG_ROUNDS: Round[] = [
  { replication: 5, length: 4, share: 0.2 },
  { replication: 6, length: 16, share: 0.1 },
];

/** What each batch of a short round must hold. */
const PER_BATCH = { requests: 150, beyondPercentile: 10, relaxationTimes: 10 };
/** Simulating these takes some tens of seconds. A request costs about as much as two tasks, besides its own. */
const MOST_TASKS = 200_000_000;

/** The longest run that a search starts of its own accord. */
function affordableRequestsOf({ storage, run }: Scenario): number {
  return Math.min(LIMITS.simulatedRequests, Math.max(4 * run.requests, MOST_TASKS / (2 + mostSlotsOf(storage))));
}

const loadOf = (scenario: Scenario): number => capacityOf(planned(scenario, { faults: [] }))?.load ?? 0;

function mostAskedFor(caveats: Caveat[], metrics: Metric[]): number {
  return maxOf(metrics.map((metric) => requestsAskedFor(caveats, metric)));
}

/** The shortest run whose batches are nearly normal for these metrics. */
function leastRequestsOf(scenario: Scenario, metrics: Metric[]): number {
  const totalRate = totalRateOf(scenario);
  const needs = metrics.map(({ op, statistic }) => {
    const opShare = op === 'all' || totalRate === 0 ? 1 : (scenario[`${op}s`]?.ratePerSecond ?? 0) / totalRate;
    const beyond = statistic === 'mean' ? 0 : PER_BATCH.beyondPercentile / supportingShare(statistic);
    return Math.max(PER_BATCH.requests, beyond) / opShare;
  });
  const window = hasFixedWindow(scenario) ? totalRate * scenario.run.durationSeconds : 0;
  const relaxations = PER_BATCH.relaxationTimes * relaxationRequestsOf(scenario, loadOf(scenario));
  return BATCHES * Math.max(...needs, relaxations, window);
}

/** A candidate sits out the rounds that are too short for it, and those that would cost too much. */
export function isDue(round: Round, candidate: Candidate, bounds: Metric[]): boolean {
  const { piloted: scenario = candidate.scenario, fullRequests = 0 } = candidate;
  if (round === FULL_ROUND) return true;
  // Cut to what can be afforded, it must still be twice the round before.
  if (round.length > 1) return 2 * Math.max(1, round.length / 4) * fullRequests <= affordableRequestsOf(scenario);
  // A rebuild is played a least number of times, however few requests are asked for.
  if (recoveryOf(scenario) !== null) return false;
  const [requests, metrics] = [scenario.run.requests * round.length, [...scenario.run.objective, ...bounds]];
  if (requests < leastRequestsOf(scenario, metrics)) return false;
  const caveats = lengthCaveats(scenario, loadOf(scenario), requests);
  const isMeanSlowToSettle =
    caveats.some(({ code }) => code === 'power-tail') && metrics.some(({ statistic }) => statistic === 'mean');
  return mostAskedFor(caveats, metrics) === 0 && !isMeanSlowToSettle;
}

/** Whether rare tasks keep these figures loose, in that the shortest rounds would miss them. */
export function hasRareTasks(candidate: Candidate, bounds: Metric[]): boolean {
  const { piloted: scenario = candidate.scenario } = candidate;
  const metrics = [...scenario.run.objective, ...bounds];
  const caveats = lengthCaveats(scenario, loadOf(scenario), BATCHES * PER_BATCH.requests);
  return metrics.some(
    (metric) => restsOnRareTasks(caveats, metric) && Number.isFinite(requestsAskedFor(caveats, metric)),
  );
}

/**
 * Simulates one round, whose figures replace those of the candidate's earlier, shorter ones. A full round that turns
 * out too short for the objective or the bounds is played again at the length that they ask for.
 */
export async function play(
  runner: SearchRunner,
  candidate: Candidate,
  round: Round,
  bounds: Metric[] = [],
  isTrial = false,
): Promise<void> {
  const { scenario, fullRequests = scenario.run.requests } = candidate;
  const affordable = affordableRequestsOf(scenario);
  const playFor = async (wanted: number): Promise<void> => {
    const requests = Math.ceil(Math.min(affordable, wanted));
    const simulated = await runner.simulate(candidate.piloted ?? scenario, {
      draws: ['round', round.replication],
      run: { requests },
      isTrial,
    });
    if (simulated.stable) candidate.piloted ??= pilotedAs(scenario, simulated);
    candidate.result = withSimulation(predictedPoint(candidate), simulated);
    if (round === FULL_ROUND) candidate.fullRequests = requests;
  };
  await playFor(round.length * fullRequests);
  const asked = mostAskedFor(candidate.result.caveats, [...scenario.run.objective, ...bounds]);
  if (round === FULL_ROUND && asked > fullRequests && asked <= LENGTH_MARGIN * affordable) await playFor(asked);
}
