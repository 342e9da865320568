// An outside system shows only whole requests. Its few unknown times are those with which the simulator, on the same
// arrivals and with the experiment's mechanics, makes the measured latencies most likely.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { MAX_SIGMA } from '../../../../core/laws/laws.ts';
import { planned } from '../../../../core/run-plan.ts';
import type { Law, Operation, Scenario, Service } from '../../../../core/scenario.ts';
import { classifierOf, sizeClassesOf } from '../../../../core/sizes.ts';
import { averageOf, minOf, sumOf, tabulate } from '../../../../core/sums.ts';
import { plainService } from '../../../../core/workload/service-times.ts';
import type { LiveWindow } from '../../../engines/live/long-run/paired.ts';
import { replay, withFixedArrivals, withOutsideObjects } from '../../../engines/live/long-run/replay.ts';
import { cellOf, outcomeOf, sizedAt } from '../../../engines/live/request-log.ts';
import { minimise } from '../../fit/minimise.ts';

export interface Times {
  service: Service;
  /** Gateway and network together. No request queues for this, which is what tells it from a device's setup. */
  frontSeconds: number;
  /** What a write adds to that. */
  commitSeconds: number;
}

export interface FittedTimes {
  best: Times;
  /** Those that the runs cannot tell from it, though under load they may differ. */
  rivals: Times[];
}

const shareOf = (x: number): number => Math.min(1 - 1e-6, Math.abs(x));

/** Each law from its mean and one free number, with where the search for that starts. */
const LAW_FORMS = {
  exponential: { starts: [], lawAt: (meanSeconds) => ({ kind: 'exponential', meanSeconds }) },
  constant: { starts: [], lawAt: (meanSeconds) => ({ kind: 'constant', meanSeconds }) },
  shifted: {
    starts: [0.4],
    lawAt: (meanSeconds, x) => ({ kind: 'shifted-exponential', meanSeconds, shiftSeconds: shareOf(x) * meanSeconds }),
  },
  lognormal: {
    starts: [0.6],
    lawAt: (meanSeconds, x) => ({ kind: 'lognormal', meanSeconds, sigma: Math.min(MAX_SIGMA, 0.001 + Math.abs(x)) }),
  },
} satisfies Record<string, { starts: number[]; lawAt(meanSeconds: number, x: number): Law }>;

interface Form {
  law: keyof typeof LAW_FORMS;
  setup: 'none' | 'constant' | 'exponential' | 'shifted';
  /** Where it is known from the reads, the time that nothing queues for is a write's commit. */
  frontSeconds: number | null;
  hasUnqueuedTime: boolean;
}

type Fit = Times & { form: Form; cost: number };

/** Half the 1% point of chi-squared with one degree of freedom: what one more unknown must gain. */
const SIGNIFICANT_COST = 3.3;
/** `minimise` goes on to differences far finer than a simulation can resolve, so it is given costs in this unit. */
const COST_UNIT = 2000;
/** Latencies are counted in cells this far apart in their logarithm, each shared between its two nearest. */
const CELL_WIDTH = 0.15;
/** Caps what a latency costs where the model has none, so that one stall cannot steer the fit. */
const STRAY_WEIGHT = 0.002;
/** Fewer say nothing of the law of their times. */
const LEAST_OF_A_SIZE = 3;
const SIMULATED = { timesMeasured: 8, least: 3000, mostMeasured: 2000 };

function sharesByCell(latencies: Iterable<number>[]): Map<number, number> {
  const weights = new Map<number, number>();
  let count = 0;
  for (const some of latencies) {
    for (const seconds of some) {
      const place = Math.log(seconds) / CELL_WIDTH;
      const cell = Math.floor(place);
      count++;
      weights.set(cell, (weights.get(cell) ?? 0) + cell + 1 - place);
      weights.set(cell + 1, (weights.get(cell + 1) ?? 0) + place - cell);
    }
  }
  return new Map([...weights].map(([cell, weight]) => [cell, weight / count]));
}

export function withTimes(
  scenario: Scenario,
  op: Operation,
  { service, frontSeconds, commitSeconds }: Times,
): Scenario {
  const workload = scenario[`${op}s`];
  const commit = op === 'write' && { commitDelaySeconds: commitSeconds };
  return {
    ...planned(scenario, { networkDelaySeconds: frontSeconds / 2 }),
    [`${op}s`]: workload && { ...workload, service, ...commit },
  };
}

