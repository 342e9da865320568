import { RunError } from '../../../core/errors.ts';
import { type ModelError, OPERATIONS, type Scenario, type StoreKind } from '../../../core/scenario.ts';
import { hasClosedLoop, totalRateOf, workloadsOf } from '../../../core/scenario-facts.ts';
import { sumOf, tabulate } from '../../../core/sums.ts';
import { countOf, formatBytes, formatNumber } from '../../base/format.ts';
import { capacityOf } from '../../engines/theory/capacity.ts';
import type { SweepObserver } from '../sweep/observer.ts';
import type { PointRunner } from '../sweep/point-runner.ts';
import { ProgressTracker } from '../sweep/progress-tracker.ts';
import { hasSeveralSizes, uncheckedWarnings } from './checked-sizes.ts';
import { fitModel } from './fit-model.ts';
import { type Comparison, judge, sizeCountsIn } from './judge.ts';
import { type StoreModel, withModel, withStartedReadsKept } from './model.ts';
import { type CalibrationPlan, type CalibrationPoint, pieceBytesIn, runOf, SECTION, withRatesTimes } from './plan.ts';
import { replayerOf } from './replay.ts';
import { steadyStateOf } from './steady-state.ts';
import { measureStoreRun, type StoreRun } from './store-run.ts';

export interface Calibration {
  store: StoreKind;
  model: StoreModel;
  /** The runs that the model was fitted to. */
  fits: Comparison[];
  /** Later runs, which it predicted. */
  checks: Comparison[];
  error: ModelError;
  warnings: string[];
}

export interface CalibrationOptions {
  runner: PointRunner;
  observers?: SweepObserver[];
  signal?: AbortSignal;
}

/** The sizes take turns, so that a change in the store's speed does not pass for a difference between them. */
const ROUNDS = 3;
/** As shares of `run.duration`. */
const LENGTH = { settling: 0.5, fit: 0.2, check: 0.4 };
const CHECKED_POINTS = { least: 2, most: 4 };
const MAX_HALVINGS = 3;
/** Nearer to its capacity, a short run says more of its luck than of the model. */
const MAX_CHECKED_LOAD = 0.9;
const REPLAYED_REQUESTS = { ranking: 500, comparing: 20_000 };

function isCheckable({ scenario }: CalibrationPoint, model: StoreModel): boolean {
  // A closed loop slows down with the store, and so never swamps it.
  return hasClosedLoop(scenario) || (capacityOf(withModel(scenario, model))?.load ?? 0) < MAX_CHECKED_LOAD;
}

/** The model's best two, between which the winner lies, and then its worst and a middling one. */
function pointsToCheck(points: CalibrationPoint[], model: StoreModel): CalibrationPoint[] {
  const ranked = points
    .map((point) => {
      const timings = replayerOf(runOf(point, point.scenario.run.durationSeconds, 0), REPLAYED_REQUESTS.ranking)(model);
      const figures = Object.values(timings).map(({ request }) => request);
      const seconds = sumOf(figures.map(({ mean, count }) => mean * count)) / sumOf(figures.map(({ count }) => count));
      return { point, seconds };
    })
    .sort((a, b) => a.seconds - b.seconds);
  const places = [...new Set([0, 1, ranked.length - 1, ranked.length >> 1])].filter((place) => place in ranked);
  // The middling one gives way where a kind of request would go unchecked.
  for (const op of OPERATIONS) {
    const senders = ranked.flatMap(({ point }, place) => (point.scenario[SECTION[op]] ? place : []));
    if (senders.length > 0 && !senders.some((place) => places.includes(place))) places.splice(-1, 1, senders[0]);
  }
  const count = places.length === 0 ? 0 : Math.max(CHECKED_POINTS.least, places.length);
  return tabulate(count, (turn) => ranked[places[turn % places.length]].point);
}

function overloadWarnings(count: number): string[] {
  const subject = `The model puts the load of ${countOf(count, 'point')} at ${MAX_CHECKED_LOAD} or more`;
  return count === 0 ? [] : [`${subject}, which is too high to check. The error does not cover such loads.`];
}

/** `isPart`: the run is of one size of a mix. */
function rateWarnings({ point, scenario }: StoreRun, isPart: boolean): string[] {
  return workloadsOf(scenario).flatMap(({ op, workload: { ratePerSecond } }) => {
    const ownRate = Number(point.scenario[SECTION[op]]?.ratePerSecond);
    if (point.set === null || ratePerSecond === ownRate) return [];
    const reason =
      ratePerSecond > ownRate
        ? "to get enough of them. A longer run.duration keeps closer to the experiment's rate"
        : "since the store could not keep up with the experiment's rate";
    return `At k = ${scenario.storage.k}${isPart ? ` and pieces of ${formatBytes(pieceBytesIn(scenario))}` : ''}, ${op}s were sent at ${formatNumber(ratePerSecond)}/s, ${reason}.`;
  });
}

