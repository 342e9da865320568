import type { Outcome, Request } from '../../../core/request.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { isHashed } from '../../../core/scenario-facts.ts';
import { maxOf } from '../../../core/sums.ts';
import { BATCHES } from '../../result/intervals.ts';
import { growthScoreOf } from '../statistics/batches.ts';
import { Tally } from '../statistics/tally.ts';
import type { WorkReading } from '../statistics/work.ts';
import { heldTasksOf } from '../theory/closed-loops.ts';
import { TrackedHoldings } from './holdings.ts';
import { simulationOf } from './simulated-faults.ts';
import { leavesNothingBehind, readWork, type Simulation, type SimulationListener } from './simulation.ts';
import { watchedForStarvation } from './starvation.ts';

export interface RunReport {
  tally: Tally;
  /** The run was cut short because its backlog passed the ceiling. */
  overflowed: boolean;
  /** A sequel was cut short because its backlog was back to the usual one. */
  hasRecovered: boolean;
  /** Each node's unfinished tasks, at even steps through the counted requests. */
  queueLengths: Int32Array[];
  /** What the clients of closed loops can hold. So many tasks are no backlog. */
  heldTasks: number;
  /** Whether the whole backlog was never seen to be more. */
  isAllHeld: boolean;
  /** Of the whole backlog, at the same steps. */
  growthScore: number;
  /** The bytes offered to the client's link, over those that it could carry. */
  linkLoad: number;
  /** Of time, in which the busiest node or the link was busy. */
  busiestShare: number;
}

export interface RunLimits {
  backlogCeiling: number;
  /** For windows: to be counted, even where that takes more of them than usual. */
  neededRequests?: number;
  onProgress?(fraction: number): void;
}

/** For a run whose warm-up holds its faults, and which asks what follows them. */
interface Sequel {
  usualBacklog: number;
  /** Whether the lost pieces are all back when the warm-up ends. */
  isHealed: boolean;
}

const NO_SEQUEL: Sequel = { usualBacklog: -1, isHealed: false };

/** Up to this many requests, percentiles are exact. */
export const MAX_EXACT_VALUES = 100_000;

/** One long run from empty: a warm-up, then `run.requests` counted requests, with the load kept on until they end. */
export function runSteady(
  scenario: Scenario,
  warmupRequests: number,
  limits: RunLimits,
  sequel: Sequel = NO_SEQUEL,
): RunReport {
  return new SteadyRun(scenario, warmupRequests, limits, sequel).run();
}

class SteadyRun implements SimulationListener {
  private readonly simulation: Simulation;
  private readonly holdings = new TrackedHoldings();
  private readonly tally: Tally;
  private readonly requests: number;
  private readonly heldTasks: number;
  private readonly backlogs: number[] = [];
  private readonly queueLengths: Int32Array[] = [];
  /**
   * Where each read has its own list of nodes, recycling measured slower than allocating.
   */
  private readonly canRecycle: boolean;
  private arrivals = 0;
  /** −1 in warm-up, and BATCHES once every counted request has arrived. */
  private batch = -1;
  private nextBatchArrival: number;
  private unfinished: number;
  private start: WorkReading | null = null;
  private overflowed = false;
  private hasRecovered = false;

  constructor(
    scenario: Scenario,
    private readonly warmupRequests: number,
    private readonly limits: RunLimits,
    private readonly sequel: Sequel,
  ) {
    this.requests = scenario.run.requests;
    this.heldTasks = heldTasksOf(scenario);
    this.unfinished = this.requests;
    this.nextBatchArrival = warmupRequests;
    this.canRecycle = leavesNothingBehind(scenario) && !isHashed(scenario);
    this.tally = new Tally(scenario, { exactValues: this.requests <= MAX_EXACT_VALUES, timeline: false });
    this.simulation = simulationOf(scenario, watchedForStarvation(scenario, this), this.holdings);
  }

  run(): RunReport {
    this.simulation.run();
    while (!this.overflowed && this.batch < BATCHES) this.beginBatch();
    const { tally, overflowed, hasRecovered, backlogs, queueLengths, heldTasks } = this;
    const { coordinator, nowSeconds } = this.simulation;
    tally.work.addTotals(coordinator.view.totals);
    const linkLoad = coordinator.linkSeconds / nowSeconds || 0;
    const busiestShare = Math.max(Math.min(1, linkLoad), maxOf(tally.work.nodeUtilisation()));
    const growthScore = growthScoreOf(backlogs.map((backlog) => Math.max(heldTasks, backlog)));
    const isAllHeld = !overflowed && maxOf(backlogs) <= heldTasks;
    return { tally, overflowed, hasRecovered, queueLengths, heldTasks, isAllHeld, growthScore, linkLoad, busiestShare };
  }

  arrived(request: Request): void {
    const { view, backlog } = this.simulation.coordinator;
    while (this.arrivals === this.nextBatchArrival && this.batch < BATCHES) this.beginBatch();
    this.arrivals++;
    if (this.batch >= 0 && this.batch < BATCHES) {
      request.tag = this.batch;
      this.tally.queueLengths.look(view);
      if (backlog <= this.sequel.usualBacklog) {
        this.hasRecovered = true;
        this.simulation.stop();
      }
    } else request.workWeight = 0;
    if (backlog > this.limits.backlogCeiling) {
      this.overflowed = true;
      this.simulation.stop();
    }
  }

  finished(request: Request): void {
    if (this.canRecycle) this.simulation.coordinator.recycle(request);
    if (request.tag === null) return;
    const latencySeconds = this.simulation.nowSeconds - request.dueSeconds;
    this.tally.add(request, request.outcome as Outcome, latencySeconds, request.tag as number);
    if (--this.unfinished === 0) this.simulation.stop();
  }

  private beginBatch(): void {
    this.batch++;
    this.holdings.isHealed = this.sequel.isHealed;
    this.nextBatchArrival = this.warmupRequests + Math.round(((this.batch + 1) * this.requests) / BATCHES);
    this.backlogs.push(this.simulation.coordinator.backlog);
    this.queueLengths.push(this.simulation.coordinator.view.queueLengths.slice());
    this.limits.onProgress?.(this.arrivals / (this.warmupRequests + this.requests));
    if (this.start === null) this.start = readWork(this.simulation);
    else if (this.batch === BATCHES) this.tally.work.addBetween(this.start, readWork(this.simulation));
  }
}
