import gammaln from '@stdlib/math-base-special-gammaln';
import type { Distribution } from './scenario.ts';

/** A distribution that says how long things take, which `none` does not. */
export type Law = Exclude<Distribution, { kind: 'none' }>;

function paretoScaleSeconds(meanSeconds: number, shape: number): number {
  return (meanSeconds * (shape - 1)) / shape;
}

function gamma(x: number): number {
  return Math.exp(gammaln(x));
}

export function meanOf(law: Law): number {
  if (law.kind === 'weibull') return law.shiftSeconds + law.scaleSeconds * gamma(1 + 1 / law.shape);
  if (law.kind === 'empirical') return law.samplesSeconds.reduce((sum, x) => sum + x, 0) / law.samplesSeconds.length;
  return law.meanSeconds;
}

/** Infinity for a Pareto shape of 2 or less. */
export function varianceOf(law: Law): number {
  switch (law.kind) {
    case 'exponential':
      return law.meanSeconds ** 2;
    case 'shifted-exponential':
      return (law.meanSeconds - law.shiftSeconds) ** 2;
    case 'pareto':
      return law.shape > 2 ? law.meanSeconds ** 2 / (law.shape * (law.shape - 2)) : Number.POSITIVE_INFINITY;
    case 'weibull':
      return law.scaleSeconds ** 2 * (gamma(1 + 2 / law.shape) - gamma(1 + 1 / law.shape) ** 2);
    case 'constant':
      return 0;
    case 'empirical': {
      const mean = meanOf(law);
      return law.samplesSeconds.reduce((sum, x) => sum + (x - mean) ** 2, 0) / law.samplesSeconds.length;
    }
  }
}

/** The time that is exceeded with probability `tail`, for 0 < tail < 1. A uniform `tail` gives a draw. */
export function timeExceededWith(law: Law, tail: number): number {
  switch (law.kind) {
    case 'exponential':
      return -law.meanSeconds * Math.log(tail);
    case 'shifted-exponential':
      return law.shiftSeconds - (law.meanSeconds - law.shiftSeconds) * Math.log(tail);
    case 'pareto':
      return paretoScaleSeconds(law.meanSeconds, law.shape) * tail ** (-1 / law.shape);
    case 'weibull':
      return law.shiftSeconds + law.scaleSeconds * (-Math.log(tail)) ** (1 / law.shape);
    case 'constant':
      return law.meanSeconds;
    case 'empirical':
      return law.samplesSeconds[law.samplesSeconds.length - 1 - Math.floor(tail * law.samplesSeconds.length)];
  }
}

/** P(X > seconds). */
export function survivalAt(law: Law, seconds: number): number {
  switch (law.kind) {
    case 'exponential':
      return Math.exp(-Math.max(0, seconds) / law.meanSeconds);
    case 'shifted-exponential':
      if (seconds < law.shiftSeconds) return 1;
      return law.meanSeconds > law.shiftSeconds
        ? Math.exp(-(seconds - law.shiftSeconds) / (law.meanSeconds - law.shiftSeconds))
        : 0;
    case 'pareto': {
      const scaleSeconds = paretoScaleSeconds(law.meanSeconds, law.shape);
      return seconds <= scaleSeconds ? 1 : (scaleSeconds / seconds) ** law.shape;
    }
    case 'weibull':
      return Math.exp(-((Math.max(0, seconds - law.shiftSeconds) / law.scaleSeconds) ** law.shape));
    case 'constant':
      return seconds < law.meanSeconds ? 1 : 0;
    case 'empirical':
      return 1 - countAtMost(law.samplesSeconds, seconds) / law.samplesSeconds.length;
  }
}

export function countAtMost(ascending: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = ascending.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
