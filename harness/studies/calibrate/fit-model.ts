// A node's clock shows how long a task took beside others, and not what it would take alone. So the model is not read
// off the measurements. It is moved until its replays of the live runs show what those runs showed.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS } from '../../../core/limits.ts';
import { OPERATIONS, type Operation, type Scenario, type Stalls } from '../../../core/scenario.ts';
import { meanRequestBytesOf } from '../../../core/sizes.ts';
import { maxOf, minOf } from '../../../core/sums.ts';
import { leastSquares } from '../fit/least-squares.ts';
import { findStalls } from './find-stalls.ts';
import type { StoreModel, StoreService } from './model.ts';
import { pieceBytesIn } from './plan.ts';
import { replayerOf } from './replay.ts';
import type { StoreRun } from './store-run.ts';
import type { TimingSummary, Timings } from './timings.ts';

/** What a misfit of each figure counts for. The mean of requests is what a winner is named by. */
const WEIGHTS: Record<'request' | 'task', Partial<Record<keyof TimingSummary, number>>> = {
  request: { mean: 1, p50: 0.3, p90: 0.3, p99: 0.1 },
  task: { mean: 0.5, p50: 0.2, p90: 0.2 },
};
/** A size that the experiment does not have only tells the setup time from the time per byte. */
const UNUSED_WEIGHT = 0.4;
/** Holds a term that the runs say nothing of near its first guess. */
const GUESS_WEIGHT = 0.02;
/** As a logarithm. */
const USUAL_MISFIT = 0.1;
const REPLAYED_REQUESTS = 1500;
/** Nodes that together serve this share of their tasks at full speed are taken to share nothing. */
const NEARLY_ALL = 0.95;
/** A wider law has its weight in draws too rare for the replays to meet, or for the live runs to have shown. */
const SIGMA = { guess: 0.6, most: 1.5 };

/** Reads a model off a point of the search. Each axis is the logarithm of one term over its first guess. */
function modelAt(
  runs: StoreRun[],
  points: Scenario[],
  stalls: Stalls | null,
  term: (guess: number) => number,
): StoreModel {
  const scenarios = runs.map(({ scenario }) => scenario);
  const sending = (op: Operation): StoreRun[] => runs.filter(({ timings }) => timings[op]);
  const serviceOf = (op: Operation): StoreService => {
    const taskSeconds = minOf(sending(op).map(({ timings }) => Number(timings[op]?.task.p50)));
    const rates = sending(op).map(({ scenario, timings }) => pieceBytesIn(scenario) / Number(timings[op]?.task.p50));
    return {
      setup: { kind: 'lognormal', meanSeconds: term(taskSeconds / 2), sigma: Math.min(SIGMA.most, term(SIGMA.guess)) },
      bytesPerSecond: term(3 * maxOf(rates)),
    };
  };
  const outsideSeconds = ({ timings, insideSeconds }: StoreRun, op: Operation): number =>
    Math.max(1e-6, Number(timings[op]?.request.mean) - Number(insideSeconds[op]));
  const operations = OPERATIONS.filter((op) => sending(op).length > 0);
  const leastOutsideSeconds = minOf(operations.flatMap((op) => sending(op).map((one) => outsideSeconds(one, op))));
  const servers = maxOf(scenarios.map(({ cluster }) => cluster.nodes * cluster.concurrency));
  const isLinkFitted =
    operations.includes('read') &&
    points.every(({ cluster, reads }) => cluster.clientBytesPerSecond === null && reads?.arrivals !== 'isolated');
  const linkRates = sending('read').map(
    (one) => meanRequestBytesOf(one.scenario, 'read') / outsideSeconds(one, 'read'),
  );
  const linkNeeds = sending('read').map(
    ({ scenario }) => Number(scenario.reads?.ratePerSecond) * scenario.storage.n * pieceBytesIn(scenario),
  );
  // Its odds are what moves, so that it stays between one server and all, where a change still shows.
  const shared = servers > 1 ? servers - (servers - 1) / (1 + term(0.5)) : servers;
  return {
    services: Object.fromEntries(operations.map((op) => [op, serviceOf(op)])),
    sharedConcurrency: shared < NEARLY_ALL * servers ? shared : null,
    // Another gap between stalls would move each of them onto other requests, which no search can follow.
    stalls: stalls && { ...stalls, forSeconds: Math.max(LIMITS.leastStallSeconds, term(stalls.forSeconds)) },
    networkDelaySeconds: term(leastOutsideSeconds / 4),
    clientBytesPerSecond: isLinkFitted ? term(2 * maxOf([...linkRates, ...linkNeeds])) : null,
  };
}

/** Its square grows only in proportion to a large misfit, so one run that met a slow spell cannot steer the fit. */
function softened(misfit: number): number {
  return Math.sign(misfit) * USUAL_MISFIT * Math.sqrt(2 * (Math.hypot(1, misfit / USUAL_MISFIT) - 1));
}

function misfitsOf({ timings, point }: StoreRun, modelled: Timings): number[] {
  return OPERATIONS.flatMap((op) =>
    (['request', 'task'] as const).flatMap((kind) =>
      Object.entries(timings[op] ? WEIGHTS[kind] : {}).map(([figure, weight]) => {
        const [live, model] = [timings, modelled].map((each) =>
          Number(each[op]?.[kind][figure as keyof TimingSummary]),
        );
        return (point.set === null ? UNUSED_WEIGHT : 1) * weight * softened(Math.log(model / live) || 0);
      }),
    ),
  );
}

/** `points` are all those of the experiment, which must each be able to take the model. */
export async function fitModel(runs: StoreRun[], points: Scenario[], signal?: AbortSignal): Promise<StoreModel> {
  const stalls = findStalls(runs, points);
  const modelOf = (point: number[]): StoreModel => {
    let axis = 0;
    return modelAt(runs, points, stalls, (guess) => guess * Math.exp(point[axis++]));
  };
  const start: number[] = [];
  modelAt(runs, points, stalls, () => start.push(0));
  const replayers = runs.map(({ scenario }) => replayerOf(scenario, REPLAYED_REQUESTS));
  const best = await leastSquares(async (point) => {
    await nextTurn();
    signal?.throwIfAborted();
    const model = modelOf(point);
    const misfits = runs.flatMap((run, i) => misfitsOf(run, replayers[i](model)));
    return [...misfits, ...point.map((logFactor) => GUESS_WEIGHT * logFactor)];
  }, start);
  return modelOf(best);
}
