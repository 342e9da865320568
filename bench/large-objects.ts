import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { packagePath } from '../harness/base/package-paths.ts';
import type { PointResult } from '../harness/result/schema.ts';
import { ObjectContents } from '../services/load/object-contents.ts';
import { startRedis } from '../test/support/redis.ts';
import { redisGetsPerSecond, wrk } from './baselines.ts';
import { costOf, LARGE_OBJECT_BYTES, largeReads, medianOf } from './costed.ts';
import type { Row } from './row.ts';
import { withStoredCluster } from './top-rate.ts';

const WHAT = '(6,4) reads of 4 MiB from memory';
const EXPERIMENT = largeReads(LARGE_OBJECT_BYTES, 1);

/** Runs `kofn up`, and gives `use` the address of one stored object. */
async function withGateway<T>(use: (url: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'kofn-bench-'));
  const file = join(folder, 'experiment.json');
  await writeFile(file, JSON.stringify(EXPERIMENT));
  const child = spawn(process.execPath, [packagePath('dist', 'cli.js'), 'up', file, '--port', '0'], {
    env: { ...process.env, KOFN_TOKEN: '' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const closed = once(child, 'close');
  try {
    const origin = await new Promise<string>((resolve, reject) => {
      createInterface(child.stderr).on('line', (line) => /http:\/\/127[\d.:]+/.exec(line)?.forEach(resolve));
      closed.then(() => reject(new Error('kofn up did not start.')), reject);
    });
    const [url, body] = [`${origin}/objects/large`, new ObjectContents(LARGE_OBJECT_BYTES).of(0, 0)];
    await fetch(url, { method: 'PUT', body });
    const result = await use(url);
    if (!body.equals(Buffer.from(await (await fetch(url)).arrayBuffer())))
      throw new Error('The gateway lost its object.');
    return result;
  } finally {
    child.kill('SIGINT');
    await closed;
    await rm(folder, { recursive: true, force: true });
  }
}

/** Poisson reads, each figure the median of some runs. A short lag alone could hide a long wait for the replies. */
function openLoopRows(ratePerSecond: number, aloneSeconds: number, toy: boolean): Row[] {
  const run = toy ? { warmup: '200ms', duration: '500ms' } : { warmup: '1s', duration: '6s' };
  const experiment = { ...largeReads(LARGE_OBJECT_BYTES, ratePerSecond), run };
  const points = Array.from({ length: toy ? 1 : 3 }, () => costOf('run', experiment).point);
  const medianMs = (seconds: (point: PointResult) => number | null | undefined): number =>
    1000 * medianOf(points.map((point) => Number(seconds(point))));
  return [
    {
      what: `${WHAT}, at half the top rate: generator lag`,
      unit: 'ms',
      value: medianMs(({ detail }) => detail?.measured?.generatorLag?.mean),
      baseline: 'allowed',
      baselineValue: 0.3,
      target: { atMost: 1 },
    },
    {
      what: `The same, at ${ratePerSecond} a second: mean latency`,
      unit: 'ms',
      value: medianMs(({ measured }) => measured?.all?.mean),
      baseline: 'one at a time',
      baselineValue: 1000 * aloneSeconds,
      target: null,
    },
  ];
}

/** Each rate is the median of five rounds, which take turns with those of Redis. */
export async function benchLargeObjects({ toy }: { toy: boolean }): Promise<Row[]> {
  const [rounds, requests, wrkSeconds] = toy ? [1, 20, 1] : [5, 800, 2];
  const redis = await startRedis();
  const besideRedis = async (
    what: string,
    concurrency: number,
    atLeast: number,
    rate: () => Promise<number>,
  ): Promise<Row> => {
    const rates = { kofn: [] as number[], redis: [] as number[] };
    for (let round = 0; round < rounds; round++) {
      rates.kofn.push(await rate());
      rates.redis.push(redisGetsPerSecond(redis.url, LARGE_OBJECT_BYTES, concurrency, requests));
    }
    return {
      what: `${WHAT}, ${what}`,
      unit: 'requests/s',
      value: medianOf(rates.kofn),
      baseline: `redis-benchmark GET, ${concurrency} at once`,
      baselineValue: medianOf(rates.redis),
      target: { atLeast },
    };
  };
  try {
    const [alone, top] = await withStoredCluster(EXPERIMENT, async (readsPerSecond) => [
      await besideRedis('one at a time', 1, 0.4, () => readsPerSecond(1, requests)),
      await besideRedis('four at once', 4, 0.6, () => readsPerSecond(4, requests)),
    ]);
    const served = await withGateway((url) =>
      besideRedis('four at once through the gateway, by wrk', 4, 0.35, async () => wrk(url, 4, wrkSeconds).rate),
    );
    return [alone, top, served, ...openLoopRows(toy ? 20 : Math.round(top.value / 2), 1 / alone.value, toy)];
  } finally {
    await redis.stop();
  }
}
