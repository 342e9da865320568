import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { averageOf } from '../core/sums.ts';
import { formatSeconds } from '../harness/base/format.ts';
import { packagePath } from '../harness/base/package-paths.ts';
import type { Result } from '../harness/result/schema.ts';
import { type AtEnd, bridgedNamespaces, redisIn } from '../test/support/namespaces.ts';
import { halfLoadForkJoin } from './costed.ts';
import { kofn } from './kofn-command.ts';
import type { Row } from './row.ts';

const PORTS = [7071, 7072];
const env = { KOFN_TOKEN: randomBytes(16).toString('hex') };

/** Starts a node or a worker, and waits for its first message. */
function serve(words: string[], via: string[], atEnd: AtEnd): Promise<unknown> {
  const [program, ...rest] = [...via, process.execPath, packagePath('dist', 'cli.js'), ...words];
  const child = spawn(program, rest, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  atEnd(() => child.kill('SIGKILL'));
  return new Promise((resolve) => createInterface(child.stderr).once('line', resolve).once('close', resolve));
}

async function compare(toy: boolean, atEnd: AtEnd): Promise<Row[]> {
  const [hub, ...others] = bridgedNamespaces(3, atEnd);
  const { url } = await redisIn(hub, atEnd);
  await Promise.all([
    ...PORTS.map((port) => serve(['node', '--host', '0.0.0.0', '--port', String(port)], hub.via, atEnd)),
    ...others.map(({ via }) => serve(['worker', '--redis', url], via, atEnd)),
  ]);
  const folder = mkdtempSync(join(tmpdir(), 'kofn-bench-'));
  atEnd(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'experiment.json');
  const run = { warmup: '1s', duration: toy ? '1s' : '12s', requests: 10_000 };
  writeFileSync(file, JSON.stringify({ ...halfLoadForkJoin(6, 3, 20, run), cluster: { processes: PORTS.length } }));

  const words = ['run', file, '--on', 'hosts', '--hosts', PORTS.map((port) => `${hub.address}:${port}`).join()];
  const ways = [
    { what: 'One generator', flags: [] },
    { what: 'Two generators, as threads', flags: ['--generators', '2'] },
    { what: 'Two generators, as workers in two network namespaces', flags: ['--generators', '2', '--queue', url] },
  ].map((way) => ({ ...way, meansMs: [] as number[] }));
  // The ways take turns, so that a slow minute of the host meets them all.
  for (const seed of toy ? [1] : [1, 2, 3]) {
    for (const { what, flags, meansMs } of ways) {
      const { points } = await kofn<Result>([...words, ...flags], { set: [`seed=${seed}`], env, via: others[0].via });
      const { measured, detail } = points[0];
      const clocks = detail?.measured?.generators?.map(({ clockErrorSeconds }) => formatSeconds(clockErrorSeconds));
      meansMs.push(1000 * (measured?.all?.mean as number));
      console.error(
        `${what}, seed ${seed}: ${meansMs.at(-1)?.toFixed(2)} ms${clocks ? `; clocks within ${clocks.join(' and ')}` : ''}`,
      );
    }
  }
  const [one, ...shared] = ways;
  const against = { baseline: 'one generator', baselineValue: averageOf(one.meansMs), target: { atMost: 1.05 } };
  return shared.map(({ what, meansMs }) => ({ what, unit: 'ms', value: averageOf(meansMs), ...against }));
}

/** The mean of the very same requests, from one generator and from two. Needs root. */
export async function benchGenerators({ toy }: { toy: boolean }): Promise<Row[]> {
  const tidyings: (() => void)[] = [];
  try {
    return await compare(toy, (tidy) => tidyings.unshift(tidy));
  } finally {
    for (const tidy of tidyings) tidy();
  }
}
