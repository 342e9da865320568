import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { formatNumber } from '../harness/base/format.ts';
import { packagePath } from '../harness/base/package-paths.ts';
import type { PointResult, Result } from '../harness/result/schema.ts';
import { wrk } from './baselines.ts';
import { kofn } from './kofn-command.ts';
import type { Row } from './row.ts';

const OBJECT_BYTES = 2 ** 16;
/** A rate is kept up if every request succeeds, and half of them within this. A backlog would soon pass it. */
const KEPT_UP_SECONDS = 0.02;

/** What `--on s3` itself costs, against a server in a process of its own that does next to nothing. */
export async function benchS3Client({ toy }: { toy: boolean }): Promise<Row[]> {
  const server = spawn(process.execPath, [packagePath('bench', 'trivial-s3.mjs')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  try {
    const endpoint = `http://127.0.0.1:${Number((await once(server.stdout, 'data'))[0])}`;
    const env = {
      AWS_ENDPOINT_URL: endpoint,
      AWS_ACCESS_KEY_ID: 'made-up',
      AWS_SECRET_ACCESS_KEY: 'made-up',
      AWS_SESSION_TOKEN: '',
    };
    const measure = async (rate: number, seconds: number): Promise<PointResult> => {
      const words = ['run', '--bucket', 'bench', '--rate', `${rate}/s`, '--size', `${OBJECT_BYTES}B`];
      const set = [`run.duration=${seconds}s`, `run.warmup=${toy ? 0 : 2}s`];
      return (await kofn<Result>(words, { env, set })).points[0];
    };
    const url = `${endpoint}/bench/wrk`;
    await fetch(url, { method: 'PUT', body: Buffer.alloc(OBJECT_BYTES, 'wrk') });
    const wrkRate = wrk(url, 16, toy ? 1 : 5).rate;
    const serverSeconds = wrk(url, 1, toy ? 1 : 3).medianSeconds;
    const { mean, count, sent } = Object((await measure(200, toy ? 1 : 15)).measured?.all);
    if (count !== sent) throw new Error('Requests failed at 200 a second.');

    let [keptUp, missed] = [0, wrkRate];
    for (let step = 0; step < (toy ? 1 : 6); step++) {
      const rate = Math.round(toy ? 500 : (keptUp + missed) / 2);
      const all = (await measure(rate, toy ? 1 : 4)).measured?.all;
      const isKeptUp = all !== undefined && all.count === all.sent && Number(all.p50) < KEPT_UP_SECONDS;
      console.error(`${formatNumber(rate)} requests a second: ${isKeptUp ? 'kept up' : 'fell behind'}`);
      if (isKeptUp) keptUp = rate;
      else missed = rate;
    }
    const what = 'S3 reads of 64 KiB from a trivial server';
    return [
      {
        what: `${what}, 200 a second: mean latency`,
        unit: 'ms',
        value: 1000 * mean,
        baseline: "wrk's median, one at a time",
        baselineValue: 1000 * serverSeconds,
        target: null,
      },
      {
        what: 'The same, less that of wrk',
        unit: 'ms',
        value: 1000 * (mean - serverSeconds),
        baseline: 'allowed',
        baselineValue: 1,
        target: { atMost: 1 },
      },
      {
        what: `${what}: top open-loop rate`,
        unit: 'requests/s',
        value: keptUp,
        baseline: 'wrk, 16 at once',
        baselineValue: wrkRate,
        target: { atLeast: 0.25 },
      },
    ];
  } finally {
    server.stdin.end();
  }
}
