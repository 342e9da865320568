import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { pathToFileURL } from 'node:url';
import { formatBytes, formatNumber } from '../harness/base/format.ts';
import { packagePath } from '../harness/base/package-paths.ts';
import type { PointResult, Result } from '../harness/result/schema.ts';
import { wrk } from './baselines.ts';
import { LARGE_OBJECT_BYTES } from './costed.ts';
import { kofn } from './kofn-command.ts';
import type { Row } from './row.ts';

const SMALL_BYTES = 2 ** 16;
/** A rate is kept up if every request succeeds, and half of them within this. A backlog would soon pass it. */
const KEPT_UP_SECONDS = 0.02;

/** A server in a process of its own that does next to nothing. */
export async function startTrivialS3(): Promise<{ env: Record<string, string>; stop(): void }> {
  const server = spawn(process.execPath, [packagePath('bench', 'trivial-s3.mjs')], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const env = {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${Number((await once(server.stdout, 'data'))[0])}`,
    AWS_ACCESS_KEY_ID: 'made-up',
    AWS_SECRET_ACCESS_KEY: 'made-up',
    AWS_SESSION_TOKEN: '',
  };
  return { env, stop: () => void server.stdin.end() };
}

/** The command's peak resident memory, as it uploads one object in parts and has two clients read it. */
export async function peakBytesWith(objectBytes: number, env: Record<string, string>): Promise<number> {
  let peakBytes = Number.NaN;
  const { points } = await kofn<Result>(
    ['run', '--bucket', 'bench', '--concurrent', '2', '--size', `${objectBytes}B`],
    {
      env: { ...env, NODE_OPTIONS: `--import=${pathToFileURL(packagePath('bench', 'peak-memory.mjs'))}` },
      set: ['storage.objects=1', `s3.partSize=${objectBytes / 4}B`, 'run={warmup: 0, duration: 200ms, timeout: 2min}'],
      onMessage(line): void {
        const [, kibibytes] = /^VmHWM:\s*(\d+) kB/.exec(line) ?? [];
        if (kibibytes !== undefined) peakBytes = 1024 * Number(kibibytes);
      },
    },
  );
  const [{ measured, detail }] = points;
  if (!measured?.read?.sent || detail?.measured?.verifiedReads !== measured.read.sent)
    throw new Error(`Not every read of ${formatBytes(objectBytes)} succeeded.`);
  return peakBytes;
}

/** What `--on s3` itself costs. */
export async function benchS3Client({ toy }: { toy: boolean }): Promise<Row[]> {
  const { env, stop } = await startTrivialS3();
  try {
    const measure = async (objectBytes: number, rate: number, seconds: number): Promise<PointResult> => {
      const words = ['run', '--bucket', 'bench', '--rate', `${rate}/s`, '--size', `${objectBytes}B`];
      const set = [`run.duration=${seconds}s`, `run.warmup=${toy ? 0 : 2}s`, 'storage.objects=16'];
      return (await kofn<Result>(words, { env, set })).points[0];
    };
    const urlOf = async (objectBytes: number): Promise<string> => {
      const url = `${env.AWS_ENDPOINT_URL}/bench/wrk-${objectBytes}`;
      await fetch(url, { method: 'PUT', body: Buffer.alloc(objectBytes, 'wrk') });
      return url;
    };
    const topRateRow = async (objectBytes: number): Promise<Row> => {
      const wrkRate = wrk(await urlOf(objectBytes), 16, toy ? 1 : 5).rate;
      let [keptUp, missed] = [0, 2 * wrkRate];
      for (let step = 0; step < (toy ? 1 : 7); step++) {
        const rate = Math.round(toy ? 500 : (keptUp + missed) / 2);
        const all = (await measure(objectBytes, rate, toy ? 1 : 4)).measured?.all;
        const isKeptUp = all !== undefined && all.count === all.sent && Number(all.p50) < KEPT_UP_SECONDS;
        console.error(`${formatNumber(rate)} requests a second: ${isKeptUp ? 'kept up' : 'fell behind'}`);
        if (isKeptUp) keptUp = rate;
        else missed = rate;
      }
      return {
        what: `S3 reads of ${formatBytes(objectBytes)} from a trivial server: top open-loop rate`,
        unit: 'requests/s',
        value: keptUp,
        baseline: 'wrk, 16 at once',
        baselineValue: wrkRate,
        target: { atLeast: 0.25 },
      };
    };
    const serverSeconds = wrk(await urlOf(SMALL_BYTES), 1, toy ? 1 : 3).medianSeconds;
    const { mean, count, sent } = Object((await measure(SMALL_BYTES, 200, toy ? 1 : 15)).measured?.all);
    if (count !== sent) throw new Error('Requests failed at 200 a second.');
    const hugeBytes = toy ? 2 ** 25 : 2 ** 30;
    return [
      {
        what: 'S3 reads of 64 KiB from a trivial server, 200 a second: mean latency',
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
      await topRateRow(SMALL_BYTES),
      ...(toy ? [] : [await topRateRow(LARGE_OBJECT_BYTES)]),
      {
        what: `S3 upload and reads of ${formatBytes(hugeBytes)}: the generator's peak memory`,
        unit: 'MB',
        value: (await peakBytesWith(hugeBytes, env)) / 1e6,
        baseline: 'allowed',
        baselineValue: 300,
        target: { atMost: 1 },
      },
    ];
  } finally {
    stop();
  }
}
