/** Upper bounds in equal ratios, from 10^least to 10^most seconds, at three figures. */
function bucketsOver(leastPower: number, mostPower: number, perDecade: number): number[] {
  return Array.from({ length: (mostPower - leastPower) * perDecade + 1 }, (_, step) =>
    Number((10 ** (leastPower + step / perDecade)).toPrecision(3)),
  );
}

/** A quantile read from a histogram is off by up to a bucket's width, which is 13% here at most. */
export const LATENCY_BUCKETS_SECONDS = bucketsOver(-4, 2, 20);
export const LAG_BUCKETS_SECONDS = bucketsOver(-5, 1, 10);