/** The successes of one size class in one run. */
export interface SizeSample {
  /** Its place in `sizeClassesOf`. */
  size: number;
  rows: number[];
  latencies: number[];
}

/** One for each class that has any. */
export function samplesIn({ scenario, log }: LiveWindow, op: Operation): SizeSample[] {
  const classOf = classifierOf(scenario);
  const samples = sizeClassesOf(scenario).map((_, size): SizeSample => ({ size, rows: [], latencies: [] }));
  for (let row = 0; row < log[op].rows; row++) {
    if (outcomeOf(log[op], row) !== 'ok') continue;
    const { rows, latencies } = samples[classOf(sizedAt(log[op], row))];
    rows.push(row);
    latencies.push(cellOf(log[op], row, 'latencySeconds'));
  }
  return samples.filter(({ rows }) => rows.length > 0);
}

/**
 * One live run, and what trial times would have made of it. Every trial has the same draws. Each size is held against
 * its own replays, which is what tells the time that grows with size from the time that does not.
 */
class Evidence {
  readonly samples: SizeSample[];
  /** A request's mean bytes over `storage.objectSize`. */
  readonly sizeFactor: number;
  readonly meanSeconds: number;
  private readonly shares: Map<number, number>[];
  private readonly window: LiveWindow;
  /** A long run counts as no more than the simulation resolves. */
  private readonly requestWeight: number;

  constructor(
    live: LiveWindow,
    private readonly op: Operation,
  ) {
    const { scenario, log } = live;
    const first = { ...log[op], rows: Math.min(log[op].rows, SIMULATED.mostMeasured) };
    this.samples = samplesIn(live, op)
      .map((sample) => ({ ...sample, rows: sample.rows.filter((row) => row < first.rows) }))
      .filter(({ rows }) => rows.length >= LEAST_OF_A_SIZE);
    const all = this.samples.flatMap(({ latencies }) => latencies);
    this.meanSeconds = averageOf(all);
    this.requestWeight = Math.min(1, SIMULATED.mostMeasured / all.length);
    this.sizeFactor = averageOf(tabulate(first.rows, (row) => cellOf(first, row, 'sizeFactor')));
    this.shares = this.samples.map(({ latencies }) => sharesByCell([latencies]));
    const untimed = { ...scenario, run: { ...scenario.run, timeoutSeconds: null } };
    this.window = { scenario: withFixedArrivals(withOutsideObjects(untimed)), log: { ...log, [op]: first } };
  }

  /** For each of `samples`, its latencies in each replay. */
  simulated(times: Times): number[][][] {
    const { op, window } = this;
    const scenario = withTimes(window.scenario, op, times);
    const count = Math.max(SIMULATED.timesMeasured, Math.ceil(SIMULATED.least / window.log[op].rows));
    const replays = tabulate(count, (i) => replay({ scenario, log: window.log }, i).latencies[op]);
    return this.samples.map(({ rows }) => replays.map((latencies) => rows.map((row) => latencies[row])));
  }

  /** The negative log-likelihood, from that of a perfect fit. */
  costOf(times: Times): number {
    const costs = this.simulated(times).map((replays, i) => {
      const expected = sharesByCell(replays);
      const terms = [...this.shares[i]].map(([cell, share]) =>
        share > 0 ? -share * Math.log((expected.get(cell) ?? 0) / share + STRAY_WEIGHT) : 0,
      );
      return this.samples[i].latencies.length * sumOf(terms);
    });
    return this.requestWeight * sumOf(costs);
  }
}