class Calibrator {
  private runCount = 0;
  private readonly tracker: ProgressTracker;
  /** One for each live run that is expected, in order. */
  private readonly jobs: object[] = [];

  constructor(
    private readonly plan: CalibrationPlan,
    private readonly options: CalibrationOptions,
  ) {
    this.tracker = new ProgressTracker((progress) => {
      for (const observer of options.observers ?? []) observer.progressed?.(progress);
    });
    const checked = Math.min(CHECKED_POINTS.most, Math.max(CHECKED_POINTS.least, plan.points.length));
    const shares = [
      LENGTH.settling,
      ...tabulate(ROUNDS * plan.fitted.length, () => LENGTH.fit),
      ...tabulate(checked + Number(plan.stranger !== null), () => LENGTH.check),
    ];
    for (const share of shares) {
      const job = runOf(plan.fitted[0], share * plan.durationSeconds, 0);
      this.jobs.push(job);
      this.tracker.planMeasurement(job, job);
    }
  }

  async run(): Promise<Calibration> {
    const { fitted, points, stranger, durationSeconds } = this.plan;
    const planned = [...fitted, ...points].map((point) => ({
      scenario: runOf(point, LENGTH.check * durationSeconds, 0),
      result: { set: point.set ?? {} },
    }));
    await this.options.runner.check?.(planned, this.options.signal);
    // New processes are slow for a while, and so is a disk that has been idle. This run is thrown away.
    await this.measure(
      fitted[0],
      withStartedReadsKept(runOf(fitted[0], LENGTH.settling * durationSeconds, 0)),
      'warming',
    );
    this.jobs.shift();
    const runs: StoreRun[] = [];
    for (let round = 0; round < ROUNDS; round++)
      for (const point of fitted) runs.push(await this.measureWithinMeans(point));
    const model = await fitModel(
      runs,
      points.map(({ scenario }) => scenario),
      this.options.signal,
    );

    const held: StoreRun[] = [];
    const swamped: CalibrationPoint[] = [];
    const checkable = points.filter((point) => isCheckable(point, model));
    for (const point of [...pointsToCheck(checkable, model), ...(stranger ? [stranger] : [])]) {
      const run = await this.measure(point, runOf(point, LENGTH.check * durationSeconds, this.runCount), 'checking');
      if (run === null) swamped.push(point);
      else held.push(run);
      this.jobs.shift();
    }
    const compare = (live: StoreRun): Comparison => ({
      live,
      modelled: replayerOf(live.scenario, REPLAYED_REQUESTS.comparing)(model),
    });
    const checks = held.map((live) => ({
      ...compare(live),
      isModelUnstable: steadyStateOf(withModel(live.scenario, model)) === null,
    }));
    const isMix = points.some(({ scenario }) => hasSeveralSizes(scenario));
    const warnings = [
      ...this.plan.warnings,
      ...new Set(runs.flatMap((run) => rateWarnings(run, isMix))),
      ...overloadWarnings(points.length - checkable.length),
      ...uncheckedWarnings(held.filter(({ point }) => point.set !== null).flatMap(sizeCountsIn)),
    ];
    return {
      store: runs[0].scenario.cluster.store,
      model,
      fits: runs.map(compare),
      checks,
      error: judge(runs, checks, swamped),
      warnings,
    };
  }

  /** A point that overloads the store still has a size of piece to tell of, at a lower rate. */
  private async measureWithinMeans(point: CalibrationPoint): Promise<StoreRun> {
    const full = withStartedReadsKept(runOf(point, LENGTH.fit * this.plan.durationSeconds, this.runCount));
    for (let halvings = 0; halvings <= MAX_HALVINGS; halvings++) {
      const run = await this.measure(point, withRatesTimes(full, 2 ** -halvings), 'measuring');
      if (run === null) continue;
      this.jobs.shift();
      return run;
    }
    const leastRate = formatNumber(totalRateOf(full) / 2 ** MAX_HALVINGS);
    throw new RunError(
      `The ${full.cluster.store} store, with pieces of ${pieceBytesIn(full)} bytes, cannot keep up with even ${leastRate} requests a second. Lower the rates.`,
    );
  }

  private async measure(point: CalibrationPoint, scenario: Scenario, doing: string): Promise<StoreRun | null> {
    const { runner, signal } = this.options;
    signal?.throwIfAborted();
    this.runCount++;
    const label = `${doing} the ${scenario.cluster.store} store at k=${scenario.storage.k}`;
    const onProgress = (fraction: number): void => this.tracker.measured(this.jobs[0], fraction, label);
    onProgress(0);
    const run = await measureStoreRun(point, scenario, runner, { signal, onProgress });
    onProgress(1);
    return run;
  }
}

/** Measures the real store, fits a model to it, and tries that on fresh runs. */
export function calibrate(plan: CalibrationPlan, options: CalibrationOptions): Promise<Calibration> {
  return new Calibrator(plan, options).run();
}
