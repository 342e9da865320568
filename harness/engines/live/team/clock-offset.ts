// Sets another machine's clock against this one, by round trips alone (Cristian's method).
import { clockSeconds } from '../../../../services/clock.ts';

/** The other clock reads this one's plus `seconds`, give or take `errorSeconds`. */
export interface ClockOffset {
  seconds: number;
  errorSeconds: number;
}

const ROUND_TRIPS = 25;

/** The other clock was read at some time within each round trip, so the shortest gives the tightest bound. */
export async function offsetOf(readOther: () => Promise<number>, readOwn = clockSeconds): Promise<ClockOffset> {
  let best = { seconds: 0, errorSeconds: Number.POSITIVE_INFINITY };
  for (let trip = 0; trip < ROUND_TRIPS; trip++) {
    const askedSeconds = readOwn();
    const otherSeconds = await readOther();
    const errorSeconds = (readOwn() - askedSeconds) / 2;
    if (errorSeconds < best.errorSeconds) best = { seconds: otherSeconds - askedSeconds - errorSeconds, errorSeconds };
  }
  return best;
}

/** How far a run that began by `before` may have been off at either end, and how far the clock has surely drifted. */
export function driftBetween(before: ClockOffset, after: ClockOffset): { errorSeconds: number; leastSeconds: number } {
  const changeSeconds = Math.abs(after.seconds - before.seconds);
  return {
    errorSeconds: Math.max(before.errorSeconds, changeSeconds + after.errorSeconds),
    leastSeconds: Math.max(0, changeSeconds - before.errorSeconds - after.errorSeconds),
  };
}
