import { startRedis } from '../test/support/redis.ts';
import { redisGetsPerSecond } from './baselines.ts';
import { medianOf } from './costed.ts';
import type { Row } from './row.ts';
import { withStoredCluster } from './top-rate.ts';

const OBJECT_BYTES = 4096;
const ONE_NODE = {
  storage: { code: 'repetition', n: 1, k: 1, objects: 1, objectSize: `${OBJECT_BYTES}B` },
  reads: { rate: '1/s', service: { distribution: 'none' } },
};
const CASES = [
  { concurrency: 50, requests: 200_000 },
  { concurrency: 1, requests: 30_000 },
];

export async function benchRequestRate({ toy }: { toy: boolean }): Promise<Row[]> {
  const redis = await startRedis();
  return withStoredCluster(ONE_NODE, async (readsPerSecond) => {
    const rows: Row[] = [];
    for (const { concurrency, requests: fullSize } of CASES) {
      const requests = toy ? 500 : fullSize;
      const rates = { kofn: [] as number[], redis: [] as number[] };
      for (let round = 0; round < (toy ? 1 : 5); round++) {
        rates.kofn.push(await readsPerSecond(concurrency, requests));
        rates.redis.push(redisGetsPerSecond(redis.url, OBJECT_BYTES, concurrency, requests));
      }
      rows.push({
        what: `Top request rate, one node, 4 KiB, ${concurrency} at once`,
        unit: 'requests/s',
        value: medianOf(rates.kofn),
        baseline: 'redis-benchmark GET',
        baselineValue: medianOf(rates.redis),
        target: { atLeast: 0.5 },
      });
    }
    return rows;
  }).finally(() => redis.stop());
}
