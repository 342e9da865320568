import { tabulate } from '../sums.ts';

// Sums of positive terms, written here because loading @stdlib's betainc takes most of the time `predict` may use.

const logFactorials = [0];

export function logFactorial(n: number): number {
  for (let next = logFactorials.length; next <= n; next++) logFactorials.push(logFactorials[next - 1] + Math.log(next));
  return logFactorials[n];
}

/** P(Binomial(trials, p) = count). */
export function binomialExactly(count: number, trials: number, p: number): number {
  if (p <= 0) return count === 0 ? 1 : 0;
  if (p >= 1) return count === trials ? 1 : 0;
  const logWays = logFactorial(trials) - logFactorial(count) - logFactorial(trials - count);
  return Math.exp(logWays + count * Math.log(p) + (trials - count) * Math.log1p(-p));
}

/** P(Binomial(trials, p) ≥ count), which is the regularised incomplete beta function I_p(count, trials + 1 − count). */
export function binomialAtLeast(count: number, trials: number, p: number): number {
  if (count <= 0) return 1;
  if (count > trials) return 0;
  // Terms shrink only away from the mode, so sum whichever side does not hold it.
  return count > trials * p ? farTail(count, trials, p) : 1 - farTail(trials - count + 1, trials, 1 - p);
}

function farTail(count: number, trials: number, p: number): number {
  const odds = p / (1 - p);
  let sum = 0;
  let term = binomialExactly(count, trials, p);
  for (let next = count; term > sum * Number.EPSILON; next++) {
    sum += term;
    term *= (odds * (trials - next)) / (next + 1);
  }
  return sum;
}

/** For each count, the chance that `drawn` of `all` nodes hold that many of the `marked` ones. */
export function chancesAmong(drawn: number, marked: number, all: number): number[] {
  let chances = [1];
  for (let taken = 0; taken < drawn && marked > 0; taken++) {
    const hitAfter = (count: number): number => Math.min(1, (marked - count) / (all - taken));
    const before = chances;
    chances = tabulate(
      Math.min(marked, taken + 1) + 1,
      (count) => (before[count] ?? 0) * (1 - hitAfter(count)) + (before[count - 1] ?? 0) * hitAfter(count - 1),
    );
  }
  return chances;
}
