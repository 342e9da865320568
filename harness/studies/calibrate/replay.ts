// A live run's own requests, played through the simulator. What then differs is the model, and not the luck of arrivals.

import type { Request, Task } from '../../../core/request.ts';
import { seedFor } from '../../../core/run-plan.ts';
import { OPERATIONS, type Operation, type Scenario } from '../../../core/scenario.ts';
import { totalRateOf, waitsForReplies, withStoredObjects } from '../../../core/scenario-facts.ts';
import { averageOf } from '../../../core/sums.ts';
import { runWindowOf } from '../../../core/workload/run-window.ts';
import { withFixedArrivals } from '../../engines/live/long-run/replay.ts';
import { HealthyHoldings } from '../../engines/simulator/holdings.ts';
import { Simulation, type SimulationListener } from '../../engines/simulator/simulation.ts';
import { type StoreModel, withModel, withStartedReadsKept } from './model.ts';
import type { StoreRun } from './store-run.ts';
import { TimingLog, type Timings } from './timings.ts';

type SecondsOf = (task: Task) => number;

/** Gives each task the time that it is told to. */
class Rerun extends Simulation {
  constructor(
    scenario: Scenario,
    listener: SimulationListener,
    private readonly secondsOf: SecondsOf,
  ) {
    super(scenario, new HealthyHoldings(), listener);
  }

  override get(task: Task): void {
    task.remainingSeconds = this.secondsOf(task);
    super.get(task);
  }

  /** A primary queues a piece of its own without a `get`. */
  override put(task: Task, forwards: readonly Task[] = []): void {
    for (const forward of forwards) forward.remainingSeconds = this.secondsOf(forward);
    super.put(task);
  }
}

/** Gives the number of requests counted. */
function play(scenario: Scenario, log: TimingLog, secondsOf: SecondsOf, mostRequests: number): number {
  const { countFromSeconds, countToSeconds } = runWindowOf(scenario);
  const counted: Request[] = [];
  const listener: SimulationListener = {
    arrived(request): void {
      request.workWeight = Number(request.dueSeconds >= countFromSeconds);
      if (request.workWeight > 0 && counted.push(request) >= mostRequests) simulation.loadToSeconds = 0;
    },
    finished(request): void {
      if (request.workWeight > 0) log.addRequest(request, simulation.nowSeconds - request.dueSeconds);
    },
  };
  const simulation = new Rerun(scenario, listener, secondsOf);
  simulation.loadToSeconds = countToSeconds;
  simulation.run();
  for (const { op, tasks } of counted) {
    for (const task of tasks) {
      // A live node does not tell the time of a task that it removed.
      const isTold = task !== undefined && (task.state === 'ok' || task.isUnwanted);
      if (isTold) log.taskSeconds[op].push(task.servedSeconds);
    }
  }
  return counted.length;
}

/** What any model gives for one live run. Every model gets the same draws, so that small changes show. */
export function replayerOf(live: Scenario, requests: number): (model: StoreModel) => Timings {
  const durationSeconds = Math.min(live.run.durationSeconds, requests / totalRateOf(live));
  const fixed = withFixedArrivals(withStoredObjects({ ...live, run: { ...live.run, durationSeconds } }));
  const passes = waitsForReplies(live) ? 1 : Math.max(1, Math.round(requests / totalRateOf(live) / durationSeconds));
  return (model) => {
    const log = new TimingLog(live);
    const scenario = withModel(fixed, model);
    for (let pass = 0; pass < passes; pass++) {
      // Stalls that the experiment asks for follow from the seed, and the first pass has the live ones.
      play(
        { ...scenario, seed: seedFor(scenario, ['round', pass]) },
        log,
        (task) => task.remainingSeconds,
        2 * requests,
      );
    }
    return log.timings();
  };
}

/**
 * The mean time in the nodes when every task takes what it took live, on a network that takes no time. If this is near
 * the live time in the nodes, the queueing is modelled rightly, and any error lies in the times of tasks or outside them.
 */
export function replayMeasuredTasks({ scenario, tasks, timings }: StoreRun): Partial<Record<Operation, number>> {
  const log = new TimingLog(scenario);
  const measured = new Map(tasks.map(({ op, index, slot, seconds }) => [`${op}/${index}/${slot}`, seconds]));
  const secondsOf = ({ op, request, slot }: Task): number =>
    measured.get(`${op}/${request.index}/${slot}`) ?? Number(timings[op]?.task.mean);
  const ideal = withStoredObjects({ ...scenario, cluster: { ...scenario.cluster, clientBytesPerSecond: null } });
  play(withStartedReadsKept(ideal), log, secondsOf, Number.POSITIVE_INFINITY);
  return Object.fromEntries(OPERATIONS.flatMap((op) => (timings[op] ? [[op, averageOf(log.requestSeconds[op])]] : [])));
}
