import { type Law, timeExceededWith } from '../../../core/distributions.ts';
import { type Moments, momentsOfLaw } from '../system.ts';
import { binomialAtLeast } from './binomial.ts';
import { peakOf } from './search.ts';
import { sumOf, tabulate } from './sums.ts';

/** The k-th smallest of n independent draws. Its variance is Infinity where the tail is too heavy. */
export function orderStatistic(law: Law, n: number, k: number): Moments {
  if (n === 1) return momentsOfLaw(law);
  const stillRunning = tabulate(k, (done) => n - done);
  switch (law.kind) {
    case 'constant':
      return { mean: law.meanSeconds, variance: 0 };
    case 'exponential':
      return ofExponentials(0, law.meanSeconds, stillRunning);
    case 'shifted-exponential':
      return ofExponentials(law.shiftSeconds, law.meanSeconds - law.shiftSeconds, stillRunning);
    case 'pareto':
      return ofParetos(timeExceededWith(law, 1), law.shape, stillRunning);
    case 'weibull':
      return ofWeibulls(law, n, k);
    case 'empirical':
      return ofSamples(law.samplesSeconds, n, k);
  }
}

function ofExponentials(shiftSeconds: number, scaleSeconds: number, stillRunning: number[]): Moments {
  const gaps = stillRunning.map((count) => scaleSeconds / count);
  return { mean: shiftSeconds + sumOf(gaps), variance: sumOf(gaps.map((gap) => gap ** 2)) };
}

/** The logarithm of a Pareto draw is exponential, so each moment is a product over the same gaps. */
function ofParetos(scaleSeconds: number, shape: number, stillRunning: number[]): Moments {
  const shapes = stillRunning.map((count) => count * shape);
  const mean = shapes.reduce((product, each) => (product * each) / (each - 1), scaleSeconds);
  if (shapes[shapes.length - 1] <= 2) return { mean, variance: Number.POSITIVE_INFINITY };
  const logSecondMomentRatio = sumOf(shapes.map((each) => Math.log1p(1 / (each * (each - 2)))));
  return { mean, variance: mean ** 2 * Math.expm1(logSecondMomentRatio) };
}

function weightedMoments(weights: number[], values: ArrayLike<number>): Moments {
  const total = sumOf(weights);
  const mean = weights.reduce((sum, weight, i) => sum + weight * values[i], 0) / total;
  return { mean, variance: weights.reduce((sum, weight, i) => sum + weight * (values[i] - mean) ** 2, 0) / total };
}

/** Where the log-odds of the k-th smallest of n uniform draws peak, and roughly their standard deviation. */
function logOddsOfRank(n: number, k: number): { centre: number; width: number } {
  return { centre: Math.log(k / (n + 1 - k)), width: Math.sqrt(1 / k + 1 / (n + 1 - k)) };
}

function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

const STEPS_PER_WIDTH = 4;
const WIDTHS_BELOW = 40;
/** A small shape puts the second moment far out in the tail. */
const WIDTHS_ABOVE = 250;

/** Over the log-odds the integrand is smooth and dies out on both sides, so the trapezoid rule is exact to rounding. */
function ofWeibulls(law: Extract<Law, { kind: 'weibull' }>, n: number, k: number): Moments {
  const { centre, width } = logOddsOfRank(n, k);
  const logDensity = (logOdds: number): number => k * logOdds - (n + 1) * softplus(logOdds);
  const grid = tabulate(
    (WIDTHS_BELOW + WIDTHS_ABOVE) * STEPS_PER_WIDTH,
    (step) => centre + width * (step / STEPS_PER_WIDTH - WIDTHS_BELOW),
  );
  return weightedMoments(
    grid.map((logOdds) => Math.exp(logDensity(logOdds) - logDensity(centre))),
    grid.map((logOdds) => law.shiftSeconds + law.scaleSeconds * softplus(logOdds) ** (1 / law.shape)),
  );
}

function ofSamples(ascending: Float64Array, n: number, k: number): Moments {
  let reached = 0;
  const weights = tabulate(ascending.length, (index) => {
    const before = reached;
    reached = binomialAtLeast(k, n, (index + 1) / ascending.length);
    return Math.max(0, reached - before);
  });
  return weightedMoments(weights, ascending);
}

/** C(n, k) of Papadatos: no law gives its k-th smallest of n more than this times its own variance. */
export function maximumVarianceRatio(n: number, k: number): number {
  if (k === 1 || k === n) return n;
  const { centre, width } = logOddsOfRank(n, k);
  return peakOf(centre - 3 * width, centre + 3 * width, (logOdds) => {
    const x = 1 / (1 + Math.exp(-logOdds));
    const reached = binomialAtLeast(k, n, x);
    return (reached * (1 - reached)) / (x * (1 - x));
  });
}