function fitForm(form: Form, evidence: Evidence[]): Fit {
  const { starts, lawAt } = LAW_FORMS[form.law] as { starts: number[]; lawAt(mean: number, x: number): Law };
  const samples = evidence.flatMap((each) => each.samples);
  const meansSeconds = samples.map(({ latencies }) => averageOf(latencies));
  const fastestSeconds = minOf(samples.map(({ latencies }) => minOf(latencies)));
  const setupUnitSeconds = form.setup === 'constant' ? 2 * fastestSeconds : minOf(meansSeconds);
  const timesAt = (point: number[]): Times => {
    const [logMean, ...rest] = point;
    const next = (isFree: boolean): number => (isFree ? Math.abs(rest.shift() as number) : 0);
    const service = plainService(lawAt(Math.exp(logMean), next(starts.length > 0)));
    const setupSeconds = setupUnitSeconds * next(form.setup !== 'none');
    if (form.setup === 'constant') service.setupSeconds = setupSeconds;
    if (form.setup === 'exponential') service.setupLaw = { kind: 'exponential', meanSeconds: setupSeconds + 1e-9 };
    if (form.setup === 'shifted') {
      const shiftSeconds = 2 * fastestSeconds * next(true);
      service.setupLaw = { kind: 'shifted-exponential', meanSeconds: shiftSeconds + setupSeconds + 1e-9, shiftSeconds };
    }
    const unqueuedSeconds = 2 * fastestSeconds * next(form.hasUnqueuedTime);
    return form.frontSeconds === null
      ? { service, frontSeconds: unqueuedSeconds, commitSeconds: 0 }
      : { service, frontSeconds: form.frontSeconds, commitSeconds: unqueuedSeconds };
  };
  // A narrow law has a likelihood only where it is nearly right, so the search starts from times that give the means.
  const meansAt = (point: number[]): number[] =>
    evidence.flatMap((each) => each.simulated(timesAt(point))).map((replays) => averageOf(replays.map(averageOf)));
  const missOf = (point: number[]): number =>
    sumOf(meansAt(point).map((seconds, i) => Math.log(seconds / meansSeconds[i]) ** 2));
  const [logMean, ...others] = [
    Math.log(averageOf(evidence.map(({ meanSeconds, sizeFactor }) => meanSeconds / (sizeFactor || 1)))),
    ...starts,
    ...(form.setup === 'none' ? [] : form.setup === 'shifted' ? [0.05, 0.2] : [0.2]),
    ...(form.hasUnqueuedTime ? [0.25] : []),
  ];
  const scaled = minimise(([trial]) => missOf([trial, ...others]) / 10, [[logMean]]).point;
  const start = form.law === 'constant' ? minimise(missOf, [[...scaled, ...others]]).point : [...scaled, ...others];
  const costAt = (point: number[]): number => sumOf(evidence.map((each) => each.costOf(timesAt(point)))) / COST_UNIT;
  const { point, cost } = minimise(costAt, [start]);
  // A setup in place of the time in front counts as one more, so that it takes evidence to put that time in the queue.
  const unknowns = point.length + Number(!form.hasUnqueuedTime);
  return { ...timesAt(point), form, cost: COST_UNIT * cost + SIGNIFICANT_COST * unknowns };
}

/** `frontSeconds` is null where it is to be found too. */
export async function fitTimes(
  windows: LiveWindow[],
  op: Operation,
  frontSeconds: number | null,
  signal: AbortSignal,
): Promise<FittedTimes> {
  const evidence = windows.map((window) => new Evidence(window, op));
  const fits: Fit[] = [];
  const tryForms = async (forms: Form[]): Promise<void> => {
    for (const form of forms) {
      await nextTurn();
      signal.throwIfAborted();
      fits.push(fitForm(form, evidence));
    }
    fits.sort((a, b) => a.cost - b.cost);
  };
  const laws = ['exponential', 'constant', 'shifted', 'lognormal'] as const;
  const isMix = evidence.some(({ samples }) => samples.length > 1);
  const usual = { frontSeconds, hasUnqueuedTime: true };
  await tryForms(laws.map((law) => ({ ...usual, law, setup: 'none' })));
  const { law } = fits[0].form;
  await tryForms([
    { ...usual, law, setup: 'constant' },
    { ...usual, law, setup: 'constant', hasUnqueuedTime: false },
    // A seek and then a transfer, or whatever else has both. One size of piece cannot tell the two apart.
    ...(isMix || windows.length > 1 ? [...new Set([law, 'constant'] as const)] : []).map(
      (each) => ({ ...usual, law: each, setup: 'exponential' }) as const,
    ),
  ]);
  // Small objects show the setup's own spread. If that is all it may have, its fixed part passes for time in front.
  if (isMix) await tryForms([{ ...usual, law: fits[0].form.law, setup: 'shifted' }]);
  const [best, ...others] = fits;
  return { best, rivals: others.filter(({ cost }) => cost < best.cost + 2 * SIGNIFICANT_COST) };
}
